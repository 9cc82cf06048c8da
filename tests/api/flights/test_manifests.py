"""A flight's whole manifest, as an airline that can only export lists would send it."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import Desk, answer, at_once, new_flight_id, on, refusal
from tests.support.flights import booked, cash, just_now, preferences
from tests.support.servers import ServiceProcess


def ago(**time):
    return (datetime.now(UTC) - timedelta(**time)).isoformat()


class Airline:
    """Business (J) has three seats, and J1 and J2 have two of them. A and Y0 to Y19 sit behind."""

    def __init__(self, desk, **facts):
        self.desk, self.id = desk, new_flight_id()
        self.path = f"/v1/flights/{self.id}"
        cabins = {"J1": "J", "J2": "J", "A": "economy"} | {f"Y{n}": "economy" for n in range(20)}
        self.rows = {
            who: {"passenger": who, "cabin": cabin, "status": "checked_in"}
            for who, cabin in cabins.items()
        }
        self.facts = {
            "departs_at": "2030-03-14T18:00Z",
            "destination": "JFK",
            "policy": "default",
            "cabins": [{"cabin": "J", "capacity": 3}, {"cabin": "economy", "capacity": 30}],
        } | facts

    def try_send(self, *without, desk=None, params=None, **facts):
        rows = [row for who, row in self.rows.items() if who not in without]
        body = self.facts | {"as_of": just_now(), "passengers": rows} | facts
        client = (desk or self.desk).service.booking
        return client.put(f"{self.path}/manifest", json=body, params=params)

    def send(self, *without, **facts):
        receipt = answer(self.try_send(*without, **facts))
        self.desk.settle()
        return receipt

    def change(self, who, **fields):
        self.rows[who] |= fields
        return self.send()

    def sell(self):
        """Returns A's award of the open seat, for 200 USD."""
        self.send()
        self.desk.tell(self.id, preferences("A", cash(bid=200)))
        (award,) = self.desk.clear(self.id)["awards"]
        return award

    def act(self, **event):
        answer(self.desk.service.gate.post(f"{self.path}/actions", json={"events": [event]}))

    def seen(self, who):
        return self.desk.quote(self.id, who)["passenger"]

    def open_seats(self):
        business = self.desk.view(self.id)["cabins"][0]
        return business["open"] - business["overfull"]

    def states(self):
        return [(a["state"], a["reason"]) for a in self.desk.awards(self.id)]

    def warnings(self):
        return [each["code"] for each in self.desk.view(self.id)["warnings"]]

    def needs_attention(self):
        lines = self.desk.items("/v1/flights", attention=True)
        return next((line["attention"] for line in lines if line["id"] == self.id), [])


@pytest.fixture
def airline(desk):
    return Airline(desk)


def test_the_first_makes_the_flight_and_counts_its_tickets(airline, desk):
    airline.rows["A"] |= {"seat": "022a", "tier": "gold", "name": "AMES/ANN"}
    airline.rows["cello"] = {"passenger": "cello", "cabin": "economy", "seats": 2}
    airline.rows["gone"] = {"passenger": "gone", "cabin": "J", "status": "cancelled"}

    receipt = airline.send(gate="A12")

    assert receipt | {"changed": 0} == {
        "stale": False,
        "changed": 0,
        "warnings": [],
        "missing": [],
        "cancelled": ["gone"],
    }
    assert desk.cabins(airline.id, "ticketed") == {"business": 2, "economy": 23}
    assert (airline.seen("A")["seat"], desk.view(airline.id)["gate"]) == ("22A", "A12")


def test_nothing_new_makes_no_event_so_an_agents_word_stands(airline, desk):
    airline.send()
    airline.act(type="passenger.status", passenger="J1", status="no_show")
    log = desk.log(flight=airline.id)

    airline.rows["J2"]["cabin"] = "business"
    assert [airline.send()["changed"] for _ in range(3)] == [0, 0, 0]
    assert (desk.log(flight=airline.id), airline.open_seats()) == (log, 2)

    assert airline.change("J1", status="boarded")["changed"] == 1
    assert airline.open_seats() == 1


def test_one_that_is_no_newer_is_ignored_whole(airline):
    first, second = just_now(), just_now()
    airline.send(as_of=first)
    airline.send(as_of=second)
    airline.rows["J1"]["status"] = "no_show"

    assert [airline.send("J2", as_of=old)["stale"] for old in (first, second)] == [True, True]
    assert airline.open_seats() == 1


def test_a_move_into_an_awards_cabin_is_its_reissue_and_the_move_back_restores_it(airline, desk):
    award = airline.sell()

    airline.change("A", cabin="J")
    assert (airline.states(), airline.open_seats()) == ([("awarded", None)], 0)
    airline.change("A", tier="gold")
    desk.revoke(desk.confirm(award), "declined")
    airline.send()
    assert (airline.open_seats(), airline.warnings()) == (1, [])

    airline.change("A", cabin="economy")
    assert airline.open_seats() == 1
    airline.change("A", cabin="J")
    assert (airline.open_seats(), airline.seen("A")["cabin"]) == (0, "business")


