"""Builds everything that a passenger's page shows.

Until a clear, nothing on the page depends on what anybody else has offered.
"""

from datetime import timedelta

from upgrade_service.clearing.basics.flight_id import flight_id_parts
from upgrade_service.clearing.flight.actions import BY_LINK
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.passenger_page.outcome import LastClear, choice_reasons, outcome_of
from upgrade_service.clearing.passenger_page.party import LinkParty
from upgrade_service.clearing.passenger_page.saving import channel_of, is_fixed, validate_choice
from upgrade_service.clearing.passenger_page.shapes import (
    Decisions,
    OwnCabin,
    OwnChoice,
    OwnFlight,
    OwnRequest,
    Way,
)
from upgrade_service.clearing.policy.model import Cabin
from upgrade_service.clearing.reports.statement import spell_amount
from upgrade_service.clearing.standing.asking import choice_offering


def build_page(party: LinkParty, last_clear: LastClear, time_zone: str | None = None) -> OwnRequest:
    """Return the data for a passenger's page: the flight, offers, saved choices and outcome."""
    link, details, request = party.link, party.flight.details, party.request
    number, _, origin = flight_id_parts(party.flight.id)
    booked = party.lead.cabin if party.lead else None
    better = party.assessed.policy.cabins[: booked.index] if party.assessed and booked else ()
    saved = zip(request.choices if request else (), choice_reasons(party, last_clear), strict=True)
    withdrawal = _withdrawal(party)
    return OwnRequest(
        flight=OwnFlight(
            number=number,
            origin=origin,
            destination=details.destination if details else None,
            departs_at=details.departs_at if details else None,
            time_zone=time_zone,
            state=party.state,
        ),
        language=link.language,
        terms_url=link.terms_url,
        return_url=link.return_url,
        expires_at=link.expires_at,
        people=len(party.ids),
        asking=sum(map(party.shares_request, party.ids)),
        miles=party.miles,
        currency=party.currency,
        cabin=_page_cabin(party, booked) if booked else None,
        cabins=[offered for cabin in better if (offered := _page_cabin(party, cabin)).ways],
        choices=[_page_choice(party, choice, reason) for choice, reason in saved],
        saved_at=request.occurred_at if request else None,
        version=party.version,
        locked=party.locked,
        decisions=_decisions(party),
        outcome=outcome_of(party, last_clear, party.statement),
        statement=party.statement,
        can_withdraw=party.can_withdraw,
        staying=party.staying,
        withdrawn_at=withdrawal.occurred_at if withdrawal else None,
        withdrawn_by=_author(withdrawal) if withdrawal else None,
    )


def _withdrawal(party: LinkParty) -> PreferencesSet | None:
    """Return the event that withdrew the passenger's request, or None if it is not withdrawn."""
    flight, who = party.flight, party.link.passenger
    withdrawn = party.request is None and flight.has_asked(who)
    return flight.preferences[who] if withdrawn else None


def _author(request: PreferencesSet) -> str:
    """Return who saved a request: `passenger`, on their own page, or else `airline`."""
    return "passenger" if request.id.startswith(BY_LINK) else "airline"


def _page_cabin(party: LinkParty, cabin: Cabin) -> OwnCabin:
    """Return a cabin for the passenger's page, with the channels and prices open to the party."""
    ways = []
    for channel in sorted(cabin.channels.values(), key=lambda channel: not channel.costs_nothing):
        if channel not in party.ways or not party.may_pay_by(channel):
            continue
        tariff = party.ways[channel].tariff
        # Rounding in another currency can make two price steps equal.
        prices = [rung for rung in dict.fromkeys(tariff.rungs) if party.can_afford(channel, rung)]
        way = Way(
            channel=channel.name,
            unit=channel.unit,
            prices=list(map(tariff.format_rung, prices)) if channel.unit else [],
            copay=tariff.format_cash(tariff.copay) if tariff.copay else None,
            currency=tariff.currency,
            certificate=channel.certificate,
        )
        ways += [way] if prices else []
    return OwnCabin(cabin.name, cabin.title, cabin.description, ways)


def _page_choice(party: LinkParty, choice: Choice, reason: str | None) -> OwnChoice:
    """Return a saved choice as the passenger's page shows it. `reason` says why it has not won."""
    won, channel, fixed = (
        _has_won(party, choice),
        channel_of(party, choice),
        is_fixed(party, choice),
    )
    if not fixed:  # the page matches a choice to its offer by name, so use the policy's names
        choice = validate_choice(party, choice)
    currency = party.request.currency if party.request and fixed else None
    return OwnChoice(
        cabin=choice.cabin,
        channel=choice.channel,
        unit=channel.unit if channel else None,
        up_to=spell_amount(choice.up_to),
        bid=spell_amount(choice.bid),
        copay=spell_amount(choice.copay),
        currency=(currency or party.currency or "").upper(),
        certificate=bool(channel and channel.certificate),
        fixed=fixed,
        reason=reason,
        won=won,
    )


def _has_won(party: LinkParty, choice: Choice) -> bool:
    """Return whether this choice won the passenger's live award, and is unchanged since."""
    line, award = party.statement.latest, party.lead and party.lead.award
    if not (party.assessed and party.request and award and line and line.request):
        return False
    offering = choice_offering(party.assessed.policy, party.request, award)
    return line.request.since is None and choice is offering


def _decisions(party: LinkParty) -> Decisions:
    """Return the times of the clears to come, and the terms that the passenger's page states.

    The terms include whether check-in is needed, and how an offer to pay affects a free choice.
    """
    if party.assessed is None or party.flight.details is None:
        return Decisions(
            times=[],
            needs_check_in=False,
            paying="no_promise",
            can_replace=False,
            link_expires_first=False,
        )
    policy, departs_at = party.assessed.policy, party.flight.details.departs_at
    times = {departs_at - timedelta(minutes=entry.minutes_before) for entry in policy.schedule}
    if len(party.travelling_together) > 1:  # the mechanism's guarantees do not reach parties
        paying = "no_promise"
    elif policy.keep_free:
        paying = "refunded_if_free"
    else:  # an advance clear would pass over a free choice that has yet to open
        unopened = party.ways.keys() - party.ways_with(departs_at - party.at).keys()
        paying = "no_promise" if any(way.is_free for way in unopened) else "same_decision"
    held = party.lead.award if party.lead else None
    return Decisions(
        times=sorted(time for time in times if time > party.at and party.state == "open"),
        needs_check_in=policy.gate_requires_check_in,
        paying=paying,
        can_replace=bool(held and (policy.stay_listed or (policy.keep_free and held.paid))),
        link_expires_first=party.link.expires_at < departs_at,
    )
