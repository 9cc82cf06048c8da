"""Lists in the forms that public reports of misread spreadsheets describe."""

import io
import tracemalloc
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.files import read_policy

CASES = Path(__file__).parents[1] / "cases/lists"
HEADER = "passenger,cabin,party,choice 1"


def case(name):
    return (CASES / name).read_bytes()


def workbook(row, prepare=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEADER.split(","))
    book.active.append(row)
    prepare(book.active)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "name", ["time-as-year", "dotted-minutes", "new-year", "ddmmyy", "yymmdd", "jan-first"]
)
def test_the_earlier_request_wins_in_either_row(name, awards):
    header, a, b = case(f"{name}.csv").splitlines()

    for rows in ([header, a, b], [header, b, a]):
        assert [award[0] for award in awards(b"\n".join(rows), seats={"business": 1})] == ["A"]


@pytest.mark.parametrize(
    ("data", "column"),
    [
        (case("sci-party.csv"), "party"),
        (f'{HEADER}\n"1,25E+12",economy,,business status', "passenger"),
        (workbook(["A", "economy", 1.234567890123456e17, "business status"]), "party"),
    ],
    ids=["party", "passenger", "xlsx"],
)
def test_refuses_an_id_that_lost_digits(data, column, read):
    with pytest.raises(RefusedError, match=f"row 2, column '{column}': .*scientific notation"):
        read(data)


@pytest.mark.parametrize(("name", "bid"), [("yen", "30000"), ("dinar", "120.5")])
def test_reads_cash_by_the_policys_currency(name, bid, read):
    listed = read(case(f"{name}.csv"), read_policy(CASES / f"{name}.toml"))

    assert listed.flight.preferences["A"].choices[0].bid == Decimal(bid)


@pytest.mark.parametrize(
    ("currency", "text", "bid"),
    [
        ("IDR", "Rp. 500.000", "500000"),
        ("HUF", "45 000 Ft", "45000"),
        ("DKK", "kr. 1.200,-", "1200"),
        ("SEK", "1 200 kr", "1200"),
        ("PLN", "450,50 zł", "450.5"),
        ("KWD", "K.D. 120.500", "120.5"),
        ("KWD", "120.500 KD", "120.5"),
    ],
)
def test_reads_a_currencys_own_sign_and_no_other(currency, text, bid, read, default):
    data = f'{HEADER}\nA,economy,,"business cash {text}"'

    listed = read(data, parse_policy(default.source.replace("USD", currency)))

    assert listed.flight.preferences["A"].choices[0].bid == Decimal(bid)
    with pytest.raises(RefusedError, match="must be in USD"):
        read(data)


@pytest.mark.parametrize("name", ["strict.xlsx", "empty-fill.xlsx"])
def test_reads_an_unusual_workbook(name, awards):
    assert awards(case(name)) == [("A", "business", "status", "0.00", 0)]


def test_refuses_an_error_in_a_workbook(read):
    with pytest.raises(RefusedError, match="#N/A is a spreadsheet's error"):
        read(workbook(["A", "economy", "#N/A", "business status"]))


def test_names_a_stray_cell_in_the_far_corner(read):
    data = workbook(["A", "economy"], lambda sheet: sheet.cell(1_048_576, 16_384, "x"))

    with pytest.raises(RefusedError, match=r"row 1048576.*'x' follows it"):
        read(data)


@pytest.mark.parametrize(
    "data",
    [
        case("formatted-last-row.xlsx"),
        "passenger;cabin;choice 1\n" + ";;\n" * 100_000 + "A;economy;business cash 300",
    ],
    ids=["xlsx", "csv"],
)
def test_empty_rows_take_no_memory(data, read):
    read(case("strict.xlsx"))  # so that imports are not counted
    tracemalloc.start()
    try:
        listed = read(data)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()

    assert listed.flight.preferences["A"].choices[0].bid == 300
    assert peak < 4_000_000
