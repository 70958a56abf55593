"""The Make rule that ties outputs to the spec and the tables that it reads."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from remezcli.errors import bad_file


def _escaped(path: str) -> str:
    if re.search(r"[\n\t;=|]", path):
        raise bad_file(path, "Make has no way to spell this name in a depfile. Rename the file")
    return re.sub(r"([ #:])", r"\\\1", path).replace("$", "$$")


def depfile(targets: Sequence[str], spec: str | None, tables: Sequence[str]) -> bytes:
    """Each table also gets an empty rule, so that deleting one does not stop the build."""
    tables = [_escaped(table) for table in tables]
    needs = [*([_escaped(spec)] if spec else []), *tables]
    rules = [f"{' '.join(map(_escaped, targets))}: {' '.join(needs)}".rstrip(), *(f"{table}:" for table in tables)]
    return os.fsencode("\n".join(rules) + "\n")
