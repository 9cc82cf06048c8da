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
    "a winner's cancellation is published unprompted": ["cancels", "is published unprompted"],
    "an agent's no-show is resent": ["is changed at the desk to no_show", "is resent whole"],
    "a withdrawal at the desk is resent": ["withdraws at the desk", "is resent whole"],
    "an offer lowered at the desk is resent": ["lowers at the desk", "is resent whole", "wins"],
    "an agent's seat is resent": ["is seated in", "is resent whole"],
    "booking learns of a swap": ["is swapped", "has its actions read"],
    "a swap crosses a sale": ["buys", "is swapped during a sale"],
    "a swap downgrades": ["is swapped", "is revoked downgrade"],
    "a withdrawal is followed by a newer request": ["had not offered that", "asks", "is revoked"],
    "a declined award is restored": ["is given it back, after declined"],
    "a lap infant in business does not come": ["is a lap infant in J", "is no_show"],
}

SELLING_STORIES = {
    "a payer steps up": ["is confirmed", "steps up from W", "is refunded"],
    "an oversale is relieved": ["changes aircraft", "is moved free from Y"],
    "premium rolls forward": ["changes aircraft", "is moved free from W"],
    "the flight's own price is paid in yen": ["is priced J", "wins J", "is priced in JPY"],
    "a no-show forfeits": ["is confirmed", "is no_show", "forfeits"],
    "a no-show is corrected to offloaded": ["forfeits", "is offloaded", "is refunded"],
    "a no-show's flight is cancelled": ["forfeits", "is cancelled", "is refunded"],
    "a no-show cancels": ["is confirmed", "is no_show", "cancels"],
    "a forfeit is waived": ["has a forfeit waived", "is refunded"],
    "somebody who forfeited wins again": ["forfeits", "wins"],
    "somebody declines, and is moved by hand": ["is revoked declined", "is given it by hand"],
    "a replaced award is restored": ["is given it back, after a step up"],
    "a payer gets their cabin free": ["is confirmed", "keeps it free in", "is refunded"],
    "a push drops a winner's cabin code": ["wins J under the code C", "loses the code C"],
    "a push adds a forfeit": ["is confirmed", "has forfeits no_show", "is no_show"],
    "companions are moved up together": ["is moved free with a companion"],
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
