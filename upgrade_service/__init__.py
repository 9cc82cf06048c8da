"""Airline upgrades across status, cash and miles, cleared by the cumulative offer mechanism.

The public Python surface is what `upgrade_service.matching` and `upgrade_service.clearing` name
in `__all__`. Everything else is reached through the command line and the HTTP API.
"""

__all__: list[str] = []
