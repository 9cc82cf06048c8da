"""A booking system that only exports manifests: late, twice, out of order, short or cut off."""

from dataclasses import dataclass, field

from tests.airline.post import Post
from tests.airline.wire import now
from tests.airline.world import ABSENCES, CABINS, Fault

NOT_IN_A_MANIFEST = ("preferences.set", "terms.set")
FLIGHT = "flight"  # stands beside the passengers' ids where a status is the flight's

BEFORE_IT_IS_UNDONE = "a manifest is not lost: it alone shows an absence that then changed"
BEFORE_AN_AGENT = "a manifest is not lost: its news, dated later, would overrule an agent"


@dataclass(eq=False)
class Export:
    facts: dict
    rows: dict[str, dict]
    news: list  # the letters that it tells
    upgrades: list  # those that were made before it
    needed: set[str] = field(default_factory=set)  # why it must come whole, before any newer one

    def status(self, who):
        return (self.facts if who == FLIGHT else self.rows.get(who, {})).get("status")


class Exports(Post):
    """A post that delivers a manifest in place of each letter that is no request and no terms.

    A letter waits until a manifest that tells it is taken. One that is sent at once, such as a
    sale, has a whole manifest sent at once.
    """

    def __init__(self, airline, deliver):
        super().__init__(airline.rng, deliver)
        self.airline, self.flight, self.wire = airline, airline.flight, airline.wire
        self.policy = None
        self.omits_cancelled = airline.chance(0.5)
        self.latest, self.on_the_way, self.delivered = None, [], []
        self.bought = {}  # by passenger, as the manifests have told it

        # What the manifests that were taken have said, by the published rules.
        self.as_of, self.heard, self.missing = "", {}, set()
        self.reissues_heard = set()

    def later(self, *events, **options):
        letter = super().later(*events, **options)
        self.policy = events[0].get("policy", self.policy)
        if _is_news(letter):
            self._export()
        return letter

    def send_some(self):
        self._send([e for e in self.waiting if not _is_news(e) and self.airline.chance(0.55)])
        self.send_manifests()

    def send_manifests(self):
        """Deliver up to two that are on their way, in any order, and perhaps an old one again."""
        if self.airline.chance(0.3):
            self._export()
        recent = self.on_the_way[-4:]
        for export in self.rng.sample(recent, min(len(recent), self.rng.randint(1, 2))):
            if export in self.on_the_way:
                self._deliver(export, damaged=not export.needed)
        if self.airline.chance(0.15):
            self._put(*self.rng.choice(self.delivered[-3:]), "comes twice")

    def before_action(self, event):
        """A manifest dates all its news alike, so what an agent overrules must be in an earlier."""
        who = event.get("passenger", FLIGHT)
        name = {"passenger.seated": "seat", "preferences.set": None}.get(event["type"], "status")
        if name:
            lists = [self.heard, *(e.rows | {FLIGHT: e.facts} for e in self._unheard())]
            if any(each.get(who, {}).get(name) != event[name] for each in lists):
                self._export().needed.add(BEFORE_AN_AGENT)

    def _send(self, letters):
        letters = list(letters)
        if any(map(_is_news, letters)):
            self._deliver(self._export(), damaged=False)
        super()._send([letter for letter in letters if not _is_news(letter)])

    def _unheard(self):
        return [export for export in self.on_the_way if export.facts["as_of"] > self.as_of]

    def _export(self):
        flight, wire = self.flight, self.wire
        facts = {
            "as_of": now(),
            "departs_at": f"{flight.date}T12:00:00Z",
            "destination": "JFK",
            "policy": self.policy,
            "status": wire.as_known(wire.flight_status(flight.status))["status"],
            "cabins": [{"cabin": c, "capacity": wire.cabin(c)["capacity"]} for c in CABINS],
        }
        rows = {passenger.id: self._row(passenger) for passenger in flight}
        upgrades = [upgrade for passenger in flight for upgrade in passenger.upgrades]
        export = Export(facts, rows, list(filter(_is_news, self.waiting)), upgrades)
        if self.latest and any(self._is_undone(who, export) for who in (FLIGHT, *rows)):
            if self.latest not in self._unheard():  # it came without that row
                self.latest = Export(self.latest.facts | {"as_of": now()}, self.latest.rows, [], [])
                self.on_the_way.append(self.latest)
                facts["as_of"] = now()
            self.latest.needed.add(BEFORE_IT_IS_UNDONE)
        self.latest = export
        self.on_the_way.append(export)
        return export

    def _is_undone(self, who, export):
        """Return whether an untold absence, which ended an award or an agent's word, changes."""
        was = self.latest.status(who)
        if was not in ABSENCES or was == export.status(who):
            return False
        lists = [self.heard.get(who, {}).get("status"), *(e.status(who) for e in self._unheard())]
        people = list(self.flight) if who == FLIGHT else [self.flight.passengers[who]]
        overruled = any(e.get("passenger", FLIGHT) == who for e in self.airline.actions)
        return set(lists) != {was} and (overruled or any(each.upgrades for each in people))

    def _row(self, passenger):
        wire = self.wire
        row = {
            "passenger": passenger.id,
            "cabin": passenger.ticket,
            "status": wire.as_known(wire.status(passenger))["status"],
            "seat": wire.as_known(wire.seat(passenger))["seat"],
            "tier": passenger.tier,
            "locator": passenger.locator,
            "seats": passenger.seats,
        }
        return row | {"bought": passenger.bought} if self._needs_bought(passenger) else row

    def _needs_bought(self, passenger):
        """Return whether the published rules take this purchase for a reissue, or the reverse."""
        awards = [each for each in passenger.upgrades if each.cabin == passenger.ticket]
        if passenger.ticket != passenger.bought:  # a reissue whose confirmation was refused
            return bool(awards[-1].revoked) and not awards[-1].confirmed
        if self.bought.get(passenger.id, passenger.bought) == passenger.bought:
            return False
        return self.heard[passenger.id]["cabin"] == passenger.ticket or any(
            not each.revoked or (each.confirmed and each not in self.reissues_heard)
            for each in awards
        )

    def _deliver(self, export, damaged):
        for earlier in self._unheard():
            if earlier.needed and earlier.facts["as_of"] < export.facts["as_of"]:
                self.airline.allowances.update(earlier.needed)
                self.on_the_way.remove(earlier)
                self._put(earlier, earlier.rows, "comes whole")
        self.on_the_way.remove(export)
        self._put(export, *(self._damage(export) if damaged else (export.rows, "comes whole")))

    def _damage(self, export):
        """Return the rows that arrive, and how. Nobody who travels is left out twice running."""
        ids, roll, how = list(export.rows), self.rng.random(), "comes whole"
        if roll < 0.3:
            weights = [6 if self.flight.passengers[who].upgrades else 1 for who in ids]
            ids.remove(self.rng.choices(ids, weights)[0])
            how = "comes short of a row"
        elif roll < 0.45:
            ids, how = ids[: self.rng.randrange(len(ids))], "comes cut off"
        if any(who not in ids and export.status(who) != "cancelled" for who in self.missing):
            ids, how = list(export.rows), "comes whole"
        omitted = "cancelled" if self.omits_cancelled else None
        return {who: export.rows[who] for who in ids if export.status(who) != omitted}, how

    def _put(self, export, rows, how):
        """Send a manifest, and hold its receipt to the published rules."""
        self.delivered.append((export, rows))
        booked = {who for who in self.heard if self.heard[who]["status"] != "cancelled"} - {FLIGHT}
        absent = booked - rows.keys()
        vanished = absent - self.missing
        if export.facts["as_of"] <= self.as_of:
            due = "is stale"
        elif len(vanished) > max(3, len(booked - self.missing) / 10):
            due = "is refused"
        else:
            due = f"lacks {sorted(vanished)}"
        receipt = self.airline.client.put_manifest(export.facts | {"passengers": [*rows.values()]})
        if "code" in receipt:
            said = "is refused"
        else:
            said = "is stale" if receipt["stale"] else f"lacks {receipt['missing']}"
        outcome = "is taken" if said.startswith("lacks") else said
        self.flight.note("manifest", f"{how} and {outcome}")
        if said != due:
            raise Fault("wrong receipt", f"it says that a manifest {said}, which {due}")
        if due.startswith("lacks"):
            gone = {who: self.heard[who] | {"status": "cancelled"} for who in absent - vanished}
            self._hear(export, rows | gone, vanished)
            if receipt["changed"]:
                self.airline.follow_manifest()

    def _hear(self, export, rows, missing):
        for who, row in rows.items():
            before, passenger = self.heard.get(who, row), self.flight.passengers[who]
            if changes := [f"{row[k]}" for k in row if row[k] != before.get(k)]:
                self.flight.note(who, "is listed as", " ".join(changes))
            if "bought" in row:
                self.flight.note(who, "has a row that gives bought")
            for upgrade in (each for each in passenger.upgrades if each in export.upgrades):
                if upgrade.cabin == row["cabin"] != before["cabin"]:
                    self.reissues_heard.add(upgrade)
                leaves = row["status"] in ABSENCES and before["status"] not in ABSENCES
                upgrade.misdated |= leaves and upgrade.made_in_absence
            if row["cabin"] == passenger.ticket == passenger.bought or who not in self.bought:
                self.bought[who] = passenger.bought
        self.heard |= rows | {FLIGHT: export.facts}
        self.as_of, self.missing = export.facts["as_of"], missing
        self.waiting = [
            letter
            for letter in self.waiting
            if letter not in export.news
            or any(e.get("passenger") in missing for e in letter.events)
        ]


def _is_news(letter):
    return letter.events[0]["type"] not in NOT_IN_A_MANIFEST
