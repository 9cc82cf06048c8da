"""Keys and sign-on, as the environment gives them."""

import pytest

from upgrade_service.clearing import RefusedError
from upgrade_service.settings.keys import read_keys
from upgrade_service.settings.sign_on import read_sign_on

SECRET = "s" * 24
SIGN_ON = {"ISSUER": "https://id.example", "AUDIENCE": "upgrades", "ROLES": "agents=gate"}


def test_a_key_prints_without_its_secret():
    printed = repr(read_keys({"UPGRADE_API_KEYS": f"desk:gate:{SECRET}"}))

    assert "desk" in printed
    assert SECRET not in printed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n", "holds no key"),
        (f"schedule:gate:{SECRET}", "key 1: the name 'schedule' is reserved"),
        (f"desk:gate:{SECRET}é", "key 1: the secret must be printable ASCII"),
    ],
)
def test_refuses_a_wrong_file_of_keys(tmp_path, text, cause):
    (tmp_path / "keys").write_text(text, encoding="utf-8")

    with pytest.raises(RefusedError, match=cause):
        read_keys({"UPGRADE_API_KEYS_FILE": str(tmp_path / "keys")})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ISSUER": "http://id.example"}, "must be an https URL"),
        ({"ISSUER": "https://[id.example"}, "must be an https URL"),
        ({"AUDIENCE": " "}, "set UPGRADE_OIDC_AUDIENCE"),
        ({"ROLES": "agents=gate,ops"}, "entry 2: it must read value=role"),
    ],
)
def test_refuses_a_wrong_sign_on(change, cause):
    with pytest.raises(RefusedError, match=cause):
        read_sign_on({f"UPGRADE_OIDC_{name}": text for name, text in (SIGN_ON | change).items()})
