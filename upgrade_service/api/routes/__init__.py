"""The routes.

Each names its `roles` and its rule for `stations`, which `access` enforces. For the OpenAPI
document it may also name its `body` and `body_optional`, what it `consumes` or `produces`, a
stream's `document`, and the statuses of its own `refusals`.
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
    sign_in,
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
    *sign_in.ROUTES,
    *status.ROUTES,
    *pages.ROUTES,
]
