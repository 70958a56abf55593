"""The JSON Schema of a spec, from the table of keys."""

from collections.abc import Mapping

from remezcli.spec.keys import CURVE, LISTS, RANGE, TABLES, TOP, Key, Schema

_NUMBER: Schema = RANGE["from"].schema
_REQUIRED = {"band": ["edges"], "point": ["frequency", "gain"]}


def _as_read(schema: Schema) -> Schema:
    """Widen a key's schema to the spellings that its reader takes. Editors still complete from the exact ones."""
    if "anyOf" in schema:
        return {"anyOf": [_as_read(each) for each in schema["anyOf"]]}
    if words := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        return {"anyOf": [schema, {"type": "string", "pattern": f"^(?:{'|'.join(map(_in_any_case, words))})$"}]}
    if schema.get("type") == "integer":
        return schema | {"type": ["integer", "string"]}  # text may be a formula
    return schema


def _in_any_case(word: str) -> str:
    """Write a pattern for a choice, in which spaces, hyphens and underscores count for nothing."""
    letters = [f"[{each.lower()}{each.upper()}]" if each.isalpha() else each for each in word.replace("-", "")]
    return "[ _-]*".join(["", *letters, ""])


def _table(keys: Mapping[str, Key], required: list[str] | None = None) -> Schema:
    properties = {name: {**_as_read(key.schema), "description": key.meaning} for name, key in keys.items()}
    table: Schema = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | ({"required": required} if required else {})


def json_schema() -> Schema:
    """Build the schema, in draft 7, by which editors check and complete a spec."""
    schema = _table(TOP, ["fs"])
    schema["anyOf"] = [{"required": ["band"]}, {"required": ["pulse"]}]
    properties = schema["properties"]
    properties |= {name: {"type": "array", "items": _table(keys, _REQUIRED[name])} for name, keys in LISTS.items()}
    properties |= {name: _table(keys) for name, keys in TABLES.items()}
    parameter = [_NUMBER, {"type": "array", "items": _NUMBER, "minItems": 1}, _table(RANGE, list(RANGE))]
    properties["parameters"] = {"type": "object", "additionalProperties": {"anyOf": parameter}}
    for key in ("gain", "gain_db", "phase_deg"):
        gain = properties["band"]["items"]["properties"][key]
        gain["anyOf"] = [*gain["anyOf"], _table(CURVE)]
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "remez filter spec", **schema}
