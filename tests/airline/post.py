"""How news reaches the service: late, twice and out of order."""

from dataclasses import dataclass


@dataclass(eq=False)
class Letter:
    """Events that travel in one request."""

    role: str
    events: tuple[dict, ...]
    topics: set[str]
    after: list["Letter"]  # these arrive no later than it does


class Post:
    def __init__(self, rng, deliver):
        self.rng, self.deliver = rng, deliver
        self.waiting, self.sent = [], []

    def later(self, *events, role="booking", topics=(), after=()):
        """Post a letter, which never overtakes the waiting ones on a topic in `after`."""
        letter = Letter(role, events, set(topics), self._on(after))
        self.waiting.append(letter)
        return letter

    def at_once(self, *events, **options):
        self.send(self.later(*events, **options))

    def send(self, letter):
        self._send([letter])

    def hurry(self, topic):
        self._send(self._on([topic]))

    def holds(self, *topics):
        return bool(self._on(topics))

    def before_action(self, event):
        """An agent is about to overrule this event. Letters need nothing: each is dated."""

    def send_some(self):
        due = [letter for letter in self.waiting if self.rng.random() < 0.55]
        self._send(due + self.rng.sample(self.sent, min(3, len(self.sent))))

    def send_news(self):
        self._send([letter for letter in self.waiting if "resent" not in letter.topics])

    def send_all(self):
        self._send(self.waiting)

    def _on(self, topics):
        return [letter for letter in self.waiting if letter.topics.intersection(topics)]

    def _send(self, letters):
        bag = list(letters)
        for letter in bag:
            bag.extend(e for e in letter.after if e in self.waiting and e not in bag)
        self.waiting = [letter for letter in self.waiting if letter not in bag]
        self.sent += bag
        self.rng.shuffle(bag)
        for role in dict.fromkeys(letter.role for letter in bag):
            events = [event for letter in bag if letter.role == role for event in letter.events]
            self.rng.shuffle(events)
            self.deliver(role, events)
