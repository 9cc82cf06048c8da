"""What the airline's departments share on one day: the truth, the dice and the line out."""

from collections import Counter
from contextlib import contextmanager
from random import Random

from tests.airline.client import Client
from tests.airline.exports import Exports
from tests.airline.names import with_any_names
from tests.airline.post import Post
from tests.airline.wire import Wire, content, subject
from tests.airline.world import Fault

PATIENCE_SECONDS = 10


class Airline:
    def __init__(self, flight, rng, connection, fields, neglected, released, by_manifest):
        self.flight, self.rng, self.neglected = flight, rng, neglected
        self.released = released  # an earlier release, which is spared what it cannot take
        self.client = Client(connection, flight.id)
        self.wire = Wire(flight, fields)
        self.post = Exports(self, self._deliver) if by_manifest else Post(rng, self._deliver)
        self.allowances = Counter()  # for what no service could know from the manifests
        self.lead = None  # the passenger to whom things happen, while a plot takes its step
        self.actions = []  # all that agents have said
        self.at_the_desk = set()  # the subjects on which an agent has had the last word
        self._hands_off = False

    def keeps(self, duty):
        return duty not in self.neglected

    def keeps_under_sold(self, duty):
        return not self.wire.new and self.keeps(duty)

    def chance(self, probability):
        return self.rng.random() < probability

    def somebody(self, suits):
        """A passenger who suits, if any does. Things happen most to winners and lap infants."""
        if found := list(filter(suits, [self.lead] if self.lead else self.flight)):
            return self.rng.choices(found, [6 if p.upgrades or not p.seats else 1 for p in found])[
                0
            ]
        return None

    def act(self, before, after):
        """An agent changes a record, and the booking system does not hear of it."""
        self.wire.outdated.setdefault(subject(before), content(before))
        self.post.before_action(self.wire.as_known(before))
        self.at_the_desk.add(subject(after))
        self.actions.append(content(after))
        self.client.act(content(after))
        who = after.get("passenger", "flight")
        self.flight.note(who, "is changed at the desk", f"to {after.get('status', 'that')}")
        self._follow([after])

    def tell(self, event):
        """An event that is news to all, and so takes its subject back from the desk."""
        self.wire.outdated.pop(subject(event), None)
        self.at_the_desk.discard(subject(event))
        return event

    def read_awards(self):
        """Learn what has been revoked. Poking first keeps the day free of the service's timing."""
        self.client.poke()
        awards = {award["id"]: award for award in self.client.awards()}
        for upgrade in (each for passenger in self.flight for each in passenger.upgrades):
            if awards[upgrade.id]["reason"]:
                self.note_revoked(upgrade, awards[upgrade.id])

    def note_revoked(self, upgrade, award):
        if upgrade.refund and not award["refund"]:
            raise Fault("wrong refund", f"that of {upgrade} is taken back")
        if not upgrade.revoked:
            upgrade.revoked, upgrade.forfeited = award["reason"], not award["refund"]
            self.flight.note(upgrade.passenger.id, "is revoked", award["reason"])
        upgrade.refund = award["refund"]

    @contextmanager
    def expecting_revocation(self, upgrade):
        """What is told in here must reach the feed with nothing to prompt it."""
        self._hands_off = True
        yield
        self._hands_off = False
        feed = self.client.feed(PATIENCE_SECONDS)
        if not any(e["award"]["id"] == upgrade.id and e["award"]["reason"] for e in feed):
            raise Fault("unpublished", f"the feed does not revoke {upgrade}")
        self.flight.note(upgrade.passenger.id, "is published unprompted")
        self.read_awards()

    def follow_manifest(self):
        self._follow([{"type": "flight.updated"}])

    def _deliver(self, role, events):
        """An event's id picks its cabin names, so one that is delivered twice reads the same."""
        events = [with_any_names(e, Random(f"{self.flight.id} {e['id']}")) for e in events]
        self.client.send(role, events)
        self.flight.note("post", "delivers", f"as {role}: {', '.join(map(outline, events))}")
        self._follow(events)

    def _follow(self, events):
        at_stake = {p.id for p in self.flight if not all(each.refund for each in p.upgrades)}
        if (
            at_stake
            and not self._hands_off
            and any(
                event["type"].startswith("flight.") or event.get("passenger") in at_stake
                for event in events
            )
        ):
            self.read_awards()


def outline(event):
    shown = ("id", "passenger", "status", "seat", "cabin", "capacity", "sold", "ticketed", "policy")
    words = [str(event[name]) for name in shown if name in event]
    return " ".join(words + ["request"] * ("choices" in event))
