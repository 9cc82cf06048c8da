"""The schemas of bodies: msgspec's own, made exact enough to generate a client from.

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
    shape: Any
    use: Use
    schema: Schema


def fill_in(bodies: list[Body]) -> dict[str, Schema]:
    """Write each body's schema, and return the named schemas to which they refer."""
    shapes = [body.shape for body in bodies]
    structs = _structs(inspect.multi_type_info(shapes))
    schemas, components = msgspec.json.schema_components(
        [*shapes, *structs], ref_template=_REF + "{name}"
    )
    for body, schema in zip(bodies, schemas, strict=False):
        body.schema.update(schema)

    def schemas_of(*uses: Use) -> list[Schema]:
        return [body.schema for body in bodies if body.use in uses]

    requested = _reached(schemas_of("request"), components)
    for struct, reference in zip(structs.values(), schemas[len(shapes) :], strict=True):
        name = _name(reference)
        _mend_fields(struct, components[name], requested=name in requested)
    _part_previews(schemas_of("preview"), schemas_of("request", "reply"), components)
    for name in _GET_AN_ID_WHEN_COMMITTED:
        components[name]["properties"]["id"] = {"type": "string"}
    return components


def _mend_fields(struct: inspect.StructType, schema: Schema, *, requested: bool) -> None:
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
            said = f"Left out, it is `{msgspec.json.encode(default).decode()}`."
            described["description"] = f"{described.get('description', '')} {said}".strip()
        if any(isinstance(each, inspect.DateTimeType) for each in _types_in(field.type)):
            _format_times(described)
        if requested:
            _accept_numeric_amounts(described)


def _format_times(schema: Schema) -> None:
    """msgspec gives a format only where it demands an offset, but every time of ours has one."""
    for part in _parts(schema):
        if part.get("type") == "string":
            part["format"] = "date-time"


def _accept_numeric_amounts(schema: Schema) -> None:
    """msgspec describes a decimal as a string, though it reads a number as exactly."""
    for part in list(_parts(schema)):
        if any(option.get("format") == "decimal" for option in part.get("anyOf", ())):
            part["anyOf"] = [_NUMERIC_AMOUNT, *map(dict, part["anyOf"])]
        elif part.get("format") == "decimal":
            part["anyOf"] = [_NUMERIC_AMOUNT, {key: part.pop(key) for key in ("type", "format")}]


def _part_previews(
    previews: list[Schema], others: list[Schema], components: dict[str, Schema]
) -> None:
    """Give previews their own copy, such as `PreviewAward`, of all that may hold a null id."""
    shared = _reached(previews, components) & _reached(others, components)
    copies = {
        name: f"Preview{name}"
        for name in sorted(shared)
        if _reached([{"$ref": _REF + name}], components) & _GET_AN_ID_WHEN_COMMITTED
    }
    own = _reached(previews, components) - shared
    for name, copy in copies.items():
        components[copy] = deepcopy(components[name]) | {"title": copy}
    for schema in (*previews, *(components[name] for name in (*own, *copies.values()))):
        for part in _parts(schema):
            if "$ref" in part and _name(part) in copies:
                part["$ref"] = _REF + copies[_name(part)]


def _reached(schemas: list[Schema], components: dict[str, Schema]) -> set[str]:
    """The names to which these refer, at any remove."""
    names: set[str] = set()
    waiting = list(schemas)
    while waiting:
        new = {_name(part) for part in _parts(waiting.pop()) if "$ref" in part} - names
        names |= new
        waiting += [components[name] for name in new]
    return names


def _name(reference: Schema) -> str:
    return str(reference["$ref"]).removeprefix(_REF)


def _parts(schema: Schema) -> Iterator[Schema]:
    """It and the schemas of its values, up to any reference."""
    yield schema
    for part in (
        *schema.get("anyOf", ()),
        *schema.get("prefixItems", ()),
        *schema.get("properties", {}).values(),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(part, dict):
            yield from _parts(part)


def _structs(roots: Iterable[inspect.Type]) -> dict[Any, inspect.StructType]:
    found: dict[Any, inspect.StructType] = {}
    waiting = list(roots)
    while waiting:
        for each in _types_in(waiting.pop()):
            if isinstance(each, inspect.StructType) and each.cls not in found:
                found[each.cls] = each
                waiting += [field.type for field in each.fields]
    return found


def _types_in(outer: inspect.Type) -> Iterator[inspect.Type]:
    """It and the types of its values, up to any struct."""
    yield outer
    match outer:
        case inspect.UnionType(types=several) | inspect.TupleType(item_types=several):
            for each in several:
                yield from _types_in(each)
        case (
            inspect.Metadata(type=inner)
            | inspect.CollectionType(item_type=inner)
            | inspect.DictType(value_type=inner)
        ):
            yield from _types_in(inner)
