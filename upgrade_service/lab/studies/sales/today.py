"""Compare a policy with the ways airlines sell upgrades today: a fixed price and pay as bid."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec import Struct

from upgrade_service.clearing import Policy
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.lab.estimates import Figures, Observation, Sample
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.outcomes import NO_TIER, Outcome, tier_of
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.studies.sales.contenders import (
    FLOOR_SHARES,
    Contender,
    ceilings_of,
    floor_variants,
    split_variants,
    with_ceilings,
)
from upgrade_service.lab.studies.sales.selling import Method, is_on_sale
from upgrade_service.lab.studies.sales.training import BIDS, SETTLED, SPLIT, Training, train

MEMBERS = "members' upgrades"
_OURS = ("ranked", "tuned")


class Aircraft(Struct, frozen=True):
    """The contenders' figures on the flights of one aircraft layout."""

    flights: int
    figures: dict[str, Figures]
    ranked_minus: dict[str, Figures]


class Today(Struct, frozen=True, kw_only=True):
    """The results of our policy and of today's sales, a fixed price and pay as bid, by contender.

    `ranked` is the policy as written, beside `fixed_price` and `pay_as_bid`. Without `against`
    there is also `tuned`, the policy at its best lowest prices. With it there may be
    `pay_as_bid_tuned_split`.
    """

    figures: dict[str, Figures]
    tuned_minus: dict[str, Figures]
    ranked_minus: dict[str, Figures]
    floors: dict[str, dict[str, float]]
    """The lowest prices of each contender except `ranked`, by cabin and channel."""
    shares: dict[str, dict[str, float]]
    """The share of seats of each contender's blocks, where one is set, by cabin and block."""
    against: str | None
    """The policy under which today's sales ran, if not ours."""
    training: Training
    by_aircraft: dict[str, Aircraft]
    """The figures for each aircraft layout. Empty where the demand has one layout."""


def check_against(against: Policy, generator: FlightGenerator) -> list[str]:
    """Return warnings of synthetic flights' cabins, tiers, fares or channels that a policy lacks.

    `against` is the policy under which the fixed-price sale and the auction are simulated. Raise if
    the flights do not say what upgrades are worth to passengers, which simulated bidders need.
    """
    if not generator.demand.values:
        raise InvalidError(
            "invalid_demand",
            "--against needs a demand that says what upgrades are worth to passengers, "
            "such as --demand long-haul",
        )
    return generator.misfits(against)


def train_contenders(
    policy: Policy, against: Policy | None, generator: FlightGenerator, cores: Cores
) -> tuple[dict[str, Contender], Training]:
    """Tune the ways of selling to compare `policy` with, such as a fixed price and an auction.

    Return them by name, each with the prices that earned it most on training flights and with
    passengers who learned their chances there. Also return how long the training took. The sales
    run under the policy `against`. Without one they run under `policy`, whose own clear is tuned
    too.
    """
    sale_policy = with_ceilings(against, ceilings_of(policy)) if against else policy
    floors = floor_variants(sale_policy, generator.demand)
    variants: dict[str, tuple[Method | None, Sequence[Policy]]] = (
        {} if against else {"tuned": (None, floors)}
    )
    variants |= {"fixed_price": ("fixed_price", floors), BIDS: ("pay_as_bid", floors)}
    if against:
        variants[SPLIT] = "pay_as_bid", list(split_variants(sale_policy, generator.demand))
    return train(variants, generator, policy, cores)


def assumptions(against: Policy | None, training: Training) -> list[str]:
    """Return a report's sentences on how the fixed-price sale and the auction were simulated."""
    whose = f"those of {against.name}, with ceilings no lower than ours" if against else "ours"
    return [
        "Today's sales: at each clear the sale runs first, and the status list gets what is left. "
        f"Seats for sale, hold-back and eligibility are {whose}. A fixed price is first come, "
        "first served. Bidders pay in full, and shade by what won on other flights.",
        "A member who pays is off the list, and so pays only if that beats waiting. Members "
        "ignore that bids win on the same flights as free requests do, which flatters pay as bid.",
        f"Each sale takes the best of {1 + len(FLOOR_SHARES)} sets of floors. Its passengers learn "
        f"on {training.flights:,} other flights, whose later half changed pay as bid's value by "
        f"{training.drift:+.1%}.",
    ]


