"""Reading awards."""

from upgrade_service.clearing import Award
from upgrade_service.clearing.errors import NotFoundError
from upgrade_service.operations.service import Service
from upgrade_service.store.flights import read_awards
from upgrade_service.store.positions import Page, Whole, decode_cursor, encode_cursor


async def list_awards(
    service: Service, flight: str, passenger: str | None, cursor: str | None, limit: int
) -> Page[Award]:
    """Awards are never removed and new ones come last, so a count serves as the cursor."""
    start = decode_cursor("awards", cursor, Whole) if cursor else 0
    end = start + limit
    awards = [
        a for a in await read_awards(service.store, flight) if passenger in (None, a.passenger)
    ]
    return Page(awards[start:end], encode_cursor("awards", end) if len(awards) > end else None)


async def get_award(service: Service, flight: str, award_id: str) -> Award:
    for award in await read_awards(service.store, flight):
        if award.id == award_id:
            return award
    raise NotFoundError("award_not_found", f"flight {flight} has no such award")
