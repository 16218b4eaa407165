"""Restate JSON schemas in the forms that client generators read. They accept the same values."""

import json
import re
from typing import Any

Schema = dict[str, Any]

_NULL = {"type": "null"}
_BOUNDS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")


def make_portable(schema: Schema, components: dict[str, Schema]) -> None:
    """Rewrite `schema` and every schema within it, in place. `components` may gain some."""
    fields = schema.get("properties", {}).values()
    for field in fields:
        _describe_default(field)
    _flatten_union(schema)
    _make_tuple_a_list(schema)
    _name_choices(schema)
    if schema.get("type") == "integer":  # FastAPI writes every bound as a float.
        schema.update({name: int(schema[name]) for name in _BOUNDS if name in schema})
    items = [schema["items"]] if "items" in schema else []
    for part in (*fields, *items, *schema.get("anyOf", ())):
        make_portable(part, components)
    _refer_to_lists(schema, components)


def _describe_default(field: Schema) -> None:
    """openapi-typescript requires a field with a `default`; others drop one that is an object."""
    default = field.pop("default", None)
    if default is not None and not isinstance(default, dict):
        sentence = f"By default `{json.dumps(default)}`."
        field["description"] = f"{field.get('description', '')} {sentence}".lstrip()


def _flatten_union(schema: Schema) -> None:
    """One `anyOf`. Java's generator ignores which fields are required, and so fails on `oneOf`."""
    if outers := schema.pop("oneOf", None) or schema.get("anyOf"):
        schema["anyOf"] = [
            inner
            for outer in outers
            for inner in outer.get("oneOf") or outer.get("anyOf") or [outer]
        ]


def _refer_to_lists(schema: Schema, components: dict[str, Schema]) -> None:
    """For a list in a union, Java's generator writes `List<T>.class`, which does not compile.

    Behind `allOf` it writes `List.class`, and with a reference the others keep the entries' type.
    """
    branches = schema.get("anyOf", [])
    if sum(branch != _NULL for branch in branches) < 2:
        return
    for index, branch in enumerate(branches):
        if branch.get("type") == "array":
            name = _list_name(branch)
            if components.setdefault(name, branch) != branch:
                raise ValueError(f"two different lists would both be called {name}")
            branches[index] = {"allOf": [{"$ref": f"#/components/schemas/{name}"}]}


def _list_name(schema: Schema) -> str:
    """Such as NumberList, or NumberListList for a matrix."""
    kind: str = schema["type"]
    return f"{_list_name(schema['items'])}List" if kind == "array" else kind.title()


def _make_tuple_a_list(schema: Schema) -> None:
    """Few generators know `prefixItems`. The length stays in `minItems` and `maxItems`."""
    entries = schema.get("prefixItems")
    if entries and all(entry == entries[0] for entry in entries):
        schema["items"] = schema.pop("prefixItems")[0]


def _name_choices(schema: Schema) -> None:
    """Generators drop the signs from a constant's name, and exp(-iwt) then equals exp(+iwt)."""
    choices = schema.get("enum", ())
    if any(isinstance(choice, str) and re.search(r"[^\w-]", choice) for choice in choices):
        spelled = (choice.replace("+", " plus ").replace("-", " minus ") for choice in choices)
        schema["x-enum-varnames"] = ["_".join(re.findall(r"\w+", text)).upper() for text in spelled]
