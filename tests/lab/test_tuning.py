from decimal import Decimal
from random import Random

import pytest

from upgrade_service.clearing import parse_policy
from upgrade_service.files import CONFIG_DIR, read_policy
from upgrade_service.lab.estimates import Estimate
from upgrade_service.lab.flights.demand import DEFAULT_DEMAND, read_demand
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.tuning.parameters import parameters_of
from upgrade_service.lab.tuning.rewriting import rewrite
from upgrade_service.lab.tuning.stages import stages_of
from upgrade_service.lab.tuning.summary import tuning_report
from upgrade_service.lab.tuning.trials import Measures, Trial
from upgrade_service.lab.tuning.tuner import Edit, Tuning, choose, judge

HEAD = """name = "p"
currency = "USD"
[[cabins]]
name = "Business"
"""
PRICE = """[cabins.channels.Cash]
cash = { min = "10.50", max = "20.50", step = "0.25" }  # agreed with sales
"""
SOLD = """
# Sold first.
[[cabins.slots]]
name = "sold"
seats = 2  # a guess
channels = ["cash"]
rank = ["value"]
"""
OTHERS = """
# For the others.
[[cabins.slots]]
name = "others"
seats = "rest"
channels = ["cash"]
rank = ["requested_at"]
"""
INLINE = """slots = [
  { name = "sold", seats = 2, channels = ["cash"], rank = ["value"] },  # a guess
  { name = "others", seats = "rest", channels = ["cash"], rank = ["requested_at"] },
]
"""
TAIL = '\n# The back.\n[[cabins]]\nname = "economy"\n'
SETTINGS = (3, Decimal("11.25"), ("others", "sold"))
TARGET = {"gold": 0.65}


def test_comments_move_with_their_blocks():
    source = HEAD + PRICE + SOLD + OTHERS + TAIL

    written = rewrite(source, parameters_of(parse_policy(source)), SETTINGS)

    expected = HEAD + PRICE.replace("10.50", "11.25") + OTHERS + SOLD.replace("= 2", "= 3") + TAIL
    assert written == expected


@pytest.mark.parametrize(
    "source",
    [
        HEAD + INLINE + PRICE + TAIL,
        HEAD + SOLD + OTHERS + PRICE + TAIL,
        HEAD + SOLD + PRICE + OTHERS + TAIL,
        (HEAD + PRICE + SOLD + OTHERS + TAIL).replace("\n", "\r\n").rstrip(),
    ],
    ids=["inline", "blocks first", "interleaved", "windows"],
)
def test_any_layout_is_rewritten(source):
    written = rewrite(source, parameters_of(parse_policy(source)), SETTINGS)

    assert tuple(param.written for param in parameters_of(parse_policy(written))) == SETTINGS
    assert written.count("#") == source.count("#")


@pytest.mark.parametrize("path", sorted(CONFIG_DIR.glob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_policy_takes_any_settings(path):
    policy, random = read_policy(path), Random(1)
    params = parameters_of(policy)
    settings = {param: random.choice(param.values) for param in params}

    written = parse_policy(rewrite(policy.source, params, tuple(settings.values())))

    found = {(param.cabin, param.label): param.written for param in parameters_of(written)}
    assert found == {(param.cabin, param.label): setting for param, setting in settings.items()}
    assert (written.keep_free, written.stay_listed) == (policy.keep_free, policy.stay_listed)


def test_no_flight_serves_in_two_stages():
    generator = FlightGenerator(read_demand(DEFAULT_DEMAND), 1, 10)
    synthetic, own = (
        stages_of(generator, 1),
        stages_of([generator.scenario(n).flight for n in range(31)], 1),
    )

    drawn = [draw().flight.id for draw in synthetic.search + synthetic.choose + synthetic.judge]
    ids = [draw().flight.id for draw in own.search + own.choose + own.judge]
    assert len(set(drawn)) == len(drawn) == 30
    assert len(set(ids)) == len(ids) == 31


def trial(gain, rate):
    """Value is known to within 10, and the rate to within 3 points."""
    gold = {"gold": Estimate(rate, rate - 0.03, rate + 0.03)}
    measures = Measures(Estimate(gain, gain - 10, gain + 10), Estimate(0, 0, 0), gold)
    return Trial(measures, measures)


def test_a_finalist_that_may_meet_a_target_by_luck_loses_to_a_sure_one():
    assert choose([trial(0, 0.8), trial(900, 0.66), trial(500, 0.69)], TARGET) == 2


@pytest.mark.parametrize(
    ("rate_before", "gain", "rate", "verdict"),
    [
        (0.7, 50, 0.66, "better"),
        (0.7, 5, 0.66, "nothing_better"),
        (0.7, 50, 0.64, "nothing_better"),
        (0.6, -50, 0.66, "better"),
        (0.6, 50, 0.64, "targets_not_met"),
    ],
)
def test_the_unseen_flights_decide(rate_before, gain, rate, verdict):
    assert judge(trial(0, rate_before).level, trial(gain, rate), TARGET) == verdict


def test_a_report_says_when_the_target_is_all_that_was_gained():
    tuning = Tuning(
        verdict="better",
        policy="p",
        currency="USD",
        seed=1,
        targets=TARGET,
        in_doubt=[],
        flights={"search": 10, "choose": 10, "judge": 10},
        edits=[Edit("business", "sold seats", "2", "1")],
        before=trial(1000, 0.6).level,
        after=trial(1005, 0.7).level,
        change=trial(5, 0.1).level,
        tried=[],
        best=0,
    )

    report = tuning_report(tuning, synthetic=True, assumptions=[], notes=[])

    assert report.title == "A tuned policy meets the targets that p misses"
    assert report.headlines[1:3] == [
        "The airline sees no clear change in value (+0.5%).",
        "No tier's upgrade rate falls.",
    ]
