"""What the airline's departments share on one day: the truth, the dice and the line out."""

from tests.airline import audit
from tests.airline.client import Client
from tests.airline.post import Post
from tests.airline.wire import Wire


class Airline:
    def __init__(self, flight, rng, connection, fields, neglected):
        self.flight, self.rng, self.neglected = flight, rng, neglected
        self.client = Client(connection, flight.id)
        self.wire = Wire(flight, fields)
        self.post = Post(rng, self._deliver)
        self.lead = None  # the passenger to whom things happen, while a plot takes its step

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

    def read_awards(self):
        """Learn what has been revoked. Poking first keeps the day free of the service's timing."""
        self.client.poke()
        awards = {award["id"]: award for award in self.client.awards()}
        for upgrade in self.flight.live_upgrades:
            if awards[upgrade.id]["reason"]:
                self.note_revoked(upgrade, awards[upgrade.id])
        for upgrade in (each for passenger in self.flight for each in passenger.upgrades):
            upgrade.forgiven = upgrade.forfeited and awards[upgrade.id]["refund"]

    def note_revoked(self, upgrade, award):
        upgrade.revoked = award["reason"]
        self.flight.note(upgrade.passenger.id, "is revoked", award["reason"])
        if self.flight.selling:
            audit.check_refund(self.flight, upgrade, award)
            upgrade.forfeited = not award["refund"]

    def _deliver(self, role, events):
        self.client.send(role, events)
        self.flight.note("post", "delivers", f"as {role}: {', '.join(map(outline, events))}")
        winners = {upgrade.passenger.id for upgrade in self.flight.live_upgrades}
        if winners and any(
            event["type"].startswith("flight.") or event.get("passenger") in winners
            for event in events
        ):
            self.read_awards()


def outline(event):
    shown = ("passenger", "status", "cabin", "sold", "ticketed", "policy")
    words = [event["id"], *(str(event[name]) for name in shown if name in event)]
    return " ".join(words + ["request"] * ("choices" in event))
