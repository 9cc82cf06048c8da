"""Whether an old reply is still there in a new one."""


def losses(old, new, where=""):
    """An object may gain keys. Values, and the length and order of lists, must be equal."""
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{where}.{key} is gone" for key in old if key not in new]
        kept = (key for key in old if key in new)
        return gone + [x for key in kept for x in losses(old[key], new[key], f"{where}.{key}")]
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return [f"{where} had {len(old)} items and has {len(new)}"]
        return [x for n in range(len(old)) for x in losses(old[n], new[n], f"{where}[{n}]")]
    return [] if (type(old), old) == (type(new), new) else [f"{where} was {old!r} and is {new!r}"]


def without(keys, value):
    """A copy that lacks these keys, at any depth."""
    if isinstance(value, dict):
        return {key: without(keys, each) for key, each in value.items() if key not in keys}
    return [without(keys, each) for each in value] if isinstance(value, list) else value


def only(keys, value):
    """A copy that has just these keys, at any depth."""
    if isinstance(value, dict):
        return {key: only(keys, each) for key, each in value.items() if key in keys}
    return [only(keys, each) for each in value] if isinstance(value, list) else value
