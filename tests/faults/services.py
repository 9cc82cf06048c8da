"""A service process whose clock can be set."""

import os
from pathlib import Path

from tests.support.servers import ServiceProcess

SHIM = Path(__file__).parent / "clock"


class Service(ServiceProcess):
    def __init__(self, directory, **settings):
        path = os.pathsep.join(map(str, [SHIM, Path(__file__).parents[2]]))
        super().__init__(
            directory, PYTHONPATH=path, CLOCK_SHIFT_FILE=directory / "shift", **settings
        )
        directory.mkdir()
        self.shift_clock(0)

    def shift_clock(self, seconds):
        (self.directory / "next").write_text(str(seconds))
        (self.directory / "next").replace(self.directory / "shift")

    def start(self, tries=10):
        """A process that starts during a failover exits, and its supervisor starts it again."""
        try:
            super().start()
        except AssertionError as error:
            self.kill()
            if tries == 1:
                raise RuntimeError(f"the service will not start: {str(error)[-400:]}") from None
            self.start(tries - 1)
