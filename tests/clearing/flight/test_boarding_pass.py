import pytest

from tests.support.boarding_passes import write_pass
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.flight.boarding_pass import (
    BoardingPass,
    Candidate,
    Leg,
    holders,
    normal_seat,
    read_pass,
)

FLIGHT = "ZZ100-2026-02-03-SFO"
PASS = write_pass("ROE/ANN", FLIGHT, seat="23C")
LEG = Leg("ZQ7K2P", "SFO", "ZZ100", 34, "23C")


def person(passenger, name, *seats, locator="ZQ7K2P"):
    return Candidate(passenger, name, locator, frozenset(seats))


@pytest.mark.parametrize(
    "barcode",
    [
        PASS,
        PASS.lower(),
        f"{PASS}>more\r\n",
        PASS[:52],
        PASS.replace("0100 034Y023C", "100  34  23C "),
    ],
)
def test_a_pass_is_read_however_it_strays(barcode):
    assert read_pass(barcode) == BoardingPass("ROE/ANN", (LEG,))


def test_a_pass_may_end_after_the_day():
    assert read_pass(PASS[:47]).legs[0].seat is None


def test_each_leg_follows_the_stated_length_of_the_last():
    barcode = write_pass(
        "ROE/ANN", FLIGHT, seat="23C", onward=["ZZZ7A-2028-12-31-ORD"], extra="x" * 26
    )
    assert read_pass(barcode).legs == (LEG, Leg("ZQ7K2P", "ORD", "ZZZ7A", 366, None))


@pytest.mark.parametrize(
    "barcode",
    [
        "",
        "ROE/ANN",
        PASS[:44],
        PASS.replace("M1", "M2"),
        *(PASS.replace("034", day) for day in ("000", "367", "3 4")),
        PASS.replace("0100", "????"),
        PASS.replace("ROE/ANN", " " * 7),
    ],
)
def test_what_is_no_pass_is_refused_without_being_quoted(barcode):
    with pytest.raises(InvalidError) as refusal:
        read_pass(barcode)
    assert refusal.value.code == "invalid_barcode"
    assert "ROE" not in refusal.value.message
    assert "ZQ7K2P" not in refusal.value.message


def test_seats_have_one_form():
    assert [normal_seat(text) for text in ("003a", " 3 A", "110K")] == ["3A", "3A", "110K"]
    assert {normal_seat(text) for text in ("", "GATE", "000A", "12", "3AB", "1000A")} == {None}


@pytest.mark.parametrize(
    ("printed", "booked"),
    [
        ("MULLER/JORG", "Müller/Jörg"),
        ("MUELLER/JORG", "MÜLLER/JÖRG"),
        ("MULLER/JORG", "MUELLER/JOERG"),
        ("SOERENSEN/AASE", "SØRENSEN/ÅSE"),
        ("WEISS/LUKASZ", "Weiß/Łukasz"),
        ("ROE/ANNMRS", "ROE/MRS ANN"),
        ("ROE/MRSANN", "ROE/ANNMRS"),
        ("ROE/ANN", "ROE/ANN MARIE"),
        ("OBRIENROE/ANNMARIE", "O'BRIEN-ROE/ANN MARIE"),
        ("FEATHERSTONE/ALEXAND", "FEATHERSTONE/ALEXANDRA"),
        ("FEATHERSTONE/MARIA M", "FEATHERSTONE/MARIA"),
        ("FEATHERSTONEHAUGHTON", "FEATHERSTONEHAUGHTON-ROE/ANN"),
        ("FEATHERSTONEHAUGHT/A", "FEATHERSTONEHAUGHTON/ANN"),
        ("FNU/RAVI", "RAVI"),
        ("ROE-ANN MRS", "ROE/ANN"),
        ("LEE-ROE-ANN-MARIE", "LEE-ROE/ANN-MARIE"),
    ],
)
def test_a_name_is_known_as_a_pass_prints_it(printed, booked):
    others = [person("b", "ROE/BEN"), person("c", None), person("d", booked, locator="OTHER1")]
    assert holders(printed, LEG, [person("a", booked), *others]) == ["a"]


def test_an_exact_name_beats_a_looser_one():
    family = [person("a", "ROE/JOHN"), person("b", "ROE/JOHNNY", "23C")]
    assert holders("ROE/JOHN MR", LEG, family) == ["a"]
    assert holders("ROE/JOHNNY", LEG, family) == ["b"]


def test_a_name_that_only_starts_alike_needs_the_seat():
    assert holders("ROE/JOHN", LEG, [person("a", "ROE/JOHNNY")]) == []
    assert holders("ROE/JOHN", LEG, [person("a", "ROE/JOHNNY", "23C")]) == ["a"]


def test_a_full_field_that_ends_in_a_title_is_not_cut():
    assert holders("FEATHERSTONE/JOHN MR", LEG, [person("a", "FEATHERSTONE/JOHNNY")]) == []


def test_the_seat_settles_a_tie():
    first = person("a", "ROE/JOHN")
    assert holders("ROE/JOHN", LEG, [person("b", "ROE/JOHN"), first]) == ["a", "b"]
    assert holders("ROE/JOHN", LEG, [person("b", "ROE/JOHN", "23C", "2A"), first]) == ["b"]


def test_name_and_seat_count_only_when_the_locator_finds_nobody():
    seated = [person("a", "ROE/ANN", "23C", locator=None), person("b", "DOE/ANN", "23C")]
    assert holders("ROE/ANN", LEG, seated) == ["a"]
    assert holders("ROE/ANN", LEG, [*seated, person("c", "ROE/ANN")]) == ["c"]
