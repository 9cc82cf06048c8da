"""What became of a passenger's request, judged by their awards, the last clear and the flight."""

from datetime import timedelta

from msgspec import Struct

from upgrade_service.clearing.contest.clears import ClearTrace
from upgrade_service.clearing.explaining.explanations import Explainer
from upgrade_service.clearing.flight.repeats import fingerprint
from upgrade_service.clearing.passenger_page.party import LinkParty
from upgrade_service.clearing.passenger_page.saving import channel_of
from upgrade_service.clearing.passenger_page.shapes import Outcome, OwnCabin, OwnUpgrade
from upgrade_service.clearing.policy.model import Phase
from upgrade_service.clearing.reports.offers import Price
from upgrade_service.clearing.reports.statement import Line, Statement, total
from upgrade_service.clearing.standing.eligibility import Ladder

_LOSSES = ("outranked", "status_outbid", "party", "reserved", "no_seats")
"""The reasons for which an eligible choice can lose a clear, the nearest miss first."""
_LONG_OVERDUE = timedelta(hours=2)
"""The time after departure from which nobody is shown as waiting, even on an unclosed flight."""
_REASONS: dict[str, str | None] = {
    **{same: same for same in (*_LOSSES, "not_open_yet", "payment_failed", "not_checked_in")},
    **dict.fromkeys(("below_minimum", "copay_too_low", "wrong_currency"), "price_changed"),
    **dict.fromkeys(("awarded", "not_needed", "already_awarded")),
}
"""The reason that a passenger is shown for each code in a clear's explanation. None shows none."""


class LastClear(Struct, frozen=True, weakref=True):
    """The flight's latest clear, reduced to the reason why each choice lost.

    `reasons` has an item for each choice. It is keyed by passenger id and the fingerprint of their
    request at that clear.
    """

    number: int
    phase: Phase = "advance"
    reasons: dict[tuple[str, bytes | None], list[str | None]] = {}

    @classmethod
    def of(cls, number: int, trace: ClearTrace) -> "LastClear":
        """Collect a code for why each passenger's choices lost, from the workings of a clear.

        `number` says which of the flight's clears it was.
        """
        requests = trace.assessed.flight.preferences
        names = trace.assessed.policy.cabin_names
        reasons = {
            (explanation.passenger, fingerprint(requests[explanation.passenger], names)): [
                _REASONS.get(choice.reason or choice.outcome, "not_available")
                for choice in explanation.choices
            ]
            for explanation in Explainer(trace).everyone()
            if explanation.choices
        }
        return cls(number, trace.clear.phase, reasons)

    def reasons_of(self, party: LinkParty) -> list[str | None] | None:
        """Return why each of the passenger's choices lost in this clear.

        Return None if the clear did not decide their request as it now stands.
        """
        request = party.request
        if request is None:
            return None
        return self.reasons.get((request.passenger, party.flight.fingerprint(request)))


def choice_reasons(party: LinkParty, last_clear: LastClear) -> list[str | None]:
    """Return a code for each saved choice: what bars it now, or else why it lost the last clear.

    The code is None where there is nothing to report.
    """
    count = len(party.request.choices) if party.request else 0
    reasons = list(last_clear.reasons_of(party) or [None] * count)
    if party.assessed and (lead := party.lead):
        for n, option in enumerate(party.assessed.options.get(lead, ())):
            if "already_awarded" in (lead.exclusion, option):
                reasons[n] = "not_needed"
            elif not isinstance(option, Ladder):
                reasons[n] = _REASONS.get(option, "not_available")
            elif reasons[n] == "not_checked_in" != lead.exclusion and party.state == "open":
                reasons[n] = None
    for n, choice in enumerate(party.request.choices if party.request else ()):
        if (
            reasons[n] == "payment_failed"
            and (way := channel_of(party, choice))
            and way.certificate
        ):
            reasons[n] = "certificate_failed"
    return reasons


