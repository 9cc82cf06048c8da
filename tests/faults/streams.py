"""Consoles and displays that follow the busy flight, and are judged once it has gone quiet."""

import threading
import time

import httpx
import jsonpatch
import jsonpointer

from tests.support.streams import Follower

_BAD_PATCH = (jsonpatch.JsonPatchException, jsonpointer.JsonPointerException, AssertionError)


class Screen:
    """It follows `path` through `client`, and connects again whenever the stream ends."""

    def __init__(self, client, path, told):
        self.client, self.path, self.told = client, path, told
        self.follower, self.closed = None, False
        threading.Thread(target=self._watch, daemon=True).start()

    def judge(self, read, looks=100):
        """Patience is counted in looks, so that the time which a fault takes uses none of it."""
        for _ in range(looks):
            expected, follower = read(), self.follower
            shown = follower and follower.document
            if shown == expected:
                self.told.streams_judged += 1
                break
            time.sleep(0.1)
        else:
            if shown:
                difference = jsonpatch.make_patch(shown, expected)
                self.told.note("streams that differ from a read", f"{self.path}: {difference}")

    def _watch(self):
        while not self.closed:
            try:
                self._follow()
            except httpx.TransportError:
                pass
            except _BAD_PATCH as error:
                self.told.note("patches that do not apply", f"{self.path}: {error!r}")
            self.follower = None
            time.sleep(0.1)

    def _follow(self):
        with self.client.stream("GET", self.path) as reply:
            if reply.is_success:
                self.follower = follower = Follower()
                for line in reply.iter_lines():
                    if self.closed:
                        return
                    if follower.take(line):
                        self.told.patches += follower.kinds[-1] == "patch"
            elif reply.status_code != 503:
                reply.read()
                self.told.surprise(reply)


class Gate:
    """A flight's console on one process, and its display on the other."""

    def __init__(self, traffic, flight, rng):
        self.traffic, self.rng = traffic, rng
        self._path, told = f"/v1/flights/{flight}", traffic.told
        self._one, self._other = rng.sample(traffic.services, 2)
        self._console = Screen(self._one.gate, f"{self._path}/live", told)
        self._display = Screen(self._other.display, f"{self._path}/board/live", told)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._console.closed = self._display.closed = True

    def judge(self):
        """By the process that does not serve the stream, since a read shares its cache.

        A preview is dated when it is worked out, so only the stream's own process has the same.
        """
        self._console.judge(
            lambda: {
                "flight": self._read("", self._other),
                "preview": self._read("/preview?phase=gate&explanations=false", self._one),
                "no_preview": None,
            }
        )
        self._display.judge(lambda: self._read("/board", self._one))

    def _read(self, route, through):
        reply = self.traffic.request(self.rng, "GET", self._path + route, through)
        return reply.raise_for_status().json()
