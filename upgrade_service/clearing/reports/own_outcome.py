"""What became of a passenger's request, by their awards, the last clear and the flight's state."""

from decimal import Decimal

from msgspec import Struct

from upgrade_service.clearing.contest.clears import Workings
from upgrade_service.clearing.flight.awards import REPLACED, WITHDRAWN, Award
from upgrade_service.clearing.flight.repeats import fingerprint
from upgrade_service.clearing.policy.model import OPERATIONAL, Phase
from upgrade_service.clearing.reports.explanations import Explainer
from upgrade_service.clearing.reports.offers import Price
from upgrade_service.clearing.reports.own_party import OwnParty
from upgrade_service.clearing.reports.own_view import Outcome, OwnCabin, OwnUpgrade
from upgrade_service.clearing.standing.eligibility import Ladder

_LOSSES = ("outranked", "party", "reserved", "no_seats")
"""The one that came nearest to a seat is first."""
_REASONS: dict[str, str | None] = {
    **{same: same for same in (*_LOSSES, "not_open_yet", "payment_failed", "not_checked_in")},
    **dict.fromkeys(("below_minimum", "copay_too_low", "wrong_currency"), "price_changed"),
    **dict.fromkeys(("awarded", "not_needed", "already_awarded")),
}


class LastClear(Struct, frozen=True, weakref=True):
    """`reasons` has one for each choice, by passenger and the fingerprint of their request then."""

    number: int
    phase: Phase = "advance"
    reasons: dict[tuple[str, bytes | None], list[str | None]] = {}

    @classmethod
    def of(cls, number: int, workings: Workings) -> "LastClear":
        requests = workings.standing.flight.preferences
        names = workings.standing.policy.cabin_names
        reasons = {
            (told.passenger, fingerprint(requests[told.passenger], names)): [
                _REASONS.get(each.reason or each.outcome, "not_available") for each in told.choices
            ]
            for told in Explainer(workings).everyone()
            if told.choices
        }
        return cls(number, workings.clear.phase, reasons)

    def reasons_of(self, party: OwnParty) -> list[str | None] | None:
        """None unless it decided the request as that now stands."""
        request = party.request
        if request is None:
            return None
        return self.reasons.get((request.passenger, party.flight.fingerprint(request)))


def choice_reasons(party: OwnParty, last: LastClear) -> list[str | None]:
    """What bars each choice now, or else why it lost."""
    count = len(party.request.choices) if party.request else 0
    reasons = list(last.reasons_of(party) or [None] * count)
    if party.standing and (lead := party.lead):
        for n, option in enumerate(party.standing.options.get(lead, ())):
            if "already_awarded" in (lead.exclusion, option):
                reasons[n] = "not_needed"
            elif not isinstance(option, Ladder):
                reasons[n] = _REASONS.get(option, "not_available")
            elif reasons[n] == "not_checked_in" != lead.exclusion and party.state == "open":
                reasons[n] = None
    return reasons


def outcome_of(party: OwnParty, last: LastClear) -> Outcome:
    history = party.flight.awards_by_passenger()
    own = history.get(party.link.passenger, [])
    live = {who: a for who in party.ids for a in history.get(who, ()) if a.live}
    held, ended = live.get(party.link.passenger), [award for award in own if not award.live]
    lead, request, reason = party.lead, party.request, None
    ladders = party.standing.ladders.get(lead) if party.standing and lead else None
    takes_part = lead and lead.exclusion in (None, "not_checked_in") and not party.hindrance
    listed = bool(party.state == "open" and takes_part and ladders)
    if held:
        state = "upgraded"
    elif ended and not (request and ended[0].superseded_by(request.requested_at)):
        state = "ended"
    elif request is None:
        state = "none"
    else:
        reason = _why_not(party, choice_reasons(party, last))
        decided = last.phase == "gate" and reason in _LOSSES
        in_play = listed or party.state == "not_ready"
        state = "waiting" if in_play and not decided else "not_upgraded"
    return Outcome(
        state=state,
        reason=reason,
        upgrade=_upgrade(party, held) if held else None,
        earlier=[_upgrade(party, award) for award in ended],
        still_listed=listed,
        upgraded=len(live),
        total=_total(party, held, list(live.values())) if held else None,
    )


def _why_not(party: OwnParty, reasons: list[str | None]) -> str | None:
    if party.state == "cancelled":
        return "flight_cancelled"
    if party.hindrance:
        return party.hindrance
    if lost := next((loss for loss in _LOSSES if loss in reasons), None):
        return lost
    if party.lead and party.lead.exclusion == "not_checked_in":
        return "not_checked_in"
    if all(reasons):
        return reasons[0]
    return "not_decided" if party.state in ("closed", "departed") else None


def _total(party: OwnParty, held: Award, live: list[Award]) -> Price | None:
    """Members can win at different prices. What one won by themselves is their own affair."""
    together = [a for a in live if (a.party, a.clear) == (held.party, held.clear)]
    if len(together) < len(party.ids) or (len(together) > 1 and not held.party):
        return None
    if any(Decimal(award.cash) and award.currency != held.currency for award in together):
        return None
    cash = sum(Decimal(award.cash) for award in together)
    return Price(f"{cash:f}", sum(award.miles for award in together))


def _upgrade(party: OwnParty, award: Award) -> OwnUpgrade:
    cabin = party.standing.policy.cabin(award.cabin) if party.standing else None
    return OwnUpgrade(
        cabin=OwnCabin(cabin.name, cabin.title, cabin.description)
        if cabin
        else OwnCabin(award.cabin),
        channel=award.channel,
        how="airline" if award.channel == OPERATIONAL else "request",
        cash=award.cash,
        miles=award.miles,
        currency=award.currency,
        payment=_payment(award),
        ended=award.cause if award.cause in (WITHDRAWN, REPLACED) else award.reason,
    )


def _payment(award: Award) -> str:
    if not award.paid:
        return "free"
    if award.live:
        return "paid" if award.confirmed_at else "due"
    if award.refund is False:
        return "kept"
    return "refunded" if award.confirmed_at and award.reason != "payment_failed" else "not_charged"
