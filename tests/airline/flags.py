"""What the service should flag, by the airline's own books, and whether it does."""

from tests.airline.world import Fault, above

WARNINGS = {"award_without_ticket", "ticket_not_restored", "paid_twice", "request_withdrawn"}
FLAGS = {*WARNINGS, "refund_due"}
WITHDREW_A_SAVE = "a day warns of a save that its passenger really withdrew, through booking"


def expected(flight, ten_minutes_on):
    """Return a (flag, passenger's id) pair for each neglect that stands."""
    return {
        (flag, passenger.id)
        for passenger in flight
        for flag, stands in {
            "refund_due": any(map(flight.is_refund_due, passenger.upgrades)),
            "paid_twice": any(map(_is_paid_twice, passenger.upgrades)),
            "award_without_ticket": _lacks_ticket(flight, passenger),
            "ticket_not_restored": ten_minutes_on and _keeps_ticket(flight, passenger),
            "request_withdrawn": passenger.save_overwritten and flight.status == "open",
        }.items()
        if stands
    }


def check(airline, view, expected):
    """Check the flight's warnings and reasons for attention. Statements say whose refund is due."""
    warned = {(w["code"], w["passenger"]) for w in view["warnings"] if w["code"] in WARNINGS}
    unknowable = warned & {("request_withdrawn", p.id) for p in airline.flight if p.withdrew_a_save}
    if unknowable:
        airline.allowances[WITHDREW_A_SAVE] = 1
    expected = expected | unknowable
    _compare(warned, {pair for pair in expected if pair[0] in WARNINGS}, "warnings")
    _compare(FLAGS.intersection(view["attention"]), {flag for flag, _ in expected}, "attention")


def _compare(shown, due, where):
    if missing := due - shown:
        raise Fault("unflagged", f"{sorted(missing)} is not in the flight's {where}")
    if extra := shown - due:
        raise Fault("false alarm", f"{sorted(extra)} is in the flight's {where}")


def _is_paid_twice(upgrade):
    return len(upgrade.payments) > 1


def _lacks_ticket(flight, passenger):
    upgrade = passenger.upgrade
    if not (upgrade and upgrade.confirmed and upgrade.cabin in above(passenger.ticket)):
        return False
    return upgrade.reissued or passenger.status == "boarded" or flight.status == "closed"


def _keeps_ticket(flight, passenger):
    travelling = passenger.coming and not flight.cancelled
    return travelling and passenger.ticket in above(passenger.seat)
