"""What is true of one flight, whatever the service has been told."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

CABINS = ("J", "W", "Y")
CODES = {"business": "J", "club": "J", "premium": "W", "economy": "Y"}
RATES = {"USD": Decimal(1), "EUR": Decimal("0.92"), "JPY": Decimal(150)}
USUAL_PRICES = range(100, 501, 100)


def above(cabin):
    return CABINS[: CABINS.index(cabin)]


class Fault(Exception):  # noqa: N818
    """A broken promise, which ends the day."""

    def __init__(self, kind, detail):
        super().__init__(f"{kind}: {detail}")
        self.kind = kind


class Choice(NamedTuple):
    cabin: str
    channel: str
    manner: str | None = None  # "bid" or "up_to"
    amount: int = 0

    def covers(self, upgrade):
        same_way = (self.cabin, self.channel) == (upgrade.cabin, upgrade.channel)
        return same_way and all(
            amount <= (self.amount if unit == self.channel else 0)
            for unit, amount in upgrade.price.items()
        )


@dataclass(eq=False)
class Passenger:
    id: str
    bought: str
    ticket: str
    seats: int = 1
    tier: str | None = None
    party: str | None = None
    currency: str = "USD"
    bad_card: bool = False
    status: str = "booked"
    choices: tuple[Choice, ...] = ()
    requested_at: str | None = None
    misfiled: bool = False
    upgrades: list["Upgrade"] = field(default_factory=list)

    @property
    def cancelled(self):
        return self.status == "cancelled"

    @property
    def coming(self):
        return self.status in ("booked", "checked_in", "boarded")

    @property
    def upgrade(self):
        """The award that the service still holds for them."""
        return next((upgrade for upgrade in self.upgrades if not upgrade.revoked), None)

    @property
    def seat(self):
        upgrade = self.upgrade
        return upgrade.cabin if upgrade and not upgrade.given_up else self.bought


@dataclass(eq=False)
class Upgrade:
    """An award, and what the airline knows about its right to stand."""

    id: str
    passenger: Passenger
    cabin: str
    channel: str
    price: Counter
    currency: str
    confirmed: bool = False
    revoked: str | None = None  # the service's reason
    forfeited: bool = False
    forgiven: bool = False  # the forfeit was a mistake, and is refunded after all
    void: str | None = None  # why it must not stand
    doubtful: bool = False  # late news may fairly end it, or leave it
    given_up: bool = False  # the booking that it upgraded is gone

    @classmethod
    def of(cls, award, passenger):
        price = Counter(cash=Decimal(award["cash"]), miles=award["miles"])
        return cls(
            award["id"],
            passenger,
            CODES[award["cabin"]],
            award["channel"],
            +price,
            award["currency"],
        )

    @property
    def reference(self):
        return f"EMD-{self.id}"

    def __str__(self):
        return f"{self.passenger.id}'s upgrade to {self.cabin}"


class Happening(NamedTuple):
    who: str
    what: str
    detail: str = ""

    def __str__(self):
        return " ".join(self).strip()


@dataclass
class Flight:
    id: str
    capacity: dict[str, int]
    unlisted: Counter  # by cabin, those who are counted but whose bookings are never sent
    selling: bool = False  # its policy has staying listed, oversales, currencies and forfeits
    prices: dict[str, range] = field(default_factory=dict)  # its own, in dollars, by cabin
    status: str = "open"
    passengers: dict[str, Passenger] = field(default_factory=dict)
    journal: list[Happening] = field(default_factory=list)

    def __iter__(self):
        return iter(self.passengers.values())

    @property
    def cancelled(self):
        return self.status == "cancelled"

    @property
    def live_upgrades(self):
        return [passenger.upgrade for passenger in self if passenger.upgrade]

    @property
    def date(self):
        return self.id.split("-", 1)[1][:10]

    def cash_prices(self, cabin, passenger):
        return [n * RATES[passenger.currency] for n in self.prices.get(cabin, USUAL_PRICES)]

    def free(self, cabin):
        """Seats that nobody would sit in if the doors closed now. Below 0, people would stand."""
        return self.capacity[cabin] - self._count(cabin, lambda p: p.coming and p.seat)

    def sold(self, cabin):
        return self._count(cabin, lambda p: not p.cancelled and p.bought)

    def ticketed(self, cabin):
        return self._count(cabin, lambda p: not p.cancelled and p.ticket)

    def note(self, who, what, detail=""):
        self.journal.append(Happening(who, what, detail))

    def _count(self, cabin, cabin_of):
        return self.unlisted[cabin] + sum(p.seats for p in self if cabin_of(p) == cabin)
