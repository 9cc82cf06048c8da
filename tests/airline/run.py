"""Plays many days against a real service, a few at a time."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from http.client import HTTPConnection

from tests.airline import accounts
from tests.airline.day import Day
from tests.airline.revenue import POLICIES
from tests.airline.stories import stories_in
from tests.airline.world import Fault, Happening, Manner
from tests.releases.checkout import export
from tests.support.servers import COMMAND, RedisServer, ServiceProcess

DAYS_AT_ONCE = 4
EVENT_MANNERS = (Manner.PUNCTUAL, Manner.LATE, Manner.RESENDS)


@dataclass
class Outcome:
    seed: int
    fields: str
    manner: Manner
    journal: list[Happening]
    stories: list[str]
    fault: Fault | None
    spared: list[str]  # what was owed and not kept, which is too generous but no fault
    flight: str
    book: Counter | None  # of a selling day
    allowances: Counter

    @property
    def happened(self):
        return Counter(happening.what for happening in self.journal)

    def __str__(self):
        verdict = self.fault or "; ".join(self.spared) or "no fault"
        manner = "--manifests" if self.manner == Manner.MANIFESTS else f"({self.manner})"
        return f"--seed {self.seed} --days 1 --fields {self.fields} {manner}: {verdict}"


@contextmanager
def serve(directory, release=None, command=COMMAND):
    """This tree's service, or that of an earlier commit, on an empty server."""
    command = export(release, directory / "code") if release else command
    with RedisServer(directory / "redis", "--appendonly", "no") as redis:
        settings = {"UPGRADE_REDIS_URL": redis.url, "UPGRADE_POLICY_DIR": POLICIES}
        with ServiceProcess(directory / "service", command=command, **settings) as service:
            yield service


def play(service, seeds, fields="both", neglected=(), released=False, manifests=False):
    """Each day's outcome, in order. The manners take turns, and so under "both" do the fields: old,
    new, and every other day "all", which is the new fields under a selling policy.

    A service can play a seed only once in each kind of fields.
    """

    def play_day(seed):
        kind = ("old", "all", "new", "all")[seed % 4] if fields == "both" else fields
        manner = EVENT_MANNERS[seed % len(EVENT_MANNERS)]
        if manifests:  # they count tickets, as the new fields do
            kind, manner = kind.replace("old", "new"), Manner.MANIFESTS
        with closing(HTTPConnection("127.0.0.1", service.port, timeout=60)) as connection:
            day, fault = Day(connection, seed, kind, manner, neglected, released), None
            try:
                day.play()
            except Fault as found:
                fault = found
        flight, book = day.flight, accounts.book_of(day.ticketing) if kind == "all" else None
        journal, stories = flight.journal, stories_in(flight)
        verdict = fault, day.spared, flight.id, book, day.airline.allowances
        return Outcome(seed, kind, manner, journal, stories, *verdict)

    began = datetime.now(UTC).date()
    with ThreadPoolExecutor(DAYS_AT_ONCE) as pool:
        days = list(pool.map(play_day, seeds))
    if unchecked := [day for day in days if day.book is not None and not day.fault]:
        exported = accounts.export(service.port, began, datetime.now(UTC).date())
        for day in unchecked:
            day.fault = accounts.difference(day.book, exported[day.flight])
    return days
