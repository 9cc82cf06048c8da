"""What a release's OpenAPI document promises."""

import re

from jsonschema import Draft202012Validator

from tests.releases.exchanges import STREAM
from tests.support.servers import ROLES

_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def operations(document):
    return {(verb, path): op for path, ops in document["paths"].items() for verb, op in ops.items()}


def roles(operation):
    if operation.get("security") == [{"link": []}]:
        return set()
    named = re.search(r"Roles: (.*)\.$", operation["description"])
    return set(re.split(", | and ", named[1])) if named else {*ROLES, "anonymous"}


def reply_faults(document, verb, path, status, media_type, body):
    """Why a client generated from the document could not read this reply."""
    [operation] = [
        operation
        for (its_verb, template), operation in operations(document).items()
        if its_verb == verb.lower() and re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), path)
    ]
    content = operation["responses"].get(str(status), {}).get("content", {})
    if media_type not in content:
        return [f"{status} {media_type} is not described"]
    if path == STREAM and status == 200:
        return schema_faults(document, "LogEntry", [message["data"] for message in body])
    return _faults(document, content[media_type]["schema"], body) if "json" in media_type else []


def schema_faults(document, name, values):
    return _faults(document, {"items": {"$ref": f"#/components/schemas/{name}"}}, values)


def _faults(document, schema, value):
    validator = Draft202012Validator(schema | {"components": document["components"]})
    return [f"{e.json_path}: {e.message[-200:]}" for e in validator.iter_errors(value)]


def request_breaks(old, new):
    """What the old document accepts and the new one does not."""
    found, today = [], operations(new)
    for route, was in operations(old).items():
        where = " ".join(route)
        if not (now := today.get(route)):
            found.append(f"{where} is gone")
            continue
        if was["operationId"] != now["operationId"]:
            found.append(f"{where} has another operationId")
        found += [f"{where} refuses {role}" for role in sorted(roles(was) - roles(now))]
        found += _narrowings(old, new, _request(was), _request(now), where)
    return found


def _request(operation):
    """An operation's parameters and bodies, as the fields of one object."""
    parts = {f"{p['in']}:{p['name']}": p for p in operation.get("parameters", ())}
    body = operation.get("requestBody", {})
    required = [name for name, part in parts.items() if part.get("required")]
    fields = {name: part["schema"] for name, part in (parts | body.get("content", {})).items()}
    return {"properties": fields, "required": required + ["body"] * body.get("required", False)}


def _narrowings(old, new, was, now, where):
    """Each of the old schema's alternatives must fit one of the new one's."""
    found = []
    for before in _alternatives(old, was):
        tries = (_misfits(old, new, before, after, where) for after in _alternatives(new, now))
        found += min(tries, key=lambda faults: (any("type" in f for f in faults), len(faults)))
    return found


def _alternatives(document, schema):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return _alternatives(document, document["components"]["schemas"][name])
    options = schema.get("anyOf") or schema.get("oneOf")
    return [x for each in options for x in _alternatives(document, each)] if options else [schema]


def _misfits(old, new, was, now, where):
    changed = [k for k in ("type", "pattern", "format") if k in now and now[k] != was.get(k)]
    changed += [k for k in _FLOORS if k in now and (k not in was or now[k] > was[k])]
    changed += [k for k in _CEILINGS if k in now and (k not in was or now[k] < was[k])]
    if "enum" in now and not ("enum" in was and set(was["enum"]) <= set(now["enum"])):
        changed.append("enum")
    if was.get("default") not in (None, now.get("default")):
        changed.append("default")
    found = [f"{where} has another {key}" for key in changed]
    required = set(now.get("required", ())) - set(was.get("required", ()))
    found += [f"{where} requires {name}" for name in sorted(required)]
    for name, field in was.get("properties", {}).items():
        if name in now.get("properties", {}):
            found += _narrowings(old, new, field, now["properties"][name], f"{where} {name}")
        else:
            found.append(f"{where} {name} is gone")
    for key in ("items", "additionalProperties", "propertyNames"):
        if isinstance(was.get(key), dict) and isinstance(now.get(key), dict):
            found += _narrowings(old, new, was[key], now[key], where)
    return found
