"""Times as other systems write them."""

import re

_TIME = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2})[Tt ]([0-9]{2}:[0-9]{2})(:[0-9]{2}(?:\.[0-9]+)?)?"
    r"(?:([Zz])|([+-][0-9]{2})(?::?([0-9]{2}))?)(?:\[[^][]+\])*"
)


def as_rfc_3339(text: str) -> str:
    """Return a time in RFC 3339 form, adding any missing seconds or minutes of the offset.

    Java leaves out the first, and PostgreSQL the second. A zone's name after the offset, as in
    `+01:00[Europe/Paris]`, is dropped. Unrecognised text is returned as it is, for the caller's
    parser to judge.
    """
    if (found := _TIME.fullmatch(text)) is None:
        return text
    day, minute, seconds, utc, hours, minutes = found.groups()
    return f"{day}T{minute}{seconds or ':00'}" + ("Z" if utc else f"{hours}:{minutes or '00'}")
