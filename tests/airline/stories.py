"""The stories that a run must live through, and how to find them in a day's journal.

A story is what befalls one passenger and their flight, in this order, with anything in between.
"""

STORIES = {
    "a cancelled passenger is marked no-show": ["cancels J", "is on the old list as no_show"],
    "a winner misses a reinstated flight": [
        "is reissued in J",
        "is cancelled",
        "is reinstated",
        "is no_show",
    ],
    "a winner cancels and buys the cabin": ["wins J", "cancels", "buys J"],
    "a winner declines, buys the cabin and does not come": [
        "wins J",
        "is confirmed",
        "is revoked declined",
        "is restored to",
        "buys J",
        "is no_show",
    ],
    "the gate closes a cancelled flight": [
        "is confirmed",
        "has an untold cancellation, and the gate says closed",
        "is revoked flight_cancelled",
    ],
    "a withdrawal arrives after the clear": ["withdraws", "wins", "had not offered that"],
    "a lowered offer arrives after the clear": ["lowers", "wins", "had not offered that"],
    "a winner is resent under an unlisted class": ["wins", "is misfiled"],
    "a policy renames a cabin with awards": ["wins J", "moves to policy renamed"],
    "a card fails": ["fails to pay"],
    "an award is revoked during payment": ["is refused confirmation", "is refunded"],
    "a lap infant in business does not come": ["is a lap infant in J", "is no_show"],
}
NEED_NEW_FIELDS = {"a lap infant in business does not come"}


SELLING_STORIES = {
    "a payer steps up": ["is confirmed", "steps up from W", "is refunded"],
    "an oversale is relieved": ["changes aircraft", "is moved free from Y"],
    "premium rolls forward": ["changes aircraft", "is moved free from W"],
    "the flight's own price is paid in yen": ["is priced J", "wins J", "is priced in JPY"],
    "a no-show forfeits": ["is confirmed", "is no_show", "forfeits"],
}


def stories_in(flight):
    lives = [
        [f"{what} {detail}" for who, what, detail in flight.journal if who in (p.id, "flight")]
        for p in flight
    ]
    stories = STORIES | SELLING_STORIES
    return [name for name, steps in stories.items() if any(_tells(life, steps) for life in lives)]


def _tells(life, steps):
    rest = iter(life)
    return all(any(line.startswith(step) for line in rest) for step in steps)
