"""Which specs the paths given to `remez check` stand for."""

import os
from collections.abc import Iterator, Mapping, Sequence

from remezcli.errors import SpecError
from remezcli.spec.parse.loading import read_keys

_NOT_SPECS = {"pyproject.toml", "Cargo.toml", "ruff.toml", "taplo.toml", "rustfmt.toml", "uv.toml", "pixi.toml"}


def specs_under(path: str) -> list[str]:
    """List a folder's specs. A file stands for itself, and so does a folder with none, which fails in its turn."""
    return sorted(_toml_files(path)) or [path]


def affected_by(changed: Sequence[str]) -> list[str]:
    """List the specs among changed files, and those under the working folder that read one of the others."""
    specs = [path for path in changed if path.lower().endswith(".toml")]
    others = {os.path.realpath(path) for path in changed if path not in specs}
    readers = [path for path in sorted(_toml_files(".")) if others & _tables_of(path)] if others else []
    return [os.path.normpath(path) for path in (*specs, *readers)]


def _toml_files(path: str) -> Iterator[str]:
    for folder, subfolders, files in os.walk(path):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        for name in files:
            if name.lower().endswith(".toml") and not name.startswith(".") and name not in _NOT_SPECS:
                yield os.path.join(folder, name)


def _tables_of(path: str) -> set[str]:
    """Find the tables that a file names. It is not loaded as a spec, which a damaged table would prevent."""
    try:
        values, _ = read_keys(path)
    except SpecError:
        return set()
    names = (name for name in _table_names(values) if "\0" not in name)
    return {os.path.realpath(os.path.join(os.path.dirname(path), name)) for name in names}


def _table_names(value: object) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from [each] if key.strip().lower() == "table" and isinstance(each, str) else _table_names(each)
    elif isinstance(value, list):
        for each in value:
            yield from _table_names(each)
