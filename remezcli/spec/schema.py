"""The JSON Schema of a spec, from the table of keys."""

from __future__ import annotations

from collections.abc import Mapping

from remezcli.spec.keys import CURVE, LISTS, TABLES, TOP, Key, Schema

_REQUIRED = {"band": ["edges"], "point": ["frequency", "gain"]}


def _table(keys: Mapping[str, Key], required: list[str] | None = None) -> Schema:
    properties = {name: {**key.schema, "description": key.meaning} for name, key in keys.items()}
    table: Schema = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | ({"required": required} if required else {})


def json_schema() -> Schema:
    schema = _table(TOP, ["fs", "band"])
    properties = schema["properties"]
    properties |= {name: {"type": "array", "items": _table(keys, _REQUIRED[name])} for name, keys in LISTS.items()}
    properties |= {name: _table(keys) for name, keys in TABLES.items()}
    for key in ("gain", "gain_db"):
        gain = properties["band"]["items"]["properties"][key]
        gain["anyOf"] = [*gain["anyOf"], _table(CURVE)]
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "remez filter spec", **schema}
