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
    doubts_reissued_tickets: bool = False
    """A ticket still in a revoked award's cabin is in doubt, unless it is known to be bought."""
    checks_flight_before_awarding: bool = False
    """An open flight may still refuse awards, as when its cancellation is dated in the future."""
    records_award_details: bool = False
    """An award records its copay, its party, and its price in the policy's currency."""
    rewords_revoked_awards: bool = False
    """A stored explanation says so if its award has since been revoked."""

    # Since version 3
    normalises_names: bool = False
    """Names compare after Unicode normalisation."""
    lapses_before_clearing: bool = False
    """A clear first revokes the awards that later events have made void."""
    records_forfeit_terms: bool = False
    """An award records the policy's `forfeit`: the causes for which a payment is not refunded."""
    finds_held_choice_by_cabin: bool = False
    """An upgraded passenger still waits for the choices ranked above their award's cabin.

    That holds even if none of their choices matches the award's channel and price.
    """
    counts_listed_holders_declines: bool = False
    """An upgraded passenger who waits for a better award is barred by having declined another."""
    relief_keeps_bookings_together: bool = False
    """Free upgrades out of an oversold cabin move passengers on one booking together."""
    names_companion_not_in_line: bool = False
    """An explanation says when a companion had not asked for the cabin."""
    plain_phrases: bool = False
    """Explanations use `phrases.py`, and not `phrases_of_rules_1_and_2.py`."""

    # Since version 4
    shares_party_proposals: bool = False
    """The search for a way to keep parties together reuses work, so it hits its limit later."""
    compares_losses_at_limits: bool = False
    """The explanation of a loss compares with each winner's highest offer, not the price paid."""


_V1 = Rules()
_V2 = replace(
    _V1,
    doubts_reissued_tickets=True,
    checks_flight_before_awarding=True,
    records_award_details=True,
    rewords_revoked_awards=True,
)
_V3 = replace(
    _V2,
    normalises_names=True,
    lapses_before_clearing=True,
    records_forfeit_terms=True,
    finds_held_choice_by_cabin=True,
    counts_listed_holders_declines=True,
    relief_keeps_bookings_together=True,
    names_companion_not_in_line=True,
    plain_phrases=True,
)
_V4 = replace(_V3, shares_party_proposals=True, compares_losses_at_limits=True)

VERSIONS = {1: _V1, 2: _V2, 3: _V3, 4: _V4}
CURRENT_VERSION = max(VERSIONS)
