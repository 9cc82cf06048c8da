"""The main job at the gate, in the system's own Firefox.

Playwright needs commands that Firefox ESR lacks, so this speaks WebDriver BiDi itself.
"""

import json
import subprocess

import pytest
from websockets.sync.client import connect

from tests.support.console import boarding_pass
from tests.support.flights import cash, passenger, seats
from tests.support.servers import SECRETS, eventually
from tests.support.tools import find_tool

ENTER, CONTROL = "\ue006", "\ue009"


class Tab:
    def __init__(self, socket):
        self.socket = socket
        self.send("session.new", capabilities={})
        self.id = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **params):
        self.socket.send(json.dumps({"id": 0, "method": method, "params": params}))
        reply = json.loads(self.socket.recv(timeout=60))
        assert reply["type"] == "success", reply
        return reply["result"]

    def press(self, *chords):
        """The keys of each chord go down together."""
        moves = [
            {"type": move, "value": key}
            for chord in chords
            for move in ("keyDown", "keyUp")
            for key in chord
        ]
        keyboard = {"type": "key", "id": "keyboard", "actions": moves}
        self.send("input.performActions", context=self.id, actions=[keyboard])

    def wait_for(self, selector, text):
        script = {
            "expression": f"document.querySelector({selector!r})?.innerText ?? ''",
            "target": {"context": self.id},
            "awaitPromise": False,
        }
        eventually(lambda: text in self.send("script.evaluate", **script)["result"]["value"])


@pytest.fixture
def tab(tmp_path):
    program = find_tool("firefox-esr", "firefox")
    command = [program, "--headless", "--profile", tmp_path, "--remote-debugging-port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as firefox:
        try:
            address = next(line for line in firefox.stderr if "BiDi listening" in line).split()[-1]
            with connect(f"{address}/session", proxy=None) as socket:
                yield Tab(socket)
        finally:
            firefox.terminate()


def test_a_scan_and_two_keys_refill_a_no_shows_seat(tab, desk):
    flight = desk.open_flight(
        seats("business", 1),
        passenger("dee", cash(bid=300), name="DÜRR/DEE", tier="gold", locator="NADU42"),
        passenger("bob", cash(bid=200), name="BELL/BOB"),
    )
    desk.clear(flight)
    address = f"{desk.service.url}/#/flights/{flight}&key={SECRETS['gate']}"
    tab.send("browsingContext.navigate", context=tab.id, url=address, wait="complete")
    tab.wait_for(".calls", "DÜRR/DEE")

    tab.press(*boarding_pass(flight, "DUERR/DEE MS", "NADU42"), ENTER)
    tab.wait_for(".panel[open]", "DÜRR/DEE")
    tab.press("n")
    tab.wait_for(".review[open]", "BELL/BOB")
    tab.press(CONTROL + ENTER)

    tab.wait_for(".calls", "BELL/BOB")
    desk.settle()
    live = [(a["passenger"], a["cash"]) for a in desk.awards(flight) if a["state"] != "revoked"]
    assert live == [("bob", "200.00")]
