"""Remote commands, given replies that a healthy service seldom makes."""

import json
import time
from functools import partial

import httpx
import pytest
from click.testing import CliRunner
from httpx import Response

from tests.support.flights import FLIGHT, booked, jsonl, minute
from upgrade_service.clearing.basics import limits
from upgrade_service.cli.remote.erase import erase
from upgrade_service.cli.remote.send import send

EVENTS = [booked(who) for who in ("ann", "bob", "cy")]
BUSY = Response(503, json={"detail": "busy"})


def receipt(applied, **fields):
    return Response(200, json={"applied": applied, "duplicate": 0, "stale": 0} | fields)


@pytest.fixture
def service(monkeypatch):
    """Gives these replies in turn, and lists the bodies that were posted."""

    def replying(*replies):
        waiting, posted = iter(replies), []

        def answer(request):
            if request.url.path == "/v1/me":
                return Response(200, json={"now": minute(1)})
            posted.append(json.loads(request.content))
            return next(waiting)

        transport = httpx.MockTransport(answer)
        monkeypatch.setattr(httpx, "Client", partial(httpx.Client, transport=transport))
        return posted

    monkeypatch.setenv("UPGRADE_API_KEY", "secret")
    monkeypatch.setattr(time, "sleep", lambda _: None)
    return replying


def sent():
    return CliRunner().invoke(send, ["-"], input=jsonl(EVENTS))


def test_send_repeats_a_request_until_a_busy_service_takes_it(service):
    posted = service(BUSY, Response(429), receipt(3, incomplete_flights=[FLIGHT]))

    assert sent().stdout.splitlines() == [
        "3 applied, 0 duplicate, 0 stale",
        f"warning: {FLIGHT} has had no flight.updated; is it misspelled?",
    ]
    assert posted == [EVENTS] * 3


def test_send_gives_up_after_five_tries(service):
    posted = service(*[BUSY] * 6)

    assert "503: busy (0 of 3 events were sent" in sent().stderr
    assert len(posted) == 5


def test_send_splits_a_flight_that_one_request_cannot_hold(service, monkeypatch):
    monkeypatch.setattr(limits, "EVENTS_PER_REQUEST", 2)
    posted = service(receipt(2), receipt(1))

    assert sent().stdout.startswith("3 applied")
    assert posted == [EVENTS[:2], EVENTS[2:]]


def test_a_web_page_is_not_taken_for_a_receipt(service):
    service(Response(200, html="<h1>Welcome</h1>"))

    assert "not this API's; check UPGRADE_URL" in sent().stderr


def test_erase_fails_if_the_files_were_not_rewritten(service):
    service(Response(200, json={"flights": [FLIGHT], "rewriting": False}))

    done = CliRunner().invoke(erase, ["ann", FLIGHT, "--rewrite"])

    assert (done.exit_code, done.stdout) == (1, f"Passenger ann is erased on {FLIGHT}.\n")
    assert "would not rewrite its files" in done.stderr
