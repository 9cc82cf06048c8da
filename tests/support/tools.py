"""Programs that some tests need and that `make test` does not install."""

import os
import shutil
import sys
from pathlib import Path

import pytest


def find_tool(*names):
    """Its path. Without it the test is skipped, unless `TEST_EVERYTHING` says to fail instead."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    give_up = pytest.fail if os.environ.get("TEST_EVERYTHING") else pytest.skip
    return give_up(f"{names[0]} is not on PATH")
