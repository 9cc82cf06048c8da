"""A service whose reading of the store's clock can be moved on. Redis has no way to set its own."""

import sys

SERVICE = """#!{python}
from datetime import timedelta
from pathlib import Path

from upgrade_service.cli import main
from upgrade_service.store.core.clock import StoreClock

true_now, shift = StoreClock.now, Path({shift!r})
StoreClock.now = lambda self: true_now(self) + timedelta(seconds=float(shift.read_text()))
main()
"""


class MovableClock:
    def __init__(self, directory):
        self.command, self._shift = directory / "upgrade-service", directory / "shift"
        self._shift.write_text("0")
        self.command.write_text(SERVICE.format(python=sys.executable, shift=str(self._shift)))
        self.command.chmod(0o755)

    def move(self, ahead):
        """Set the clock that far ahead. The file is replaced whole, as the service reads it."""
        draft = self._shift.with_suffix(".new")
        draft.write_text(str(ahead.total_seconds()))
        draft.replace(self._shift)
