"""Python's lists and tuples, NumPy's arrays as written or as printed, and JavaScript's."""

import re
from dataclasses import replace

import numpy as np

from remezcli.formats.read.found import Found, SourceText, blanked
from remezcli.formats.read.languages import expressions, statements
from remezcli.formats.read.languages.expressions import DECIMAL, Evaluator, Function, Grammar
from remezcli.formats.read.languages.lists import Item, bracketed, nested_arrays, split
from remezcli.model.taps import Float
from remezcli.text.cells import Cell

_STRING = r'''""".*?(?:"""|\Z)|\'\'\'.*?(?:\'\'\'|\Z)|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*\''''
_COMMENTS_AND_STRINGS = re.compile(rf"{_STRING}|#[^\n]*|(?<![\w)\]] )(?<![\w)\]])//[^\n]*|/\*.*?(?:\*/|\Z)", re.S)
_ARRAY_CALL = r"(?:new\s+)?(?:\w+\.)*(?:array|asarray|tensor|list|tuple|(?:float|int)\d\d(?:array)?)\s*\("
_ROW = rf"(?i:{_ARRAY_CALL}\s*)?[\[(](?=[^\])]*[,\s]|[^()]*\])"
# A statement's start: any name that is assigned to, then what stands before the list's first bracket.
_START = re.compile(
    r"^[ \t]*(?![ \t])(?:(?:(?:export|const|let|var)\s+)*([A-Za-z_][\w.]*)[ \t]*"
    r"(?::[^=\n]{1,80})?=(?!=)[ \t]*(?![ \t])(?:\\\n\s*)?)?"
    rf"([^\[\n=]{{0,80}}?)(?:((?i:{_ARRAY_CALL}))\s*(?:,\s*)?[\[(]|(?<![\w\])])\[|(?<![\w\])])\((?=\s*[-+]?[\d.][^()]*,))",
    re.M,
)
_LINE_COMMENT = re.compile(r"(?:#|//).*")
_INTEGER_TYPE = re.compile(r"\bu?int(?:8|16|32|64)?(?:array)?\b", re.I)
_FUNCTIONS: dict[str, Function] = {
    **dict.fromkeys(("float", "float32", "float64", "double"), expressions.as_real),
    **dict.fromkeys(("int", "int8", "int16", "int32", "int64"), expressions.truncated),
    "round": lambda cell: Cell(round(cell.value), True),
}
_LITERAL = re.compile(rf"0[xXbB][\da-fA-F_]+|{DECIMAL}")
_GRAMMAR = Grammar(_LITERAL, expressions.read_number, _FUNCTIONS, power="**")


def read(source: SourceText) -> list[Found]:
    """Find the lists, tuples and arrays that are assigned to names or stand alone."""
    code = blanked(source.text, _COMMENTS_AND_STRINGS)
    evaluate = Evaluator(_GRAMMAR, statements.constants_of(code))
    arrays: list[tuple[Found, int]] = []
    taken, position = [], 0
    while start := _START.search(code, position):
        name, before, call = start.groups("")
        body = bracketed(source, code, start.end() - 1)
        whole = bracketed(source, code, start.end(3) - 1) if call else body
        position = whole.end
        after = code[whole.end : whole.end + 200].partition("\n")[0].partition(";")[0].strip().removesuffix(",")
        if (not name and before.strip()) or (not call and before.count("(") > before.count(")")):
            continue  # an argument of some function, such as a designer's band edges
        taken.append(body)
        is_worked_on = call and not re.match(r"\s*[,)]", code[body.end : whole.end])  # as in array([0.125] * 8)
        typed = source.text[start.start(3) : body.offset] + source.text[body.end : whole.end] if call else ""
        for found in nested_arrays(source, name, body.inside, evaluate, _ROW, _items):
            found = _with_type(found, typed + body.text[:40])
            if _INTEGER_TYPE.search(_LINE_COMMENT.sub("", typed)):  # which cuts off any fractions
                found = replace(found, values=np.trunc(found.values) + 0.0, whole=True)
            if (call or after.startswith("/")) and not is_worked_on:
                found = statements.scaled(source, found, before, after, evaluate, whole.end)
            elif (call or before.strip() or after) and found.values.any():  # for a plain list, * repeats and + joins
                found = statements.refused_as_expression(source, found, body.end)
            arrays.append((found, whole.end))
    return statements.with_rivals(source, code, statements.with_later_changes(source, code, arrays), taken, None, "[")


def _items(body: Item) -> list[Item]:
    """Split at commas, or at spaces where there are none, as `print` leaves an array."""
    if "," in body.text:
        return split(body)
    return split(body.stripped(), r"(?<=[\w.\])])\s+(?=[-+]?[\w.\[])(?!for\b|in\b|if\b)")


def _with_type(found: Found, words: str) -> Found:
    """Take the type from a `dtype`, a constructor, or the wrapper around the first entry."""
    if re.search(r"float32|\bsingle\b|['\"]<?f4?['\"]", words, re.I):
        return replace(found, floats=Float.SINGLE, whole=False)
    if integer := re.search(r"(u?)int(8|16|32)", words, re.I):
        return replace(found, bits=int(integer[2]), unsigned=bool(integer[1]))
    return found
