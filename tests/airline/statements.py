"""What the service tells people that they owe, checked against the airline's own books."""

import re
from collections import Counter
from decimal import Decimal

from tests.airline.world import DECIMALS, Fault

AMOUNT = re.compile(r"(\d[\d,]*(?:\.\d+)?) ([A-Z]{3}|miles)\b")
SENTENCE_END = re.compile(r"(?<=\.) ")
TOTAL = "In all you pay"
REFUNDS = {" is refunded": "refunded", " is due to be refunded": "refund due"}


class Statements:
    def __init__(self, airline, ticketing, links, at_every_step):
        self.airline, self.ticketing, self.links = airline, ticketing, links
        self.flight, self.client = airline.flight, airline.client
        self._at_every_step = at_every_step and not airline.released
        self._accounts = {}  # by passenger, as they stood at the last check
        self._writes = 0  # how many the client had made by then

    def check_step(self):
        """Check everybody's result, and every surface of those whose money has changed."""
        if not self._at_every_step or self._writes == self.client.writes:
            return
        try:
            self._check(self._touched())
        except Fault:  # the feed may hold a revocation that the airline has yet to read
            self.airline.read_awards()
            self._check(self._touched())
        self._accounts = {passenger: self._account(passenger) for passenger in self.flight}
        self._writes = self.client.writes

    def check_everybody(self):
        """Check every surface. All has been told, so each debt must be in the payment book."""
        if self.airline.released:
            return
        for upgrade in (each for passenger in self.flight for each in passenger.upgrades):
            if bool(self._owed(upgrade)) != bool(self.ticketing.kept(upgrade)):
                raise Fault("wrong books", f"they do not hold what is owed for {upgrade}")
        self._check(list(self.flight))

    def _touched(self):
        """Return those who have won a priced award, or lost, forfeited or been refunded one."""
        return [p for p in self.flight if self._account(p) != self._accounts.get(p, [])]

    def _account(self, passenger):
        return [(u.revoked, u.refund, self._due(u)) for u in passenger.upgrades if u.price]

    def _owed(self, upgrade):
        """Return a live award's price, or what the payment book keeps of a forfeit."""
        forfeited = self.ticketing.kept(upgrade) and not upgrade.refund
        return _amounts(upgrade) if forfeited or not upgrade.revoked else Counter()

    def _due(self, upgrade):
        """Return the refund that the airline has yet to confirm."""
        return _amounts(upgrade) if self.flight.is_refund_due(upgrade) else Counter()

    def _refunded(self, upgrade):
        paid_back = upgrade.confirmed and upgrade.refund and not self._due(upgrade)
        return _amounts(upgrade) if paid_back else Counter()

    def _check(self, passengers):
        self._check_results()
        if not passengers:
            return
        for call in self.client.view()["calls"]:
            passenger = self.flight.passengers[call["passenger"]]
            self._check_statement("call", [passenger], call["statement"])
            self._check_message("call", passenger, call["message"])
        for passenger in passengers:
            quote = self.client.quote(passenger.id)
            self._check_statement("quote", [passenger], quote["statement"])
            self._check_message("quote", passenger, quote["message"])
            if passenger.upgrades:  # a history reads the flight's whole log
                history = self.client.history(passenger.id)
                self._check_statement("history", [passenger], history["statement"])
        for link in self.links.all:
            if any(passenger in passengers for passenger in link.people):
                page = self.client.read_link(link.token)
                self._check_statement("link", link.people, page["statement"])

    def _check_results(self):
        items = {item["passenger"]: item for item in self.client.results()["items"]}
        for passenger in self.flight:
            if item := items.get(passenger.id):
                _compare("result", passenger, item["owed"], map(self._owed, passenger.upgrades))
                self._check_message("result", passenger, item["message"])
            elif passenger.upgrades:
                raise Fault("wrong result", f"{passenger.id} has had an award, and is left out")

    def _check_statement(self, surface, people, statement):
        upgrades = [upgrade for passenger in people for upgrade in passenger.upgrades]
        _compare(surface, people[0], statement["owed"], map(self._owed, upgrades))
        _compare(surface, people[0], statement["refunded"], map(self._refunded, upgrades))
        if self.flight.confirm_refunds:
            _compare(surface, people[0], statement["refund_due"], map(self._due, upgrades))
        for person in statement["people"]:
            passenger = people[person["person"]]
            _compare(surface, passenger, person["owed"], map(self._owed, passenger.upgrades))

    def _check_message(self, surface, passenger, message):
        """Check that it names each debt and each refund once, as such, and adds up the debts."""
        debts = [debt for debt in map(self._owed, passenger.upgrades) if debt]
        due = [("owed", *each) for debt in debts for each in _spelled(debt)]
        for upgrade in passenger.upgrades:
            due += [("refunded", *each) for each in _spelled(self._refunded(upgrade))]
            due += [("refund due", *each) for each in _spelled(self._due(upgrade))]
        due += [("in all", *each) for each in _spelled(_sum(debts)) if len(debts) > 1]
        if sorted(_amounts_named(message)) != sorted(due) or (debts and "owe nothing" in message):
            detail = f"{passenger.id} is told {message!r}, and the books have {due}"
            raise Fault(f"wrong {surface} message", detail)


def _amounts(upgrade):
    """Return the upgrade's price by currency, with miles as one more."""
    return +Counter({upgrade.currency: upgrade.price["cash"], "miles": upgrade.price["miles"]})


def _sum(amounts):
    return sum(amounts, Counter())


def _spelled(amounts):
    """Return each amount as a (digits, unit) pair, with as many decimals as its unit has."""
    return {(f"{Decimal(n):.{DECIMALS[unit]}f}", unit) for unit, n in amounts.items()}


def _amounts_named(message):
    """Yield (meaning, digits, unit) for each amount, but for a quote's "would be yours for"."""
    for sentence in SENTENCE_END.split(message):
        if " would " not in sentence:
            meaning = next((name for words, name in REFUNDS.items() if words in sentence), "owed")
            for digits, unit in AMOUNT.findall(sentence):
                yield "in all" if TOTAL in sentence else meaning, digits.replace(",", ""), unit


def _compare(surface, passenger, shown, amounts):
    said = {(digits, currency) for currency, digits in shown["cash"].items()}
    said |= {(str(shown["miles"]), "miles")} if shown["miles"] else set()
    if said != (due := _spelled(_sum(amounts))):
        detail = f"{passenger.id} is shown {sorted(said)}, and the books have {sorted(due)}"
        raise Fault(f"wrong {surface}", detail)
