"""The reply types of the passenger's page, which say nothing of anybody who is not on the link.

They hold facts and codes, which the page puts into words. A code is an open string: new values may
appear. Every amount but a `total` and a statement's sums is for one person.
"""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from upgrade_service.clearing.reports.offers import Price
from upgrade_service.clearing.reports.statement import Statement


class OwnFlight(Struct, frozen=True, kw_only=True):
    """The flight, as a passenger's page shows it.

    `state` is `open`, `closed`, `departed`, `cancelled` or `not_ready`. `time_zone` is the
    origin's.
    """

    number: str
    origin: str
    destination: str | None
    departs_at: datetime | None
    time_zone: str | None = None
    state: str


class Way(Struct, frozen=True, kw_only=True):
    """One channel by which a passenger may ask for a cabin, with its prices.

    `prices` are the amounts that they may offer, in `unit`, the cheapest first.

    `copay` is null, or cash that comes on top. Cash is in `currency`. With `certificate`, a win
    also uses one of each person's certificates.
    """

    channel: str
    unit: Literal["cash", "miles"] | None
    prices: list[str]
    copay: str | None
    currency: str
    certificate: bool


class OwnCabin(Struct, frozen=True):
    """A cabin, as a passenger's page shows it.

    `ways` are the channels that are open to the whole party, the free ones first.
    """

    name: str
    title: str | None = None
    description: str | None = None
    ways: list[Way] = []


class OwnChoice(Struct, frozen=True, kw_only=True):
    """A choice that the passenger has saved, with its cash in `currency`.

    The choice is `fixed` if the link could not make it: a save may keep it as it is, or leave it
    out. It has `won` if the passenger's upgrade was made under this very choice.

    `reason` says why it cannot win, or did not in the last clear: `outranked`, `no_seats`,
    `reserved`, `party`, `not_open_yet`, `payment_failed`, `certificate_failed`, `price_changed`,
    `not_available`, `not_checked_in`, or `not_needed` for a choice that their upgrade has put out
    of the running. In place of `outranked` it is `status_outbid` if others offered more than their
    status counts for.
    """

    cabin: str
    channel: str
    unit: Literal["cash", "miles"] | None
    up_to: str | None
    bid: str | None
    copay: str | None
    currency: str
    certificate: bool
    fixed: bool
    reason: str | None
    won: bool


class OwnUpgrade(Struct, frozen=True, kw_only=True):
    """An upgrade that the passenger holds or has lost, with what became of its money.

    `cash` is the total, copay included. `how` is `request`, or `airline` for the airline's own
    move. `payment` is `free`, `due` or `paid` while the upgrade stands. Once it has ended,
    `payment` is `free`, `not_charged`, `refunded`, `refund_due` or `kept`, and `ended` says why:
    `declined`, `withdrawn`, `payment_failed`, `downgrade`, `passenger_left`, `rebooked`, `replaced`
    or `flight_cancelled`.
    """

    cabin: OwnCabin
    channel: str
    how: str
    cash: str
    miles: int
    currency: str
    payment: str
    ended: str | None


class Outcome(Struct, frozen=True, kw_only=True):
    """What has come of a passenger's request so far.

    `state` is `none`, `waiting`, `upgraded`, `not_upgraded` or `ended`.

    `reason` says why they are not upgraded, or what keeps them waiting. It is a choice's reason, or
    `not_checked_in`, `companion_not_checked_in`, `not_travelling`, `not_eligible`,
    `already_in_cabin`, `not_decided`, `departure_passed` or `flight_cancelled`. `upgrade` is the
    one that they hold, and `earlier` are those that have ended, the latest first. `still_listed` is
    whether a later clear may yet give them something. `upgraded` counts the people of the link who
    hold an upgrade, and `total` is what all pay if they won together, in the currency of `upgrade`.
    `statement` has all of this for everyone, in any currency.
    """

    state: str
    reason: str | None = None
    upgrade: OwnUpgrade | None = None
    earlier: list[OwnUpgrade] = []
    still_listed: bool = False
    upgraded: int = 0
    total: Price | None = None


class Decisions(Struct, frozen=True, kw_only=True):
    """When a flight's upgrades are decided, and what a passenger may be promised about that.

    `times` are the times of the scheduled clears to come. A gate may also clear at any time.

    `paying` says what an offer to pay does to a free choice that is ranked above it. With
    `same_decision`, the free one is tried first in each clear, but a paid upgrade ends the wait for
    it. With `refunded_if_free`, they stay listed for a free seat in that cabin or a better one, and
    are refunded if they get it. With `no_promise`, nothing may be claimed. `can_replace` says that
    a new award could take the place of the one that they hold. `link_expires_first` says that the
    link stops working before departure.
    """

    times: list[datetime]
    needs_check_in: bool
    paying: str
    can_replace: bool
    link_expires_first: bool


class OwnRequest(Struct, frozen=True, kw_only=True):
    """Everything that a passenger's page shows: the flight, their request and its outcome.

    `cabin` is the cabin that they bought, and `cabins` are those open to them, the best first.

    `locked` is null if they may save, or else the flight's state, `not_travelling`, `not_eligible`,
    `party_differs` or `link_ended`. `staying` counts the companions whose requests a withdrawal
    would leave standing. `statement` is for everyone on the link. `people` counts them and the
    companions who need a seat, and `asking` those of them whom `choices` cover. `withdrawn_by` is
    `passenger` or `airline`. `version` is the ETag, without its quotes. `local_times` repeats each
    time in this reply with the origin's offset, if its zone is known.
    """

    flight: OwnFlight
    language: str | None
    terms_url: str | None
    return_url: str | None
    expires_at: datetime
    people: int
    asking: int
    miles: int | None
    currency: str | None
    cabin: OwnCabin | None
    cabins: list[OwnCabin]
    choices: list[OwnChoice]
    saved_at: datetime | None
    version: str
    locked: str | None
    decisions: Decisions
    outcome: Outcome
    statement: Statement
    can_withdraw: bool
    staying: int
    withdrawn_at: datetime | None
    withdrawn_by: str | None
    local_times: list[datetime] = []
