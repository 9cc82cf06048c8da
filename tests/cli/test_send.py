import json

from tests.support.desk import new_flight_id, on
from tests.support.flights import booked, jsonl
from tests.support.servers import SECRETS, run_command


def send(desk, path, role="booking"):
    return run_command(
        "send", path, "--json", UPGRADE_URL=desk.service.url, UPGRADE_API_KEY=SECRETS[role]
    )


def crowd(flights):
    return [on(flight, booked(f"p{n}"))[0] for n in range(1500) for flight in flights]


def test_a_file_past_the_limit_of_one_request_is_sent_whole(desk, tmp_path):
    flights = [new_flight_id() for _ in range(7)]
    (tmp_path / "day.jsonl").write_text(jsonl(crowd(flights)), encoding="utf-16")

    done = send(desk, tmp_path / "day.jsonl")

    totals = json.loads(done.stdout)
    totals["incomplete_flights"].sort(key=flights.index)
    assert totals == {"applied": 10_500, "duplicate": 0, "stale": 0, "incomplete_flights": flights}
    assert len(desk.view(flights[-1])["passengers"]) == 1500


def test_a_wrong_event_near_the_end_stops_it_before_anything_is_sent(desk, tmp_path):
    flights = [new_flight_id(), new_flight_id()]
    (tmp_path / "day.jsonl").write_text(jsonl([*crowd(flights), booked("a b")]))

    done = send(desk, tmp_path / "day.jsonl")

    assert "day.jsonl: event 3000" in done.stderr
    assert desk.stored(flights[0]) == {}


def test_a_refusal_says_how_far_it_got(desk, tmp_path):
    (tmp_path / "one.json").write_text(json.dumps(booked("ann"), indent=2))

    [line] = send(desk, tmp_path / "one.json", "gate").stderr.splitlines()

    assert "needs the booking role (0 of 1 events were sent" in line
