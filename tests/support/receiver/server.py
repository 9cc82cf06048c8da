"""A webhook's receiver on loopback, in a process of its own so that it can be killed.

It checks signatures by the specification's own steps, with no library, and writes each post to a
file before it answers.
"""

import base64
import hmac
import json
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

SECRET = "whsec_" + base64.b64encode(b"a test's secret for the webhook").decode()


def signature(secret, headers, body):
    key = base64.b64decode(secret.removeprefix("whsec_"))
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.{body}".encode()
    return "v1," + base64.b64encode(hmac.digest(key, signed, "sha256")).decode()


def serve(directory, port):
    writing = threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"])).decode()
            headers = {name.lower(): value for name, value in self.headers.items()}
            status, only = json.loads((directory / "behaviour").read_text())
            if only and only not in body:
                status = 204
            if signature(SECRET, headers, body) not in headers["webhook-signature"].split():
                status = 401
            post = {"path": self.path, "headers": headers, "body": body, "status": status}
            with writing, (directory / "posts").open("a") as posts:
                posts.write("\n" + json.dumps(post | {"at": time.time()}))
            if status == "hang":
                self.rfile.read()  # until the sender gives up
                return
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    ThreadingHTTPServer.request_queue_size = 64
    ThreadingHTTPServer(("127.0.0.1", port), Handler).serve_forever()


if __name__ == "__main__":
    serve(Path(sys.argv[1]), int(sys.argv[2]))
