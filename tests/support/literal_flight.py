"""A clear run word for word from its written rules, to judge the real one.

It reads the policy's TOML and the events' dicts for itself, lists every contract, and hands them
to the literal cumulative offer process. It imports nothing from the service. Everyone travels
alone here: it ignores `party`.
"""

import hashlib
import tomllib
from collections import Counter
from copy import deepcopy
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from tests.support.literal_market import literal_outcome

STAY = "stay"
LEFT = ("no_show", "offloaded", "cancelled")
DECIMALS = {"usd": 2, "eur": 2, "jpy": 0, "kwd": 3}


class Terms(NamedTuple):
    """Its cash is in the policy's currency."""

    channel: str
    cash: Fraction
    miles: int


def terms_of(awards):
    """Real awards in the form of `LiteralFlight.outcome`."""
    return {
        a.passenger: (a.cabin, Terms(a.channel, Fraction(a.policy_cash or a.cash), a.miles), a.slot)
        for a in awards
    }


def is_paid(award):
    return bool(Fraction(award.cash) or award.miles)


class LiteralFlight:
    """One flight at one moment. The policy must spell its names in lower case, codes and fares
    aside; the events may spell them in any way.
    """

    def __init__(self, events, toml, *, awards=(), phase="gate", at):
        self.policy = deepcopy(_read(toml))
        self.cabins = {cabin["name"]: cabin for cabin in self.policy["cabins"]}
        self.phase, self.at = phase, at
        self.records, self.histories = {}, {}
        for event in sorted(events, key=_order):
            about = event.get("passenger") or self.cabin_named(event.get("cabin"))
            self.histories.setdefault(about, []).append(event)
            fields = {key: value for key, value in event.items() if value is not None}
            self.records.setdefault(event["type"], {})[about] = fields
        self.details = self.records["flight.updated"][None]
        self.reports = self.records.get("cabin.updated", {})
        self.bookings = self.records.get("passenger.booked", {})
        self.requests = self.records.get("preferences.set", {})
        self.awards = list(awards)
        self.live = [a for a in awards if a.state != "revoked" and not self.lapsed(a)]
        self.served = frozenset()  # by an earlier round of this clear
        for cabin, terms in self.records.get("terms.set", {}).items():
            _override(self.cabins[cabin], terms)
            _override_worths(self.cabins[cabin], terms, self.policy.get("tiers", []))

    def outcome(self):
        """Each winner's cabin, terms and block."""
        placed = literal_outcome(*self.market())
        return {who: where for who, where in placed.items() if where[1] != STAY}

    def market(self):
        """Return the agents and branches, as `literal_market` takes them."""
        lists = {who: self.contracts(who) for who in self.bookings if self.takes_part(who)}
        agents = {who: [*own, (self.seat(who), STAY)] for who, own in lists.items() if own}
        return agents, {cabin: self.blocks(cabin, agents) for cabin in self.cabins}

    # Passengers

    def cabin_named(self, text):
        for name, cabin in self.cabins.items():
            if _plain(text) in map(_plain, [name, *cabin.get("codes", [])]):
                return name
        return None

    def status(self, who):
        status, rebooked = "booked", False
        for event in self.histories.get(who, ()):
            told = event.get("status")
            if event["type"] == "passenger.booked":
                rebooked = True
            if told == "cancelled":
                status, rebooked = told, False
            elif (told and (status != "cancelled" or told == "booked")) or (
                told in ("checked_in", "boarded") and rebooked
            ):
                status = told
        return status

    def ticketed(self, who):
        return self.cabin_named(self.bookings[who]["cabin"])

    def lapsed(self, award):
        rebooked = self.ticketed(award.passenger) not in (award.from_cabin, award.cabin)
        return rebooked or self.status(award.passenger) in LEFT

    def home(self, who):
        for award in self.awards:
            counts = award.state != "revoked" or award.reason == "passenger_left"
            if counts and (award.passenger, award.cabin) == (who, self.ticketed(who)):
                return award.from_cabin
        return self.ticketed(who)

    def held(self, who):
        return next((award for award in self.live if award.passenger == who), None)

    def seat(self, who):
        return self.held(who).cabin if self.held(who) else self.home(who)

    def is_listed(self, who):
        stays = self.policy.get("stay_listed") or self.keeps_free(who)
        return who not in self.served and (stays or not self.held(who))

    def keeps_free(self, who):
        return self.policy.get("keep_free") and self.held(who) and is_paid(self.held(who))

    def revoked_since_request(self, who, reason):
        asked = datetime.fromisoformat(self.requests[who]["requested_at"])
        return [
            award
            for award in self.awards
            if (award.passenger, award.reason) == (who, reason) and not asked > award.revoked_at
        ]

    def takes_part(self, who):
        must_check_in = self.phase == "gate" and self.policy.get("gate_requires_check_in", True)
        return (
            bool(self.requests.get(who, {}).get("choices"))
            and self.is_listed(who)
            and not self.revoked_since_request(who, "declined")
            and self.status(who) not in LEFT
            and (not must_check_in or self.status(who) in ("checked_in", "boarded"))
        )

    def position(self, key, name):
        """In one of the policy's lists. Anything that is not in it comes last."""
        names = [_plain(each) for each in self.policy.get(key, [])]
        return names.index(_plain(name)) if _plain(name) in names else len(names)

    def tier_suffices(self, who, table):
        own = self.position("tiers", self.bookings[who].get("tier"))
        return own <= self.position("tiers", table.get("min_tier"))

    # Contracts

    def contracts(self, who):
        """Every `(cabin, terms)` that a passenger offers, best first."""
        listed = []
        for choice in self.kept_choices(who):
            cabin, name = self.cabin_named(choice["cabin"]), _plain(choice["channel"])
            channel = cabin and self.cabins[cabin].get("channels", {}).get(name)
            if channel is not None and self.eligible(who, choice, cabin, name, channel):
                listed += [(cabin, terms) for terms in self.prices(who, choice, name, channel)]
        return list(dict.fromkeys(listed))

    def kept_choices(self, who):
        """An award's holder keeps only some of those that they rank above it."""
        choices = self.requests[who]["choices"]
        if not (award := self.held(who)):
            return choices
        above = takewhile(lambda choice: not self.covers(choice, award), choices)
        return [choice for choice in above if self.keeps(award, choice)]

    def keeps(self, award, choice):
        cabin, order = self.cabin_named(choice["cabin"]), list(self.cabins)
        free = self.keeps_free(award.passenger) and self.costs_nothing(choice)
        if cabin == award.cabin:
            return free and cabin in self.reports and self.open_seats(cabin) >= 0
        better = cabin in order[: order.index(award.cabin)]
        return better and (free or self.policy.get("stay_listed"))

    def costs_nothing(self, choice):
        cabin = self.cabins.get(self.cabin_named(choice["cabin"]), {})
        channel = cabin.get("channels", {}).get(_plain(choice["channel"]))
        return channel is not None and not any(map(channel.get, ("cash", "miles", "copay")))

    def covers(self, choice, award):
        way = self.cabin_named(choice["cabin"]), _plain(choice["channel"])
        if not is_paid(award):
            return way[0] == award.cabin
        if way != (award.cabin, award.channel):
            return False
        who, channel = award.passenger, self.cabins[award.cabin]["channels"][award.channel]
        amount, copay = (
            _exact(choice.get("bid", choice.get("up_to", 0))),
            _exact(choice.get("copay", 0)),
        )
        cash = Fraction(award.cash)
        if cash and _plain(award.currency) != _plain(self.requests[who].get("currency")):
            return False
        if "cash" in channel:
            asked = self.converted(who, channel.get("copay", 0))
            return asked <= copay and cash <= amount + asked
        return cash <= copay and award.miles <= amount

    def prices(self, who, choice, name, channel):
        copay = _exact(channel.get("copay", 0))
        scale = channel.get("cash") or channel.get("miles")
        if scale is None:
            return [Terms(name, copay, 0)]
        offered = choice.get("bid", choice.get("up_to"))
        if offered is None:
            return []
        rungs, rung = [], _exact(scale["min"])
        while rung <= _exact(scale["max"]):
            if (self.converted(who, rung) if "cash" in channel else rung) <= _exact(offered):
                rungs.append(rung)
            rung += _exact(scale.get("step", 1))
        if "bid" in choice:
            rungs = rungs[-1:]
        if "cash" in channel:
            return [Terms(name, rung + copay, 0) for rung in rungs]
        return [Terms(name, copay, int(rung)) for rung in rungs]

    def rate(self, who):
        """Units of their currency for one of the policy's, if it takes theirs."""
        rates = {self.policy["currency"]: 1} | self.policy.get("exchange", {})
        return rates.get(_plain(self.requests[who].get("currency")).upper())

    def converted(self, who, amount):
        if (rate := self.rate(who)) is None:
            return _exact(amount)
        unit = Fraction(1, 10 ** DECIMALS[_plain(self.requests[who]["currency"])])
        return (_exact(amount) * _exact(rate) / unit + Fraction(1, 2)) // 1 * unit

    def bill(self, who, cabin, terms):
        """The cash that a contract costs them, and its currency."""
        if not terms.cash:
            return 0, self.policy["currency"]
        copay = _exact(self.cabins[cabin]["channels"][terms.channel].get("copay", 0))
        cash = self.converted(who, terms.cash - copay) + self.converted(who, copay)
        return cash, self.requests[who]["currency"].upper()

    def eligible(self, who, choice, cabin, name, channel):
        order = list(self.cabins)
        sources = self.cabins[cabin].get("from", order[order.index(cabin) + 1 :])
        excluded = map(_plain, channel.get("exclude_fares", []))
        copay = _exact(channel.get("copay", 0))
        return (
            cabin in self.reports
            and not channel.get("closed")
            and self.home(who) in sources
            and _plain(self.bookings[who].get("fare")) not in excluded
            and self.tier_suffices(who, channel)
            and _exact(choice.get("copay", 0)) >= self.converted(who, copay)
            and not (self.rate(who) is None and ("cash" in channel or copay))
            and all(a.channel != name for a in self.revoked_since_request(who, "payment_failed"))
            and self.window_is_open(who, channel)
        )

    def window_is_open(self, who, channel):
        if self.phase == "gate" or "opens_hours" not in channel:
            return True
        hours = channel["opens_hours"]
        if isinstance(hours, dict):
            hours = hours.get(_plain(self.bookings[who].get("tier")))
        away = datetime.fromisoformat(self.details["departs_at"]) - self.at
        return hours is not None and away <= timedelta(hours=float(hours))

    # Seats

    def free_seats(self, cabin):
        report = self.reports[cabin]
        absent = sum(
            self.home(who) == cabin and self.status(who) in ("no_show", "offloaded")
            for who in self.bookings
        )
        unsold = report["capacity"] - report["sold"] - report.get("blocked", 0)
        return unsold - self.kept_for_sale(cabin) + absent

    def kept_for_sale(self, cabin):
        given = self.cabins[cabin].get("hold_back", 0) if self.phase == "advance" else 0
        if not isinstance(given, dict):
            return given
        departure = datetime.fromisoformat(self.details["departs_at"])
        steps = sorted((departure - timedelta(hours=int(h)), seats) for h, seats in given.items())
        _, held = steps[0]
        for starts, seats in steps:
            if self.at >= starts:
                held = seats
        return held

    def open_seats(self, cabin):
        moved_in = sum(award.cabin == cabin for award in self.live)
        moved_out = sum(award.from_cabin == cabin for award in self.live)
        return self.free_seats(cabin) - moved_in + moved_out

    def sizes(self, cabin, movers):
        pool = unclaimed = max(0, self.free_seats(cabin))
        left = max(0, self.open_seats(cabin))
        taken = Counter(award.slot for award in self.live if award.cabin == cabin)
        sizes = {}
        for slot in self.cabins[cabin].get("slots", []):
            name, asked = slot["name"], slot["seats"]
            if asked != "rest":
                if isinstance(asked, str):
                    asked = Fraction(asked.removesuffix("%")) * pool // 100
                quota = min(unclaimed, asked)
                unclaimed -= quota
                sizes[name] = min(left, max(0, quota - taken[name]))
                left -= sizes[name]
        return sizes, max(0, left + min(0, self.open_seats(cabin)) + movers)

    # Priorities

    def blocks(self, cabin, agents):
        offers = [(who, terms) for who, own in agents.items() for to, terms in own if to == cabin]
        stays = [offer for offer in offers if offer[1] == STAY]
        moves = [offer for offer in offers if offer[1] != STAY]
        blocks = []
        if cabin in self.reports:
            brought = {who: self.quota_brought_to(who) for who, _ in stays}
            sizes, rest = self.sizes(cabin, list(brought.values()).count(None))
            for slot in self.cabins[cabin].get("slots", []):
                quota = None if slot["seats"] == "rest" else slot["name"]
                own = [offer for offer in stays if brought[offer[0]] == quota]
                size = sizes[quota] + len(own) if quota else rest
                blocks.append((slot["name"], size, own + self.ranked(cabin, slot, moves)))
        return [*blocks, ("final", len(stays), stays)]

    def quota_brought_to(self, who):
        """The block to which a mover brings their seat, or None for the rest block."""
        award = self.held(who)
        if not self.keeps_free(who) or self.open_seats(award.cabin) < 0:
            return None
        quotas = [s["name"] for s in self.cabins[award.cabin]["slots"] if s["seats"] != "rest"]
        return award.slot if award.slot in quotas else None

    def ranked(self, cabin, slot, offers):
        channels = {
            name: n
            for n, group in enumerate(slot["channels"])
            for name in ([group] if isinstance(group, str) else group)
        }

        def key(offer):
            who, terms = offer
            lottery = hashlib.sha256(f"{self.details['flight']}|{who}".encode()).digest()
            scores = [self.score(rule, who, terms, cabin, channels) for rule in slot["rank"]]
            return *scores, lottery

        accepted = [
            o for o in offers if o[1].channel in channels and self.tier_suffices(o[0], slot)
        ]
        return sorted(accepted, key=key)

    def worth(self, cabin, who, terms):
        """Return what the passenger's tier counts for on the contract's channel."""
        worths = self.cabins[cabin]["channels"][terms.channel].get("worth", {})
        return _exact(worths.get(_plain(self.bookings[who].get("tier")), 0))

    def value(self, cabin, who, terms):
        """Return what a contract costs, or if it is free, its worth."""
        paid = terms.cash + terms.miles * _exact(self.policy.get("mile_value", 0))
        return paid or self.worth(cabin, who, terms)

    def score(self, criterion, who, terms=None, cabin=None, channels=None):
        """The smaller ranks first. Only `channel` and `value` need the contract."""
        booking = self.bookings[who]
        match criterion.split(".", 1):
            case ["channel"]:
                return channels[terms.channel]
            case ["value"]:
                return -self.value(cabin, who, terms)
            case ["tier"]:
                return self.position("tiers", booking.get("tier"))
            case ["fare"]:
                return self.position("fares", booking.get("fare"))
            case ["booked_cabin"]:
                return list(self.cabins).index(self.home(who))
            case ["requested_at"]:
                return datetime.fromisoformat(self.requests[who]["requested_at"])
            case ["attr", name]:
                return -booking.get("attributes", {}).get(name, 0)
        raise ValueError(criterion)


