"""Runs a webhook's receiver, tells it how to answer, and reads what it was sent."""

import json
import socket
import subprocess
import sys
from contextlib import suppress

from tests.support.receiver import server
from tests.support.servers import Process, eventually, free_port


class Receiver(Process):
    def __init__(self, directory):
        self.directory, self.port = directory, free_port()
        self.settings = {
            "UPGRADE_WEBHOOK_URL": f"http://127.0.0.1:{self.port}/hook?token=in-the-address",
            "UPGRADE_WEBHOOK_SECRET": server.SECRET,
        }
        directory.mkdir(parents=True)
        (directory / "posts").touch()
        self.answer(204)

    def start(self):
        command = [sys.executable, server.__file__, self.directory, str(self.port)]
        self.process = subprocess.Popen(command)
        eventually(self._listens)

    def answer(self, status, only=None):
        """Answer with this status, or "hang". With `only`, take posts that lack that text."""
        (self.directory / "next").write_text(json.dumps([status, only]))
        (self.directory / "next").replace(self.directory / "behaviour")

    def mark(self):
        """A `since` that leaves out every post so far."""
        return (self.directory / "posts").stat().st_size

    def posts(self, status=None, since=0):
        with (self.directory / "posts").open("rb") as file:
            file.seek(since)
            lines, posts = file.readlines(), []
        for line in lines:
            with suppress(ValueError):  # half written, and so not answered
                posts.append(json.loads(line))
        return [post for post in posts if status in (None, post["status"])]

    def taken(self):
        """The messages that it has answered with 204, in order and with any repeats."""
        return [json.loads(post["body"]) for post in self.posts(204)]

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
