"""The settings of the passenger's page."""

import json

import pytest

from upgrade_service.clearing import RefusedError
from upgrade_service.settings import Settings, brand

SVG = '<svg xmlns="http://www.w3.org/2000/svg"/>'
ENGLISH = {
    "save": "Save",
    "most": "At most {amount}",
    "people.one": "{count} person, {amount}",
    "people.other": "{count} people, {amount}",
}


def write(folder, files):
    (folder / "words").mkdir(parents=True)
    for name, content in files.items():
        text = json.dumps(content) if isinstance(content, dict) else content
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


@pytest.fixture
def branded(tmp_path, monkeypatch):
    """Over small catalogues, so that rewording the page changes no test here."""
    shipped = {"words/en.json": ENGLISH, "words/es.json": {"save": "Guardar"}}
    monkeypatch.setattr(brand, "PASSENGER_PAGE", write(tmp_path / "my", shipped))

    def read(files):
        return Settings.from_env({"UPGRADE_BRAND_DIR": str(write(tmp_path / "own", files))}).brand

    return read


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("brand.toml", 'colour = "green"', "colour takes six hex digits"),
        ("brand.toml", 'colour = "#000000;}"', "colour takes six hex digits"),
        ("brand.toml", 'color = "#000000"', "unknown field `color`"),
        ("brand.toml", "name = Zephyr", "line 1"),
        ("words/fr.json", '{"save": "a",}', "malformed"),
        ("words/fr.json", "[]", "Expected `object`"),
        ("words/fr.json", '{"save": "Réserver"}'.encode("latin-1"), "save it as UTF-8"),
        ("words/jp.json", {}, "name it after its language"),
        ("words/fr.json", {"svae": "a"}, "unknown key 'svae'"),
        ("words/fr.json", {"save.few": "a"}, "unknown key 'save.few'"),
        ("words/fr.json", {"save": {"one": "a"}}, "'save' must be text"),
        ("words/fr.json", {"most": "{montant}"}, "placeholders {montant}, and needs {amount}"),
        ("words/fr.json", {"most": "Au plus"}, "placeholders none, and needs {amount}"),
        ("words/fr.json", {"most": "{amount}}"}, "and needs {amount}"),
        ("words/fr.json", {"people.few": "{count}"}, "and needs {amount} {count}"),
        ("words/fr.json", {"way.cash": "{amount}"}, "and needs none"),
        pytest.param("logo.svg", SVG.ljust(32_001), "the limit is 32,000", id="large"),
        ("logo.png", SVG, "not in PNG format"),
        ("logo.jpg", "", "as logo.svg or logo.png"),
    ],
)
def test_a_wrong_file_is_named_with_the_cause(branded, name, content, cause):
    with pytest.raises(RefusedError) as refused:
        branded({name: content})

    assert f"{name}: " in str(refused.value)
    assert cause in str(refused.value)


def test_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(RefusedError, match=r"UPGRADE_BRAND_DIR: .*missing is not a folder"):
        Settings.from_env({"UPGRADE_BRAND_DIR": str(tmp_path / "missing")})


def test_words_fall_back_key_by_key(branded):
    mexican = {"people.many": "{count}: {amount}", "cabin.first": "Alta"}

    words = branded(
        {"words/en.json": {"most": "Up to {amount}"}, "words/ES-MX.json": mexican}
    ).words

    assert words["en"] == ENGLISH | {"most": "Up to {amount}"}
    assert words["es"] == words["en"] | {"save": "Guardar"}
    assert words["es-MX"] == words["es"] | mexican


def test_a_key_that_the_page_no_longer_has_is_ignored(branded):
    words = branded({"words/fr.json": {"price.yours": "{price} pour votre siège"}}).words

    assert words["fr"] == ENGLISH


def test_a_shipped_catalogue_may_be_copied_as_an_airlines_own():
    shipped = brand.read_brand(None).words

    assert brand.read_brand(brand.PASSENGER_PAGE).words == shipped
    assert set(shipped) == {"en", "es", "ja"}


@pytest.mark.parametrize(
    ("colour", "text"),
    # White has 4.61:1 on the first grey against black's 4.56, and 4.54 on the next against 4.62.
    [
        ("#757575", "#ffffff"),
        ("#767676", "#000000"),
        ("#FF0000", "#000000"),
        ("#0000ff", "#ffffff"),
    ],
)
def test_text_takes_the_colour_that_reads_better(branded, colour, text):
    assert branded({"brand.toml": f'colour = "{colour}"'}).text_colour == text


@pytest.mark.parametrize(
    "url", ["https://a.example", "https://a.example:8443/up", "http://[::1]:80"]
)
def test_the_public_address_needs_no_last_slash(url):
    assert Settings.from_env({"UPGRADE_PUBLIC_URL": f" {url}/"}).public_url == url


@pytest.mark.parametrize(
    "url",
    [
        *("a.example", "http://a.example", "https://", "https://u:secret@a.example"),
        *(f"https://a.example{end}" for end in ("/?a=b", "/#a", "/a b", "/my/")),
    ],
)
def test_a_wrong_public_address_is_refused(url):
    with pytest.raises(RefusedError, match="UPGRADE_PUBLIC_URL must") as refused:
        Settings.from_env({"UPGRADE_PUBLIC_URL": url})

    assert "secret" not in str(refused.value)
