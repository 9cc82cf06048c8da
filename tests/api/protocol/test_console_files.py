"""The console's files, as the server hands them out."""

import pytest

from tests.support.desk import refusal


@pytest.mark.parametrize("path", ["/", "/docs", "/console/lib/dom.js", "/console/icon.svg"])
def test_they_need_no_key_and_carry_a_strict_policy(desk, path):
    reply = desk.service.anonymous.get(path)

    policy = reply.headers["content-security-policy"]
    assert reply.status_code == 200
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert "unsafe" not in policy


@pytest.mark.parametrize("name", ["nothing.js", "%2e%2e/settings.py", "lib"])
def test_nothing_else_is_served(desk, name):
    refusal(desk.service.anonymous.get(f"/console/{name}"), 404)
