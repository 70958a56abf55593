"""Rust's arrays, slices and vectors."""

import re

from remezcli.formats.read.found import Found, SourceText, blanked
from remezcli.formats.read.languages import expressions, statements
from remezcli.formats.read.languages.c import COMMENTS_AND_STRINGS, type_of
from remezcli.formats.read.languages.expressions import DECIMAL, Evaluator, Function, Grammar
from remezcli.formats.read.languages.lists import Item, bracketed, nested_arrays, with_declared_size
from remezcli.text.cells import Cell

_TYPE = r"(?:f32|f64|[iu](?:8|16|32|64|size))"
_OPENING = r"&?\s*(?:(?:\w+::)*(?:\w*vec|\w*vector|array)!\s*)?\["
_ARRAY = re.compile(rf"\b(?:const|static|let)\s+(?:mut\s+|ref\s+)?(\w+)\s*(?::([^=]{{1,200}}))?=\s*{_OPENING}")
_CONSTANT = re.compile(rf"\bconst\s+(\w+)\s*:\s*{_TYPE}\s*=([^;]{{1,200}});")


def _cast(name: str) -> Function | None:
    if name in ("f32", "f64"):
        return expressions.as_real
    if re.fullmatch(r"i\d+", name):
        return lambda cell: _narrowed(cell, int(name[1:]))
    return expressions.truncated if re.fullmatch(_TYPE, name) else None


def _narrowed(cell: Cell, bits: int) -> Cell:
    """Convert as `as` does: an integer wraps, and a float saturates."""
    if cell.whole:
        return expressions.signed(cell, bits)
    half = 2 ** min(bits - 1, 127)
    return Cell(max(-half, min(half - 1, int(cell.value))), True)


def _read_literal(text: str) -> Cell:
    if text.startswith("0x"):  # where f32 would be three more digits
        return expressions.read_number(re.sub(r"[iu]\w+$", "", text))
    cell = expressions.read_number(re.sub(f"{_TYPE}$", "", text))
    return expressions.as_real(cell) if text.endswith(("f32", "f64")) else cell


_LITERAL = re.compile(rf"(?:0[xb][\da-fA-F_]+|{DECIMAL}){_TYPE}?")
_GRAMMAR = Grammar(_LITERAL, _read_literal, cast=_cast, integer_division=True)


def read(source: SourceText) -> list[Found]:
    """Find the arrays that `const`, `static` and `let` define."""
    code = blanked(source.text, COMMENTS_AND_STRINGS)
    evaluate = Evaluator(_GRAMMAR, expressions.constants(_CONSTANT.findall(code)))
    arrays, taken = [], [Item("", 0)]
    for match in _ARRAY.finditer(code):
        name, declared = match.groups("")
        if match.start() < taken[-1].end:
            continue
        taken.append(body := bracketed(source, code, match.end() - 1))
        if ";" in body.text:  # [0.0; N] is a buffer
            if re.search("[1-9]", re.sub(_TYPE, "", body.text.partition(";")[0])):
                message = f"{name} repeats a value, and is not worked out. Write its values out"
                arrays.append(source.refuse(Found(name, is_loose=True), message, body.offset))
            continue
        element = re.search(_TYPE, declared) or re.search(rf"(?<=[\d_.]){_TYPE}\b", body.text[:200])
        size = re.search(r";([^;\]]+)\]", declared)
        for found in nested_arrays(source, name, body.inside, evaluate, _OPENING):
            found = type_of(element[0] if element else "").given_to(found)
            if not statements.ENDING.match(code, body.end):
                message = f"{name} is an expression of this list, and is not worked out. Write its values out"
                found = source.refuse(found, message, body.end)
            arrays.append(with_declared_size(source, found, evaluate.integer(size[1]) if size else None, body.offset))
    return statements.with_rivals(source, code, arrays, taken, evaluate, "[")
