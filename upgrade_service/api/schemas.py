"""JSON Schemas of request and reply bodies: msgspec's, made exact enough to generate a client.

msgspec describes what it would decode. A client also needs to know what is always sent.
"""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any, Literal, NamedTuple, TypeAlias, get_origin

import msgspec
from msgspec import inspect

Schema: TypeAlias = dict[str, Any]
Use: TypeAlias = Literal["request", "reply", "preview"]

_REF = "#/components/schemas/"
_NUMERIC_AMOUNT = {"type": "number", "minimum": 0, "maximum": 10**12}
_GET_AN_ID_WHEN_COMMITTED = frozenset({"Award", "Clear"})


class Body(NamedTuple):
    """A body's Python type, where it is used, and the empty schema that `fill_in` will write."""

    shape: Any
    use: Use
    schema: Schema


def fill_in(bodies: list[Body]) -> dict[str, Schema]:
    """Write each request or reply body's JSON Schema into its `schema`.

    Return, by name, the shared component schemas that those refer to.
    """
    shapes = [body.shape for body in bodies]
    structs = _structs(inspect.multi_type_info(shapes))
    schemas, components = msgspec.json.schema_components(
        [*shapes, *structs], ref_template=_REF + "{name}"
    )
    for body, schema in zip(bodies, schemas, strict=False):
        body.schema.update(schema)

    def schemas_of(*uses: Use) -> list[Schema]:
        return [body.schema for body in bodies if body.use in uses]

    requested = _referenced_names(schemas_of("request"), components)
    for struct, reference in zip(structs.values(), schemas[len(shapes) :], strict=True):
        name = _name(reference)
        _mend_fields(struct, components[name], requested=name in requested)
    _separate_previews(schemas_of("preview"), schemas_of("request", "reply"), components)
    for name in _GET_AN_ID_WHEN_COMMITTED:
        components[name]["properties"]["id"] = {"type": "string"}
    return components


def _mend_fields(struct: inspect.StructType, schema: Schema, *, requested: bool) -> None:
    """Correct the required fields, defaults, times and decimals in msgspec's schema of a struct.

    `requested` says that the struct appears in a request, where a field with a default may be left
    out.
    """
    config = (get_origin(struct.cls) or struct.cls).__struct_config__
    for field in struct.fields:
        described = schema["properties"][field.encode_name]
        # Generators take a field with a `default` to be always there, so it is said in words.
        default = described.pop("default", None)
        # msgspec reports no default for an UNSET field, which a reply may leave out.
        has_default = (field.default, field.default_factory) != (msgspec.NODEFAULT,) * 2
        if has_default and not requested and not config.omit_defaults:
            schema["required"].append(field.encode_name)
        elif default is not None:
            default_note = f"Left out, it is `{msgspec.json.encode(default).decode()}`."
            described["description"] = f"{described.get('description', '')} {default_note}".strip()
        if any(isinstance(nested, inspect.DateTimeType) for nested in _types_in(field.type)):
            _format_times(described)
        if requested:
            _accept_numeric_amounts(described)


def _format_times(schema: Schema) -> None:
    """Mark a time field's strings as `date-time`.

    msgspec gives a format only where it demands an offset, but every time of ours has one.
    """
    for part in _subschemas(schema):
        if part.get("type") == "string":
            part["format"] = "date-time"


def _accept_numeric_amounts(schema: Schema) -> None:
    """Let the schema of each decimal accept a JSON number as well as a string.

    msgspec describes a decimal as a string, though it reads a number just as exactly.
    """
    for part in list(_subschemas(schema)):
        if any(option.get("format") == "decimal" for option in part.get("anyOf", ())):
            part["anyOf"] = [_NUMERIC_AMOUNT, *map(dict, part["anyOf"])]
        elif part.get("format") == "decimal":
            part["anyOf"] = [_NUMERIC_AMOUNT, {key: part.pop(key) for key in ("type", "format")}]


def _separate_previews(
    previews: list[Schema], others: list[Schema], components: dict[str, Schema]
) -> None:
    """Give preview replies their own copy of each shared schema that contains an award or a clear.

    An award or a clear has no id until it is stored, so only the copies, such as `PreviewAward`,
    need allow a null one.
    """
    shared = _referenced_names(previews, components) & _referenced_names(others, components)
    copies = {
        name: f"Preview{name}"
        for name in sorted(shared)
        if _referenced_names([{"$ref": _REF + name}], components) & _GET_AN_ID_WHEN_COMMITTED
    }
    preview_only = _referenced_names(previews, components) - shared
    for name, copy in copies.items():
        components[copy] = deepcopy(components[name]) | {"title": copy}
    for schema in (*previews, *(components[name] for name in (*preview_only, *copies.values()))):
        for part in _subschemas(schema):
            if "$ref" in part and _name(part) in copies:
                part["$ref"] = _REF + copies[_name(part)]


def _referenced_names(schemas: list[Schema], components: dict[str, Schema]) -> set[str]:
    """Return the names of the components that these schemas refer to, directly or indirectly."""
    names: set[str] = set()
    waiting = list(schemas)
    while waiting:
        new = {_name(part) for part in _subschemas(waiting.pop()) if "$ref" in part} - names
        names |= new
        waiting += [components[name] for name in new]
    return names


def _name(reference: Schema) -> str:
    return str(reference["$ref"]).removeprefix(_REF)


def _subschemas(schema: Schema) -> Iterator[Schema]:
    """Yield a schema and every schema nested in it, without following references."""
    yield schema
    for part in (
        *schema.get("anyOf", ()),
        *schema.get("prefixItems", ()),
        *schema.get("properties", {}).values(),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(part, dict):
            yield from _subschemas(part)


def _structs(roots: Iterable[inspect.Type]) -> dict[Any, inspect.StructType]:
    """Return every struct that these types contain, at any depth, by class."""
    found: dict[Any, inspect.StructType] = {}
    waiting = list(roots)
    while waiting:
        for nested in _types_in(waiting.pop()):
            if isinstance(nested, inspect.StructType) and nested.cls not in found:
                found[nested.cls] = nested
                waiting += [field.type for field in nested.fields]
    return found


def _types_in(outer: inspect.Type) -> Iterator[inspect.Type]:
    """Yield a type and every type nested in it, without entering structs."""
    yield outer
    match outer:
        case inspect.UnionType(types=several) | inspect.TupleType(item_types=several):
            for nested in several:
                yield from _types_in(nested)
        case (
            inspect.Metadata(type=inner)
            | inspect.CollectionType(item_type=inner)
            | inspect.DictType(value_type=inner)
        ):
            yield from _types_in(inner)
