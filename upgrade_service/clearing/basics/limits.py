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
"""Different requests, seats, calls, booked cabins and capacities, after each record's first."""
SEATS_PER_PASSENGER = 20
CHOICES_PER_PASSENGER = 20
SAVES_PER_PASSENGER = 30
"""By link. The flight keeps each, and every clear reads them."""
ATTRIBUTES_PER_PASSENGER = 32
LINKS_PER_PASSENGER = 20
COMPANIONS_PER_LINK = 19
RUNGS_PER_CHANNEL = 1_000
PARTY_SEARCH_WORK = 20_000_000
QUOTE_WORK = 1_500_000
"""In all of one quote's trial clears. It is less than the above, so none of them is cut short."""
AWARDS_PER_FLIGHT = 5_000
PAYMENTS_PER_AWARD = 20
CLEARS_PER_FLIGHT = 1_000
"""Past it, a clear is stored only if it awards something."""
EMPTY_CLEARS_WITH_INPUT = 20
POLICY_BYTES = 256 * 1024
ITEMS_PER_PAGE = 1_000
DAYS_PER_SUMMARY = 92
AMOUNT = 10**12
AMOUNT_DECIMALS = 40
CLOCK_SKEW = timedelta(minutes=5)
