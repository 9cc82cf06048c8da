"""What a dry run promises is what its commands then do, judged from the feed and the view."""

import random
from collections import Counter

import pytest

from tests.support.desk import answer, on, refusal
from tests.support.flights import (
    cabin,
    cash,
    free,
    just_now,
    miles,
    passenger,
    passenger_status,
    policy_of,
    seats,
)

CLEAR = {"type": "clear"}
PEOPLE = [f"p{n}" for n in range(8)]


def try_dry_run(desk, flight, *commands, role="gate"):
    path = f"/v1/flights/{flight}/commands/preview"
    return getattr(desk.service, role).post(path, json={"commands": commands})


def try_commit(desk, flight, commands, expect):
    body = {"commands": commands, "expect": expect}
    return desk.service.gate.post(f"/v1/flights/{flight}/commands", json=body)


def action(kind, **fields):
    return {"type": "actions", "events": [{"type": kind, **fields}]}


def status(who, new):
    return action("passenger.status", passenger=who, status=new)


def random_flight(desk, rng):
    toml = policy_of(
        cabin("business"),
        cabin("premium"),
        name="walk",
        stay_listed=True,
        forfeit=["no_show", "declined"],
        oversale={"rank": ["tier"]},
    )
    assert desk.put_policy(toml, "walk").is_success

    def person(who):
        ways = [cash(bid=500), cash("premium", up_to=300), miles(up_to=30_000), free("premium")]
        return passenger(
            who,
            *rng.sample(ways, rng.randint(1, 3)),
            cabin=rng.choice(["economy"] * 3 + ["premium"]),
            name=f"NAME/{who.upper()}",
            party="pair" if who in PEOPLE[:2] else None,
        )

    cabins = [seats(name, rng.randint(0, 2)) for name in ("business", "premium", "economy")]
    return desk.open_flight(*cabins, *map(person, PEOPLE), policy="walk")


def random_commands(rng, view, awards):
    who, place = rng.choice(PEOPLE), rng.choice(["business", "premium"])
    swap = {"type": "swap", "cabins": [{"cabin": place, "capacity": rng.randint(49, 54)}]}
    if view["status"] == "closed" and rng.random() < 0.7:
        return [action("flight.status", status="open")]
    options = [
        [CLEAR],
        [CLEAR | {"relieve": True}],
        [swap],
        [CLEAR, swap],
        [status(who, "checked_in")],
        [action("passenger.seated", passenger=who, seat=rng.choice(["1A", "1B"]))],
        [action("flight.status", status="closed")],
        [{"type": "award", "passenger": who, "cabin": place, "note": "goodwill"}],
    ]
    for award in rng.sample(awards, min(2, len(awards))):
        holder, restore = award["passenger"], {"type": "restore", "award": award["id"]}
        reason = rng.choice(["declined", "downgrade"])
        options.append([{"type": "revoke", "award": award["id"], "reason": reason}])
        if award["state"] == "revoked":
            options += [[restore], [status(holder, "checked_in"), restore]]
        else:
            options += [[status(holder, "no_show")], [status(holder, "no_show"), CLEAR]]
    return rng.choice(options)


def money_of(award):
    """What a booking system that follows the feed does about an award's price."""
    if not (float(award["cash"]) or award["miles"]):
        return "free"
    if award["state"] != "revoked":
        return "paid" if award["confirmed_at"] else "due"
    if not award["confirmed_at"]:
        return "not_charged"
    return "refunded" if award["refund"] else "kept"


def money_moved(known, published):
    moves = [
        (a["passenger"], a["cabin"], a["cash"], a["miles"], was and money_of(was), money_of(a))
        for a in published.values()
        for was in [known.get(a["id"])]
    ]
    return Counter(move for move in moves if move[-2] != move[-1])


def money_promised(run):
    return Counter(
        (effect["passenger"], p["cabin"], p["cash"], p["miles"], p["before"], p["after"])
        for effect in run["effects"]
        for p in effect["payments"]
        if p["before"] != p["after"]
    )