def caveats(sale_policy: Policy, training: Training) -> Iterator[str]:
    """Yield a report's warnings that the simulated fixed-price sale and auction may mislead.

    They warn if no block puts payers first, if the policy ranks free requests as sums of money,
    which those sales ignore, or if the auction's revenue was still changing when training ended.
    """
    if not any(is_on_sale(cabin, slot) for cabin in sale_policy.cabins for slot in cabin.slots):
        yield (
            f"policy {sale_policy.name} has no block in which money outranks status, so a "
            "fixed price and pay as bid sell only the seats that no member wants, which may "
            "understate them"
        )
    if any(channel.worths for cabin in sale_policy.cabins for channel in cabin.channels.values()):
        yield (
            f"today's sales ignore the worths of policy {sale_policy.name}, and put every offer "
            "before its members; give --against the policy that you run today"
        )
    if not training.settled:
        yield (
            f"pay as bid had not settled to within {SETTLED:.0%} after {training.flights:,} "
            "flights of training; it trains longer with more --flights, up to 1,000"
        )


def observe(
    scenario: Scenario, policy: Policy, ranked: Outcome, contenders: dict[str, Contender]
) -> dict[str, Observation]:
    """Return one flight's totals and upgrade rates under each way of selling, by its name.

    Each of `contenders`, such as a fixed price or an auction, is simulated here. `ranked` is the
    outcome of the service's own clear, whose results are included under that name.
    """
    lean, observations = scenario.without_bystanders(), {}
    outcomes = {"ranked": ranked} | {
        name: contender.fly(lean) for name, contender in contenders.items()
    }
    for name, outcome in outcomes.items():
        observations[name] = lean.observe(outcome, policy)
        members = sum(tier_of(lean.flight, passenger) != NO_TIER for passenger in outcome.upgrades)
        observations[name].add("totals", MEMBERS, members)
    return observations


class TodaySamples:
    """An accumulator of each contender's measures, over all flights and for each aircraft."""

    def __init__(self) -> None:
        self._flights: Counter[str] = Counter()
        self._samples: dict[tuple[str, str], dict[str, Sample]] = defaultdict(
            lambda: defaultdict(Sample)
        )

    def add(self, aircraft: str, flight: dict[str, Observation]) -> None:
        """Add one flight's results, keyed by way of selling, to the overall and aircraft's totals.

        Also add the results of the service's own clear less those of each fixed-price sale or
        auction.
        """
        self._flights[aircraft] += 1
        for name, observation in flight.items():
            parts = {"figures": observation} | {
                f"{ours}_minus": flight[ours] - observation
                for ours in _OURS
                if ours in flight and name not in _OURS
            }
            for part, amounts in parts.items():
                self._samples["", part][name].add(amounts)
                self._samples[aircraft, part][name].add(amounts)

    def today(
        self,
        contenders: dict[str, Contender],
        against: Policy | None,
        training: Training,
        order: list[str],
    ) -> Today:
        """Return the comparison of our policy with today's sales, a fixed price and an auction.

        It holds each one's mean results over the flights added, its lowest prices and its blocks'
        shares of seats. `against` is the policy that those sales ran under, if not ours. The
        statistics named in `order` come first.
        """

        def figures(part: str, aircraft: str = "") -> dict[str, Figures]:
            return {n: sample.figures(order) for n, sample in self._samples[aircraft, part].items()}

        return Today(
            figures=figures("figures"),
            tuned_minus=figures("tuned_minus"),
            ranked_minus=figures("ranked_minus"),
            floors={name: _floors(contender.policy) for name, contender in contenders.items()},
            shares={name: _shares(contender.policy) for name, contender in contenders.items()},
            against=against.name if against else None,
            training=training,
            by_aircraft={
                name: Aircraft(flights, figures("figures", name), figures("ranked_minus", name))
                for name, flights in sorted(self._flights.items())
                if flights > 1 and len(self._flights) > 1  # an interval needs two flights
            },
        )


def _floors(policy: Policy) -> dict[str, float]:
    """Return each paid channel's lowest price, by "cabin, channel"."""
    return {
        f"{cabin.name}, {channel.name}": float(channel.rungs[0])
        for cabin in policy.cabins
        for channel in cabin.channels.values()
        if channel.unit
    }


def _shares(policy: Policy) -> dict[str, float]:
    """Return the share of seats of each block that has one, by "cabin, block"."""
    return {
        f"{cabin.name}, {slot.name}": float(slot.seats)
        for cabin in policy.cabins
        for slot in cabin.slots
        if isinstance(slot.seats, Fraction)
    }
