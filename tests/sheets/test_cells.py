"""What each kind of cell means, and how a doubtful one is told."""

from decimal import Decimal

import pytest

from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.clearing.flight.events import Choice


def asking(*choices, delimiter=","):
    rows = [f'P{n}{delimiter}economy{delimiter}"{text}"' for n, text in enumerate(choices)]
    return "\n".join([delimiter.join(["passenger", "cabin", "choice 1"]), *rows])


def timed(*times):
    rows = [f'P{n},economy,business status,"{time}"' for n, time in enumerate(times)]
    return "\n".join(["passenger,cabin,choice 1,requested at", *rows])


def first_choice(listed):
    return listed.flight.preferences["P0"].choices[0]


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("business status", {}),
        ("business status + 75", {"copay": "75"}),
        ("business cash 300", {"bid": "300"}),
        ("business cash up to $450", {"up_to": "450"}),
        ("business cash up to 450,5 USD", {"up_to": "450.5"}),
        ("business cash 1,200", {"bid": "1200"}),
        ("business cash 1.200,50", {"bid": "1200.5"}),
        ("business cash US$1'200.50", {"bid": "1200.5"}),
        ("first miles up to 20,000 + 75", {"up_to": "20000", "copay": "75"}),
        ("first miles 20.000 miles+$75,50", {"bid": "20000", "copay": "75.5"}),
        ("first miles up to 20\u202f000", {"up_to": "20000"}),
        ("first miles 1,20,000", {"bid": "120000"}),
        ("first miles 22.5k", {"bid": "22500"}),
    ],
)
def test_reads_a_choice(text, amounts, read):
    exact = {field: Decimal(amount) for field, amount in amounts.items()}

    assert first_choice(read(asking(text))) == Choice(*text.split()[:2], **exact)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("business", "is no choice"),
        ("business cash", "needs an amount"),
        ("business cash up to", "is no choice"),
        ("business status 300", "has no price"),
        ("business cash €300", "must be in USD"),
        ("business cash 300 miles", "must be in USD"),
        ("first miles $300", "must be in miles"),
        ("business cash 150²", "must be in USD"),
        ("business cash -300", "not an amount"),
        ("business cash 300-450", "not an amount"),
        ("business cash 3,00,0", "not an amount"),
        ("business cash 1.200", "may mean 1200 or a little over 1"),
        ("business cash 0.125", "more decimals"),
        ("first miles 20,5", "more decimals"),
        ("business cash " + "9" * 60, "above the limit"),
    ],
)
def test_refuses_a_doubtful_choice_by_row_and_column(text, cause, read):
    with pytest.raises(RefusedError, match=f"row 3, column 'choice 1': .*{cause}"):
        read(asking("business status", text))


def test_the_rest_of_the_file_settles_a_lone_separator(read):
    assert first_choice(read(asking("business cash 1.200", "business cash 9,50"))).bid == 1200
    assert first_choice(read(asking("business cash 1.200", delimiter=";"))).bid == 1200
    with pytest.raises(RefusedError, match="may mean"):
        read(asking("business cash 1,200", "business cash 9,50"))


def test_three_digits_are_never_assumed_thousands_in_a_currency_of_three_decimals(read, default):
    dinars = parse_policy(default.source.replace("USD", "KWD"))

    with pytest.raises(RefusedError, match="may mean"):
        read(asking("business cash 1,200"), dinars)


def test_other_amounts_settle_a_lone_separator_before_k(read):
    listed = read(asking("first miles 22,500k", "business cash 9,50"))

    assert first_choice(listed).bid == 22_500
    with pytest.raises(RefusedError, match="may mean"):
        read(asking("first miles 22,500k", "business cash 9,50", "business cash 9.50"))


def test_names_may_have_spaces_and_digits(read, default):
    policy = parse_policy(default.source.replace('"premium"', '"Business 2 Go"'))

    choice = first_choice(read(asking("business 2 go cash 60"), policy))

    assert choice == Choice("business 2 go", "cash", bid=Decimal(60))


