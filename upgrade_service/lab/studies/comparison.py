"""Policies side by side on the same flights: who gains, who loses, and which seats change hands."""

from collections.abc import Sequence
from functools import partial
from itertools import permutations
from typing import Literal

from msgspec import Struct

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.money import spell_price
from upgrade_service.clearing.basics.text import fold
from upgrade_service.lab.estimates import Figures, Observation, Sample
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.outcomes import Outcome, Upgrade, reading_order, tier_of
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.studies.differences import differ_in_timing, differences

_DEFINITIONS = [
    "A passenger gains or loses by their own ranking: a better choice, or the same for less.",
    "A gain counts under the channel that they now get, and a loss under the one that they had.",
    "A seat changes hands if someone else sits in it, or it is filled under one policy only.",
    "Miles are valued at the first policy's mile_value throughout.",
]
_ONE_CLEAR = (
    "these flights clear once, at the gate, so schedules, hold_back, windows, stay_listed and "
    "keep_free change nothing; to price them, use synthetic flights with --demand long-haul or "
    "short-haul"
)
_NO_SCHEDULE = (
    "no policy has a schedule, so hold_back, windows, stay_listed and keep_free change nothing"
)


class PassengerChange(Struct, frozen=True):
    """A passenger who is better or worse off under the alternative policy, with both upgrades."""

    flight: str
    passenger: str
    tier: str
    verdict: Literal["gains", "loses"]
    before: str | None
    after: str | None

    def cells(self) -> tuple[str, ...]:
        """Return the texts of this passenger's row in a report's table."""
        upgrades = (upgrade or "no upgrade" for upgrade in (self.before, self.after))
        return self.flight, self.passenger, self.tier, self.verdict, *upgrades


class Alternative(Struct, frozen=True):
    """One policy's results, and how they differ from those of the first (reference) policy."""

    name: str
    figures: Figures
    difference: Figures
    """These figures less the reference's, paired flight by flight."""
    shift: Figures
    """The seats that change hands, and the passengers who gain and lose, also by tier and channel.
    """
    passengers: list[PassengerChange]
    """The passengers who gain or lose. Empty for synthetic flights."""
    differences: list[str] = []
    """The settings in which this policy differs from the reference, in words."""


class Comparison(Struct, frozen=True, kw_only=True):
    """The results of several policies on the same flights, each set against the first.

    Amounts are means for each synthetic flight, or totals over the user's own flights.
    """

    currency: str
    flights: int
    seed: int | None
    """The seed of the synthetic flights. Null for the user's own flights."""
    assumptions: list[str]
    notes: list[str]
    reference: str
    figures: Figures
    alternatives: list[Alternative]


class _Result(Struct, frozen=True):
    """One policy's measures on one flight, and who gains and loses against the reference."""

    observation: Observation
    shift: Observation
    changes: list[PassengerChange]


def check_comparable(policies: Sequence[Policy]) -> None:
    """Raise if the policies differ in currency, or call one cabin by different names."""
    for one, other in permutations(policies, 2):
        pair = f"policies {one.name} and {other.name}"
        if one.currency != other.currency:
            raise InvalidError("wrong_currency", f"{pair} are in different currencies")
        for cabin in one.cabins:
            if (twin := other.cabin(cabin.name)) and fold(twin.name) != fold(cabin.name):
                raise InvalidError(
                    "unknown_cabin", f"{pair} call one cabin {cabin.name!r} and {twin.name!r}"
                )


