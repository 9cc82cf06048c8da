"""A store's logical contents, in a form that every supported server loads."""

from base64 import b64decode, b64encode
from itertools import chain


def dump_store(client):
    """One row for each key but the scratch keys. A life is kept as the time that it has left."""
    keys = sorted(k for k in client.keys("*") if b":once:" not in k and not k.endswith(b":fence"))
    return [_dump_key(client, key.decode()) for key in keys]


def _dump_key(client, key):
    kind = client.type(key).decode()
    row = {"key": key, "type": kind, "ttl_ms": client.pttl(key)}
    match kind:
        case "string":
            return row | {"value": _text(client.get(key))}
        case "hash":
            return row | {"value": _flat(sorted(client.hgetall(key).items()))}
        case "set":
            return row | {"value": [_text(member) for member in sorted(client.smembers(key))]}
        case "zset":
            members = client.zrange(key, 0, -1, withscores=True)
            return row | {"value": [x for m, score in members for x in (repr(score), _text(m))]}
        case "stream":
            info, groups = client.xinfo_stream(key), client.xinfo_groups(key)
            assert not any(group["pending"] for group in groups), f"{key} is still being read"
            return row | {
                "value": [[i.decode(), *_flat(fields.items())] for i, fields in client.xrange(key)],
                "last_id": info["last-generated-id"].decode(),
                "added": info["entries-added"],
                "groups": {g["name"].decode(): g["last-delivered-id"].decode() for g in groups},
            }
    raise ValueError(f"{key} is a {kind}, which a dump cannot hold")


def load_store(client, rows):
    """Write a dump to an empty server. Each key's life starts again now."""
    pipe = client.pipeline()
    run = pipe.execute_command
    for row in rows:
        key, value = row["key"], row["value"]
        if row["type"] == "stream":
            for entry in value:
                run("XADD", key, *map(_bytes, entry))
            if not value:
                run("XADD", key, "MAXLEN", 0, "0-1", "empty", "")
            if row["added"]:
                run("XSETID", key, row["last_id"], "ENTRIESADDED", row["added"])
            for group, delivered in row["groups"].items():
                run("XGROUP", "CREATE", key, group, delivered)
        elif row["type"] == "string":
            run("SET", key, _bytes(value))
        else:
            write = {"hash": "HSET", "set": "SADD", "zset": "ZADD"}[row["type"]]
            run(write, key, *map(_bytes, value))
        if row["ttl_ms"] > 0:
            run("PEXPIRE", key, row["ttl_ms"])
    pipe.execute()


def _flat(pairs):
    return [_text(each) for each in chain(*pairs)]


def _text(raw):
    readable = raw.isascii() and raw.decode().isprintable()
    return raw.decode() if readable else {"base64": b64encode(raw).decode()}


def _bytes(text):
    return text.encode() if isinstance(text, str) else b64decode(text["base64"])