@pytest.mark.parametrize(
    "times",
    [
        ("2030-03-02 09:00", "2030-02-03 09:00"),
        ("2030-03-02T09:00:00Z", "2030-03-02T10:00:00+02:00"),
        ("2030-03-02T09:30Z[UTC]", "2030-03-02T10:00+01:00[Europe/Paris]"),
        ("2030-03-02T04:30:00-05:00[America/New_York]", "2030-03-02T10:00:00.5+01:00[GMT+01:00]"),
        ("01/03/2030", "13/02/2030"),
        ("03/01/30 1:00 AM", "02/13/30 1:00 PM"),
        ("02.03.2030 10:00", "02.03.2030 9:00"),
        ("Fri 01/03/2030 09:00", "Thu 28/02/2030 09:00"),
        ("09:00 01/03/2030", "09:00 28/02/2030"),
        ("2030-03-02 09:00 UTC", "2030-03-02 10:00 UTC+02:00"),
        ("01.03.", "28.02."),
        ("14.30", "9.45"),
        ("1 Mar 2030", "Feb 2, 2030"),
        ("1:05 pm", "9:30"),
        ("47544,5", "9999"),
        ("", "2030-03-02"),
        ("19DEC26 0900", "18DEC26 1400"),
        ("16May2026 2018", "12May2026 2157"),
        ("20/09 10", "17/09 23"),
        ("2030-03-02 09:30 GMT+0000 (GMT)", "2030-03-02 10:00 GMT+0100 (CET)"),
        ("19DEC 1930", "18DEC 2026"),
        ("18DEC/1400Z", "18DEC/0900Z"),
        ("01/03/26", "13/02/26"),
        ("26-Dec-01", "26-Nov-30"),
        ("29-Dec-26", "30-Nov-26"),
        ("1 Nov 2030", "1 Feb 2030"),
        ("20300302T100000Z", "20300302T090000Z"),
        ("Sat Mar 2 10:00:00 2030", "March 2nd, 2030 at 9am"),
        ("2030-03-02 10.05", "2030-03-02 9.55"),
    ],
)
def test_the_second_request_is_the_earlier(times, read):
    requests = read(timed(*times)).flight.preferences

    assert requests["P1"].requested_at < requests["P0"].requested_at


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (("01/02/2030", "02/01/2030"), "two ways"),
        (("28.02", "01.03"), "two ways"),
        (("301126", "11226"), "two ways"),
        (("01MAR", "01OCT"), "two ways"),
        (("18DEC 2026", "19DEC 2025"), "two ways"),
        (("999", "1,001"), "two ways"),
        (("13/02/2030", "02/13/2030"), "is no time like"),
        (("2030-03-02 09:00", "2030-03-02 13:00 am"), "is no time like"),
        (("2030-03-02", "soon"), "is no time like"),
        (("2030-03-02", "2030-03-02 09:00 CST"), "is no time like"),
        (("2030-03-02 09:00Z", "2030-03-02 09:00"), "in no time zone, but row 2"),
        (("2030-03-02 09:00", "10:00"), "without a date"),
        (("2030-03-02", "3"), "is a number"),
    ],
)
def test_refuses_times_of_doubtful_order(times, cause, read):
    with pytest.raises(RefusedError, match=f"row [23], column 'requested at': .*{cause}"):
        read(timed(*times))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,economy\na,economy", "row 3, column 'passenger': 'a' is in row 2 too"),
        ("A,", "row 2, column 'cabin': it is empty"),
        ("A,economy,gone", "row 2, column 'status': 'gone' is none of"),
        ("A,economy,,first miles 20,000", "row 2, column 'choice 1': '000' follows it"),
        ('A,economy,,"business status\nB,economy', "row 2, column 'choice 1': a quotation mark"),
        ('A,"economy,,\nB,economy",,', "row 2, column 'cabin': a quotation mark"),
        ('A,economy,"Al\nB,J,"booked",x', "row 2, column 'status': a quotation mark"),
        ("A,#N/A", "row 2, column 'cabin': #N/A is a spreadsheet's error"),
        ("", "no passenger"),
    ],
)
def test_refuses_a_doubtful_row(rows, message, read):
    with pytest.raises(RefusedError, match=message):
        read(f"passenger,cabin,status,choice 1\n{rows}")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["choice 1", "Cabin"], "row 1, column 'cabin': two columns have this name"),
        (["wish"], "row 1, column 'choice 1': there is no such column"),
        ([f"choice {n}" for n in range(1, 22)], "column 'choice 21': the limit is 20 choices"),
    ],
)
def test_refuses_doubtful_columns(columns, message, read):
    with pytest.raises(RefusedError, match=message):
        read(f"passenger,cabin,{','.join(columns)}\nA,economy{',business status' * len(columns)}")


