"""Compares what clients were told with what the store and the feed hold afterwards."""

from collections import Counter

from tests.faults import manifests
from tests.faults.traffic import SEATS

_STAMPS = {
    "award.created": "awarded_at",
    "award.confirmed": "confirmed_at",
    "award.revoked": "revoked_at",
}


def violations(told, desk):
    """A count of each kind of broken promise. It resends every event, so call it last."""
    found = Counter(told.wrongs)
    flights = [f for f in told.flights if desk.service.admin.get(f"/v1/flights/{f}").is_success]
    awards = {a["id"]: a for flight in flights for a in desk.awards(flight, limit=1000)}
    clears = {c["id"]: c for flight in flights for c in desk.clears(flight, limit=1000)}
    # The flights that watch the policy are judged as it changes.
    feed, followed = (
        [entry for entry in entries if entry["flight"] in told.flights]
        for entries in (desk.follow()[0], told.feed)
    )

    found["clears lost"] = sum(clears.get(clear["id"]) != clear for clear in told.clears)
    found["clears done twice"] = len(clears.keys() - {clear["id"] for clear in told.clears})
    for seen in [*told.award_changes, *(a for clear in told.clears for a in clear["awards"])]:
        stored = awards.get(seen["id"], {})
        kept = ("passenger", "cabin", "cash", "miles", *_STAMPS.values())
        found["award changes lost"] += any(seen[f] and seen[f] != stored.get(f) for f in kept)

    live = [award for award in awards.values() if award["state"] != "revoked"]
    per_flight = Counter(award["flight"] for award in live)
    found["seats awarded twice"] = sum(max(0, count - SEATS) for count in per_flight.values())
    found["passengers awarded twice"] = len(live) - len(
        {(a["flight"], a["passenger"]) for a in live}
    )
    left = {(e["flight"], e["passenger"]) for e in told.events if e.get("status") == "no_show"}
    found["revocations missed"] = sum((a["flight"], a["passenger"]) in left for a in live)

    due = Counter((a["id"], kind) for a in awards.values() for kind in _STAMPS if a[_STAMPS[kind]])
    for reader, entries in (("the feed", feed), ("the follower", followed)):
        got = Counter((entry["award"]["id"], entry["type"]) for entry in entries)
        found[f"entries missing from {reader}"] = (due - got).total()
        found[f"entries doubled or unfounded in {reader}"] = (got - due).total()
    replayed = {entry["award"]["id"]: entry["award"] for entry in feed}
    found["awards that differ from the feed"] = sum(replayed.get(i) != a for i, a in awards.items())

    logged = Counter(entry["flight"] for entry in desk.log(type="clear", limit=1000))
    made = Counter(clear["flight"] for clear in clears.values())
    found["clears missing from the log"] = (made - logged).total()

    for start in range(0, len(told.events), 2000):
        found["events lost"] += desk.send(told.events[start : start + 2000])["applied"]
    return found + manifest_violations(told.manifests, desk)


def manifest_violations(acknowledged, desk):
    """Each flight must show, whole, the newest manifest that was acknowledged or a newer one."""
    found = Counter()
    newest = {manifests.flight_of(number): number for number in sorted(acknowledged)}
    for flight, number in newest.items():
        reply = desk.service.admin.get(f"/v1/flights/{flight}")
        if reply.status_code == 404:
            found["manifests lost"] += 1
        elif (landed := manifests.landed(reply.raise_for_status().json())) is None:
            found["manifests stored in part"] += 1
        elif landed < number:
            found["manifests lost"] += 1
    return found
