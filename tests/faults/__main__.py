"""`make faults`: every topology side by side. It exits with 1 if any promise was broken."""

import argparse
import math
import os
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from tests.faults.report import table, troubles
from tests.faults.scenarios import DEALS, Run, full_hand
from tests.faults.stores import TOPOLOGIES

parser = argparse.ArgumentParser(prog="make faults", description=__doc__)
parser.add_argument("--scale", type=float, default=1, help="times the usual number of each fault")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--topology", choices=TOPOLOGIES, action="append")
parser.add_argument("--fault", choices=DEALS, action="append", metavar="KIND", help="%(choices)s")
parser.add_argument("--timings", action="store_true", help="print the seconds that each kind took")
args = parser.parse_args()
min_replicas = int(os.environ.get("UPGRADE_MIN_REPLICAS", "1"))


def hand(topology):
    full = full_hand(topology)
    return +Counter({kind: math.ceil(full[kind] * args.scale) for kind in args.fault or full})


def stop(*_):
    for run in runs:
        run.stopping = True


runs = [Run(name, hand(name), args.seed, min_replicas) for name in args.topology or TOPOLOGIES]
if not (runs := [run for run in runs if run.hand]):
    parser.error("that leaves no fault to deal")
signal.signal(signal.SIGINT, stop)
signal.signal(signal.SIGTERM, stop)
directory, started = Path(tempfile.mkdtemp(prefix="faults-")), time.monotonic()
with ThreadPoolExecutor(len(runs)) as pool:
    playing = [pool.submit(run.play, directory / run.topology) for run in runs]
    while wait(playing, timeout=20).not_done:
        progress = (
            f"{run.topology} {run.faults.total()}/{run.hand.total()}{' crashed' * bool(run.crash)}"
            for run in runs
        )
        print(f"{time.monotonic() - started:4.0f} s:", ", ".join(progress), flush=True)

print("", *table(runs), "", sep="\n")
print(
    f"UPGRADE_MIN_REPLICAS={min_replicas}, seed {args.seed}: {time.monotonic() - started:.0f} s, "
    f"and {sum(os.times()[:4]):.0f} s of CPU"
)
for run in runs if args.timings else []:
    print(run.topology, {kind: round(seconds, 1) for kind, seconds in run.seconds.most_common()})
if found := [line for run in runs for line in troubles(run)]:
    print(*found, f"The servers' files and logs are in {directory}", sep="\n")
    sys.exit(1)
shutil.rmtree(directory)