def test_a_confirmed_awards_reissue_may_show_only_after_its_revocation(airline, desk):
    desk.revoke(desk.confirm(airline.sell()), "downgrade")

    airline.change("A", cabin="J")

    assert (airline.open_seats(), airline.seen("A")["cabin"]) == (1, "economy")


def test_an_earlier_awards_reissue_does_not_make_a_late_one_a_purchase(airline, desk):
    first = desk.confirm(airline.sell())
    airline.change("A", cabin="J")
    desk.revoke(first, "downgrade")
    airline.change("A", cabin="economy")
    (second,) = desk.clear(airline.id)["awards"]
    desk.revoke(desk.confirm(second), "downgrade")

    airline.change("A", cabin="J")

    assert (airline.open_seats(), airline.seen("A")["cabin"]) == (1, "economy")


def test_a_move_after_a_failed_card_is_a_purchase(airline, desk):
    desk.revoke(airline.sell(), "payment_failed")

    airline.change("A", cabin="J")

    assert (airline.open_seats(), airline.seen("A")["cabin"]) == (0, "business")


def test_a_row_that_gives_bought_is_believed(airline):
    airline.sell()

    airline.change("A", cabin="J", bought="J")

    assert (airline.states(), airline.open_seats()) == ([("revoked", "rebooked")], 0)


def test_a_list_from_before_the_award_shows_a_purchase(airline, desk):
    airline.send(as_of=ago(minutes=5))
    desk.tell(airline.id, preferences("A", cash(bid=200)))
    desk.clear(airline.id)
    airline.rows["A"]["cabin"] = "J"

    airline.send(as_of=ago(minutes=3))

    assert airline.states() == [("revoked", "rebooked")]


def test_the_absent_keep_their_seats_once_and_can_be_restored_when_they_return(airline, desk):
    award = desk.confirm(airline.sell())
    first = just_now()

    once = airline.send("J1", "A", as_of=first)
    assert (once["missing"], once["cancelled"], airline.open_seats()) == (["A", "J1"], [], 0)
    twice = airline.send("J1", "A")
    assert (twice["missing"], twice["cancelled"], airline.open_seats()) == ([], ["A", "J1"], 2)
    steps = desk.get(f"{airline.path}/passengers/A/history")["steps"]
    (left,) = (step["at"] for step in steps if step["kind"] == "status")
    assert datetime.fromisoformat(left) == datetime.fromisoformat(first)

    airline.send()
    assert (airline.seen("A")["status"], airline.open_seats()) == ("checked_in", 1)
    answer(desk.service.gate.post(f"{airline.path}/awards/{award['id']}/restore"), 201)
    assert (airline.open_seats(), airline.warnings()) == (0, [])


def test_absences_that_are_not_in_a_row_cancel_nobody(airline):
    receipts = [airline.send(*without) for without in ([], ["J1"], [], ["J1"])]

    assert [each["cancelled"] for each in receipts] == [[]] * 4
    assert airline.change("J1", status="cancelled")["cancelled"] == ["J1"]


def test_one_that_is_cut_short_is_refused_until_it_is_forced(airline, desk):
    airline.send()
    gone, log = ["Y0", "Y1", "Y2", "Y3"], desk.log(flight=airline.id)

    for _ in range(2):
        refusal(airline.try_send(*gone), 409, "manifest_shrank")
    desk.settle()
    assert (airline.needs_attention(), desk.log(flight=airline.id)) == (["manifest_shrank"], log)

    assert airline.send()["warnings"] == airline.needs_attention() == []
    assert airline.send(*gone[:3])["missing"] == gone[:3]
    airline.send()
    assert airline.send(*gone, params={"force": "true"})["missing"] == gone
    assert airline.send(*gone)["cancelled"] == gone


def test_every_bad_row_is_named_and_nothing_is_stored(airline, desk):
    airline.rows["J2"]["passenger"] = "J1"
    airline.rows["Y0"]["status"] = "asleep"
    airline.rows["Y1"]["seat"] = "window"

    problem = refusal(airline.try_send(), 422, "invalid_manifest")

    assert [each["index"] for each in problem["errors"]] == [0, 1, 3, 4]
    assert problem["detail"] == "row 0: passenger J1 is in more than one row (and 3 more)"
    refusal(desk.service.gate.get(airline.path), 404)


def test_a_row_in_no_known_cabin_is_refused_rather_than_leave_its_seat_open(airline):
    airline.rows["J2"]["cabin"] = "D"

    problem = refusal(airline.try_send(), 422, "invalid_manifest")

    assert problem["detail"] == "row 1: cabin 'D' is neither in `cabins` nor in policy default"


