"""A TCP relay on loopback in front of a test's own server. It can speak TLS, and lose replies."""

import selectors
import socket
import threading
from contextlib import suppress

from tests.support.servers import free_port


class Relay:
    def __init__(self, target_port, tls=None):
        self.target_port, self.tls, self.port = target_port, tls, free_port()
        self._to_lose, self._lost = None, threading.Event()

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def lose_reply_to(self, marker):
        """The next request that holds these bytes runs, and its connection is then cut."""
        self._lost.clear()
        self._to_lose = marker

    def wait_for_loss(self):
        assert self._lost.wait(60), "no such request came"

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        with (
            suppress(OSError),
            client,
            socket.create_connection(("127.0.0.1", self.target_port)) as server,
        ):
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self.tls.wrap_socket(client, server_side=True) if self.tls else client as near:
                self._pump(near, server)

    def _pump(self, client, server):
        doomed = False
        with selectors.DefaultSelector() as selector:
            selector.register(client, selectors.EVENT_READ, server)
            selector.register(server, selectors.EVENT_READ, client)
            while True:
                for ready, _ in selector.select():
                    if not (data := ready.fileobj.recv(1 << 16)):
                        return
                    if ready.fileobj is server and doomed:
                        self._lost.set()
                        return
                    if ready.fileobj is client and self._to_lose and self._to_lose in data:
                        self._to_lose, doomed = None, True
                    ready.data.sendall(data)
