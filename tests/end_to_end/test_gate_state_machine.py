"""Whatever happens at the gate, in whatever order, the books stay right."""

from collections import Counter
from datetime import UTC, datetime

from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.support.desk import on, open_desk
from tests.support.flights import (
    block,
    booked,
    cabin,
    cash,
    event,
    free,
    passenger,
    passenger_status,
    policy_of,
    preferences,
)

BLOCKS = block("sale", "50%", channels=["cash"], rank=["value"]), block()
POLICY = policy_of(cabin("first", *BLOCKS), cabin("business", *BLOCKS, hold_back=1))
HOMES = {f"p{n}": "business" if n < 3 else "economy" for n in range(8)}
SOLD = {"first": 0, "business": 3}

people = st.sampled_from(sorted(HOMES))
cabins = st.sampled_from(sorted(SOLD))
choices = st.lists(
    st.builds(free, cabins) | st.builds(cash, cabins, up_to=st.sampled_from([100, 300])), max_size=3
)


class Gate(RuleBasedStateMachine):
    def __init__(self, desk, reached):
        super().__init__()
        self.desk, self.reached = desk, reached
        self.statuses = dict.fromkeys(HOMES, "checked_in")
        self.awards, self.replayed = [], {}
        self.cursor = desk.follow()[1]

    @initialize(first=st.integers(1, 3), business=st.integers(3, 6))
    def open_flight(self, first, business):
        everyone = [passenger(p, free("first"), free(), cabin=home) for p, home in HOMES.items()]
        self.flight = self.desk.open_flight(*everyone)
        self.swap_aircraft(first, business)
        self.clear("advance")

    @rule(first=st.integers(0, 3), business=st.integers(2, 6))
    def swap_aircraft(self, first, business):
        self.capacity = {"first": first, "business": business}
        for name, capacity in self.capacity.items():
            self.send(event("cabin.updated", cabin=name, capacity=capacity, sold=SOLD[name]))

    @rule(who=people, status=st.sampled_from(["checked_in", "booked", "no_show"]))
    def change_status(self, who, status):
        self.statuses[who] = status
        self.send(passenger_status(who, status))

    @precondition(lambda self: self.awards)
    @rule(pick=st.integers(0, 99))
    def a_winner_stays_away(self, pick):
        self.change_status(self.awards[pick % len(self.awards)]["passenger"], "no_show")

    @rule(who=people, wishes=choices, party=st.sampled_from([None, "pair"]))
    def ask(self, who, wishes, party):
        self.send(
            preferences(who, *wishes, party=party, requested_at=datetime.now(UTC).isoformat())
        )

    @rule(phase=st.sampled_from(["gate", "advance"]))
    def clear(self, phase):
        self.assert_not_overfilled(self.desk.clear(self.flight, phase)["awards"])

    @rule(who=people, to=cabins)
    def award_by_hand(self, who, to):
        reply = self.desk.try_by_hand(self.flight, who, to)
        assert reply.status_code in (201, 409)
        if reply.is_success:
            self.reached["by hand"] += 1
            self.assert_not_overfilled([reply.json()])

    @precondition(lambda self: self.awards)
    @rule(pick=st.integers(0, 99))
    def confirm_and_reissue(self, pick):
        award = self.awards[pick % len(self.awards)]
        reply = self.desk.try_confirm(award)
        assert reply.status_code in (200, 409)
        if reply.is_success:
            self.send(booked(award["passenger"], award["cabin"]))

    @precondition(lambda self: self.awards)
    @rule(
        pick=st.integers(0, 99), reason=st.sampled_from(["payment_failed", "declined", "downgrade"])
    )
    def revoke(self, pick, reason):
        self.desk.revoke(self.awards[pick % len(self.awards)], reason)

    @rule(who=people)
    def restore_the_ticket(self, who):
        self.send(booked(who, HOMES[who]))

    @invariant()
    def the_feed_replays_to_the_stored_awards(self):
        # The service may revoke between two reads, so the feed is read on both sides.
        self.replay()
        while True:
            self.awards = self.desk.awards(self.flight)
            if not self.replay():
                break
        assert self.replayed == {award["id"]: award for award in self.awards}

    @invariant()
    def nobody_has_two_live_awards(self):
        live = [a["passenger"] for a in self.desk.awards(self.flight) if a["state"] != "revoked"]
        assert len(live) == len(set(live))

    def send(self, *events):
        self.desk.send(on(self.flight, *events))

    def replay(self):
        entries, self.cursor = self.desk.follow(self.cursor)
        for entry in (each for each in entries if each["flight"] == self.flight):
            award = entry["award"]
            before = self.replayed.get(award["id"], {}).get("state")
            assert (before, award["state"]) in {
                (None, "awarded"),
                ("awarded", "confirmed"),
                ("awarded", "revoked"),
                ("confirmed", "revoked"),
            }
            self.replayed[award["id"]] = award
            self.reached[award["reason"] or award["state"]] += 1
        return entries

    def assert_not_overfilled(self, new_awards):
        """Counts heads, where the service counts seats."""
        moved = {
            a["passenger"]: a["cabin"]
            for a in self.desk.awards(self.flight)
            if a["state"] != "revoked"
        }
        aboard = Counter(moved.get(p, HOMES[p]) for p in HOMES if self.statuses[p] != "no_show")
        for name in {award["cabin"] for award in new_awards}:
            assert aboard[name] <= self.capacity[name]
        self.reached["overfull"] += any(aboard[name] > self.capacity[name] for name in SOLD)


def test_the_books_stay_right(tmp_path):
    (tmp_path / "default.toml").write_text(POLICY)
    reached = Counter()
    options = settings(
        max_examples=20,
        stateful_step_count=25,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )

    reasons = {"payment_failed", "declined", "downgrade", "passenger_left"}
    everything = {"awarded", "confirmed", "by hand", "overfull", *reasons}

    with open_desk(tmp_path, UPGRADE_POLICY_DIR=tmp_path, UPGRADE_PARTITIONS=2) as desk:
        # What a seed draws also depends on the constants in whichever modules are imported.
        for n in range(8):
            run_state_machine_as_test(seed(n)(lambda: Gate(desk, reached)), settings=options)
            if n and set(+reached) >= everything:
                break

    assert set(+reached) >= everything
