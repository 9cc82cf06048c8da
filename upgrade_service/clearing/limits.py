"""Limits on input. Each is well above real use and bounds the work that one request can cause."""

from datetime import timedelta

REQUEST_BYTES = 10 * 1024 * 1024
EVENT_BYTES = 64 * 1024
EVENTS_PER_REQUEST = 10_000
PASSENGERS_PER_FLIGHT = 2_000
CABINS_PER_FLIGHT = 16
CHOICES_PER_PASSENGER = 20
ATTRIBUTES_PER_PASSENGER = 32
RUNGS_PER_CHANNEL = 1_000
ITEMS_PER_PAGE = 1_000
DAYS_PER_SUMMARY = 92
AMOUNT = 10**12
AMOUNT_DECIMALS = 40
CLOCK_SKEW = timedelta(minutes=5)
