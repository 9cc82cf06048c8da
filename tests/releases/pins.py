"""The pinned releases: each is a folder here, named after its commit.

- `store.jsonl.gz`, `settings.json`, `policies/`: its store of four partitions, and its set-up.
- `writes.jsonl.gz`: the requests that filled that store, with their replies.
- `reads.jsonl.gz`: its replies from that store, cursors included.
- `sequel.jsonl.gz`, if there is one: how it went on from that store, which shows what it knew.
- `openapi.json`, `surface.json`: its routes; its Python names, commands, flags and settings.
- `config/`, `flight.jsonl`: its shipped policies, and a flight to clear under each.
"""

import gzip
import json
from contextlib import contextmanager
from pathlib import Path

from tests.releases.dump import load_store
from tests.support.desk import Desk
from tests.support.servers import RedisServer, ServiceProcess

HERE = Path(__file__).parent


class Pin:
    def __init__(self, commit):
        self.commit, self.folder = commit, HERE / commit

    def has(self, name):
        return any(self.folder.glob(f"{name}*"))

    def read(self, name):
        """A `.json` file's value, or the rows of a `.jsonl` file, which is kept compressed."""
        if name.endswith(".json"):
            return json.loads((self.folder / name).read_text())
        lines = gzip.decompress((self.folder / f"{name}.gz").read_bytes()).splitlines()
        return [json.loads(line) for line in lines]

    def write(self, name, value):
        if name.endswith(".json"):
            (self.folder / name).write_text(json.dumps(value) + "\n")
        else:
            lines = "".join(json.dumps(row) + "\n" for row in value)
            (self.folder / f"{name}.gz").write_bytes(gzip.compress(lines.encode(), mtime=0))

    @property
    def settings(self):
        """What a service needs, besides the server's URL, to run on this pin's store."""
        return self.read("settings.json") | {"UPGRADE_POLICY_DIR": self.folder / "policies"}

    def load(self, redis):
        """Fill an empty `RedisServer` with the store that the release wrote."""
        load_store(redis.client, self.read("store.jsonl"))

    @contextmanager
    def desk(self, directory, *, empty=False, **options):
        """A service on the release's store, or an empty one. Options go to `ServiceProcess`."""
        with RedisServer(directory / "redis") as redis:
            if not empty:
                self.load(redis)
            options = self.settings | {"UPGRADE_REDIS_URL": redis.url} | options
            with ServiceProcess(directory / "service", **options) as service:
                yield Desk(service, redis)


PINS = [Pin(path.parent.name) for path in sorted(HERE.glob("*/store.jsonl.gz"))]
