"""What `serve --demo` loads and prints."""

from upgrade_service.lab.demand import read_demand
from upgrade_service.lab.synthetic import demo_day
from upgrade_service.operations.ingest import store_events
from upgrade_service.operations.service import Service


async def load_demo(service: Service) -> str:
    """Load a day of synthetic flights, and name the first to leave."""
    policy = service.policies.get("default") or next(iter(service.policies.values()))
    flights = list(demo_day(read_demand(), policy.name, service.now()))
    for events in flights:
        await store_events(service, events, "demo")
    return flights[0][0].flight


def things_to_try(url: str, secret: str, flight: str) -> str:
    curl = f"curl -s -H 'Authorization: Bearer {secret}'"
    return f"""\
A day of synthetic flights is loaded. In another terminal:

# See the next departures
{curl} '{url}/v1/flights?limit=3'

# Clear the first
{curl} {url}/v1/flights/{flight}/clears --data '{{"phase": "gate"}}'

# Read its awards
{curl} {url}/v1/flights/{flight}/awards

# Follow the feed, as a booking system does
{curl} '{url}/v1/awards?limit=3'
"""
