"""Every route of the API.

Each route names its `roles` and its rule for `stations`, which `access` enforces. For the OpenAPI
document it may also name its `body` and `body_optional`, what it `consumes` or `produces`, a
stream's `document`, and the statuses of its particular `refusals`.
"""

from upgrade_service.api.routes import (
    awards,
    clears,
    commands,
    desk,
    erasures,
    events,
    flights,
    links,
    live,
    logs,
    pages,
    policies,
    status,
    summary,
)

ROUTES = [
    *events.ROUTES,
    *flights.ROUTES,
    *live.ROUTES,
    *clears.ROUTES,
    *awards.ROUTES,
    *desk.ROUTES,
    *commands.ROUTES,
    *links.ROUTES,
    *logs.ROUTES,
    *summary.ROUTES,
    *policies.ROUTES,
    *erasures.ROUTES,
    *status.ROUTES,
    *pages.ROUTES,
]
