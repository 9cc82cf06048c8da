"""What `serve --demo` prints."""

from upgrade_service.operations.demo.day import Tour


def things_to_try(url: str, secret: str, tour: Tour) -> str:
    curl, flights = f"curl -s -H 'Authorization: Bearer {secret}'", f"{url}/v1/flights"
    steps = {
        "See the next departures": f"'{flights}?limit=3&since={tour.began:%Y-%m-%dT%H:%MZ}'",
        "Clear the first": f"""{flights}/{tour.first}/clears --data '{{"phase": "gate"}}'""",
        "Read its awards": f"{flights}/{tour.first}/awards",
        "Follow the feed, as a booking system does": f"'{url}/v1/awards?limit=3'",
    }
    if tour.stepping_up:
        flight, passenger = tour.stepping_up
        quote = f"'{flights}/{flight}/passengers/{passenger}?currency=EUR'"
        steps["Quote, in euros, a passenger who has won premium and stays listed"] = quote
    if tour.oversold:
        steps["Preview the relief of an oversale"] = (
            f"'{flights}/{tour.oversold}/preview?relieve=true'"
        )
    listed = "".join(f"\n# {title}\n{curl} {rest}\n" for title, rest in steps.items())
    return f"A day of synthetic flights is loaded. In another terminal:\n{listed}"
