"""What a link shows and lets a passenger save."""

import random
from datetime import timedelta
from decimal import Decimal

import msgspec
import pytest
from msgspec.structs import replace

from tests.support import flights as build
from tests.support.flights import GATE_TIME, award, cash, free, miles, passenger, seats
from tests.support.random_flights import selling_flight
from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.contest.clears import work_out
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.flight.links import Link
from upgrade_service.clearing.passenger_page.outcome import LastClear
from upgrade_service.clearing.passenger_page.page import build_page
from upgrade_service.clearing.passenger_page.party import LinkParty
from upgrade_service.clearing.passenger_page.saving import events_to_save
from upgrade_service.clearing.reports.analysis import FlightAnalysis

EARLIER = build.SENT_AT + timedelta(hours=1)


class Phone:
    def __init__(self, flight, policy, who="ann", at=GATE_TIME, **limits):
        self.flight, self.policy, self.at, self.last = flight, policy, at, LastClear(0)
        limits = {"pay_with": ("cash", "miles")} | limits
        self.link = Link(passenger=who, created_at=EARLIER, expires_at=at, **limits)

    def party(self):
        return LinkParty(
            FlightAnalysis(self.flight, self.policy, "gate", self.at), self.link, self.at
        )

    def read(self):
        return build_page(self.party(), self.last)

    def ways(self):
        return {(c.name, way.channel): way for c in self.read().cabins for way in c.ways}

    def save(self, *choices, seen=None):
        self.at += timedelta(seconds=1)
        events = events_to_save(self.party(), msgspec.convert(choices, list[Choice]), seen, "n")
        self.flight = self.flight.with_events(self.flight.as_actions(events))
        return {event.passenger: event for event in events}

    def refusal(self, *choices, seen=None):
        with pytest.raises(RefusedError) as caught:
            self.save(*choices, seen=seen)
        return caught.value.code

    def clear(self, phase="gate"):
        self.at += timedelta(seconds=1)
        trace = work_out(self.flight, self.policy, phase, self.at)
        self.flight = self.flight.with_awards(trace.clear.awards)
        self.last = LastClear.of(1, trace)
        return trace.clear.awards


def phone(*events, toml=None, awards=(), unsold=2, **limits):
    flight = build.load_flight(build.flight(seats("business", unsold), *events), awards)
    return Phone(flight, parse_policy(toml or build.policy()), **limits)


@pytest.mark.parametrize(
    ("choices", "code"),
    [
        ([cash(bid=200)], "bid_not_allowed"),
        ([free("economy")], "way_not_open"),
        ([free("first")], "way_not_open"),
        ([free()], "not_payable"),
        *(([cash(up_to=n)], "amount_not_offered") for n in (None, 150, 425, 500, "sNaN", -1)),
        ([cash(up_to=200, copay=5)], "copay_not_agreed"),
        *(([miles(up_to=10_000, copay=n)], "copay_not_agreed") for n in (None, 19, 21)),
        ([miles(up_to=20_000, copay=20)], "over_balance"),
        ([cash(up_to=200), cash("BUSINESS", up_to=400)], "duplicate_choice"),
    ],
)
def test_a_save_keeps_within_the_link_and_the_flights_own_terms(choices, code):
    terms = build.own_terms("business", prices={"cash": {"min": 200, "max": 400, "step": 100}})
    toml = build.policy(status={"copay": 10}, miles={"copay": 20})
    ann = phone(
        terms, passenger("ann"), passenger("bob"), toml=toml, companions=("bob",), miles=39_999
    )
    assert ann.refusal(*choices) == code
    assert [way.prices for way in ann.ways().values()] == [
        ["200.00", "300.00", "400.00"],
        ["10000", "15000"],
    ]


def test_a_party_gets_what_is_open_to_all_and_an_infant_is_not_counted():
    people = passenger("ann", tier="gold"), passenger("bob"), passenger("tot", seats=0)
    rules = build.cabin("business", status={"min_tier": "gold"}, miles={"max_party": 1})
    for tier, ways in ("own", ["cash"]), ("best", ["status", "cash"]):
        toml = build.policy_of(rules, party_tier=tier)
        ann = phone(*people, toml=toml, companions=("bob", "tot"))
        assert [channel for _, channel in ann.ways()] == ways
        assert ann.save(cash(up_to=200)).keys() == {"ann", "bob"}
        assert (ann.read().people, ann.read().decisions.paying) == (2, "no_promise")
    assert not phone(
        passenger("ann"), passenger("bob", cabin="business"), companions=("bob",)
    ).ways()


