"""The rule that ties outputs to the spec and the tables that it reads, for Make, Ninja and CMake.

They share no spelling for some characters: Ninja 1.11 has none for `&`, Make needs `\\:` and CMake cannot read it, and
CMake drops the escapes of `$` and `#` when it rewrites the rule for Ninja. All three follow symbolic links, so a file
with such a name is listed by a link with a plain one.
"""

import os
import re
from collections.abc import Sequence

from remezcli.errors import bad_file

_DRIVE = re.compile(r"^[A-Za-z]:(?=/)")
_ODD = re.compile(r"""[&:;=|'"`*?<>^\\\t\n]""")
_ODD_IN_CMAKE = re.compile("[$#]")  # which gives absolute paths


def depfile(path: str, targets: Sequence[str], spec: str | None, tables: Sequence[str]) -> bytes:
    """Give the text of the depfile at `path`, and make any links beside it.

    Each table also gets an empty rule, so that deleting one does not stop the build.
    """
    inputs = [*([spec] if spec else []), *tables]
    needs = [_escaped(_plainly_named(each, f"{path}.{number}")) for number, each in enumerate(inputs, 1)]
    rules = [f"{' '.join(map(_escaped, targets))}: {' '.join(needs)}".rstrip()]
    rules += [f"{table}:" for table in needs[1 if spec else 0 :]]
    return os.fsencode("\n".join(rules) + "\n")


def _is_plain(path: str) -> bool:
    name = _DRIVE.sub("", path.replace(os.sep, "/"))
    return not _ODD.search(name) and not (os.path.isabs(path) and _ODD_IN_CMAKE.search(name))


def _plainly_named(path: str, link: str) -> str:
    """Give a name for an input that every build tool reads: its own, or else a link's, if that can be made."""
    if _is_plain(path) or link.startswith(("-.", "/dev/")):
        return path
    try:
        link = link if _is_plain(link) else os.path.relpath(link)
        if not _is_plain(link):
            return path
        if os.path.islink(link):
            os.unlink(link)
        os.symlink(os.path.abspath(path), link)
    except (OSError, ValueError):  # Windows allows links to few users, and has no relative path across drives
        return path
    return link


def _escaped(path: str) -> str:
    if re.search(r"[\n\t;=|]", path):
        raise bad_file(path, "Make has no way to spell this name in a depfile. Rename the file")
    path = path.replace(os.sep, "/")
    drive = match[0] if os.name == "nt" and (match := _DRIVE.match(path)) else ""
    return drive + re.sub(r"([ #:])", r"\\\1", path.removeprefix(drive)).replace("$", "$$")
