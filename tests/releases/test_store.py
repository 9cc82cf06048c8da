"""A store that a release wrote opens whole."""

import re

import pytest
from click.testing import CliRunner

from tests.releases.containment import losses
from tests.releases.document import reply_faults
from tests.releases.exchanges import label, perform
from tests.releases.pins import PINS
from tests.support.servers import SECRETS
from upgrade_service.cli import upgrade_service


@pytest.fixture(scope="module")
def opened(pin, tmp_path_factory):
    """Today's service on the release's store, for tests that change nothing."""
    with pin.desk(tmp_path_factory.mktemp("opened")) as desk:
        desk.settle()
        yield desk


@pytest.fixture
def own(pin, tmp_path):
    with pin.desk(tmp_path) as desk:
        desk.settle()
        yield desk


@pytest.fixture(scope="module")
def replies(pin, opened):
    return [(read, *perform(opened, read)) for read in pin.read("reads.jsonl")]


def recorded(pin, ending):
    """The items of each flight's list whose path ends so."""
    reads = (r for r in pin.read("reads.jsonl") if r["status"] == 200 and "params" not in r)
    return [
        item
        for r in reads
        if re.fullmatch(f"/v1/flights/.*{ending}", r["path"])
        for item in r["reply"]["items"]
    ]


def feed_end(pin):
    feed = [
        r
        for r in pin.read("reads.jsonl")
        if r["path"] == "/v1/awards" and r["status"] == 200 and "headers" not in r
    ]
    return feed[-1]["reply"]["cursor"]


def changes(exchange, status, _, body):
    return losses([exchange["status"], exchange["reply"]], [status, body], label(exchange))


def test_the_pin_holds_every_kind_of_award_and_clear_in_several_partitions(pin):
    fields = pin.read("openapi.json")["components"]["schemas"]["Award"]["properties"]
    awards, keys = recorded(pin, "/awards"), [row["key"] for row in pin.read("store.jsonl")]

    assert {award["state"] for award in awards} == set(fields["state"]["enum"])
    assert {award["reason"] for award in awards} == {None, *fields["reason"]["anyOf"][0]["enum"]}
    assert {clear["guarantee"] for clear in recorded(pin, "/clears")} == {"exact", "party_adjusted"}
    assert sum(key.endswith("}:awards") for key in keys) > 2


def test_every_reading_and_cursor_gives_what_it_gave(replies):
    assert [change for reply in replies for change in changes(*reply)] == []


def test_every_reading_fits_the_releases_document(pin, replies):
    document = pin.read("openapi.json")

    for read, *reply in replies:
        assert reply_faults(document, read["verb"], read["path"], *reply) == [], label(read)


def test_every_stored_clear_verifies(pin, opened):
    runner = CliRunner(env={"UPGRADE_URL": opened.service.url, "UPGRADE_API_KEY": SECRETS["ops"]})

    for clear in recorded(pin, "/clears"):
        done = runner.invoke(
            upgrade_service, ["verify", clear["flight"], clear["id"]], catch_exceptions=False
        )
        assert done.exit_code == 0, done.stderr
        assert "is verified" in done.stdout


def test_requests_sent_again_change_nothing(pin, opened):
    writes = pin.read("writes.jsonl")
    batches = [w["json"] for w in writes if w.get("path") == "/v1/events" and w["status"] == 200]
    keyed = [w for w in writes if "Idempotency-Key" in w.get("headers", ())]

    assert {opened.send(events)["applied"] for events in batches} == {0}
    assert [change for w in keyed for change in changes(w, *perform(opened, w))] == []
    opened.settle()
    assert opened.follow(feed_end(pin))[0] == []


def test_work_goes_on_from_where_the_release_left_it(pin, own):
    award = next(award for award in recorded(pin, "/awards") if award["state"] == "awarded")
    days = {"from": "2099-03-14", "to": "2099-03-15"}
    unconfirmed = own.get("/v1/summary", **days)["total"]["unconfirmed"]

    assert own.clear(award["flight"])["awards"] == []
    confirmed = own.confirm(award)

    assert [entry["award"] for entry in own.follow(feed_end(pin))[0]] == [confirmed]
    assert own.get("/v1/summary", **days)["total"]["unconfirmed"] == unconfirmed - 1


@pytest.mark.parametrize(
    "released", [p for p in PINS if p.has("sequel.jsonl")], ids=lambda p: p.commit
)
def test_what_happens_next_ends_as_it_did_under_the_release(released, tmp_path):
    with released.desk(tmp_path) as desk:
        sequel = released.read("sequel.jsonl")

        assert [change for w in sequel for change in changes(w, *perform(desk, w))] == []