def test_a_companions_own_request_or_upgrade_is_never_overwritten():
    ann = phone(passenger("ann", free()), passenger("bob", cash(up_to=100)), companions=("bob",))
    assert ann.refusal(cash(up_to=500)) == "request_locked"
    assert ann.save().keys() == {"ann"}
    ann = phone(passenger("ann"), passenger("bob"), awards=[award("bob")], companions=("bob",))
    assert ann.read().locked == "party_differs"


def test_a_companion_who_withdrew_is_not_signed_up_by_an_edit():
    ann = phone(passenger("ann"), passenger("bob"), companions=("bob",))
    ann.save(cash(up_to=200))
    bob = Phone(ann.flight, ann.policy, "bob", ann.at)
    assert bob.save().keys() == {"bob"}
    ann.flight = bob.flight
    assert (ann.read().asking, ann.refusal(cash(up_to=300))) == (1, "request_locked")


def test_a_fixed_choice_may_stay_but_is_never_widened():
    toml = build.policy_of(build.cabin("business"), exchange={"EUR": "2"})
    people = passenger("ann", cash(bid=300), currency="EUR"), passenger("bob")
    ann = phone(*people, toml=toml)
    assert [(c.bid, c.currency, c.fixed) for c in ann.read().choices] == [("300", "EUR", True)]
    assert ann.refusal(cash(bid=400)) == "bid_not_allowed"
    assert ann.refusal(cash(bid=300), cash(up_to=200)) == "mixed_currencies"
    assert ann.save(free(), cash(bid=300))["ann"].currency == "EUR"
    assert phone(*people, toml=toml, companions=("bob",)).refusal(cash(bid=300))


def test_an_edit_keeps_the_place_a_retry_is_harmless_and_withdrawing_loses_it():
    ann = phone(passenger("ann", free()))
    seen = ann.read().version
    assert ann.save(cash(up_to=200), seen=seen)["ann"].requested_at == build.SENT_AT
    assert ann.save(cash(up_to=200), seen=seen) == {}
    assert ann.refusal(cash(up_to=300), seen=seen) == ann.refusal(seen=seen) == "request_changed"
    ann.save()
    assert ann.save(free())["ann"].requested_at == ann.at


def test_an_offer_is_not_saved_in_another_currency_than_was_read():
    ann = phone(passenger("ann"))
    seen = ann.read().version
    ann.policy = parse_policy(build.policy_of(build.cabin("business"), currency="GBP"))
    assert ann.refusal(cash(up_to=200), seen=seen) == "request_changed"


def test_saves_are_limited_but_withdrawing_is_not():
    ann = phone(passenger("ann"))
    for n in range(limits.SAVES_PER_PASSENGER):
        ann.save(cash(up_to=100 + n % 2 * 50))
    assert ann.refusal(free()) == "too_many_saves"
    assert ann.save()
    assert not ann.save()


@pytest.mark.parametrize("reason", ["declined", "payment_failed"])
def test_a_save_after_a_lost_award_is_a_new_request(reason):
    ann = phone(passenger("ann"))
    ann.save(cash(up_to=200))
    ann.flight = ann.flight.with_awards([ann.clear()[0].revoked(reason, ann.at)])
    assert (ann.read().outcome.state, ann.read().outcome.still_listed) == ("ended", False)
    assert ann.save(cash(up_to=200))["ann"].requested_at == ann.at
    assert ann.read().outcome.state == "waiting"
    assert ann.clear()


@pytest.mark.parametrize(
    ("fate", "payment", "ended"),
    [
        (lambda a: a, "due", None),
        (lambda a: a.confirmed(EARLIER), "paid", None),
        (lambda a: replace(a, cash="0.00", channel="operational"), "free", None),
        (lambda a: a.revoked("declined", EARLIER), "not_charged", "declined"),
        (lambda a: a.confirmed(EARLIER).revoked("downgrade", EARLIER), "refunded", "downgrade"),
        (
            lambda a: a.confirmed(EARLIER).revoked("payment_failed", EARLIER),
            "not_charged",
            "payment_failed",
        ),
        (
            lambda a: a.confirmed(EARLIER).revoked("declined", EARLIER, forfeit=["declined"]),
            "kept",
            "declined",
        ),
    ],
)
def test_the_payment_is_told_as_it_stands(fate, payment, ended):
    held = fate(award("ann", channel="cash", cash="200.00"))
    outcome = phone(passenger("ann", cash(up_to=200)), awards=[held]).read().outcome
    upgrade = outcome.upgrade or outcome.earlier[0]
    assert (upgrade.payment, upgrade.ended) == (payment, ended)
    assert outcome.state == ("ended" if ended else "upgraded")
    assert (upgrade.how == "airline") == (payment == "free")