def outcome_of(party: LinkParty, last_clear: LastClear, statement: Statement) -> Outcome:
    """Return whether the link's passenger is upgraded, waiting or not upgraded, and why."""
    latest, lead, request, reason = statement.latest, party.lead, party.request, None
    held = latest if latest and not latest.ended else None
    ladders = party.assessed.ladders.get(lead) if party.assessed and lead else None
    takes_part = lead and lead.exclusion in (None, "not_checked_in") and not party.hindrance
    is_open = party.state == "open" and not _is_long_overdue(party)
    listed = bool(is_open and takes_part and ladders)
    if held:
        state = "upgraded"
    elif latest and not (request and _has_asked_since(party, latest)):
        state = "ended"
    elif request is None:
        state = "none"
    else:
        reason = _why_not_upgraded(
            party, choice_reasons(party, last_clear), statement.people[0].cabin
        )
        decided = last_clear.phase == "gate" and reason in _LOSSES
        in_play = listed or party.state == "not_ready"
        state = "waiting" if in_play and not decided else "not_upgraded"
    live = [line for line in statement.lines if not line.ended]
    ended = [line for line in reversed(statement.lines) if line.ended and not line.person]
    return Outcome(
        state=state,
        reason=reason,
        upgrade=_upgrade(party, held) if held else None,
        earlier=[_upgrade(party, line) for line in ended],
        still_listed=listed,
        upgraded=len(live),
        total=_party_total(party, held, live) if held else None,
    )


def _is_long_overdue(party: LinkParty) -> bool:
    details = party.flight.details
    return details is not None and party.at > details.departs_at + _LONG_OVERDUE


def _has_asked_since(party: LinkParty, line: Line) -> bool:
    """Return whether the passenger's request was made after an award of theirs was revoked.

    `line` is that award's entry in their statement of awards and payments.
    """
    lost = next(award for award in party.flight.awards if award.id == line.award)
    return party.request is not None and lost.superseded_by(party.request.requested_at)


def _why_not_upgraded(party: LinkParty, reasons: list[str | None], cabin: str | None) -> str | None:
    """Return the code of the main reason why a passenger is not upgraded, if there is one.

    `reasons` has a code for each choice, and `cabin` is where the passenger sits now.
    """
    if party.state == "cancelled":
        return "flight_cancelled"
    if party.hindrance != "not_travelling" and _has_all_they_asked_for(party, cabin):
        return "already_in_cabin"
    if party.hindrance:
        return party.hindrance
    if party.lead and party.lead.exclusion is None and _awaits_a_check_in(party):
        return "companion_not_checked_in"
    if lost := next((loss for loss in _LOSSES if loss in reasons), None):
        return lost
    if party.lead and party.lead.exclusion == "not_checked_in":
        return "not_checked_in"
    if all(reasons):
        return reasons[0]
    if party.state in ("closed", "departed"):
        return "not_decided"
    return "departure_passed" if _is_long_overdue(party) else None


def _has_all_they_asked_for(party: LinkParty, cabin: str | None) -> bool:
    """Return whether `cabin`, where the passenger sits, is as good as every cabin they ask for."""
    if not (party.assessed and party.request and cabin):
        return False
    policy = party.assessed.policy
    now, wanted = policy.cabin(cabin), [policy.cabin(c.cabin) for c in party.request.choices]
    return all(now and asked and now.index <= asked.index for asked in wanted)


def _awaits_a_check_in(party: LinkParty) -> bool:
    """Return whether a member of the passenger's party is held back by not having checked in."""
    assert party.assessed is not None
    assert party.lead is not None
    members = party.assessed.roster.parties.get(party.lead.party or "", ())
    return any(member.exclusion == "not_checked_in" for member in members)


def _party_total(party: LinkParty, held: Line, live: list[Line]) -> Price | None:
    """Return the total price of a party's `live` awards, if all won together with award `held`.

    Return None otherwise, or if any of the cash is in another currency than that of `held`.
    """
    owed = total(live)
    together = len(live) >= len(party.ids) and all(line.at == held.at for line in live)
    if not together or owed.cash.keys() - {held.currency}:
        return None
    return Price(owed.cash.get(held.currency, held.cash), owed.miles)


def _upgrade(party: LinkParty, line: Line) -> OwnUpgrade:
    """Return an award's cabin, price and state of payment, as the passenger's page shows them."""
    cabin = party.assessed.policy.cabin(line.cabin) if party.assessed else None
    return OwnUpgrade(
        cabin=OwnCabin(cabin.name, cabin.title, cabin.description)
        if cabin
        else OwnCabin(line.cabin),
        channel=line.channel,
        how=line.how,
        cash=line.cash,
        miles=line.miles,
        currency=line.currency,
        payment=line.payment,
        ended="rebooked" if line.ended == "bought" else line.ended,
    )
