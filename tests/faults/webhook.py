"""A webhook's receiver that fails, hangs and is killed in turn, and the judge of what it got."""

import threading
from collections import Counter
from itertools import cycle

from tests.faults.traffic import soon

TROUBLES = ("fails", "hangs", "is killed")
_REST = 2


class Saboteur:
    """Troubles the receiver throughout a run. A trouble counts only once a post has met it."""

    def __init__(self, receiver, told):
        self.receiver, self.met = receiver, told.receiver_troubles
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        soon(lambda: len(self.met) == len(TROUBLES), 60)
        self._stopping.set()
        self._thread.join()

    def _run(self):
        for trouble in cycle(TROUBLES):
            if self._stopping.wait(_REST):
                return
            status, since = 500 if trouble == "fails" else "hang", self.receiver.mark()
            self.receiver.answer(status)
            while not (hit := self.receiver.posts(status, since)) and not self._stopping.wait(0.1):
                pass
            self.receiver.answer(204)
            if hit and trouble == "is killed":
                self.receiver.kill()
                self._stopping.wait(1)
                self.receiver.start()
            if hit:
                self.met[trouble] += 1


def webhook_violations(feed, posts):
    """Count entries that were never taken, or were posted before their flight's last was taken."""
    previous, last = {}, {}
    for entry in feed:
        previous[entry["id"]], last[entry["flight"]] = last.get(entry["flight"]), entry["id"]
    found, taken = Counter(), {None}
    for post in posts:
        entry = post["headers"]["webhook-id"]
        found["webhook entries out of order"] += previous.get(entry) not in taken
        found["webhook signatures wrong"] += post["status"] == 401
        if post["status"] == 204:
            taken.add(entry)
    found["webhook entries lost"] = len(previous.keys() - taken)
    return +found


def judge_webhook(receiver, feed):
    """Give the webhook time to catch up with the feed, and return its violations."""
    soon(lambda: "webhook entries lost" not in webhook_violations(feed, receiver.posts()), 120)
    return webhook_violations(feed, receiver.posts())
