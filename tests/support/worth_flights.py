"""The random flights again, under policies in which a free request has a `worth`."""

import tomllib
from dataclasses import replace
from random import Random

from msgspec import structs

from tests.support import flights as build
from tests.support.random_flights import TIERS

# Half of these equal a rung of the random policies, in cash or in miles, so that ties are common.
WORTHS = [0, 60, 100, "120.01", "149.25", 150, 150, 175, 200, 200, 225, 250, 300, 1000]


def with_worths(draw):
    """Return a generator of the same flights with worths, in the policy and in their own terms."""

    def draw_with_worths(seed, **options):
        rng, drawn = Random(f"worths {seed}"), draw(seed, **options)
        policy = tomllib.loads(drawn.toml)
        for cabin in policy["cabins"][:-1]:
            if "copay" not in cabin["channels"]["status"]:
                cabin["channels"]["status"]["worth"] = _worths(rng)
            if rng.random() < 0.35:
                drawn = _with_one_block(drawn, cabin)
            for block in cabin["slots"]:
                if rng.random() < 0.8:
                    _rank_on_one_list(rng, block)
            _ask_for_free(rng, drawn, cabin["name"])
            if rng.random() < 0.35:
                drawn = _with_own_worths(rng, drawn, cabin["name"])
        return replace(drawn, toml=build.policy_of(**policy))

    return draw_with_worths


def _worths(rng):
    """Return worths that never fall as the tier rises. The lowest tiers may be left out."""
    amounts = sorted(rng.choices(WORTHS, k=rng.choice([1, 2, 3, 3, 3])), key=float, reverse=True)
    return dict(zip(TIERS, amounts, strict=False))


def _with_one_block(drawn, cabin):
    """Leave the cabin only its rest block, and return the flight with its awards moved there."""
    (rest,) = cabin["slots"] = [block for block in cabin["slots"] if block["seats"] == "rest"]
    awards = [
        structs.replace(award, slot=rest["name"]) if award.cabin == cabin["name"] else award
        for award in drawn.awards
    ]
    return replace(drawn, awards=tuple(awards))


def _rank_on_one_list(rng, block):
    """Have the block take every channel, and rank by `value` first or second."""
    block["channels"] = rng.choice([[list(build.CHANNELS)], rng.sample(list(build.CHANNELS), 3)])
    block["rank"] = [criterion for criterion in block["rank"] if criterion != "value"]
    block["rank"].insert(rng.choice([0, 0, 0, 1]), "value")


def _ask_for_free(rng, drawn, cabin):
    """Put a free choice of the cabin into some requests, so that more worths meet offers."""
    for request in drawn.events:
        if request.get("choices") and rng.random() < 0.3:
            request["choices"] = [build.free(cabin), *request["choices"]]


def _with_own_worths(rng, drawn, cabin):
    """Return the flight with worths added to the cabin's terms.

    Some do not fit the policy: they fall as the tier rises, or are for a channel with a price.
    """
    one_tier = {rng.choice(TIERS): rng.choice(WORTHS)}
    worth = {"status": rng.choice([_worths(rng), _worths(rng), one_tier])}
    if rng.random() < 0.15:
        worth[rng.choice(["cash", "voucher"])] = {"platinum": 500}
    terms = drawn.literal().records.get("terms.set", {}).get(cabin, {})
    others = {key: terms[key] for key in ("prices", "seats", "hold_back") if key in terms}
    return drawn.plus(build.own_terms(cabin, worth=worth, **others))
