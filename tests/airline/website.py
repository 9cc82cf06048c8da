"""Where passengers ask for upgrades, and think better of it."""

from tests.airline.wire import now
from tests.airline.world import RATES, Choice, above

STEPS = {"cash": 100, "miles": 10_000}


class Website:
    def __init__(self, airline):
        self.airline, self.flight, self.rng = airline, airline.flight, airline.rng

    def take_first_requests(self, but):
        for passenger in (each for each in self.flight if each not in but):
            if above(passenger.bought) and (passenger.party or self.airline.chance(0.75)):
                self._request(passenger)

    def request(self):
        if passenger := self.airline.somebody(lambda p: p.coming and above(p.bought)):
            self._request(passenger)

    def ask_again(self):
        """Somebody asks anew, whose last edit has yet to undo their award."""
        if passenger := self.airline.somebody(
            lambda p: p.coming and above(p.bought) and p.upgrade and p.upgrade.unoffered
        ):
            self._request(passenger)

    def withdraw(self):
        if passenger := self._waiting():
            self._edit(passenger, "withdraws", [])

    def lower(self):
        if passenger := self._waiting():
            self._edit(passenger, "lowers", lowered(passenger))

    def _waiting(self):
        return self.airline.somebody(lambda p: p.coming and p.choices and not p.upgrade)

    def _request(self, passenger):
        ways = [(c, channel) for c in above(passenger.bought) for channel in ("status", *STEPS)]
        choices = [
            self._choice(passenger, *way) for way in self.rng.sample(ways, self.rng.randint(1, 3))
        ]
        passenger.requested_at, passenger.declined = now(), False
        passenger.business_code = self.rng.choice(self.flight.business_codes)
        self._edit(passenger, "asks", choices)

    def _choice(self, passenger, cabin, channel):
        if channel not in STEPS:
            return Choice(cabin, channel)
        amount = _step(passenger, channel) * self.rng.randint(1, 5)
        return Choice(cabin, channel, self.rng.choice(["bid", "up_to"]), amount)

    def _edit(self, passenger, what, choices):
        passenger.choices, passenger.save_overwritten = tuple(choices), False
        passenger.withdrew_a_save = not (choices or passenger.asked_booking)
        passenger.asked_booking = bool(choices)
        self.flight.note(passenger.id, what, ", ".join(map(str, choices)))
        request = self.airline.tell(self.airline.wire.request(passenger))
        self.airline.post.later(request, topics=[f"{passenger.id} request"])


def lowered(passenger):
    return tuple(c._replace(amount=_step(passenger, c.channel)) for c in passenger.choices)


def _step(passenger, channel):
    return int(STEPS.get(channel, 0) * (RATES[passenger.currency] if channel == "cash" else 1))
