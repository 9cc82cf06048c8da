"""The words of the passenger's page."""

import inspect
import json
import re
from pathlib import Path

import pytest

import upgrade_service
from upgrade_service.clearing.passenger_page import saving, shapes
from upgrade_service.clearing.reports import statement

PAGE = Path(upgrade_service.__file__).parent / "my"
WORDS = {path.stem: json.loads(path.read_text()) for path in PAGE.glob("words/*.json")}
ENGLISH = WORDS["en"]
SCRIPTS = "".join(path.read_text() for path in PAGE.glob("*.js"))


@pytest.mark.parametrize("language", ["es", "ja"])
def test_a_translation_has_the_same_keys_and_placeholders(language):
    def shape(words):
        return {key: set(re.findall(r"{\w+}", text)) for key, text in words.items()}

    assert shape(WORDS[language]) == shape(ENGLISH)
    assert WORDS[language]["translation"] == "machine"


def test_english_has_none_of_our_jargon():
    jargon = re.compile(r"\b(clear|award|channel|block|rung|slot|bid|copay)", re.IGNORECASE)
    assert [text for text in ENGLISH.values() if jargon.search(text)] == []


def test_every_key_that_a_script_names_exists():
    named = set(re.findall(r'\b(?:t|button)\(\s*"([\w.]+)"', SCRIPTS))
    assert len(named) > 40
    assert named <= ENGLISH.keys()


@pytest.mark.parametrize(
    ("struct", "families", "wordless"),
    [
        (shapes.OwnFlight, ["locked"], {"open"}),
        (shapes.OwnChoice, ["reason"], set()),
        (shapes.OwnUpgrade, ["payment", "ended"], {"request", "airline"}),
        (
            statement.Line,
            ["payment", "ended", "certificate"],
            {"airline", "confirm_refunds", "lowest", "least", "bid", "bid_rounded"},
        ),
        (statement.Requested, ["since"], set()),
        (shapes.Outcome, ["state", "reason"], {"statement"}),
        (shapes.Decisions, ["paying"], set()),
        (shapes.OwnRequest, ["locked"], {"passenger", "airline"}),
    ],
)
def test_every_code_that_the_api_documents_has_words(struct, families, wordless):
    codes = set(re.findall(r"`(\w+)`", struct.__doc__)) - set(struct.__struct_fields__) - wordless
    assert codes
    assert [code for code in codes if not any(f"{f}.{code}" in ENGLISH for f in families)] == []


def test_every_refusal_of_a_save_has_words():
    codes = set(re.findall(r'Error\(\s*"(\w+)"', inspect.getsource(saving)))
    alike = re.search(r"const ALIKE = {(.*?)};", SCRIPTS, re.DOTALL)[1]
    assert "request_changed" in codes
    assert [code for code in codes if f"failed.{code}" not in ENGLISH and code not in alike] == []
