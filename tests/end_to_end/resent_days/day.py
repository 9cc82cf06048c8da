"""One seeded day of one flight, played on two services. Only one of them hears the resends."""

from collections import Counter
from datetime import date, timedelta
from random import Random

from tests.end_to_end.resent_days import replies
from tests.support import flights
from tests.support.desk import on
from tests.support.resends import renamed, resent, unstamped

NAMES = {
    "business": ["business", "J", "C"],
    "premium": ["premium", "W"],
    "economy": ["economy", "Y"],
}
POLICY = flights.policy_of(
    cabins=[
        flights.cabin("business", flights.block(rank=["value", "tier"]), codes=["J", "C"]),
        flights.cabin("premium", flights.block(rank=["value", "requested_at"]), codes=["W"]),
        {"name": "economy", "codes": ["Y"]},
    ],
    forfeit=["no_show"],
    stay_listed=True,
)
PASSENGERS = [f"p{n}" for n in range(6)]
STEPS = 30


def subject(event):
    return event["type"], event.get("passenger") or event.get("cabin")


class Day:
    """The booking system reports every change on time, and never hears of agents' or links'."""

    def __init__(self, plain, noisy, seed):
        self.desks, self.rng = (plain, noisy), Random(seed)
        self.date = str(date(2031, 1, 1) + timedelta(seed))
        self.flight, self.gate = f"ZZ{seed}-{self.date}-SFO", f"G{seed}"
        self.path = f"/v1/flights/{self.flight}"
        self.counts_tickets = seed % 2  # and says what was bought; otherwise it reports `sold`
        self.capacity = {"business": 2, "premium": 3, "economy": 20}
        self.tickets = dict.fromkeys(PASSENGERS, "economy")
        self.bought = dict(self.tickets)
        self.last_words = {}  # the booking system's, by subject
        self.unsafe = set()  # subjects whose repeat might win, as the safe side
        self.links = {}  # by passenger, a token for each service
        self.reader = replies.Reader(self)
        self.journal, self.differences = [], []
        self.happened = Counter()

    def play(self):
        """Return how the services' replies differed, the first time that any did."""
        self.open()
        odds = {
            self.report_status: 3,
            self.report_seat: 2,
            self.report_request: 2,
            self.report_aircraft: 1,
            self.report_terms: 1,
            self.report_gate: 0.5,
            self.report_purchase: 1,
            self.report_old_news: 1,
            self.report_flight_status: 0.5,
            self.cancel_or_reinstate: 1.5,
            self.follow_awards: 4,
            self.set_status: 2,
            self.set_seat: 1,
            self.set_request: 2,
            self.set_capacity: 2,
            self.set_doors: 0.5,
            self.use_link: 2,
            self.clear: 4,
            self.revoke: 1,
        }
        for step in range(1, STEPS + 1):
            happening = self.rng.choices(list(odds), odds.values())[0]
            if self.status() != "open" and self.rng.random() < 0.4:
                happening = self.reopen
            self.journal.append(f"-- {happening.__name__}")
            happening()
            for desk in self.desks:
                desk.settle()
            if self.rng.random() < 0.6:
                self.resend_alone()
            self.differences += self.reader.differences(everywhere=step % 15 == 0)
            if self.differences:
                break
        return self.differences

    def open(self):
        events = [self.schedule(), flights.flight_status("open"), *self.counts()]
        for who in PASSENGERS:
            events += [self.booking(who), flights.passenger_status(who, "checked_in")]
            events += [self.seat(who), self.request(who)]
        self.report(*events)
        for who in PASSENGERS:
            self.links[who] = [
                desk.link(self.flight, who, pay_with=["cash", "miles"]) for desk in self.desks
            ]
        for desk in self.desks:
            desk.settle()

    # The booking system

    def report(self, *events):
        """Send news to both services. The noisy one may get repeats before and after it."""
        before = self.repeats(self.rng.choice([0, 0, 0.5]))
        news = [self.stamped(event) for event in events]
        for event in events:
            self.last_words[subject(event)] = event
        after = self.repeats(self.rng.choice([0, 0.5, 1]))
        self.note("news", news)
        self.note("in its request, repeats", before + after)
        self.desks[0].send(news)
        self.desks[1].send(before + news + after)

    def resend_alone(self):
        guards = self.reader.guards()
        for _ in range(self.rng.randint(1, 3)):
            if repeats := self.repeats(self.rng.choice([0.3, 1])):
                self.note("repeats", repeats)
                self.desks[1].send(repeats)
        self.differences += replies.compare(guards, self.reader.guards(), "a resend moved ")

    def repeats(self, share):
        """Return a share of the booking system's last words, but for those that are news again."""
        return [
            self.stamped(event)
            for key, event in self.last_words.items()
            if self.rng.random() < share and not self.wins_as_a_repeat(key, event)
        ]

    def wins_as_a_repeat(self, key, event):
        if event["type"] == "passenger.booked":  # it would be a new booking, or a restored ticket
            awards = self.awards() if self.links else []  # the flight is unknown until it opens
            lost = {a["passenger"] for a in awards if a["state"] == "revoked"}
            restores = event["passenger"] in lost and "bought" not in event
            return self.is_cancelled(event["passenger"]) or (
                restores and event["cabin"] in NAMES["economy"]
            )
        if event["type"] == "preferences.set":
            return key in self.unsafe and not event["choices"]
        return (
            event["type"] == "cabin.updated" and event["capacity"] < self.capacity[event["cabin"]]
        )

    def report_status(self):
        if not self.is_cancelled(who := self.somebody()):
            status = self.rng.choice(["checked_in", "boarded", "no_show", "offloaded"])
            self.report(flights.passenger_status(who, status))

    def report_seat(self):
        self.report(self.seat(self.somebody()))

    def report_request(self):
        self.report(self.request(self.somebody()))

    def report_aircraft(self):
        cabin = self.rng.choice(["business", "premium"])
        self.report(self.count(cabin, self.rng.randint(1, 4)))

    def report_terms(self):
        prices = {"cash": {"min": self.rng.choice([100, 200]), "max": 500, "step": 100}}
        self.report(flights.own_terms(self.rng.choice(["business", "premium"]), prices=prices))

    def report_gate(self):
        self.report(self.schedule() | {"destination": self.rng.choice(["JFK", "BOS"])})

    def report_flight_status(self):
        self.report(flights.flight_status(self.rng.choice(["open", "open", "closed", "cancelled"])))

    def report_purchase(self):
        if not self.is_cancelled(who := self.somebody()):
            self.tickets[who] = self.bought[who] = self.rng.choice(list(NAMES))
            self.report(self.booking(who), *self.counts())

    def report_old_news(self):
        """An event from before the day, which loses with or without resends."""
        event = self.rng.choice([self.seat, self.request])(self.somebody())
        late = on(self.flight, self.with_any_names(event))
        self.note("old news", late)
        for desk in self.desks:
            desk.send(self.reader.noting_times(late))

    def cancel_or_reinstate(self):
        who = next(filter(self.is_cancelled, PASSENGERS), None) or self.somebody()
        returning = self.is_cancelled(who)
        status = flights.passenger_status(who, "checked_in" if returning else "cancelled")
        counts = self.counts(but=[] if returning else [who], back=who if returning else None)
        self.report(*[self.booking(who)] * returning, status, *counts)

    def follow_awards(self):
        """Confirm each new award, and put every ticket in the cabin where its holder now sits."""
        for index, award in enumerate(self.awards()):
            if award["state"] == "awarded":
                self.on_award(index, "confirm", {"reference": f"EMD{index}"})
        live = {a["passenger"]: a["cabin"] for a in self.awards() if a["state"] == "confirmed"}
        due = {
            who: live.get(who, self.bought[who]) for who in PASSENGERS if not self.is_cancelled(who)
        }
        if moved := [who for who, cabin in due.items() if cabin != self.tickets[who]]:
            self.tickets |= due
            self.report(*map(self.booking, moved), *self.counts())

    # Agents and passengers

    def set_status(self):
        status = self.rng.choice(["checked_in", "no_show"])
        self.act(flights.passenger_status(self.somebody(), status))

    def set_seat(self):
        self.act(self.seat(self.somebody()))

    def set_request(self):
        self.act(self.request(self.somebody()))

    def set_doors(self):
        self.act(flights.flight_status(self.rng.choice(["open", "closed"])))

    def reopen(self):
        tell = self.report if self.status() == "cancelled" else self.act
        tell(flights.flight_status("open"))

    def set_capacity(self):
        cabin, seats = self.rng.choice(["business", "premium"]), self.rng.randint(0, 3)
        self.capacity[cabin] = max(seats, self.capacity[cabin])
        if self.rng.random() < 0.5:
            self.act(self.last_words["cabin.updated", cabin] | {"capacity": seats})
        else:
            swap = {"cabins": [self.with_any_names({"cabin": cabin, "capacity": seats})]}
            self.ask("POST", f"{self.path}/swap", swap)

    def use_link(self):
        who = self.somebody()
        self.unsafe.add(("preferences.set", who))
        choices = self.request(who)["choices"]
        verb, body = ("PUT", {"choices": choices}) if choices else ("DELETE", None)
        self.ask(verb, "/my/request", body, tokens=self.links[who])

    def clear(self):
        self.ask("POST", f"{self.path}/clears", {"phase": self.rng.choice(["gate", "advance"])})

    def revoke(self):
        if live := [n for n, award in enumerate(self.awards()) if award["state"] != "revoked"]:
            reason = self.rng.choice(["declined", "downgrade", "payment_failed"])
            self.on_award(self.rng.choice(live), "revoke", {"reason": reason})

    def act(self, event):
        self.unsafe.add(subject(event))
        self.ask(
            "POST", f"{self.path}/actions", {"events": [unstamped(self.with_any_names(event))]}
        )

    def on_award(self, index, verb, body):
        paths = [
            f"{self.path}/awards/{self.awards(desk)[index]['id']}/{verb}" for desk in self.desks
        ]
        self.ask("POST", paths, body)

    def ask(self, verb, paths, body, tokens=(None, None)):
        """Make one request of each service. They may refuse it, but must answer alike."""
        paths = [paths] * 2 if isinstance(paths, str) else paths
        self.reader.noting_times(body)
        answers = [
            replies.request(desk, verb, path, body, token)
            for desk, path, token in zip(self.desks, paths, tokens, strict=True)
        ]
        self.journal.append(f"{verb} {paths[0]} {body}: {answers[0].status_code}")
        self.happened[paths[0].rpartition("/")[2]] += answers[0].is_success
        self.differences += replies.compare(
            *map(self.reader.comparable, answers), f"{verb} {paths[0]}"
        )

    # What events say

    def schedule(self):
        return flights.details(departs_at=f"{self.date}T18:00:00Z", gate=self.gate)

    def counts(self, but=(), back=None):
        return [self.count(cabin, but=but, back=back) for cabin in NAMES]

    def count(self, cabin, capacity=None, but=(), back=None):
        known = self.last_words.get(("cabin.updated", cabin), {"capacity": self.capacity[cabin]})
        flying = [w for w in PASSENGERS if w == back or not (w in but or self.is_cancelled(w))]
        field, cabins = ("ticketed", self.tickets) if self.counts_tickets else ("sold", self.bought)
        capacity = known["capacity"] if capacity is None else capacity
        taken = {field: sum(cabins[who] == cabin for who in flying)}
        return flights.event("cabin.updated", cabin=cabin, capacity=capacity, **taken)

    def booking(self, who):
        bought = {"bought": self.bought[who]} if self.counts_tickets else {}
        tier = ["gold", "silver", None][PASSENGERS.index(who) % 3]
        return flights.booked(who, self.tickets[who], name=f"SYNTHETIC/{who}", tier=tier, **bought)

    def seat(self, who):
        return flights.seated(who, f"{self.rng.randint(1, 3)}{'ABCDEF'[PASSENGERS.index(who)]}")

    def request(self, who):
        ways = [
            way
            for cabin in ("business", "premium")
            for way in (
                flights.cash(cabin, up_to=self.rng.choice([200, 400])),
                flights.miles(cabin, bid=20_000),
                flights.free(cabin),
            )
        ]
        return flights.preferences(who, *self.rng.sample(ways, self.rng.choice([0, 1, 1, 2, 2, 3])))

    def stamped(self, event):
        (fresh,) = on(self.flight, resent(self.with_any_names(event)))
        return self.reader.noting_times(fresh)

    def with_any_names(self, event):
        return renamed(event, lambda cabin: self.rng.choice(NAMES[cabin]))

    def somebody(self):
        """Return a passenger. Things happen most to those who have won something."""
        return self.rng.choice(PASSENGERS + 2 * [award["passenger"] for award in self.awards()])

    def status(self):
        return self.desks[0].view(self.flight)["status"]

    def is_cancelled(self, who):
        return self.last_words.get(("passenger.status", who), {}).get("status") == "cancelled"

    def awards(self, desk=None):
        awards = (desk or self.desks[0]).awards(self.flight)
        return sorted(awards, key=lambda award: (award["awarded_at"], award["passenger"]))

    def note(self, what, events):
        self.journal += [f"{what}: {event['id']} {unstamped(event)}" for event in events]
