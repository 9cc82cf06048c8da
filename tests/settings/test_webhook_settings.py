"""The webhook's settings are checked at start, and never shown."""

import base64

import pytest

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.settings import Settings

URL, KEY = "https://booking.example.com:8443/hook?token=hush", b"k" * 32
SECRET = "whsec_" + base64.b64encode(KEY).decode()


def read(url, secret):
    return Settings.from_env({"UPGRADE_WEBHOOK_URL": url, "UPGRADE_WEBHOOK_SECRET": secret})


def test_it_is_off_unless_set():
    assert read("", " ").webhook is None


def test_two_secrets_are_read_and_nothing_is_shown():
    settings = read(URL, f"{SECRET}, {SECRET.removeprefix('whsec_').rstrip('=')}")

    assert (settings.webhook.url, settings.webhook.secrets) == (URL, (KEY, KEY))
    assert "hush" not in repr(settings)
    assert "kkkk" not in repr(settings)


@pytest.mark.parametrize(
    ("url", "secret", "cause"),
    [
        (URL, "", "set both"),
        ("", SECRET, "set both"),
        ("http://booking.example.com/hush", SECRET, "must be an https address"),
        ("http://localhost.example.com/hush", SECRET, "must be an https address"),
        ("https://me:hush@example.com", SECRET, "no user"),
        ("https://example.com/#hush", SECRET, "or fragment"),
        ("https://example.com:99999", SECRET, "must be an https address"),
        (URL, "whsec_hush", "24 to 64 bytes"),
        (URL, "hush!é" * 8, "in base64"),
        (URL, f"{SECRET} {SECRET} {SECRET}", "or two"),
    ],
)
def test_a_refusal_names_the_cause_and_quotes_nothing(url, secret, cause):
    with pytest.raises(InvalidError, match=cause) as refused:
        read(url, secret)

    assert "hush" not in str(refused.value)
    assert SECRET not in str(refused.value)
