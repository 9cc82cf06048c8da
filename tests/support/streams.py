"""A client of the live routes, which applies their patches with an ordinary library."""

import json
from contextlib import contextmanager

import jsonpatch


class Follower:
    """`document` is as the messages so far have left it, and `kinds` and `sizes` describe them."""

    def __init__(self, lines=()):
        self.lines, self.document = lines, None
        self.kinds, self.sizes = [], []

    def take(self, line):
        """Whether the line changed the document."""
        field, _, value = line.partition(": ")
        if field == "event":
            self.kinds.append(value)
        elif field == "data":
            self.sizes.append(len(value))
            data = json.loads(value)
            if self.kinds[-1] == "patch":
                assert {each["op"] for each in data} <= {"add", "remove", "replace"}
                data = jsonpatch.apply_patch(self.document, data, in_place=True)
            self.document = data
        return field == "data"

    def until(self, suits=lambda _: True, heartbeats=3):
        """The next document that suits."""
        for line in self.lines:
            if self.take(line) and suits(self.document):
                return self.document
            heartbeats -= line.startswith(":")
            assert heartbeats, f"it stays at {self.document}"
        raise AssertionError("the stream has ended")

    def to_the_end(self):
        for line in self.lines:
            self.take(line)


@contextmanager
def following(client, path):
    """It has had its first snapshot."""
    with client.stream("GET", path) as reply:
        assert reply.status_code == 200, reply.read()
        assert reply.headers["content-type"].startswith("text/event-stream")
        follower = Follower(reply.iter_lines())
        follower.until()
        assert follower.kinds == ["snapshot"]
        yield follower
