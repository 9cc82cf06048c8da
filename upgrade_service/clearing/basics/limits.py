"""Limits on input. Each is well above real use and bounds the work that one request can cause."""

from datetime import timedelta

REQUEST_BYTES = 10 * 1024 * 1024
EVENT_BYTES = 64 * 1024
EVENTS_PER_REQUEST = 10_000
ACTIONS_PER_REQUEST = 100
EVENTS_PER_DRY_RUN = 2_000
DRY_RUN_BYTES = 1024 * 1024
PASSENGERS_PER_FLIGHT = 2_000
CABINS_PER_FLIGHT = 16
CHANGES_PER_FLIGHT = 40_000
"""The most changes to a flight's requests, seats, calls, booked cabins and capacities.

Only different values count, and the first value of each is free.
"""
SEATS_PER_PASSENGER = 20
CHOICES_PER_PASSENGER = 20
SAVES_PER_PASSENGER = 30
"""The most times that a passenger may change their request on their own page.

The flight stores every change, and every clear reads them all.
"""
ATTRIBUTES_PER_PASSENGER = 32
LINKS_PER_PASSENGER = 20
COMPANIONS_PER_LINK = 19
RUNGS_PER_CHANNEL = 1_000
"""The most prices that a channel may have, from its `min` to its `max` by its `step`."""
PARTY_SEARCH_WORK = 20_000_000
"""The most work that a clear may spend on searching for a way to keep parties together."""
QUOTE_WORK = 1_500_000
"""The most work that all the trial clears behind one quote may take together.

It is below `PARTY_SEARCH_WORK`, so that limit never cuts a trial short.
"""
AWARDS_PER_FLIGHT = 5_000
PAYMENTS_PER_AWARD = 20
CLEARS_PER_FLIGHT = 1_000
"""The number of clears after which a flight stores only the clears that award something."""
EMPTY_CLEARS_WITH_INPUT = 20
"""How many of a flight's latest clears that awarded nothing keep their stored input."""
POLICY_BYTES = 256 * 1024
ITEMS_PER_PAGE = 1_000
DAYS_PER_SUMMARY = 92
AMOUNT = 10**12
"""The largest amount of cash or miles."""
AMOUNT_DECIMALS = 40
CLOCK_SKEW = timedelta(minutes=5)
"""How far in the future an event or manifest may be dated."""
