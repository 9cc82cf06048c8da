"""Things that a valid policy may not mean."""

import pytest

from tests.support.flights import CHANNELS, block, cabin, policy, policy_of
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.policy.notes import policy_notes
from upgrade_service.files import CONFIG_DIR, read_policy


def sound(name="open", seats="rest", **keys):
    return block(name, seats, rank=["value"], **keys)


@pytest.mark.parametrize(
    ("toml", "note"),
    [
        (policy(sound(), **{"from": []}), "no cabin to upgrade from"),
        (policy(sound(channels=["cash", "miles"])), "no block accepts 'status'"),
        (policy(block(rank=["tier"])), "no block ranks 'cash' by value"),
        (policy(sound("none", 0), sound()), "block 'none' has no seats"),
        (policy(sound("paid", 1, channels=["cash"]), sound()), "not accept 'status' or 'miles'"),
        (policy(sound(min_tier="gold")), "accepts only gold and better"),
        (policy(sound("a", "60%"), sound("b", "60%"), sound()), "more than 100"),
        (policy(block(), status={"worth": {"platinum": 1}}), "its `worth` counts for nothing"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_notes_a_likely_mistake_under_its_cabin(toml, note):
    notes = policy_notes(parse_policy(toml))
    assert any(each.startswith("business: ") and note in each for each in notes), notes


@pytest.mark.parametrize(
    "toml",
    [
        policy(sound("a", "50%"), sound("b", "50%"), sound()),
        policy(sound(min_tier="gold"), **{name: {"min_tier": "gold"} for name in CHANNELS}),
    ],
    ids=["exactly 100%", "a block as strict as its channels"],
)
def test_has_no_notes_on_a_sound_policy(toml):
    assert policy_notes(parse_policy("keep_free = true\n" + toml)) == []


def ceiling_notes(*blocks, **channels):
    channels = {"status": {"worth": {"platinum": 100}}} | channels
    notes = policy_notes(parse_policy(policy(*blocks or [sound()], **channels)))
    return [note.removeprefix("business: ") for note in notes if "ceiling" in note]


def miles_up_to(most, **keys):
    return {"miles": {"min": 10_000, "max": most, "step": 10_000}, **keys}


def test_notes_a_ceiling_that_is_a_step_or_more_below_another():
    assert ceiling_notes(miles=miles_up_to(40_000)) == [
        "the ceiling of 'miles' has a value of 400.00 USD, so it cannot match the ceiling of "
        "500.00 USD in 'cash'"
    ]
    assert ceiling_notes(miles=miles_up_to(40_000, copay=1)) == []
    assert len(ceiling_notes(miles=miles_up_to(40_000), status={})) == 1


def test_notes_each_ceiling_below_a_worth():
    assert ceiling_notes(status={"worth": {"platinum": 501}}) == [
        f"the ceiling of {name!r} has a value of 500.00 USD, so it never beats platinum's worth "
        "of 501.00 USD in 'status'"
        for name in ("cash", "miles")
    ]
    assert ceiling_notes(status={"worth": {"platinum": 500}}) == []


@pytest.mark.parametrize(
    ("channels", "notes"), [(["status", "cash", "miles"], 0), (["status", ["cash", "miles"]], 1)]
)
def test_compares_only_the_ceilings_that_a_block_compares(channels, notes):
    by_channel = block(channels=channels, rank=["channel", "value"])
    low = {"miles": miles_up_to(20_000), "status": {"worth": {"platinum": 900}}}
    assert len(ceiling_notes(by_channel, **low)) == notes


def test_one_list_has_no_note_on_its_ceilings_or_worths():
    notes = policy_notes(read_policy(CONFIG_DIR / "one-list.toml"))
    assert [note for note in notes if "keep_free" not in note] == []


@pytest.mark.parametrize(
    ("channels", "noted"),
    [(["status", "cash"], True), (["cash", "miles"], False), (["status"], False)],
)
def test_notes_the_lack_of_keep_free_only_beside_both_kinds_of_channel(channels, noted):
    own = {name: CHANNELS[name] for name in channels}
    notes = policy_notes(parse_policy(policy(sound(channels=channels), channels=own)))
    assert any("keep_free" in note for note in notes) == noted


@pytest.mark.parametrize(
    ("phase", "hold_back", "noted"),
    [
        ("advance", None, True),
        ("advance", {"72": 4, "24": 0}, True),
        ("advance", {"72": 0, "24": 1}, False),
        ("advance", 1, False),
        ("gate", None, False),
    ],
)
def test_notes_an_advance_schedule_that_holds_nothing_back(phase, hold_back, noted):
    schedule = [{"minutes_before": 1440, "phase": phase}]
    toml = policy_of(cabin("business", hold_back=hold_back), schedule=schedule)
    notes = [note for note in policy_notes(parse_policy(toml)) if "hold_back" in note]
    assert [note.partition(":")[0] for note in notes] == ["business"] * noted
