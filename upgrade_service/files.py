"""Reading the user's files, with errors that name the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from upgrade_service.clearing import Policy, PolicyError, RefusedError, parse_policy
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.text import decode_text, fold
from upgrade_service.matching import MarketError

_PACKAGE = Path(__file__).parent

# A wheel carries `config/` inside the package; a checkout has it beside the package.
CONFIG_DIR = _PACKAGE / "_config" if (_PACKAGE / "_config").is_dir() else _PACKAGE.parent / "config"
CONSOLE = _PACKAGE / "console"
PASSENGER_PAGE = _PACKAGE / "my"

SHIPPED_DIGESTS = {
    "auction": "17f4d0f2480e0c49",
    "default": "ca4bff3231f23054",
    "full-service": "b81c05fb3ab34001",
    "loyalty-first": "a3807eec99814ea0",
    "one-list": "b79ca261d914dc88",
    "revenue-first": "933348154e157d10",
    "tier-then-fare": "b186289f0eaaab48",
    "tier-then-instrument": "51a99075d45671aa",
}
"""The digest of each policy that this release ships, by name.

A checkout's `config/` may be edited in place, so only a digest tells what the release put there.
"""


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Re-raise file errors and rejected input as an `InvalidError` that starts with `path`."""
    try:
        yield
    except OSError as error:
        raise InvalidError("unreadable_file", f"{path}: {error.strerror or error}") from None
    except (RefusedError, MarketError) as error:
        raise InvalidError("invalid_file", f"{path}: {error}") from None


def read_policy(path: Path) -> Policy:
    with blaming(path):
        return parse_policy(decode_text(path.read_bytes()))


def read_policies(directory: Path) -> dict[str, Policy]:
    """Read every `*.toml` policy in a directory, and return them by case-insensitive name."""
    policies: dict[str, Policy] = {}
    paths: dict[str, Path] = {}
    for path in sorted(directory.glob("[!.]*.toml")):
        policy = read_policy(path)
        name = fold(policy.name)
        if name in policies:
            raise PolicyError(f"{path}: name: {policy.name!r} is also the name in {paths[name]}")
        policies[name], paths[name] = policy, path
    if not policies:
        raise PolicyError(f"{directory}: no *.toml policy is there")
    return policies


def is_shipped(policy: Policy, directory: Path) -> bool:
    """Return whether a policy read from `directory` is this release's own file, unedited."""
    return directory.resolve() == CONFIG_DIR.resolve() and policy.digest in SHIPPED_DIGESTS.values()
