"""A list as people really save it reads as the clean one does."""

import csv
import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.files import CONFIG_DIR

CLEAN = (CONFIG_DIR / "examples/list.csv").read_text()
ROWS = list(csv.reader(io.StringIO(CLEAN)))
SEATS = {"first": 1, "business": 2, "premium": 2}
AWARDS = [
    ("D", "first", "status", "0.00", 0),
    ("B", "business", "cash", "300.00", 0),
    ("A", "business", "status", "0.00", 0),
    ("C", "business", "status", "0.00", 0),
    ("H", "premium", "cash", "50.00", 0),
]


def saved(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def each_cell(change):
    return saved([[change(text) for text in row] for row in ROWS])


def workbook(rows=ROWS, prepare=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([text or None for text in row])
    prepare(book.active)
    book.save(file)
    return file.getvalue()


def with_real_dates(sheet):
    for cell in sheet["H"][1:]:
        cell.value = datetime.fromisoformat(cell.value)


def with_a_merged_party(sheet):
    sheet.merge_cells("F6:F7")


def after_a_cover_sheet(sheet):
    sheet.parent.create_sheet("Cover", 0)["A1"] = "Upgrades"


def without_styles(data):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            if name != "xl/styles.xml":
                new.writestr(name, old.read(name))
    return file.getvalue()


def with_a_number_for_an_id(sheet):
    sheet["A2"] = "1042.0"
    sheet["A2"].data_type = "n"


GERMAN = saved(ROWS, delimiter=";").translate(str.maketrans(".,", ",."))
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": saved(ROWS, delimiter="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Western code page": CLEAN.replace("ALDORA", "MÜLLER").encode("cp1252"),
    "Japanese code page": CLEAN.replace("ALDORA", "表示、").encode("cp932"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": saved(ROWS, delimiter=";"),
    "a separator line": "sep=;\n" + saved(ROWS, delimiter=";"),
    "decimal commas": GERMAN,
    "all quoted": saved(ROWS, quoting=csv.QUOTE_ALL),
    "upper case": CLEAN.upper(),
    "stray spaces": each_cell(lambda text: f" {text.replace(' ', '  ')}\xa0"),
    "a title": 'Upgrade list, "final"\n,,\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "an empty first column": saved([["", *row, ""] for row in ROWS]),
    "columns reversed": saved([row[::-1] for row in ROWS]),
    "a repeated header": saved([*ROWS[:4], ROWS[0], *ROWS[4:]]),
    "snake case": CLEAN.replace("choice ", "Choice_").replace("checked in", "checked_in"),
    "dashes for nothing": each_cell(lambda text: text or "-"),
    "xlsx": workbook(),
    "xlsx with a title": workbook([["Upgrades"], [], *ROWS]),
    "xlsx with dates": workbook(prepare=with_real_dates),
    "xlsx with merged cells": workbook(prepare=with_a_merged_party),
    "xlsx without styles": without_styles(workbook()),
    "xlsx with a cover": workbook(prepare=after_a_cover_sheet),
}


@pytest.mark.parametrize("way", SAVED)
def test_gives_the_same_requests_and_awards(way, read, awards):
    listed = read(SAVED[way])

    assert listed.flight.preferences == read(CLEAN).flight.preferences
    assert listed.warnings == []
    assert awards(SAVED[way], seats=SEATS) == AWARDS


@pytest.mark.parametrize(("tier", "page"), [("złoty", "cp1250"), ("золото", "cp1251")])
def test_the_policys_names_tell_the_code_page(tier, page, default, read):
    policy = parse_policy(default.source.replace('"gold"', f'"{tier}"').replace("gold = 72, ", ""))

    listed = read(CLEAN.replace("gold", tier).encode(page), policy)

    assert listed.flight.bookings["A"].tier == tier


def test_a_guessed_code_page_is_told_and_can_be_overruled(read):
    data = CLEAN.replace("\nA,", "\nЯн,").encode("cp1251")

    assert [warning.code for warning in read(data).warnings] == ["guessed_encoding"]
    assert "Ян" in read(data, encoding="cp1251").flight.bookings


@pytest.mark.parametrize("encoding", ["ascii", "no-such-page"])
def test_refuses_an_encoding_that_does_not_read_the_file(encoding, read):
    with pytest.raises(RefusedError, match=f"it is not {encoding}"):
        read(SAVED["Western code page"], encoding=encoding)


def test_a_whole_number_stored_with_a_fraction_reads_as_it_is_shown(read):
    assert "1042" in read(workbook(prepare=with_a_number_for_an_id)).flight.bookings


def test_two_sheets_with_lists_need_a_name(read):
    data = workbook(prepare=lambda sheet: sheet.parent.copy_worksheet(sheet).delete_rows(2))

    with pytest.raises(RefusedError, match="Sheet, Sheet Copy each hold a list"):
        read(data)
    with pytest.raises(RefusedError, match="no sheet 'List', only Sheet, Sheet Copy"):
        read(data, sheet="List")
    assert "A" not in read(data, sheet="sheet copy").flight.bookings


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (workbook([*ROWS, ["Z", "", "economy", "=D2"]]), "row 10, column D: its formula"),
        (workbook()[:500], "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (bytes(range(256)) * 9, "no row names the columns"),
        (workbook([["Upgrades"]]), "no row names the columns"),
        (CLEAN + "x" * (csv.field_size_limit() + 1), "it is not CSV"),
    ],
    ids=["formula", "cut short", "xls", "noise", "no list", "endless cell"],
)
def test_refuses_a_file_that_it_cannot_read(data, cause, read):
    with pytest.raises(RefusedError, match=cause):
        read(data)
