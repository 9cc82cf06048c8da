"""`make airline`: simulated days against a real service. It exits with 1 on any fault."""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.airline.duties import Duty
from tests.airline.run import play, play_carelessly, serve
from tests.airline.world import Manner

DAYS_PER_STORE = 100  # each push of a policy has the service look at every flight again

parser = argparse.ArgumentParser(prog="make airline", description=__doc__)
parser.add_argument("--days", type=int, default=2000, help="a single day prints its journal")
parser.add_argument("--seed", type=int, default=1, help="of the first day; the others count on")
parser.add_argument(
    "--fields",
    choices=["old", "new", "all", "both"],
    default="both",
    help="all adds the selling policy to new; both, the default, has the three take turns",
)
parser.add_argument("--manifests", action="store_true", help="booking sends nothing else")
parser.add_argument("--careless", action="store_true", help="booking neglects refunds and tickets")
parser.add_argument("--release", metavar="COMMIT", help="its service, spared what it cannot take")
parser.add_argument(
    "--neglect", choices=list(map(str, Duty)), action="append", default=[], help="a producer's duty"
)
args = parser.parse_args()


def show(title, counts):
    print(f"{title}:")
    for name, count in counts.most_common():
        print(f"{count:9,}  {name}")


days, seeds = [], range(args.seed, args.seed + args.days)
for start in range(0, len(seeds), DAYS_PER_STORE):
    own = seeds[start : start + DAYS_PER_STORE]
    with tempfile.TemporaryDirectory() as name:
        if args.careless:
            days += play_carelessly(Path(name), own)
        else:
            with serve(Path(name), args.release) as service:
                options = args.fields, args.neglect, bool(args.release), args.manifests
                days += play(service, own, *options)
    at_fault = [day.seed for day in days if day.fault]
    print(f"{len(days):,} days, {len(at_fault)} with a fault", *at_fault[-9:], file=sys.stderr)

if len(days) == 1:
    print(*days[0].journal, sep="\n")
else:
    show("What happened", sum((day.happened for day in days), Counter()))
    show("Days with each story", Counter(story for day in days for story in day.stories))
if allowances := sum((day.allowances for day in days), Counter()):
    show("Allowances", allowances)
if generous := [day for day in days if day.spared]:
    print("Too generous:", *generous, sep="\n")
if failed := [day for day in days if day.fault]:
    print("With a fault:", *failed, sep="\n")
    show("Faults", Counter(day.fault.kind for day in failed))
for manner in sorted({day.manner for day in days}, key=list(Manner).index):
    played, wrong, kind = (sum(d.manner == manner for d in ds) for ds in (days, failed, generous))
    print(f"{manner}: {played:,} days, {wrong:,} with a fault, {kind:,} too generous")
print(f"{len(days):,} days, {len(failed):,} with a fault, {len(generous):,} too generous")
sys.exit(bool(failed))
