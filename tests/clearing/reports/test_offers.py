from tests.support.flights import GATE_TIME, flight, free, load_flight, passenger, policy, seats
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.reports.offers import quote


def test_nothing_is_offered_out_of_a_cabin_that_the_policy_does_not_know():
    events = flight(seats("business", 2), passenger("ann", free(), cabin="hold"), passenger("bob"))

    def cabins(who):
        quoted = quote(load_flight(events), parse_policy(policy()), who, "gate", GATE_TIME)
        return {offer.cabin for offer in quoted.offers}

    assert (cabins("ann"), cabins("bob")) == (set(), {"business"})
