"""Numbers and arrays as C writes them."""

from __future__ import annotations

from collections.abc import Sequence

from remezcli.formats.write.parts import commented

_COLUMNS = 76


def integer_type(bits: int) -> str:
    """Return the narrowest of <stdint.h>'s signed types that holds so many bits."""
    return f"int{next(width for width in (8, 16, 32, 64) if width >= bits)}_t"


def literal(value: float, c_type: str) -> str:
    """Return a constant that reads back exactly. A float's value is already rounded to float32."""
    if "int" in c_type:
        return str(int(value))
    digits = f"{value:.9g}" if c_type == "float" else f"{value:.17g}"
    if digits.lstrip("-").isdigit():
        digits += ".0"
    return f"{digits}f" if c_type == "float" else digits


def array(c_type: str, declarator: str, items: Sequence[str]) -> list[str]:
    """Return the lines that define a constant array, with its items in columns."""
    width = max(map(len, items)) + 1
    across = _COLUMNS // (width + 1)
    rows = (items[first : first + across] for first in range(0, len(items), across))
    lines = ["    " + " ".join(f"{item},".rjust(width) for item in row) for row in rows]
    return [f"static const {c_type} {declarator} = {{", *lines, "};"]


def opening_comment(lines: Sequence[str], notes: Sequence[str]) -> str:
    return "\n".join(["/*", *commented(" *", lines, notes), " */"])


def indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}".rstrip() for line in lines]


def block(opening: str, body: Sequence[str]) -> list[str]:
    return [f"{opening} {{", *indented(body), "}"]


def function(comment: str, signature: str, body: Sequence[str]) -> list[str]:
    return ["", *([f"/* {comment} */"] if comment else []), signature, "{", *indented(body), "}"]
