"""`python -m tests.releases COMMIT` runs that commit, and records it in a folder here."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.releases import commands, scenario
from tests.releases.checkout import export, git
from tests.releases.containment import without
from tests.releases.dump import dump_store
from tests.releases.pins import HERE, Pin
from tests.releases.readings import read_everything
from tests.releases.tape import OF_ONE_RUN, PROSE, Tape
from tests.support import flights as build
from tests.support.servers import clean_env


def record_service(pin, command, scratch):
    (pin.folder / "policies").mkdir()
    for name, toml in scenario.POLICIES.items():
        (pin.folder / "policies" / f"{name}.toml").write_text(toml)
    pin.write("settings.json", scenario.SETTINGS)
    with pin.desk(scratch, empty=True, command=command) as desk:
        writes, reads, sequel = Tape(desk), Tape(desk), Tape(desk)
        read_everything(reads, scenario.write_flights(writes), writes.tokens)
        pin.write("writes.jsonl", writes.exchanges)
        pin.write("reads.jsonl", reads.exchanges)
        pin.write("openapi.json", desk.get("/openapi.json"))
        desk.service.stop()
        pin.write("store.jsonl", dump_store(desk.redis.client))
        desk.service.start()
        scenario.write_sequel(sequel, writes.tokens)
        pin.write(
            "sequel.jsonl",
            [x | {"reply": without(OF_ONE_RUN | PROSE, x["reply"])} for x in sequel.exchanges],
        )


def record_surface(pin, command):
    code = command.parent
    shutil.copytree(code / "config", pin.folder / "config")
    (pin.folder / "flight.jsonl").write_text(build.jsonl(contested_flight()))
    script = [sys.executable, "-P", HERE / "library.py", pin.folder]
    library = json.loads(subprocess.check_output(script, env=clean_env(PYTHONPATH=code)))
    surface = library | {
        "flags": commands.flags(command),
        "runs": {line: commands.run_json(command, line, pin.folder) for line in commands.RUNS},
        "settings": settings_in((code / "docs" / "settings.md").read_text()),
    }
    pin.write("surface.json", without(PROSE, surface))


def settings_in(page):
    """A table headed by a prefix, such as `UPGRADE_OIDC_…`, has the endings in its first column."""
    names = set(re.findall(r"UPGRADE_[A-Z_]*[A-Z]\b", page))
    for prefix, rows in re.findall(r"\n\n\| `(UPGRADE_\w+)…`.*\n((?:\|.*\n)+)", page):
        for row in rows.splitlines():
            names |= {prefix + ending for ending in re.findall(r"`(\w+)`", row.split("|")[1])}
    return sorted(names)


def contested_flight():
    """More requests than seats, in every cabin and channel of the shipped policies."""
    cabins = {"first": 1, "business": 2, "premium": 1, "economy": 5}
    parts = [build.seats(name, unsold) for name, unsold in cabins.items()]
    for n in range(12):
        home, wanted = ("business", "first") if n < 3 else ("economy", "business")
        paid = build.cash(wanted, up_to=400 + 50 * n), build.miles(wanted, up_to=30_000 + 5_000 * n)
        choices = [*paid, build.free(wanted)][n % 3 :] + [build.free("premium")] * (n >= 3)
        tier, fare = ("platinum", "gold", "silver", None)[n % 4], "YBMKN"[n % 5]
        when = build.minute(-n)
        parts.append(
            build.passenger(f"p{n}", *choices, cabin=home, tier=tier, fare=fare, requested_at=when)
        )
    return build.flight(*parts)


def main(commit):
    pin = Pin(git("rev-parse", "--short=7", f"{commit}^{{commit}}").decode().strip())
    if pin.folder.exists():
        sys.exit(f"{pin.commit} is pinned already; delete {pin.folder} to record it again")
    pin.folder.mkdir()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            command = export(pin.commit, Path(scratch) / "code")
            record_surface(pin, command)
            record_service(pin, command, Path(scratch))
    except BaseException:
        shutil.rmtree(pin.folder)
        raise
    print(f"Pinned {pin.commit} in {pin.folder}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m tests.releases COMMIT")
    main(sys.argv[1])
