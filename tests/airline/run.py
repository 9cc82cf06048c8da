"""Plays many days against a real service, a few at a time."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

from tests.airline.day import Day
from tests.airline.stories import stories_in
from tests.airline.world import Fault, Happening
from tests.releases.checkout import export
from tests.support.servers import COMMAND, RedisServer, ServiceProcess

POLICIES = Path(__file__).parent / "policies"
DAYS_AT_ONCE = 4


@dataclass
class Outcome:
    seed: int
    fields: str
    journal: list[Happening]
    stories: list[str]
    fault: Fault | None

    @property
    def happened(self):
        return Counter(happening.what for happening in self.journal)

    def __str__(self):
        return f"--seed {self.seed} --days 1 --fields {self.fields}: {self.fault or 'no fault'}"


@contextmanager
def serve(directory, release=None):
    """This tree's service, or that of an earlier commit, on an empty server."""
    command = export(release, directory / "code") if release else COMMAND
    with RedisServer(directory / "redis", "--appendonly", "no") as redis:
        settings = {"UPGRADE_REDIS_URL": redis.url, "UPGRADE_POLICY_DIR": POLICIES}
        with ServiceProcess(directory / "service", command=command, **settings) as service:
            yield service


def play(service, seeds, fields, neglected=()):
    """Each day's outcome, in order. With "both", even seeds use the old fields and odd the new.

    A service can play a seed only once in each kind of fields.
    """

    def play_day(seed):
        kind = ("old", "new")[seed % 2] if fields == "both" else fields
        with closing(HTTPConnection("127.0.0.1", service.port, timeout=60)) as connection:
            day, fault = Day(connection, seed, kind, neglected), None
            try:
                day.play()
            except Fault as found:
                fault = found
        return Outcome(seed, kind, day.flight.journal, stories_in(day.flight), fault)

    with ThreadPoolExecutor(DAYS_AT_ONCE) as pool:
        return list(pool.map(play_day, seeds))
