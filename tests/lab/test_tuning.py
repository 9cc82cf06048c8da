from decimal import Decimal
from random import Random

import pytest
from msgspec.structs import replace

from upgrade_service.clearing import parse_policy
from upgrade_service.files import CONFIG_DIR, read_policy
from upgrade_service.lab.estimates import Estimate
from upgrade_service.lab.flights.demand import DEFAULT_DEMAND, read_demand
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.measures import Measures
from upgrade_service.lab.parallel import Cores
from upgrade_service.lab.tuning.goals import KeepRates
from upgrade_service.lab.tuning.parameters import parameters_of
from upgrade_service.lab.tuning.rewriting import rewrite
from upgrade_service.lab.tuning.stages import stages_of
from upgrade_service.lab.tuning.summary import tuning_report
from upgrade_service.lab.tuning.trials import Trial
from upgrade_service.lab.tuning.tuner import Edit, Tuning, tune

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


def scheduled(phase, *hours):
    entries = ", ".join(f'{{ minutes_before = {60 * h}, phase = "{phase}" }}' for h in hours)
    return f"schedule = [{entries}]\n"


@pytest.mark.parametrize(
    ("given", "tuned"),
    [
        ("", 5),
        ("hold_back = 2  # a guess\n", 5),
        ("hold_back = { 72 = 4, 48 = 3, 24 = 2 }  # a guess\n", {72: 5, 48: 3, 24: 5}),
        ("[cabins.hold_back]\n24 = 2\n", {24: 5}),
    ],
)
@pytest.mark.parametrize("rest", [PRICE + SOLD + OTHERS, SOLD + PRICE + OTHERS], ids=["", "mixed"])
def test_each_hold_back_that_a_clear_reads_is_rewritten(given, tuned, rest):
    source = scheduled("advance", 96, 24) + HEAD + given + rest + TAIL
    params = parameters_of(parse_policy(source), ["business", "economy"])
    settings = (*SETTINGS, *[5] * (len(params) - len(SETTINGS)))

    written = rewrite(source, params, settings)

    assert [cabin.hold_back for cabin in parse_policy(written).cabins] == [tuned, 0]
    assert tuple(param.written for param in parameters_of(parse_policy(written))) == SETTINGS
    assert written.count("#") == source.count("#")


@pytest.mark.parametrize(("phase", "demand"), [("gate", "long-haul"), ("advance", "demand")])
def test_hold_back_stays_without_both_an_advance_clear_and_late_buyers(phase, demand):
    policy = parse_policy(scheduled(phase, 72) + HEAD + PRICE + SOLD + OTHERS + TAIL)
    stages = stages_of(FlightGenerator(read_demand(CONFIG_DIR / f"lab/{demand}.toml"), 1, 10), 1)

    assert parameters_of(policy, stages.sold_late) == parameters_of(policy)


def test_tuning_saves_the_seats_that_an_early_clear_gave_away():
    free = "[cabins.channels.status]\n" + OTHERS.replace("cash", "status")
    policy = parse_policy(scheduled("advance", 120) + HEAD + free + TAIL)
    demand = read_demand(CONFIG_DIR / "lab/long-haul.toml")
    demand = replace(demand, layouts=[{"business": 12, "economy": 40}])
    stages = stages_of(FlightGenerator(demand, 1, 20), 1)

    tuning, better = tune(policy, {}, stages, Cores(None, lambda steps: None), tries=8, seed=1)

    [edit] = tuning.edits
    assert (edit.setting, edit.before) == ("hold_back", "0")
    assert parse_policy(better).cabins[0].hold_back == int(edit.after) > 0
    assert list(tuning.flights) == ["search", "choose", "judge"]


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
    trials = [trial(0, 0.8), trial(900, 0.66), trial(500, 0.69)]

    assert KeepRates(TARGET, trials[0].level).choose(trials) == 2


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
    before = trial(0, rate_before).level

    assert KeepRates(TARGET, before).judge(before, trial(gain, rate)) == verdict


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
    assert [each.text for each in report.overview[0].rows["upgrade rate, gold"]] == [
        "60.0% ±3.0",
        "70.0% ±3.0",
        "+10.0 ±3.0 points",
    ]
    from_a_loss = replace(tuning, before=trial(-1000, 0.6).level)
    report = tuning_report(from_a_loss, synthetic=True, assumptions=[], notes=[])
    assert report.headlines[1] == "The airline sees no clear change in value."