def test_likely_slips_are_warnings_and_the_other_choices_stand(read, awards):
    text = (
        "passenger,cabin,tier,fare,,seat,party,choice 1,choice 2,choice 3,choice 10\n"
        "A,economy,gld,Q,,1A,S,busines cash 300,business csh 300,J cash 1,J cash 200\n"
        "B,ecnomy,,Q,?,1B,,business cash 900\n"
        "C,economy,,,,1C,S"
    )

    assert [(warning.code, warning.message.split(":")[0]) for warning in read(text).warnings] == [
        ("ignored_column", "the column 'seat' is ignored"),
        ("ignored_column", "the column number 5, which has no heading, is ignored"),
        ("unknown_tier", "row 2, column 'tier'"),
        ("unknown_cabin", "row 2, column 'choice 1'"),
        ("unknown_channel", "row 2, column 'choice 2'"),
        ("below_minimum", "row 2, column 'choice 3'"),
        ("unknown_fare", "row 2, column 'fare'"),
        ("unknown_cabin", "row 3, column 'cabin'"),
        ("party_without_choices", "row 4, column 'party'"),
    ]
    assert awards(text) == [("A", "business", "cash", "200.00", 0)]


def test_no_in_the_party_column_joins_nobody_and_yes_is_refused(awards):
    rows = [f"{who},economy,gold,No,business status" for who in "ABC"]
    text = "\n".join(["passenger,cabin,tier,party,choice 1", *rows])

    assert [award[0] for award in awards(text)] == ["A", "B"]
    with pytest.raises(RefusedError, match="row 2, column 'party': 'Yes' names no party"):
        awards(text.replace("No", "Yes"))


def test_rows_queue_in_their_order_and_a_no_show_adds_no_seat_to_those_given(awards):
    rows = [f"{who},economy,gold,,business status" for who in "ZYXW"]
    text = "\n".join(["passenger,cabin,tier,status,choice 1", "N,J,,No-show,", *rows])

    assert [award[0] for award in awards(text)] == ["Z", "Y"]


@pytest.mark.parametrize(
    ("currency", "signs"),
    [
        ("SAR", "\u20c1 ر.س. ﷼ SR"),
        ("AED", "\u20c3 د.إ. Dhs"),
        ("ZWG", "ZiG"),
        ("EGP", "E£ L.E. ج.م."),
        ("PEN", "S/ S/."),
        ("GHS", "GH₵"),
        ("BDT", "৳ Tk"),
        ("XOF", "FCFA"),
        ("CNY", "CN¥"),
        ("UYU", "$ $U"),
    ],
)
def test_a_sign_is_read_on_either_side_and_only_in_its_own_currency(read, default, currency, signs):
    policy = parse_policy(default.source.replace("USD", currency))
    euros = parse_policy(default.source.replace("USD", "EUR"))
    for sign in signs.split():
        for amount in f"{sign}300", f"{sign} 300", f"300 {sign}":
            assert first_choice(read(asking(f"business cash {amount}"), policy)).bid == 300
            with pytest.raises(RefusedError, match="must be in EUR"):
                read(asking(f"business cash {amount}"), euros)