def places(view):
    return {
        p["id"]: (p["award"]["cabin"] if p["award"] else p["cabin"], p["status"] != "no_show")
        for p in view["passengers"]
    }


def too_many(view):
    held = Counter(p["seat"] for p in view["passengers"] if p["seat"] and p["status"] != "no_show")
    cabins = {each["name"]: each["overfull"] for each in view["cabins"] if each["overfull"]}
    return cabins | {seat: n - 1 for seat, n in held.items() if n > 1}


def test_in_random_walks_what_was_promised_happens(desk):
    seen, cursor = Counter(), desk.follow()[1]

    def read_feed():
        nonlocal cursor
        entries, cursor = desk.follow(cursor)
        return {e["award"]["id"]: e["award"] for e in entries if e["flight"] == flight}

    for seed in range(5):
        rng = random.Random(seed)
        flight, known = random_flight(desk, rng), {}
        for step in range(35):
            for award in known.values():
                if award["state"] == "awarded" and rng.random() < 0.6:
                    desk.confirm(award)
            known |= read_feed()
            before = desk.view(flight)
            commands = random_commands(rng, before, list(known.values()))
            where = seed, step, commands

            run = answer(try_dry_run(desk, flight, *commands))
            assert (desk.view(flight), read_feed()) == (before, {}), where
            reply = try_commit(desk, flight, commands, run["digest"])
            after, published = desk.view(flight), read_feed()

            if run["refusal"]:
                problem = refusal(reply, 409, run["refusal"]["code"])
                assert problem["detail"] == run["refusal"]["message"], where
                assert (after, published) == (before, {}), where
                seen["refused"] += 1
                continue
            answer(reply)
            promised = {e["passenger"]: (e["cabin"], e["travelling"]) for e in run["effects"]}
            assert places(after) == places(before) | promised, where
            assert money_moved(known, published) == money_promised(run), where
            crowded = {c["cabin"] or c["seat"]: c["over"] for c in run["crowding"] if c["over"]}
            assert too_many(after) == crowded, where
            known |= published
            seen.update([c["type"] for c in commands] + [m[-1] for m in money_promised(run)])
            seen.update("seat" if name[0] == "1" else "cabin" for name in crowded)

    kinds = {"actions", "revoke", "restore", "award", "swap", "clear", "refused", "seat", "cabin"}
    assert set(seen) == kinds | {"free", "due", "not_charged", "refunded", "kept"}


def test_commands_whose_result_has_changed_do_nothing_at_all(desk):
    people = passenger("ann", free(), tier="platinum"), passenger("bob", cash(bid=200))
    flight = desk.open_flight(seats("business", 1), *people)
    commands = [status("ann", "no_show"), CLEAR]
    run = answer(try_dry_run(desk, flight, *commands))
    desk.tell(flight, passenger("cy", cash(bid=300), tier="platinum"))
    before = desk.view(flight)

    refusal(try_commit(desk, flight, commands, run["digest"]), 409, "preview_outdated")

    assert (desk.view(flight), desk.clears(flight)) == (before, [])


def test_a_boarding_elsewhere_does_not_outdate_a_dry_run(desk):
    flight = desk.open_simple_flight(waiting=2)
    run = answer(try_dry_run(desk, flight, CLEAR))
    desk.send(on(flight, passenger_status("p1", "boarded", occurred_at=just_now())))

    assert answer(try_commit(desk, flight, [CLEAR], run["digest"])) == run


@pytest.mark.parametrize(
    ("role", "commands", "code"),
    [
        ("booking", [CLEAR], 403),
        ("ops", [status("p0", "no_show")], 403),
        ("gate", [action("flight.status", status="cancelled")], 403),
        ("gate", [CLEAR, CLEAR], 422),
    ],
)
def test_a_role_tries_only_what_it_could_commit(desk, role, commands, code):
    refusal(try_dry_run(desk, desk.open_simple_flight(), *commands, role=role), code)
