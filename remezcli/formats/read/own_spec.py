"""The spec inside a file that `remez` wrote: in its opening comment, or under a JSON record's `spec`."""

import json
import os
import re
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from remezcli.errors import bad_file
from remezcli.formats.read.coefficients import MOST_BYTES
from remezcli.spec.parse.document import Document, as_in_toml
from remezcli.spec.parse.tables import Source
from remezcli.text.files import decode, label, read_bytes

_OPENING = re.compile(r"^[ \t]*(\*|//|--|;)[ \t]*Spec:[ \t]*$", re.M)
_OTHERWISE = "remez check SPEC --coeffs"


def read_own_keys(path: str, name: str) -> tuple[Mapping[str, Any], Source]:
    """Read it as `read_keys` would a file of its own. Its mistakes and misses point at this file's lines."""
    file = label(path)
    remedy = f"Check it against one with `{_OTHERWISE} {file}`, or see what it does with `remez analyze {file}`"
    text = decode(read_bytes(path, MOST_BYTES, "generated file"), file, "file that holds its spec", remedy)
    if opening := _OPENING.search(text):
        document = Document(_uncommented(text, opening, file), file)
        return document.values, Source(file, document.line, name, os.path.dirname(path))
    if raw := _in_a_record(text):
        return raw, Source(file, name=name, folder=os.path.dirname(path))
    raise bad_file(file, f"it has no spec inside it. {remedy}")


def _uncommented(text: str, opening: re.Match[str], file: str) -> str:
    """Give the rest of the comment, with each line still at its own number."""
    before, mark = text[: opening.end()], opening[1]
    following = (line.strip() for line in text[opening.end() + 1 :].split("\n"))
    lines = takewhile(lambda line: line.startswith(mark) and not line.startswith("*/"), following)
    spec = "".join(f"{line.removeprefix(mark)}\n" for line in lines)
    if "This file holds stage" in before:
        raise bad_file(file, "it holds one stage, and its spec is the whole chain's. Check the chain's header or JSON")
    if " of them, not shown" in spec:
        remedy = f"Check the JSON, or use `{_OTHERWISE} {file}`"
        raise bad_file(file, f"its spec's curve was left out for its length. {remedy}")
    return "\n" * (before.count("\n") + 1) + spec


def _in_a_record(text: str) -> Any:
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return as_in_toml(record["spec"]) if isinstance(record, dict) and isinstance(record.get("spec"), dict) else None
