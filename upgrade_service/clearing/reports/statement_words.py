"""A passenger's statement in English sentences, for an agent to read out or an airline to send."""

from upgrade_service.clearing.basics.money import spell_price
from upgrade_service.clearing.explaining.phrases import PHRASES
from upgrade_service.clearing.reports.statement import Amounts, Line, Statement


def read_out(statement: Statement) -> list[str]:
    """Return English sentences on a passenger's awards and money, or none if they had no award."""
    if (latest := statement.latest) is None:
        return []
    sentences = (
        _live_award_sentences(latest) if latest.ended is None else _ended_award_sentences(latest)
    )
    for line in statement.lines:
        if line.earlier and line.payment in ("refunded", "refund_due", "kept"):
            sentences.append(_phrase(f"earlier.{line.payment}", line))
        if line.certificate in ("returned", "kept"):
            sentences.append(_phrase(f"certificate.{line.certificate}", line))
        elif line is latest and line.certificate == "not_used" and line.ended != "payment_failed":
            sentences.append(_phrase("certificate.not_used", line))
    if sum(line.is_owed for line in statement.lines) > 1:
        sentences.append(PHRASES["in_all"].format(total=_spell_amounts(statement.owed)))
    return sentences


def _live_award_sentences(line: Line) -> list[str]:
    """Return sentences that give a live award's cabin and price, and say if it is unconfirmed."""
    price = spell_price(line.cash, line.currency, line.miles, certificates=bool(line.certificate))
    why = PHRASES[f"price.{line.pricing}"] if line.pricing else ""
    held = PHRASES["holds"].format(cabin=line.cabin, price=price, why=why)
    return [held] if line.confirmed else [held, PHRASES["unconfirmed"]]


def _ended_award_sentences(line: Line) -> list[str]:
    """Return the sentences that say why an award ended, and what became of its money.

    A price that was never charged is not named: after a decline it would be one to haggle from.
    """
    unusable = line.certificate and line.ended == "payment_failed"
    lost = _phrase("lost.certificate_failed" if unusable else f"lost.{line.ended}", line)
    if line.payment in ("refunded", "refund_due", "kept"):
        return [lost, _phrase(f"paid.{line.payment}", line)]
    may_be_taken = line.payment == "not_charged" and line.ended != "payment_failed"
    return [lost, PHRASES["refunded"]] if may_be_taken else [lost]


def _phrase(key: str, line: Line) -> str:
    """Return the English sentence `PHRASES[key]`, filled in with an award's cabin and price."""
    price = spell_price(line.cash, line.currency, line.miles)
    return PHRASES[key].format(cabin=line.cabin, price=price)


def _spell_amounts(amounts: Amounts) -> str:
    """Return a sum as text, with "plus" between its miles and each currency's cash."""
    miles = [spell_price("0", "", amounts.miles)] if amounts.miles else []
    return " plus ".join(miles + [spell_price(n, code, 0) for code, n in amounts.cash.items()])
