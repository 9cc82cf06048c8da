"""The routes.

Each names its `roles`. For the OpenAPI document it may also name its `body` and
`body_optional`, what it `consumes` or `produces`, and the statuses of its own `refusals`.
"""

from upgrade_service.api.routes import (
    awards,
    clears,
    desk,
    events,
    flights,
    logs,
    pages,
    policies,
    status,
    summary,
)

ROUTES = [
    *events.ROUTES,
    *flights.ROUTES,
    *clears.ROUTES,
    *awards.ROUTES,
    *desk.ROUTES,
    *logs.ROUTES,
    *summary.ROUTES,
    *policies.ROUTES,
    *status.ROUTES,
    *pages.ROUTES,
]
