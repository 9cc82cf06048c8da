"""`make bench`: the figures of docs/performance.md in full. It exits with 1 on a missed target."""

import argparse
import os
import platform
import sys

from tests.benchmarks import (
    bulk,
    clears,
    day,
    engine,
    gate,
    manifests,
    parties,
    peak,
    resends,
    service,
    timing,
)

PARTS = {
    "engine": engine.run,
    "clear": clears.run,
    "http": service.run,
    "gate": gate.run,
    "bulk": bulk.run,
    "peak": lambda: peak.run(args.gates, args.seconds, processes=args.processes),
    "polling": lambda: peak.run(args.gates, args.seconds, polling=True),
    "parties": parties.run,
    "party-peak": lambda: peak.run(args.gates, args.seconds, parties=True),
    "growth": clears.run_growth,
    "worst": service.run_worst,
    "day": day.run,
    "manifests": lambda: manifests.run(args.flights),
    "resends": resends.run,
}

parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
parser.add_argument("--only", choices=PARTS, action="append")
parser.add_argument("--gates", type=int, default=100, help="of the peak")
parser.add_argument("--seconds", type=int, default=60, help="of the peak")
parser.add_argument("--flights", type=int, default=6000, help="that send manifests")
parser.add_argument("--processes", type=int, default=1, help="of the peak")
args = parser.parse_args()

print(f"Python {platform.python_version()} on {os.cpu_count()} cores of {platform.machine()}")
for name in args.only or PARTS:
    print(name, flush=True)
    PARTS[name]()
sys.exit(f"missed: {'; '.join(timing.missed)}" if timing.missed else 0)
