"""`make airline`: simulated days against a real service. It exits with 1 on any fault."""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.airline.duties import Duty
from tests.airline.run import play, serve

parser = argparse.ArgumentParser(prog="make airline", description=__doc__)
parser.add_argument("--days", type=int, default=2000, help="a single day prints its journal")
parser.add_argument("--seed", type=int, default=1, help="of the first day; the others count on")
parser.add_argument(
    "--fields",
    choices=["old", "new", "all", "both"],
    help="all adds the selling policy to new; both, the default, has the three take turns",
)
parser.add_argument("--release", metavar="COMMIT", help="its service, with the old fields")
parser.add_argument(
    "--neglect", choices=list(map(str, Duty)), action="append", default=[], help="a producer's duty"
)
args = parser.parse_args()
if args.release and args.fields not in (None, "old"):
    parser.error("--release plays the old fields only")
fields = "old" if args.release else args.fields or "both"


def show(title, counts):
    print(f"{title}:")
    for name, count in counts.most_common():
        print(f"{count:9,}  {name}")


with tempfile.TemporaryDirectory() as directory, serve(Path(directory), args.release) as service:
    days = play(service, range(args.seed, args.seed + args.days), fields, args.neglect)

if len(days) == 1:
    print(*days[0].journal, sep="\n")
else:
    show("What happened", sum((day.happened for day in days), Counter()))
    show("Days with each story", Counter(story for day in days for story in day.stories))
if failed := [day for day in days if day.fault]:
    print(*failed, sep="\n")
    show("Faults", Counter(day.fault.kind for day in failed))
print(f"{len(days):,} days, {len(failed):,} with a fault")
sys.exit(bool(failed))
