"""Parties, who move up together or not at all, that a passenger forms on their own page.

The page is opened by a link, and such a party lasts only while its members share a booking.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.events import PassengerBooked, PreferencesSet
from upgrade_service.clearing.flight.repeats import FINGERPRINT_SIZE, digest

_LINK_PARTY = re.compile(f"link-[0-9a-f]{{{2 * FINGERPRINT_SIZE}}}")


def link_party(seed: str) -> str:
    """Return `link-` and a hash of `seed`, as the name of a party formed on a passenger's page.

    `seed` is usually that passenger's id.
    """
    return f"link-{digest(seed).hex()}"


def by_booking(bookings: Mapping[str, PassengerBooked], ids: Sequence[str]) -> list[list[str]]:
    """Return passenger ids grouped by booking locator, in order.

    Passengers without a locator join the first group.
    """
    locators = [fold(bookings[who].locator or "") if who in bookings else "" for who in ids]
    first = next(filter(None, locators), "")
    groups = defaultdict(list)
    for who, locator in zip(ids, locators, strict=True):
        groups[locator or first].append(who)
    return list(groups.values())


def split_link_parties(
    requests: dict[str, PreferencesSet], bookings: Mapping[str, PassengerBooked]
) -> dict[str, PreferencesSet]:
    """Return the requests, with each party that passengers formed themselves split by booking.

    A party that the airline named may span bookings, and stays as it is.
    """
    parties = defaultdict(list)
    for who, request in requests.items():
        if request.party and _LINK_PARTY.fullmatch(request.party):
            parties[request.party].append(who)
    renamed: dict[str, PreferencesSet] = {}
    for party, ids in parties.items():
        ids.sort(key=lambda who: (link_party(who) != party, who))  # the link's own passenger first
        if not any(bookings[who].locator for who in ids if who in bookings):
            continue  # as in a stored clear's input, whose parties stay as they were then
        for n, group in enumerate(by_booking(bookings, ids)):
            if n or len(group) == 1:
                name = link_party(f"{party} {group[0]}") if len(group) > 1 else None
                renamed |= {who: replace(requests[who], party=name) for who in group}
    return requests | renamed if renamed else requests
