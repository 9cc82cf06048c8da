"""The code of an earlier commit, ready to run beside today's.

old = ServiceProcess(tmp_path / "old", command=export("d5f5361", tmp_path / "code"))
"""

import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def git(*args):
    return subprocess.run(["git", *args], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout


def export(commit, directory):
    """Unpack a commit, and give its `upgrade-service`, which runs on today's dependencies."""
    directory = Path(directory).absolute()
    directory.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "-x"], cwd=directory, input=git("archive", commit), check=True)
    project = tomllib.loads((directory / "pyproject.toml").read_text())["project"]
    module, function = project["scripts"]["upgrade-service"].split(":")
    run = shlex.join([sys.executable, "-P", "-c", f"from {module} import {function}; {function}()"])
    command = directory / "upgrade-service"
    command.write_text(f'#!/bin/sh\nPYTHONPATH={shlex.quote(str(directory))} exec {run} "$@"\n')
    command.chmod(0o755)
    return command
