"""Matching with slot-specific priorities (Kominers and Sönmez, 2013).

>>> market = Market(
...     agents={"ann": ["school"], "bob": ["school"]},
...     branches={"school": [Block("open", seats=1, priority=["bob", "ann"])]},
... )
>>> solve(market)
{'ann': None, 'bob': Placement(branch='school', term='', slot='open')}
"""

from upgrade_service.matching.choice import choose
from upgrade_service.matching.market import Block, Market, MarketError, Placement
from upgrade_service.matching.market_file import parse_market
from upgrade_service.matching.mechanism import solve
from upgrade_service.matching.stability import Instability, find_instability

__all__ = [
    "Block",
    "Instability",
    "Market",
    "MarketError",
    "Placement",
    "choose",
    "find_instability",
    "parse_market",
    "solve",
]
