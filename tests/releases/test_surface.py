"""A release's names, policy files and commands keep working."""

import pytest

from tests.releases import commands, library
from tests.releases.containment import losses
from tests.support.servers import COMMAND


@pytest.fixture(scope="session")
def flags():
    return commands.flags(COMMAND)


def test_every_public_name_keeps_its_signature_and_fields(pin):
    today = library.surface()

    for name, was in pin.read("surface.json")["names"].items():
        assert name in today
        assert library.call_breaks(was["parameters"], today[name]["parameters"]) == [], name
        assert set(was["has"]) <= set(today[name]["has"]), name


def test_its_policy_files_clear_a_flight_as_they_did(pin):
    clears = pin.read("surface.json")["clears"]

    assert any(clear["awards"] for clear in clears.values())
    assert losses(clears, library.policy_clears(pin.folder)) == []


def test_every_command_keeps_its_flags(pin, flags):
    assert losses(pin.read("surface.json")["flags"], flags) == []


def test_commands_print_what_they_printed(pin):
    for line, printed in pin.read("surface.json")["runs"].items():
        assert losses(printed, commands.run_json(COMMAND, line, pin.folder)) == [], line
