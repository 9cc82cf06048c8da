"""`make faults`: a long run on every topology. It exits with 1 if any promise was broken."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from tests.faults.scenarios import TOPOLOGIES, run

parser = argparse.ArgumentParser(prog="make faults", description=__doc__)
parser.add_argument("--rounds", type=int, default=9, help="of four faults, on each topology")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--topology", choices=TOPOLOGIES, action="append")
args = parser.parse_args()
min_replicas = int(os.environ.get("UPGRADE_MIN_REPLICAS", "1"))

broken = faults = 0
for topology in args.topology or TOPOLOGIES:
    with tempfile.TemporaryDirectory() as directory:
        outcome = run(
            topology, Path(directory), rounds=args.rounds, seed=args.seed, min_replicas=min_replicas
        )
    told = outcome.told
    print(f"{topology}, UPGRADE_MIN_REPLICAS={min_replicas}")
    print("  faults:", ", ".join(f"{n} {kind}" for kind, n in sorted(outcome.faults.items())))
    print(
        f"  acknowledged: {len(told.events):,} events, {len(told.clears):,} clears, "
        f"{len(told.award_changes):,} confirms and revocations; "
        f"{len(told.feed):,} feed entries read, {told.retries:,} retries"
    )
    found = ", ".join(f"{n} {kind}" for kind, n in outcome.violations.items())
    print("  violations:", found or "none", *told.surprises[:3], flush=True)
    broken += outcome.violations.total()
    faults += outcome.faults.total()
print(f"{faults} faults, {broken} violations")
sys.exit(bool(broken))
