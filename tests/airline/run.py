"""Plays many days against a real service, a few at a time."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from http.client import HTTPConnection

from tests.airline import accounts
from tests.airline.careless import WAIT, CarelessDay
from tests.airline.clock import MovableClock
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
    careless: bool

    @property
    def happened(self):
        return Counter(happening.what for happening in self.journal)

    def __str__(self):
        verdict = self.fault or "; ".join(self.spared) or "no fault"
        manner = "--manifests" if self.manner == Manner.MANIFESTS else f"({self.manner})"
        kind = "--careless" if self.careless else f"--fields {self.fields}"
        return f"--seed {self.seed} --days 1 {kind} {manner}: {verdict}"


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

    def draw_day(seed):
        kind = ("old", "all", "new", "all")[seed % 4] if fields == "both" else fields
        manner = EVENT_MANNERS[seed % len(EVENT_MANNERS)]
        if manifests:  # they count tickets, as the new fields do
            kind, manner = kind.replace("old", "new"), Manner.MANIFESTS
        return Day(_connect(service), seed, kind, manner, neglected, released)

    began, days = datetime.now(UTC).date(), list(map(draw_day, seeds))
    _play_all(days, Day.play)
    return _outcomes(service, days, began)


def play_carelessly(directory, seeds):
    """Return the outcomes of selling days with neglect. They share a clock, so they wait as one."""
    clock = MovableClock(directory)
    with serve(directory, command=clock.command) as service:
        began = datetime.now(UTC).date()
        days = [
            CarelessDay(_connect(service), seed, EVENT_MANNERS[seed % len(EVENT_MANNERS)])
            for seed in seeds
        ]
        _play_all(days, CarelessDay.play)
        clock.move(WAIT)
        _play_all(days, CarelessDay.put_right)
        return _outcomes(service, days, began)


def _connect(service):
    return HTTPConnection("127.0.0.1", service.port, timeout=60)


def _play_all(days, part):
    """Play that part of each day that has had no fault."""

    def play_part(day):
        with closing(day.airline.client.connection):
            try:
                part(day)
            except Fault as found:
                day.fault = found

    with ThreadPoolExecutor(DAYS_AT_ONCE) as pool:
        list(pool.map(play_part, [day for day in days if not day.fault]))


def _outcomes(service, played, began):
    """Return each day's outcome, with its payment book checked against the export."""

    def outcome(day):
        flight = day.flight
        book = accounts.book_of(day.ticketing) if flight.selling else None
        verdict = (
            day.fault,
            day.spared,
            flight.id,
            book,
            day.airline.allowances,
            isinstance(day, CarelessDay),
        )
        return Outcome(
            day.seed, day.fields, day.manner, flight.journal, stories_in(flight), *verdict
        )

    days = list(map(outcome, played))
    if unchecked := [day for day in days if day.book is not None and not day.fault]:
        exported = accounts.export(service.port, began, datetime.now(UTC).date())
        for day in unchecked:
            day.fault = accounts.difference(day.book, exported[day.flight])
    return days
