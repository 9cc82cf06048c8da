"""The links that the airline gives out, and what passengers save and withdraw through them."""

from dataclasses import dataclass
from decimal import Decimal
from random import Random

from tests.airline.wire import content, subject
from tests.airline.world import CODES, Choice, Passenger, above

# On days before this one links are only read, so that booking makes every request.
FIRST_SEED_WITH_SAVES = 400


@dataclass(eq=False)
class Link:
    people: list[Passenger]  # its holder first
    currency: str
    token: str | None = None

    @property
    def holder(self):
        return self.people[0]


class Links:
    def __init__(self, airline, seed):
        self.airline, self.flight, self.wire = airline, airline.flight, airline.wire
        self.all = [] if airline.released else _draw_links(self.flight, Random(f"links {seed}"))
        self.for_saving = self.all if seed >= FIRST_SEED_WITH_SAVES else []

    @property
    def savers(self):
        """The passengers whose first request is left to their link."""
        return [passenger for link in self.for_saving for passenger in link.people]

    def give_out(self):
        for link in self.all:
            holder, *companions = (passenger.id for passenger in link.people)
            link.token = self.airline.client.make_link(holder, companions, link.currency)
            what = "gets a link for a party" if companions else "gets a link"
            self.flight.note(holder, what, f"in {link.currency}")
        for link in self.for_saving:
            self.save_through(link)

    def save(self):
        if link := self._pick(lambda holder: above(holder.bought)):
            self.save_through(link)

    def withdraw(self):
        if (link := self._pick(lambda holder: holder.choices)) and self._open(link)["can_withdraw"]:
            sharing = [p for p in link.people if _request(p) == _request(link.holder)]
            self.airline.client.withdraw_by_link(link.token)
            self._record(link, sharing, "withdraws by link", ())

    def _pick(self, suits):
        """Return a link whose holder suits, if there is one whose effect the airline can foresee.

        That leaves out a link with somebody who has ever cancelled, or won what they did not offer.
        """
        cancelled = {each.who for each in self.flight.journal if each.what == "cancels"}
        usable = {
            link.holder: link
            for link in self.for_saving
            if not any(p.id in cancelled for p in link.people)
            if not any(upgrade.unoffered for p in link.people for upgrade in p.upgrades)
        }
        return usable.get(self.airline.somebody(lambda p: p in usable and p.coming and suits(p)))

    def _open(self, link):
        """Return the link's page, once the service has heard all that its people have asked."""
        for passenger in link.people:
            self.airline.post.hurry(f"{passenger.id} request")
        return self.airline.client.read_link(link.token)

    def save_through(self, link):
        """The holder ranks a few of the ways that the page offers."""
        page, rng = self._open(link), self.airline.rng
        ways = [(cabin["name"], way) for cabin in page["cabins"] for way in cabin["ways"]]
        if page["locked"] or not ways:
            self.flight.note(link.holder.id, "cannot save by link", page["locked"] or "no way up")
            return
        saved, choices = [], []
        for cabin, way in rng.sample(ways, min(len(ways), rng.randint(1, 3))):
            limit = {"up_to": rng.choice(way["prices"])} if way["unit"] else {}
            saved.append({"cabin": cabin, "channel": way["channel"]} | limit)
            offer = ("up_to", Decimal(limit["up_to"])) if limit else ()
            choices.append(Choice(CODES[cabin], way["channel"], *offer))
        self.airline.client.save_by_link(link.token, saved)
        what = "edits by link" if link.holder.choices else "saves by link"
        self._record(link, [p for p in link.people if p.seats], what, tuple(choices))

    def _record(self, link, covered, what, choices):
        """Note what the covered people now ask. Booking may go on resending what they asked before.

        The service dates a request and names its party, so those two are read back from it.
        """
        shown = {each["id"]: each for each in self.airline.client.view()["passengers"]}
        for passenger in link.people:
            record = shown[passenger.id]
            if passenger not in covered and bool(passenger.choices) == bool(record["choices"]):
                continue
            if passenger.choices:
                before = self.wire.request(passenger)
                self.wire.outdated.setdefault(subject(before), content(before))
            passenger.choices = choices if passenger in covered else ()
            if passenger.choices:
                passenger.requested_at, passenger.party = record["requested_at"], record["party"]
                passenger.currency, passenger.business_code = link.currency, "J"
                passenger.declined = passenger.save_overwritten = passenger.withdrew_a_save = False
            self.flight.note(passenger.id, what, ", ".join(map(str, passenger.choices)))


def _draw_links(flight, rng):
    """Return a link for each party that can move up, and for half of those who travel alone."""
    links = []
    for passenger in flight:
        taken = any(passenger in link.people for link in links)
        if passenger.seats and above(passenger.bought) and not taken:
            others = [p for p in flight if p is not passenger and passenger.travels_with(p)]
            if others or rng.random() < 0.5:
                links.append(Link([passenger, *others], passenger.currency))
    return links


def _request(passenger):
    return passenger.choices, passenger.currency, passenger.business_code
