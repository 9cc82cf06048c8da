"""What is true of one flight, whatever the service has been told."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum, auto
from itertools import count
from typing import NamedTuple

CABINS = ("J", "W", "Y")
CODES = {"business": "J", "club": "J", "premium": "W", "economy": "Y"}
RATES = {"USD": Decimal(1), "EUR": Decimal("0.92"), "JPY": Decimal(150)}
DECIMALS = {"USD": 2, "EUR": 2, "JPY": 0, "miles": 0}
ABSENCES = ("no_show", "offloaded", "cancelled")
USUAL_PRICES = range(100, 501, 100)


def above(cabin):
    return CABINS[: CABINS.index(cabin)]


class Manner(StrEnum):
    """How the booking system tells a day."""

    PUNCTUAL = auto()
    LATE = auto()  # and twice, and out of order
    RESENDS = auto()  # either of those, and then its whole state again, with fresh ids and dates
    MANIFESTS = auto()  # and no events


class Fault(Exception):  # noqa: N818
    """A broken promise, which ends the day."""

    def __init__(self, kind, detail):
        super().__init__(f"{kind}: {detail}")
        self.kind = kind


class Choice(NamedTuple):
    cabin: str
    channel: str
    manner: str | None = None  # "bid" or "up_to"
    amount: int | Decimal = 0

    def __str__(self):
        return f"{self.cabin} {self.channel} {self.amount}"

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
    locator: str | None = None
    currency: str = "USD"
    bad_card: bool = False
    status: str = "booked"
    choices: tuple[Choice, ...] = ()
    requested_at: str | None = None
    business_code: str = "J"  # as their request spells it
    declined: bool = False  # since their last new request
    seat_number: str | None = None
    misfiled: bool = False
    save_overwritten: bool = False  # by booking's empty request, and they have not asked since
    asked_booking: bool = False  # the last request that they made through booking had choices
    withdrew_a_save: bool = False  # through booking, which had sent no choices for them
    upgrades: list["Upgrade"] = field(default_factory=list)

    @property
    def cancelled(self):
        return self.status == "cancelled"

    @property
    def coming(self):
        return self.status in ("booked", "checked_in", "boarded")

    @property
    def present(self):
        return self.status in ("checked_in", "boarded")

    @property
    def upgrade(self):
        """The award that the service still holds for them."""
        return next((upgrade for upgrade in self.upgrades if not upgrade.revoked), None)

    @property
    def seat(self):
        upgrade = self.upgrade
        return upgrade.cabin if upgrade and not upgrade.given_up else self.bought

    @property
    def stepped_up(self):
        """Whether the award that they hold replaced one that has not been restored."""
        earlier = self.upgrades[-2:-1]
        return self.upgrade and any(e.void == "a step up" and not e.restored for e in earlier)

    def travels_with(self, other):
        return (self.locator and self.locator == other.locator) or (
            self.party and self.party == other.party
        )

    def offers(self, upgrade):
        return any(choice.covers(upgrade) for choice in self.choices)

    def become(self, status):
        """A change of status, and what it does to their debts."""
        was_coming, self.status = self.coming, status
        if not self.coming and self.upgrade:
            self.upgrade.end(status if was_coming else "they had left before it was made")
        for upgrade in (each for each in self.upgrades if each.void in ABSENCES):
            if self.coming:
                upgrade.excused = True
            elif upgrade.void == "no_show" and status == "offloaded":
                upgrade.void = status


@dataclass(eq=False)
class Upgrade:
    """An award, and what the airline knows about its right to stand."""

    id: str
    passenger: Passenger
    cabin: str
    channel: str
    price: Counter
    currency: str
    forfeit: tuple[str, ...]  # the policy's, when it was made
    confirmed: bool = False
    payments: list[str] = field(default_factory=list)  # references confirmed, and not as refunded

    # What happened, which alone decides what is owed.
    void: str | None = None  # the first reason why it must not stand
    unoffered: bool = False  # the request of the moment did not offer its price
    excused: bool = False  # nothing is kept for it, whatever ended it
    doubtful: bool = False  # late news may fairly end it, or leave it
    given_up: bool = False  # the booking that it upgraded is gone
    restored: bool = False
    reissued: bool = False  # at some time, whatever the ticket is now
    made_in_absence: bool = False  # they had left, and the service had not heard
    misdated: bool = False  # and the first manifest to say so was exported after the award

    # What the service says, which alone moves money.
    revoked: str | None = None  # its reason
    forfeited: bool = False  # when it was revoked
    refund: bool = False  # by now

    @classmethod
    def of(cls, award, passenger, forfeit):
        price = Counter(cash=Decimal(award["cash"]), miles=award["miles"])
        cabin, channel = CODES[award["cabin"]], award["channel"]
        return cls(award["id"], passenger, cabin, channel, +price, award["currency"], forfeit)

    def end(self, cause):
        self.void = self.void or cause

    @property
    def unwanted(self):
        return self.unoffered and not self.passenger.offers(self)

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
    policy: str = "airline"
    forfeit: tuple[str, ...] = ()
    keep_free: bool = False
    confirm_refunds: bool = False
    business_codes: tuple[str, ...] = ("J",)
    prices: dict[str, range] = field(default_factory=dict)  # its own, in dollars, by cabin
    worths: dict[str, dict] = field(default_factory=dict)  # its policy's, by cabin and tier
    own_worths: dict[str, dict] = field(default_factory=dict)  # those that its terms replace
    status: str = "open"
    passengers: dict[str, Passenger] = field(default_factory=dict)
    journal: list[Happening] = field(default_factory=list)
    _rows: count = field(default_factory=lambda: count(1))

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

    def companions(self, passenger):
        """Those with a seat who share their locator or their party."""
        return [
            other
            for other in self
            if other is not passenger and other.seats and passenger.travels_with(other)
        ]

    def owed(self, upgrade):
        """The price of a seat that they wanted and got, or that they fairly forfeited."""
        if self.cancelled or upgrade.unwanted:
            due = False
        elif upgrade.void:
            due = upgrade.confirmed and upgrade.void in upgrade.forfeit and not upgrade.excused
        else:
            due = upgrade.passenger.coming and not upgrade.revoked
        return upgrade.price if due else Counter()

    def is_refund_due(self, upgrade):
        """Return whether the policy awaits a refund's confirmation that has not been sent."""
        return self.confirm_refunds and upgrade.refund and bool(upgrade.payments)

    def cash_prices(self, cabin, passenger):
        return [n * RATES[passenger.currency] for n in self.prices.get(cabin, USUAL_PRICES)]

    def worth(self, cabin, passenger):
        """Return the dollars that the passenger's free request counts for."""
        worths = self.worths.get(cabin, {}) | self.own_worths.get(cabin, {})
        return Decimal(worths.get(passenger.tier, 0))

    def free(self, cabin):
        """Seats that nobody would sit in if the doors closed now. Below 0, people would stand."""
        return self.capacity[cabin] - self._count(cabin, lambda p: p.coming and p.seat)

    def sold(self, cabin):
        return self._count(cabin, lambda p: not p.cancelled and p.bought)

    def ticketed(self, cabin):
        return self._count(cabin, lambda p: not p.cancelled and p.ticket)

    def next_seat_number(self):
        return f"{next(self._rows)}A"

    def note(self, who, what, detail=""):
        self.journal.append(Happening(who, what, detail))

    def _count(self, cabin, cabin_of):
        return self.unlisted[cabin] + sum(p.seats for p in self if cabin_of(p) == cabin)
