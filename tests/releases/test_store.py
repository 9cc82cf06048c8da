"""A store that a release wrote opens whole."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.releases.containment import losses
from tests.releases.document import reply_faults
from tests.releases.exchanges import label, perform
from tests.support.servers import SECRETS, run_command


@pytest.fixture(scope="module")
def opened(pin, tmp_path_factory):
    """Today's service on the release's store, for tests that only read."""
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
    """The items of the lists whose path ends so."""
    reads = (r for r in pin.read("reads.jsonl") if r["status"] == 200 and "params" not in r)
    return [item for r in reads if r["path"].endswith(ending) for item in r["reply"]["items"]]


def feed_end(pin):
    feed = [r for r in pin.read("reads.jsonl") if r["path"] == "/v1/awards" and r["status"] == 200]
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
    def verify(clear):
        client = {"UPGRADE_URL": opened.service.url, "UPGRADE_API_KEY": SECRETS["ops"]}
        return run_command("verify", clear["flight"], clear["id"], **client)

    with ThreadPoolExecutor(2) as pool:
        for done in pool.map(verify, recorded(pin, "/clears")):
            assert done.returncode == 0, done.stderr
            assert "is verified" in done.stdout


def test_requests_sent_again_change_nothing(pin, own):
    writes = pin.read("writes.jsonl")
    batches = [w["json"] for w in writes if w.get("path") == "/v1/events" and w["status"] == 200]
    keyed = [w for w in writes if "Idempotency-Key" in w.get("headers", ())]

    assert {own.send(events)["applied"] for events in batches} == {0}
    assert [change for w in keyed for change in changes(w, *perform(own, w))] == []
    own.settle()
    assert own.follow(feed_end(pin))[0] == []


def test_work_goes_on_from_where_the_release_left_it(pin, own):
    award = next(award for award in recorded(pin, "/awards") if award["state"] == "awarded")
    days = {"from": "2099-03-14", "to": "2099-03-15"}
    unconfirmed = own.get("/v1/summary", **days)["total"]["unconfirmed"]

    assert own.clear(award["flight"])["awards"] == []
    confirmed = own.confirm(award)

    assert [entry["award"] for entry in own.follow(feed_end(pin))[0]] == [confirmed]
    assert own.get("/v1/summary", **days)["total"]["unconfirmed"] == unconfirmed - 1
