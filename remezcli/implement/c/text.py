"""Numbers and arrays as C writes them."""

import textwrap
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from remezcli.implement.parts import commented
from remezcli.model.arrays import Array

_COLUMNS = 76
_COMMENT_COLUMNS = 108


def integer_type(bits: int) -> str:
    """Return the narrowest of <stdint.h>'s signed types that holds so many bits."""
    return f"int{next(width for width in (8, 16, 32, 64) if width >= bits)}_t"


def bytes_of(c_type: str) -> int:
    """Give a type's size on a 32-bit target."""
    return {"float": 4, "double": 8, "size_t": 4}.get(c_type) or np.dtype(c_type.removesuffix("_t")).itemsize


def literal(value: float, c_type: str) -> str:
    """Return a constant that reads back exactly. A float's value is already rounded to float32."""
    if "int" in c_type:
        return str(int(value))
    digits = f"{value:.9g}" if c_type == "float" else f"{value:.17g}"
    if digits.lstrip("-").isdigit():
        digits += ".0"
    return f"{digits}f" if c_type == "float" else digits


def array(c_type: str, name: str, sizes: Sequence[str], values: Array) -> list[str]:
    """Define a constant array. Its type may have qualifiers, and `sizes` is the C for its dimensions."""
    element = c_type.split()[-1]
    numbers = (values.astype(np.float32) if element == "float" else values).ravel().tolist()
    texts = np.array([literal(number, element) for number in numbers]).reshape(values.shape)
    rows = _in_columns(texts, int(np.char.str_len(texts).max()))
    return [f"static const {c_type} {name}{dimensions(sizes)} = {{", *rows, "};"]


def dimensions(sizes: Sequence[str]) -> str:
    """Give what follows an array's name where it is declared."""
    return "".join(f"[{size}]" for size in sizes)


def _in_columns(texts: Array, width: int) -> list[str]:
    if texts.ndim > 1:
        return indented([line for row in texts for line in ("{", *_in_columns(row, width), "},")])
    across, items = _COLUMNS // (width + 2), [f"{text:>{width}}," for text in texts.tolist()]
    return indented([" ".join(items[first : first + across]) for first in range(0, len(items), across)])


def opening_comment(lines: Sequence[str], notes: Sequence[str]) -> str:
    """Write the comment that opens a file, with the format's `notes` before the filter's description."""
    return "\n".join(["/*", *commented(" *", lines, notes), " */"])


def indented(lines: Sequence[str]) -> list[str]:
    """Indent lines by four spaces."""
    return [f"    {line}".rstrip() for line in lines]


def block(opening: str, body: Sequence[str]) -> list[str]:
    """Give a statement with its body in braces. A loop is marked as one that the compiler is to leave as it is."""
    if opening.startswith(("for (", "while (")):
        opening = f"NAME_ROLLED {opening}"
    return [f"{opening} {{", *indented(body), "}"]


def remark(text: str) -> list[str]:
    """Give a comment, in as many lines as it needs."""
    lines = textwrap.wrap(text, _COMMENT_COLUMNS, initial_indent="/* ", subsequent_indent=" * ", break_on_hyphens=False)
    return [*lines[:-1], f"{lines[-1]} */"] if lines else []


def function(comment: str, signature: str, body: Sequence[str]) -> list[str]:
    """Define a function, after a blank line and any comment."""
    return ["", *remark(comment), signature, "{", *indented(body), "}"]


def times(*factors: str | int) -> str:
    """Give a product, without its factors of 1."""
    return " * ".join(str(factor) for factor in factors if factor != 1) or "1"


def by_target(branches: Sequence[tuple[str, Sequence[str]]], otherwise: Sequence[str] = ()) -> list[str]:
    """Give lines for each condition of the preprocessor, of which the first that holds is taken."""
    chosen: list[str] = []
    runs = [(lines, [test for test, _ in run]) for lines, run in groupby(branches, lambda branch: list(branch[1]))]
    if runs and runs[-1][0] == list(otherwise):
        runs.pop()
    if not runs:
        return list(otherwise)
    for lines, tests in runs:
        chosen += [f"#{'elif' if chosen else 'if'} {' || '.join(tests)}", *lines]
    return [*chosen, *(["#else", *otherwise] if otherwise else []), "#endif"]


def without_warning(warning: str, reason: str, compilers: str, lines: Sequence[str]) -> list[str]:
    """Turn a warning off for these lines alone, where the condition `compilers` holds."""
    off = ["#pragma GCC diagnostic push", f'#pragma GCC diagnostic ignored "{warning}" /* {reason} */']
    return ["", *by_target([(compilers, off)]), *lines, "", *by_target([(compilers, ["#pragma GCC diagnostic pop"])])]
