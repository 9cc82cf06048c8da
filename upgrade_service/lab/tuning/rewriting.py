"""Write new settings into a policy's TOML, keeping its comments and layout."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import tomlkit
from tomlkit.items import AoT, Comment, Null, Table, Whitespace

from upgrade_service.clearing import Policy, parse_policy
from upgrade_service.clearing.basics.text import fold
from upgrade_service.lab.studies.sales.contenders import nearest_step, ranged_channels
from upgrade_service.lab.tuning.parameters import Parameter, Settings


def rewrite(source: str, params: Sequence[Parameter], settings: Settings) -> str:
    """Return a policy's TOML with each parameter changed to its value in `settings`."""
    # The last line may move, so it needs its ending.
    document: Any = tomlkit.parse("\n".join([*source.splitlines(), ""]))
    policy = parse_policy(source)
    for param, setting in zip(params, settings, strict=True):
        if setting == param.written:
            continue
        cabin = _named(document["cabins"], param.cabin)
        if isinstance(setting, tuple):
            _reorder(cabin, setting)
        elif isinstance(setting, Decimal):
            _set_amount(cabin["channels"], policy, param, setting)
        elif param.kind == "seats":
            _named(cabin["slots"], param.part)["seats"] = setting
        elif param.part:
            cabin["hold_back"][param.part] = setting
        else:
            cabin["hold_back"] = setting
    return tomlkit.dumps(document)


def _set_amount(channels: Any, policy: Policy, param: Parameter, amount: Decimal) -> None:
    """Write `amount` into the TOML of a cabin's channels, as the new value of the setting `param`.

    The setting is one channel's lowest price, every channel's lowest or highest price, or the cash
    offer that a tier's free request counts as. `policy` is the original.
    """
    if param.kind == "worth":
        worths = channels[_key(channels, param.part)]["worth"]
        worths[_key(worths, param.tier)] = _number(amount)
        return
    prices = {param.part: amount} if param.part else _prices(policy, param, amount)
    for name, price in prices.items():
        channel = channels[_key(channels, name)]
        ladder = channel["cash" if "cash" in channel else "miles"]
        ladder["max" if param.kind == "ceilings" else "min"] = _number(price)


def _prices(policy: Policy, param: Parameter, value: Decimal) -> dict[str, Decimal]:
    """Return, by channel, the price in cash or miles nearest in worth to the cash amount `value`.

    It covers the channels with a range of prices in `param`'s cabin of the policy.
    Each price is a whole number of price steps from the channel's lowest.
    """
    prices = {}
    cabin = next(cabin for cabin in policy.cabins if cabin.name == param.cabin)
    for channel in ranged_channels(policy, cabin):
        floor, step = channel.rungs[0], channel.rungs[1] - channel.rungs[0]
        prices[channel.name] = floor + nearest_step(policy, channel, value) * step
    return prices


def _number(amount: Decimal) -> int | str:
    """Return an amount as a policy file writes it: an integer if whole, and else a string."""
    return int(amount) if amount == int(amount) else str(amount)


def _key(table: Any, name: str) -> str:
    """Return the key of a TOML table that matches `name`, ignoring case."""
    return str(next(key for key in table if fold(key) == fold(name)))


def _named(tables: Any, name: str) -> Any:
    """Return the TOML table whose `name` field matches, ignoring case."""
    return next(table for table in tables if fold(table["name"]) == fold(name))


def _reorder(cabin: Any, names: Sequence[str]) -> None:
    """Put a cabin's blocks in the order of `names` in the TOML, each with its comments."""
    blocks = cabin["slots"]
    ordered = [_named(blocks, name) for name in names]
    if not isinstance(blocks, AoT):
        for index, block in enumerate(ordered):
            blocks[index] = block
        return
    # tomlkit files the comments above a header under the table before. They must move with it.
    body = cabin.value.body
    start = next(index for index, (_, item) in enumerate(body) if isinstance(item, AoT))
    above = _cut_comments(body, start)
    for block in blocks.body:
        block.trivia.indent = above + block.trivia.indent
        above = _cut_comments(block.value.body, len(block.value.body))
    blocks.body[:] = ordered
    ordered[-1].value.body.append((None, Whitespace(above)))


def _cut_comments(body: list[Any], end: int) -> str:
    """Remove and return the comments and blank lines that come just before `body[end]`."""
    text = ""
    for index in reversed(range(end)):
        _, item = body[index]
        if isinstance(item, Table):
            return _cut_comments(item.value.body, len(item.value.body)) + text
        if not isinstance(item, Comment | Whitespace | Null):
            break
        text, body[index] = item.as_string() + text, (None, Null())
    return text
