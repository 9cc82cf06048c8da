"""The `sso check` command, which tests the single sign-on settings."""

import asyncio
import os
import sys
from contextlib import suppress
from datetime import UTC, datetime

import click
import jwt
from structlog.testing import capture_logs

from upgrade_service.api.identity import identify
from upgrade_service.cli.output import print_line
from upgrade_service.operations.runtime.sign_on import Provider
from upgrade_service.settings.grants import OWN_ACTORS, Grant
from upgrade_service.settings.keys import read_keys
from upgrade_service.settings.sign_on import SignOn, read_sign_on


@click.group()
def sso() -> None:
    """Work with single sign-on."""


@sso.command()
def check() -> None:
    """Check that the single sign-on provider in UPGRADE_OIDC_ISSUER answers.

    Given a token on standard input, also verify it and print the role that its holder gets.
    """
    if (settings := read_sign_on(os.environ)) is None:
        raise click.ClickException("single sign-on is off, since UPGRADE_OIDC_ISSUER is not set")
    words = [] if sys.stdin.isatty() else sys.stdin.buffer.read().decode(errors="replace").split()
    with capture_logs():  # the error says what the service would log
        asyncio.run(_check(settings, words[-1] if words else None))  # "Bearer" may come first


async def _check(settings: SignOn, token: str | None) -> None:
    provider = Provider(settings)
    await provider.ask()
    if (found := provider.discovery) is None:
        raise click.ClickException(f"the provider cannot be used: {provider.fault}")
    if settings.client_id and not (found.authorization_endpoint and found.token_endpoint):
        raise click.ClickException("the provider names no endpoints for the console's sign-in")
    print_line(f"The provider {settings.issuer} answers, and has keys.")
    if token is None:
        print_line("To check a token too, give it on standard input.")
        return
    _describe(settings, token)
    taken = {*OWN_ACTORS, *(key.name for key in read_keys(os.environ))}
    person = await identify(provider, token, datetime.now(UTC), taken)
    print_line(f"{person.name} gets the role {Grant(person.role, person.stations)}.")


def _describe(settings: SignOn, token: str) -> None:
    """Print a token's unverified issuer, audience and claim names beside the expected values."""
    with suppress(jwt.PyJWTError, ValueError, RecursionError):  # `identify` says what is wrong
        claims = jwt.decode(token, options={"verify_signature": False})
        print_line(f"Issuer: {claims.get('iss')}; expected: {settings.token_issuer}")
        print_line(f"Audience: {claims.get('aud')}; expected: {settings.audience}")
        print_line(f"Claims: {', '.join(claims)}; roles are read from: {settings.roles_claim}")
