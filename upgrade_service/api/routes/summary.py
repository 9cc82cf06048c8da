"""The routes that sum up days of flights."""

import datetime
from typing import Annotated, TypeAlias

from litestar import Response, get
from litestar.params import QueryParameter

from upgrade_service.api.access import STAFF
from upgrade_service.api.call import Call
from upgrade_service.api.exports import attachment, summary_csv
from upgrade_service.operations.summary import Summary, summarise_days

First: TypeAlias = Annotated[datetime.date | None, QueryParameter(name="from")]
Last: TypeAlias = Annotated[datetime.date | None, QueryParameter(name="to")]


@get("/v1/summary", tags=["Logs"], roles=STAFF)
async def get_summary(request: Call, first: First = None, last: Last = None) -> Summary:
    """Sum up awards, revenue and empty seats for each flight date.

    Both ends count. Without them it covers the week that ends tomorrow.
    """
    return await summarise_days(request.service, first, last)


@get("/v1/summary.csv", tags=["Logs"], roles=STAFF, produces="text/csv")
async def export_summary(request: Call, first: First = None, last: Last = None) -> Response[bytes]:
    """Give the summary as CSV, a row for each day."""
    summary = await summarise_days(request.service, first, last)
    return Response(summary_csv(summary), media_type="text/csv", headers=attachment("summary"))


ROUTES = [get_summary, export_summary]
