"""A departure control system's export, as the rows of a manifest."""

import csv
import io

import openpyxl
import pytest

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.flight.manifests import ManifestRow
from upgrade_service.files import CONFIG_DIR
from upgrade_service.sheets.passenger_list import read_passenger_list

EXAMPLE = (CONFIG_DIR / "examples/manifest.csv").read_text(encoding="utf-8")


def read(text, encoding="utf-8"):
    return read_passenger_list(text.encode(encoding), None, None)


def test_the_example_is_read_whole():
    found = read(EXAMPLE)

    assert (len(found.rows), found.warnings) == (8, [])
    assert found.rows[0] == ManifestRow(
        passenger="A",
        name="ALDORA/ADA",
        locator="QX7K2M",
        cabin="Y",
        fare="M",
        seat="22A",
        status="checked_in",
        tier="gold",
    )


def test_it_is_the_same_however_it_is_saved():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [["ZZ1 passenger list"], [], *csv.reader(io.StringIO(EXAMPLE))]:
        book.active.append(row)
    book.save(saved)

    assert (
        read_passenger_list(saved.getvalue(), None, None).rows
        == read(EXAMPLE.replace(",", ";").replace("\n", "\r\n"), "cp1252").rows
        == read(EXAMPLE.replace(",", "\t"), "utf-16").rows
        == read(EXAMPLE).rows
    )


def test_usual_headings_statuses_and_seats():
    found = read(
        "PassengerId,Last Name,First_Name,CMP,Check-in status,Seat No.,Seats,Meal\n"
        "1,AMES,ANN,Y,CKIN,022a,2.0,VGML\n2,NA,,Y,no-show,GATE,,\n3,AMES,BABY,Y,,INF,0,\n"
    )

    assert [(r.name, r.status, r.seat, r.seats, r.bought) for r in found.rows] == [
        ("AMES/ANN", "checked_in", "22A", 2, None),
        ("NA", "no_show", None, None, None),
        ("AMES/BABY", None, None, 0, None),
    ]
    assert found.warnings == ["the column 'meal' is ignored"]


@pytest.mark.parametrize("text", ["id,cabin\nA,Y", "id,cabin,status\nA,Y,"])
def test_a_list_without_statuses_says_so(text):
    assert "checks nobody in" in read(text).warnings[0]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("id,cabin,status\nA,Y,\n\nB,Y,standby", "row 4, column 'status': 'standby' is none of"),
        ("id,cabin,seat\nA,Y,window", "row 2, column 'seat': 'window' is not a row and a letter"),
        ("id,cabin,seats\nA,Y,12A", "row 2, column 'seats': '12A' is not a count"),
        ("id,cabin\nA,Y\nA,J", "row 3, column 'passenger': 'A' is in row 2 too"),
        ("passenger,cabin\nAMES/ANN,Y", "row 2, column 'passenger': 'AMES/ANN' is no id"),
        ("id,cabin\nA,Y\nTotal,1", "row 3, column 'passenger': 'Total' is no passenger"),
        ("id,cabin\nA,-", "row 2, column 'cabin': it is empty"),
        ("id,cabin,pnr\nA,Y,1.2E+35", "row 2, column 'locator': '1.2E+35' is a long number"),
        (f"id,cabin,pnr\nA,Y,{'X' * 17}", "row 2: Expected `str` of length <= 16"),
        ("id,cabin,flight\nA,Y,ZZ1\nB,Y,ZZ2", "row 3, column 'flight': 'ZZ2' differs"),
        ("Pax ID,Passenger,cabin\n1,AMES,Y", "as 'Pax ID' and 'Passenger'"),
        ("id,class\nA,D", "no row names the columns 'passenger' and 'cabin'"),
        ("id,cabin\n", "there is no passenger below the header"),
    ],
)
def test_a_fault_is_named(text, fault):
    with pytest.raises(InvalidError) as refusal:
        read(text)

    assert fault in str(refusal.value)
