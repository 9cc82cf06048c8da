"""Revenue management: it writes the selling policies, and changes its mind during the day."""

import json
from pathlib import Path
from random import Random

from tests.airline.worths import FIRST_SEED_WITH_WORTHS, WORTHS

POLICIES = Path(__file__).parent / "policies"
FORFEITS = [
    (),
    ("no_show",),
    ("no_show", "cancelled"),
    ("no_show", "offloaded", "cancelled", "declined"),
]
SELLING = """stay_listed = true
exchange = { EUR = "0.92", JPY = 150 }
oversale = { rank = ["tier", "requested_at"] }"""


class Revenue:
    def __init__(self, airline, seed):
        self.airline, self.flight = airline, airline.flight
        self.has_own_policy = self.flight.selling and airline.chance(0.4)
        self.has_worths = seed >= FIRST_SEED_WITH_WORTHS and not airline.released

    def choose_policy(self):
        """A day that will push has a policy of its own. The others share a few."""
        flight = self.flight
        if not flight.selling:
            return
        flight.forfeit = self.airline.rng.choice(FORFEITS if self.has_own_policy else FORFEITS[1:])
        flight.keep_free = self.airline.chance(0.7) and not self.airline.released
        flight.business_codes = ("J", "C")
        refunds = Random(f"refunds {flight.id}").random() < 0.7
        flight.confirm_refunds = refunds and not self.airline.released
        options = ["free"] * flight.keep_free + ["refunds"] * flight.confirm_refunds
        if self.has_worths:
            flight.worths = WORTHS
            options.append("worths")
        shared = "-".join(["selling", str(len(flight.forfeit)), *options])
        flight.policy = flight.id.lower() if self.has_own_policy else shared
        self._publish()

    def push(self):
        flight = self.flight
        if not self.has_own_policy:
            return
        if "C" in flight.business_codes and self.airline.chance(0.5):
            flight.business_codes = ("J",)
            flight.note("flight", "loses the code C")
        else:
            flight.forfeit = self.airline.rng.choice([f for f in FORFEITS if f != flight.forfeit])
        self._publish()
        self.airline.read_awards()

    def _publish(self):
        flight = self.flight
        keys = [f'name = "{flight.policy}"', SELLING, f"forfeit = {json.dumps(flight.forfeit)}"]
        keys += ["keep_free = true"] * flight.keep_free
        keys += ["confirm_refunds = true"] * flight.confirm_refunds
        toml = (POLICIES / "airline.toml").read_text().replace('name = "airline"', "\n".join(keys))
        for worths in flight.worths.values():  # in the order of the file's cabins
            pairs = ", ".join(f"{tier} = {worth}" for tier, worth in worths.items())
            toml = toml.replace("status = {}", f"status.worth = {{ {pairs} }}", 1)
        flight.note("flight", "has forfeits", ", ".join(flight.forfeit))
        self.airline.client.push(
            flight.policy, toml.replace('["J"]', json.dumps(flight.business_codes))
        )
