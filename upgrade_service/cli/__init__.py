"""The `upgrade-service` command."""

import importlib
import io
import os
import sys

import click

from upgrade_service.clearing import RefusedError
from upgrade_service.operations.errors import StoreError

_MODULES = {
    "serve": "server.serve",
    "clear": "offline.clear",
    "solve": "offline.solve",
    "policy": "remote.policy",
    "simulate": "offline.simulate",
    "compare": "offline.compare",
    "tune": "offline.tune",
    "send": "remote.send",
    "verify": "remote.verify",
    "erase": "remote.erase",
    "sso": "server.sso",
    "backup": "server.backups",
    "restore": "server.backups",
    "repair": "server.backups",
}


class _Commands(click.Group):
    """A group of commands that imports each one's module only when it is used.

    An offline command then starts quickly.
    """

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        module = importlib.import_module(f"{__name__}.{_MODULES[cmd_name]}")
        command: click.Command = getattr(module, cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="upgrade-service")
def upgrade_service() -> None:
    """Clear airline upgrades across status, cash and miles."""


def main() -> None:
    """Run the command line, and report any expected error as one line on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # as standard error does
    try:
        sys.exit(upgrade_service(prog_name="upgrade-service", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        sys.exit(130)
    except BrokenPipeError:
        os._exit(1)  # an ordinary exit would flush into the pipe again
    except (RefusedError, StoreError, OSError) as error:
        _fail(str(error), 1)


def _fail(message: str, status: int) -> None:
    line = "".join(c if c.isprintable() else " " for c in message)
    click.echo(f"error: {line}", err=True)
    sys.exit(status)
