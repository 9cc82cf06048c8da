"""A new route or struct is described and counted by rule, with nothing to register."""

from datetime import datetime
from decimal import Decimal

import pytest
from litestar import post
from msgspec import UNSET, Struct, UnsetType

from upgrade_service.api.allowance import Allowance, TooManyRequestsError, process_bytes
from upgrade_service.api.openapi import describe
from upgrade_service.api.routes import ROUTES
from upgrade_service.clearing import Award

# Litestar warns of each route that takes our own request class.
pytestmark = pytest.mark.filterwarnings("ignore:.*Reserved kwarg")


class Wish(Struct):
    price: Decimal
    floor: Decimal | None = None
    steps: dict[str, Decimal] = {}
    eager: bool = False


class Guess(Struct):
    award: Award
    times: list[datetime] = []
    note: str | None = None
    rare: int | UnsetType = UNSET


@post("/guess/preview", roles=("gate",), body=Wish, body_optional=True)
async def guess() -> Guess:
    raise NotImplementedError


@pytest.fixture(scope="module")
def document():
    return describe([*ROUTES, guess])


def test_a_request_needs_only_what_has_no_default(document):
    wish = document["components"]["schemas"]["Wish"]

    assert document["paths"]["/guess/preview"]["post"]["requestBody"]["required"] is False
    assert wish["required"] == ["price"]
    assert wish["properties"]["eager"] == {
        "type": "boolean",
        "description": "Left out, it is `false`.",
    }


def test_an_amount_in_a_request_is_a_number_or_a_string(document):
    fields = document["components"]["schemas"]["Wish"]["properties"]
    amounts = fields["price"], fields["steps"]["additionalProperties"], fields["floor"]

    assert [[option["type"] for option in amount["anyOf"]] for amount in amounts] == [
        ["number", "string"],
        ["number", "string"],
        ["number", "string", "null"],
    ]


def test_a_reply_promises_what_is_always_sent(document):
    reply = document["components"]["schemas"]["Guess"]

    assert reply["required"] == ["award", "times", "note"]
    assert reply["properties"]["times"]["items"]["format"] == "date-time"
    assert reply["properties"]["award"] == {"$ref": "#/components/schemas/PreviewAward"}


def test_dry_runs_cannot_keep_out_a_clear():
    allowance = Allowance(process_bytes())
    for _ in range(600):
        allowance.admit("POST", "/v1/flights/{flight}/preview")

    allowance.admit("POST", "/v1/flights/{flight}/clears")
    with pytest.raises(TooManyRequestsError, match="600 reads"):
        allowance.admit("POST", "/v1/flights/{flight}/preview")