def compare(
    policies: dict[str, Policy],
    flights: FlightGenerator | Sequence[Flight],
    notes: list[str],
    cores: Cores,
) -> Comparison:
    """Clear the same flights under every policy, and compare each policy with the first."""
    rules = list(policies.values())
    if isinstance(flights, FlightGenerator):
        count, seed, assumptions = flights.flights, flights.seed, flights.assumptions()
        notes = [*notes, *(note for policy in rules for note in flights.misfits(policy))]
        results = cores.map(partial(_compare_synthetic, rules, flights), range(count))
    else:
        count, seed, assumptions = len(flights), None, ["Each flight has one clear, at the gate."]
        results = cores.map(partial(_side_by_side, rules), [Scenario(flight) for flight in flights])
    timed = isinstance(flights, FlightGenerator) and flights.demand.time
    if any(differ_in_timing(rules[0], other) for other in rules[1:]):
        if not timed:
            notes = [*notes, _ONE_CLEAR]
        elif not any(policy.schedule for policy in rules):
            notes = [*notes, _NO_SCHEDULE]
    samples = [(Sample(), Sample(), Sample()) for _ in rules]
    changes: list[list[PassengerChange]] = [[] for _ in rules]
    for sides in results:
        for side, (level, difference, shift), changed in zip(sides, samples, changes, strict=True):
            level.add(side.observation)
            difference.add(side.observation - sides[0].observation)
            shift.add(side.shift)
            changed += side.changes

    figures = partial(Sample.figures, order=reading_order(rules), sampled=seed is not None)
    reference, *alternatives = (
        Alternative(
            name,
            figures(level),
            figures(gap),
            figures(shift),
            changed,
            differences(rules[0], policy),
        )
        for (name, policy), (level, gap, shift), changed in zip(
            policies.items(), samples, changes, strict=True
        )
    )
    return Comparison(
        currency=rules[0].currency,
        flights=count,
        seed=seed,
        assumptions=[*assumptions, *_DEFINITIONS],
        notes=list(dict.fromkeys(notes)),
        reference=reference.name,
        figures=reference.figures,
        alternatives=alternatives,
    )


def _compare_synthetic(
    policies: list[Policy], generator: FlightGenerator, number: int
) -> list[_Result]:
    """Return each policy's result on one synthetic flight, without the list of passengers."""
    sides = _side_by_side(policies, generator.scenario(number))
    return [_Result(side.observation, side.shift, []) for side in sides]


def _side_by_side(policies: list[Policy], scenario: Scenario) -> list[_Result]:
    """Clear one flight under each policy, and return each result against the first policy's."""
    outcomes = [scenario.under(policy) for policy in policies]
    return [_result(scenario, outcomes[0], outcome, policies[0]) for outcome in outcomes]


def _result(scenario: Scenario, before: Outcome, after: Outcome, valuer: Policy) -> _Result:
    """Measure the outcome `after`, and find who gains and who loses compared with `before`."""
    flight, shift, changes = scenario.flight, _seats_changing_hands(before, after), []
    for passenger in sorted(before.upgrades | after.upgrades):
        old, new = before.upgrades.get(passenger), after.upgrades.get(passenger)
        if old and new and old.wish == new.wish:
            continue
        best = min(filter(None, (old, new)), key=lambda upgrade: upgrade.wish)
        verdict: Literal["gains", "loses"] = "gains" if best is new else "loses"
        tier = tier_of(flight, passenger)
        shift.add("overall", verdict, 1)
        shift.add(f"{verdict}_by_tier", tier, 1)
        shift.add(f"{verdict}_by_channel", best.channel, 1)
        change = PassengerChange(
            flight.id, passenger, tier, verdict, _describe_upgrade(old), _describe_upgrade(new)
        )
        changes.append(change)
    return _Result(scenario.observe(after, valuer), shift, changes)


def _seats_changing_hands(before: Outcome, after: Outcome) -> Observation:
    """Count the upgrade seats that go to somebody else, or are filled in one outcome only."""
    cabins: dict[str, tuple[set[str], set[str]]] = {}
    for side, outcome in enumerate((before, after)):
        for award in outcome.clear.awards:
            cabins.setdefault(fold(award.cabin), (set(), set()))[side].add(award.passenger)
    moved = sum(max(len(old - new), len(new - old)) for old, new in cabins.values())
    seats = sum(max(len(old), len(new)) for old, new in cabins.values())
    shift = Observation({("overall", "gains"): 0, ("overall", "loses"): 0})
    shift.add("overall", "seats changing hands", moved)
    shift.add("overall", "share of seats", moved, out_of=seats)
    return shift


def _describe_upgrade(upgrade: Upgrade | None) -> str | None:
    """Return an upgrade's cabin, channel and price as text, or None if there is no upgrade."""
    if upgrade is None:
        return None
    award = upgrade.award
    return (
        f"{award.cabin} by {award.channel}, {spell_price(award.cash, award.currency, award.miles)}"
    )