@lru_cache
def _read(toml):
    return tomllib.loads(toml, parse_float=Decimal)


def _override(cabin, terms):
    """Put a flight's own terms in place of its policy's."""
    for name, scale in terms.get("prices", {}).items():
        if (channel := cabin.get("channels", {}).get(_plain(name))) is None:
            continue
        unit = next((unit for unit in ("cash", "miles") if unit in channel), None)
        smallest = Fraction(1, 100) if unit == "cash" else 1
        if scale and unit and not any(_exact(amount) % smallest for amount in scale.values()):
            channel[unit] = scale
        else:
            channel["closed"] = True
    for slot in cabin.get("slots", []):
        if slot["seats"] != "rest":
            slot["seats"] = terms.get("seats", {}).get(slot["name"], slot["seats"])
    cabin["hold_back"] = terms.get("hold_back", cabin.get("hold_back", 0))


def _override_worths(cabin, terms, tiers):
    """Put a flight's own worths in place of its policy's, tier by tier, where they fit."""
    for name, own in terms.get("worth", {}).items():
        channel = cabin.get("channels", {}).get(_plain(name))
        if channel is None or channel.keys() & {"cash", "miles", "copay"}:
            continue
        worths = channel.get("worth", {}) | {_plain(tier): worth for tier, worth in own.items()}
        amounts = [_exact(worths.get(tier, 0)) for tier in tiers]
        if amounts == sorted(amounts, reverse=True):
            channel["worth"] = worths


def _order(event):
    return datetime.fromisoformat(event["occurred_at"]), event.get("sequence") or 0, event["id"]


def _plain(name):
    return (name or "").strip().lower()


def _exact(amount):
    return Fraction(str(amount))
