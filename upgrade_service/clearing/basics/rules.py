"""The versions of the rules, and what each changed.

A stored clear keeps its version, and is recomputed by those rules for good. Any change that could
decide a stored clear otherwise needs a new version, and a flag here. Every flag is true today, so
a reader of today's rules can skip the branches in which one is false.
"""

from msgspec import Struct
from msgspec.structs import replace


class Rules(Struct, frozen=True):
    """The behaviours that differ between versions of the rules."""

    # Since version 2
    doubts_tickets_after_revocation: bool = False
    """A ticket in an award's cabin, dated after its revocation and with no `bought`, is in doubt.

    Unless the ticket is known to be a purchase, the passenger is then counted in both cabins, and
    takes no part.
    """
    infers_purchases_from_history: bool = False
    """A passenger's earlier bookings tell a purchase in an award's cabin from a reissued ticket.

    It is a purchase if they cancelled and booked again, or if the award is revoked and their ticket
    has since been in another cabin. Before, it was one if the award's `reason` was `rebooked` or
    `flight_cancelled`.
    """
    open_flight_may_refuse_awards: bool = False
    """An open flight refuses awards in three cases, where version 1 made them.

    The flight has a cancellation dated in the future, is past the policy's `close_after_minutes`,
    or has live awards that name a cabin unknown to the policy.
    """
    records_award_details: bool = False
    """An award records its copay, its party, and its price in the policy's currency."""
    explains_revocations: bool = False
    """A stored explanation says so if its award has since been revoked."""

    # Since version 3
    normalises_names: bool = False
    """Names, such as those of cabins and tiers, are compared after Unicode normalisation."""
    lapses_before_clearing: bool = False
    """A clear first revokes the awards that later events have made void."""
    records_forfeit_terms: bool = False
    """An award records the policy's `forfeit`: the causes for which a payment is not refunded."""
    matches_held_choice_loosely: bool = False
    """An award is matched loosely to its choice, when finding the choices ranked above it.

    A free award matches the first choice for its cabin, whatever the channel. An award that matches
    no choice may match one whose cabin the policy does not know. Before, only the same cabin,
    channel and a sufficient offer matched.
    """
    counts_listed_holders_declines: bool = False
    """Declining one award excludes even a passenger who holds another and may still compete.

    That is a passenger with a request, under a policy with `stay_listed` or `keep_free`.
    """
    relief_keeps_bookings_together: bool = False
    """Free upgrades out of an oversold cabin move passengers on one booking together."""
    explains_companion_not_in_line: bool = False
    """An explanation says so when a member of the party has no eligible choice for the cabin."""
    plain_phrases: bool = False
    """Explanations use `phrases.py`, and not `phrases_of_rules_1_and_2.py`."""

    # Since version 4
    party_search_saves_work: bool = False
    """The search for a way to keep parties together does less work, so it hits its limit later.

    It reuses the proposals of solo travellers, and does not try a party alone if no cabin that it
    asks for has enough open seats.
    """
    compares_losses_at_limits: bool = False
    """A loss is explained against the most that each winner offered, not the price they paid."""


_V1 = Rules()
_V2 = replace(
    _V1,
    doubts_tickets_after_revocation=True,
    infers_purchases_from_history=True,
    open_flight_may_refuse_awards=True,
    records_award_details=True,
    explains_revocations=True,
)
_V3 = replace(
    _V2,
    normalises_names=True,
    lapses_before_clearing=True,
    records_forfeit_terms=True,
    matches_held_choice_loosely=True,
    counts_listed_holders_declines=True,
    relief_keeps_bookings_together=True,
    explains_companion_not_in_line=True,
    plain_phrases=True,
)
_V4 = replace(_V3, party_search_saves_work=True, compares_losses_at_limits=True)

VERSIONS = {1: _V1, 2: _V2, 3: _V3, 4: _V4}
CURRENT_VERSION = max(VERSIONS)