def test_paying_then_winning_free_shows_the_refund():
    paid = award("ann", channel="cash", cash="200.00").confirmed(EARLIER)
    toml = build.policy_of(build.cabin("business"), keep_free=True)
    ann = phone(passenger("ann", free(), cash(up_to=200)), toml=toml, awards=[paid])
    assert (ann.read().decisions.paying, ann.read().outcome.still_listed) == ("refunded_if_free", 1)
    ann.clear()
    now, (before,) = ann.read().outcome.upgrade, ann.read().outcome.earlier
    assert (now.payment, before.payment, before.ended) == ("free", "refunded", "replaced")


def test_nothing_is_promised_before_the_free_way_opens():
    toml = build.policy(status={"opens_hours": {"gold": 24}})
    for hours, paying in (25, "no_promise"), (23, "same_decision"):
        at = build.DEPARTS_AT - timedelta(hours=hours)
        assert (
            phone(passenger("ann", tier="gold"), toml=toml, at=at).read().decisions.paying == paying
        )


@pytest.mark.parametrize(
    ("unsold", "status", "phase", "state", "reason"),
    [
        (1, "checked_in", "gate", "not_upgraded", "outranked"),
        (1, "checked_in", "advance", "waiting", "outranked"),
        (0, "checked_in", "gate", "not_upgraded", "no_seats"),
        (2, "booked", "gate", "waiting", "not_checked_in"),
        (2, "no_show", "gate", "not_upgraded", "not_travelling"),
    ],
)
def test_the_reason_is_that_of_the_last_clear(unsold, status, phase, state, reason):
    rival = passenger("rival", free(), tier="gold")
    ann = phone(passenger("ann", free(), status=status), rival, unsold=unsold)
    ann.clear(phase)
    assert (ann.read().outcome.state, ann.read().outcome.reason) == (state, reason)
    if status == "checked_in":  # which says nothing of a request that it never saw
        ann.save(cash(up_to=500))
        assert (ann.read().outcome.state, ann.read().outcome.reason) == ("waiting", None)


@pytest.mark.parametrize(
    ("status", "reason"), [("closed", "not_decided"), ("cancelled", "flight_cancelled")]
)
def test_a_flight_that_is_over_takes_no_save(status, reason):
    ann = phone(passenger("ann", free()), build.flight_status(status))
    assert (ann.read().outcome.state, ann.read().outcome.reason) == ("not_upgraded", reason)
    assert ann.refusal(cash(up_to=100)) == ann.refusal() == f"flight_{status}"


def test_without_a_policy_a_request_can_still_be_read_and_withdrawn():
    ann = phone(passenger("ann", cash(up_to=100)))
    ann.policy = None
    assert (ann.read().outcome.state, ann.refusal(free())) == ("waiting", "flight_not_ready")
    assert ann.save()


def test_no_rival_shows_and_no_award_costs_more_than_was_shown():
    charged = rivals = 0
    for seed in range(300):
        rng, drawn = random.Random(seed), selling_flight(seed, parties=seed % 2)
        flight, policy = drawn.loaded()
        who, *others = rng.sample(sorted(flight.bookings), min(len(flight.bookings), 3))
        mates = tuple(others[: rng.random() < 0.4])
        flight = drawn.plus(*(build.preferences(each) for each in mates)).loaded()[0]
        balance, currency = rng.randrange(90_000), rng.choice([None, "EUR", "JPY", "KWD"])
        own = Phone(flight, policy, who, companions=mates, miles=balance, currency=currency)
        if own.read().locked or not (ways := own.ways()):
            continue
        picks = {
            key: rng.choice(ways[key].prices or [None])
            for key in rng.sample(sorted(ways), rng.randint(1, len(ways)))
        }
        own.save(
            *(
                {"cabin": key[0], "channel": key[1], "up_to": price, "copay": ways[key].copay}
                for key, price in picks.items()
            )
        )
        shown, saved = own.read(), own.flight
        assert not any(choice.fixed for choice in shown.choices), seed
        for rival in sorted(saved.preferences.keys() - {who, *mates}):
            request = saved.preferences[rival]
            offers = [replace(c, bid=None, up_to=Decimal(10**6)) for c in request.choices]
            raised = replace(request, choices=tuple(offers), occurred_at=own.at)
            own.flight = saved.with_events([raised])
            assert own.read() == shown, seed
            rivals += 1
        won = [each for each in own.clear() if each.passenger in (who, *mates)]
        assert sum(each.miles for each in won) <= balance, seed
        for each in won:
            way, most = (
                ways[each.cabin, each.channel],
                Decimal(picks[each.cabin, each.channel] or 0),
            )
            assert each.miles <= most * (way.unit == "miles"), seed
            assert Decimal(each.cash) <= most * (way.unit == "cash") + Decimal(way.copay or 0), seed
            assert each.currency == way.currency or not Decimal(each.cash), seed
            charged += each.paid
    assert charged > 20
    assert rivals > 200
