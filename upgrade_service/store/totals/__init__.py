"""Counters and daily totals, which are updated as changes are committed."""