@pytest.mark.parametrize(
    ("facts", "fault"),
    [
        ({"as_of": "2999-01-01T00:00Z"}, "`as_of` is more than five minutes in the future"),
        ({"destination": None}, "`$.destination`"),
        ({"cabins": [{"cabin": name, "capacity": 3} for name in ("J", "business")]}, "twice"),
    ],
)
def test_a_wrong_fact_is_named(airline, facts, fault):
    assert fault in refusal(airline.try_send(**facts), 422, "invalid_manifest")["detail"]


@pytest.mark.parametrize(
    ("minutes_ago", "leaves_in", "warns"),
    [([11], 170, True), ([9], 60, False), ([11], 190, False), ([19, 15, 11], 60, False)],
)
def test_a_flight_and_its_clear_warn_when_they_stop(desk, minutes_ago, leaves_in, warns):
    airline = Airline(desk, departs_at=ago(minutes=-leaves_in))
    for minutes in minutes_ago:
        airline.send(as_of=ago(minutes=minutes))

    cleared = [each["code"] for each in desk.clear(airline.id)["warnings"]]
    for codes in (airline.warnings(), airline.needs_attention(), cleared):
        assert ("manifest_overdue" in codes) == warns
    assert "manifest_overdue" not in [each["code"] for each in airline.send()["warnings"]]


def test_a_sale_sent_at_once_takes_its_seat_and_is_then_expected_in_the_manifests(airline, desk):
    airline.send()
    before_the_sale = just_now()
    desk.tell(airline.id, booked("late", "J", occurred_at=just_now()))

    assert airline.send(as_of=before_the_sale)["missing"] == []
    assert airline.open_seats() == 0
    assert (airline.send()["missing"], airline.send()["cancelled"]) == (["late"], ["late"])
    assert airline.open_seats() == 1


def test_a_cancelled_flight_that_is_next_listed_as_closed_is_no_longer_cancelled(airline, desk):
    for status in ("cancelled", "closed"):
        airline.send(status=status)

    assert desk.view(airline.id)["status"] == "closed"


def test_a_reissue_is_no_purchase_while_the_policy_lacks_its_awards_cabin(airline, desk):
    desk.confirm(airline.sell())
    airline.rows["A"]["cabin"] = "J"

    airline.send(policy="renamed")
    airline.rows["A"]["tier"] = "gold"
    airline.send(policy="renamed")
    airline.send()

    assert (airline.states(), airline.open_seats()) == ([("confirmed", None)], 0)


def test_a_change_to_a_cancelled_row_lifts_nothing(airline):
    airline.change("J1", status="cancelled")
    airline.act(type="passenger.status", passenger="J1", status="checked_in")

    airline.change("J1", tier="gold")
    assert (airline.seen("J1")["status"], airline.open_seats()) == ("cancelled", 2)

    airline.change("J1", status="booked")
    assert (airline.seen("J1")["tier"], airline.open_seats()) == ("gold", 1)


def test_a_cabin_that_is_no_longer_listed_has_no_seats(airline):
    airline.send()
    airline.send(cabins=[{"cabin": "economy", "capacity": 30}])

    assert airline.open_seats() == -2


def test_an_erased_name_stays_erased_and_is_no_change(airline, desk):
    airline.rows["A"] |= {"name": "GONE/ANN", "locator": "ERASED"}
    airline.send()
    erasure = {"passenger": "A", "flights": [airline.id]}
    answer(desk.service.admin.post("/v1/erasures", json=erasure))

    assert airline.send()["changed"] == 0
    assert airline.change("A", tier="gold")["changed"] == 1
    assert not any(word in str(desk.stored(airline.id)) for word in ("GONE", "ERASED"))


def test_two_processes_take_two_at_once_each_whole(airline, desk):
    airline.send()
    with ServiceProcess(desk.service.directory / "other", **desk.service.env) as process:
        for turn in range(10):
            rows = list(airline.rows.values())
            older = [row | {"tier": "silver", "fare": f"old{turn}"} for row in rows]
            newer = [row | {"tier": "gold", "fare": f"new{turn}"} for row in rows]
            first = {"as_of": just_now(), "passengers": older, "desk": Desk(process, desk.redis)}
            second = {"as_of": just_now(), "passengers": newer}

            at_once(
                *(lambda each=each: answer(airline.try_send(**each)) for each in (first, second))
            )

            assert {p["fare"] for p in desk.view(airline.id)["passengers"]} == {f"new{turn}"}
            assert airline.send(passengers=newer)["changed"] == 0


def test_events_may_come_first(airline, desk):
    desk.send(on(airline.id, preferences("A", cash(bid=200))))

    airline.send()

    assert [award["passenger"] for award in desk.clear(airline.id)["awards"]] == ["A"]
