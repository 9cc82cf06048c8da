"""`make bench`: every figure in docs/performance.md. It exits with 1 if a target is missed."""

import argparse
import os
import platform
import sys

from tests.benchmarks import clears, day, engine, gate, peak, service, timing

PARTS = {
    "engine": engine.run,
    "clear": clears.run,
    "http": service.run,
    "gate": gate.run,
    "peak": peak.run,
    "growth": clears.run_growth,
    "worst": service.run_worst,
    "day": day.run,
}

parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
parser.add_argument("--only", choices=PARTS, action="append")
args = parser.parse_args()

print(f"Python {platform.python_version()} on {os.cpu_count()} cores of {platform.machine()}")
for name in args.only or PARTS:
    print(name, flush=True)
    PARTS[name]()
sys.exit(f"missed: {'; '.join(timing.missed)}" if timing.missed else 0)
