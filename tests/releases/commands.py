"""The command line, as its help describes it and as scripts use it."""

import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

from tests.support.servers import clean_env

RUNS = [
    "clear flight.jsonl --policy config/default.toml --phase advance --at 2030-03-12T12:00Z --json",
    "clear config/examples/list.csv --open business=3 --at 2030-03-14T17:30Z --json",
    "solve config/examples/market.json --json",
]
"""Each runs in a pin's folder."""


def run(command, words, folder=None):
    done = subprocess.run(
        [command, *words], cwd=folder, env=clean_env(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_json(command, line, folder):
    return json.loads(run(command, line.split(), folder))


def flags(command, words=()):
    """Each command's flags: false for a switch, true for one with a value, or else its choices."""
    options, _, listed = run(command, [*words, "--help"]).partition("\nCommands:\n")
    own = {}
    for names, value in re.findall(r"^  (-[\w-]+(?:, -[\w-]+)*)(?: (\S+))?", options, re.M):
        takes = dict.fromkeys(value[1:-1].split("|"), True) if "|" in value else bool(value)
        own |= dict.fromkeys(names.split(", "), takes)
    found = {" ".join(("upgrade-service", *words)): own}
    with ThreadPoolExecutor(2) as pool:
        below = re.findall(r"^  (\S+)", listed, re.M)
        for more in pool.map(lambda name: flags(command, (*words, name)), below):
            found |= more
    return found
