"""Plays many days against a real service, a few at a time."""

import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from http.client import HTTPConnection
from pathlib import Path

from tests.airline import accounts
from tests.airline.day import Day
from tests.airline.stories import stories_in
from tests.airline.world import Fault, Happening
from tests.releases.checkout import export
from tests.support.servers import COMMAND, RedisServer, ServiceProcess

POLICIES = Path(__file__).parent / "policies"
DAYS_AT_ONCE = 4
SELLING = """name = "selling"
stay_listed = true
exchange = { EUR = "0.92", JPY = 150 }
oversale = { rank = ["tier", "requested_at"] }
forfeit = ["no_show"]"""


@dataclass
class Outcome:
    seed: int
    fields: str
    journal: list[Happening]
    stories: list[str]
    fault: Fault | None
    flight: str
    book: Counter | None  # of a selling day

    @property
    def happened(self):
        return Counter(happening.what for happening in self.journal)

    def __str__(self):
        return f"--seed {self.seed} --days 1 --fields {self.fields}: {self.fault or 'no fault'}"


@contextmanager
def serve(directory, release=None):
    """This tree's service, or that of an earlier commit, on an empty server."""
    command = export(release, directory / "code") if release else COMMAND
    policies = shutil.copytree(POLICIES, directory / "policies")
    if not release:  # which would refuse the keys
        plain = (POLICIES / "airline.toml").read_text()
        (policies / "selling.toml").write_text(plain.replace('name = "airline"', SELLING))
    with RedisServer(directory / "redis", "--appendonly", "no") as redis:
        settings = {"UPGRADE_REDIS_URL": redis.url, "UPGRADE_POLICY_DIR": policies}
        with ServiceProcess(directory / "service", command=command, **settings) as service:
            yield service


def play(service, seeds, fields, neglected=()):
    """Each day's outcome, in order. With "both", even seeds use the old fields and odd the new,
    and every other odd one is of "all": the new fields, under the selling policy.

    A service can play a seed only once in each kind of fields.
    """

    def play_day(seed):
        kind = ("old", "new", "old", "all")[seed % 4] if fields == "both" else fields
        with closing(HTTPConnection("127.0.0.1", service.port, timeout=60)) as connection:
            day, fault = Day(connection, seed, kind, neglected), None
            try:
                day.play()
            except Fault as found:
                fault = found
        flight, book = day.flight, accounts.book_of(day.ticketing) if kind == "all" else None
        return Outcome(seed, kind, flight.journal, stories_in(flight), fault, flight.id, book)

    began = datetime.now(UTC).date()
    with ThreadPoolExecutor(DAYS_AT_ONCE) as pool:
        days = list(pool.map(play_day, seeds))
    if unchecked := [day for day in days if day.book is not None and not day.fault]:
        exported = accounts.export(service.port, began, datetime.now(UTC).date())
        for day in unchecked:
            day.fault = accounts.difference(day.book, exported[day.flight])
    return days
