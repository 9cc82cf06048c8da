"""A passenger's status, as people and departure control systems write it."""

import re

from upgrade_service.clearing.flight.events import PassengerState

_SPELLINGS: dict[PassengerState, str] = {
    "booked": "booked confirmed ticketed notcheckedin notaccepted hk",
    "checked_in": "checkedin accepted ci cki ckin",
    "boarded": "boarded onboard bd bdd brd",
    "no_show": "noshow ns nosh nosho",
    "offloaded": "offloaded ofld offl",
    "cancelled": "cancelled canceled cnl cxl xld xx",
}
_STATUSES = {word: status for status, words in _SPELLINGS.items() for word in words.split()}


def read_status(text: str) -> PassengerState:
    """Return the passenger status that text such as "CKIN" means, or raise `ValueError`."""
    if status := _STATUSES.get(re.sub("[ _/-]", "", text.casefold())):
        return status
    known = ", ".join(status.replace("_", " ") for status in _SPELLINGS)
    raise ValueError(f"{text!r} is none of {known}")
