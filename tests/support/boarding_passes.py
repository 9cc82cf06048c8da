"""Barcodes of synthetic boarding passes."""

from datetime import date

from upgrade_service.clearing.basics.flight_id import flight_id_parts


def write_pass(name, flight, *, locator="ZQ7K2P", seat=None, onward=(), extra=""):
    """A pass for a flight id. `onward` holds more flight ids, and `extra` ends each leg."""
    legs = [_leg(flight, locator, seat, extra), *(_leg(f, locator, None, extra) for f in onward)]
    return f"M{len(legs)}{name:<20.20}E{''.join(legs)}"


def _leg(flight, locator, seat, extra):
    number, day, origin = flight_id_parts(flight)
    carrier = number[:3] if number[:3].isalpha() else number[:2]
    digits = number.removeprefix(carrier)
    digits = digits.zfill(4 if digits.isdecimal() else 5)
    return (
        f"{locator:<7}{origin}ZZZ{carrier:<3}{digits:<5}{date.fromisoformat(day):%j}"
        f"Y{seat.zfill(4) if seat else '':<4}0001 1{len(extra):02X}{extra}"
    )
