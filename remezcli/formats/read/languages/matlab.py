"""MATLAB's and Octave's vectors, as written in a script or as shown in the command window."""

import re
from dataclasses import replace

from remezcli.formats.read.found import Found, SourceText, blanked, is_mirrored
from remezcli.formats.read.languages import expressions, statements
from remezcli.formats.read.languages.c import type_of
from remezcli.formats.read.languages.expressions import Evaluator, Function, Grammar
from remezcli.formats.read.languages.lists import Item, bracketed, flat_array, sections, split

_BLOCK_COMMENT = r"^[ \t]*%\{[ \t]*\n.*?(?:^[ \t]*%\}|\Z)"
_COMMENTS_AND_STRINGS = re.compile(rf"""{_BLOCK_COMMENT}|[%#][^\n]*|"[^"\n]*"|(?<![\w\]).'])'[^'\n]*'""", re.S | re.M)
_CONTINUATION = re.compile(r"\.\.\.(?![ \t,]*[-+]?[\d.])[^\n]*\n")
_START = re.compile(r"(?:^|;)[ \t]*([A-Za-z][\w.]*)[ \t]*=(?!=)([^\[;\n=]{0,200})\[", re.M)
_CONVERSION = re.compile(r"\s*(?:single|double|u?int(?:8|16|32))\s*\(\s*")
# A space parts two entries unless it is beside an operator that has a space on both sides or on neither.
_BETWEEN_ENTRIES = r",|(?<=[\w.)])\s+(?=[-+]?[\w.(])"
_FUNCTIONS: dict[str, Function] = {"round": expressions.rounded, "fix": expressions.truncated}
_LITERAL = re.compile(r"0[xb][\da-fA-F]+|(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_GRAMMAR = Grammar(_LITERAL, expressions.read_number, _FUNCTIONS, power="^")


def read(source: SourceText) -> list[Found]:
    """Find the vectors and matrices that a script assigns to names."""
    code = blanked(source.text, _COMMENTS_AND_STRINGS)
    code = _CONTINUATION.sub(lambda match: " " * len(match[0]), code)
    evaluate = Evaluator(_GRAMMAR, statements.constants_of(code))
    arrays, taken = [], [Item("", 0)]
    for start in _START.finditer(code):
        if start.end() <= taken[-1].end:
            continue
        name, before = start.groups()
        body = bracketed(source, code, start.end() - 1)
        after = re.split(r"[;\n]", code[body.end : body.end + 200])[0]
        after = re.sub(r"\.?'|\.(?=[*/])", "", after).strip()
        declared = type_of("")
        if after == ")" and _CONVERSION.fullmatch(before):
            declared, before, after = type_of(before), "", ""
        elif re.search(r"\w\s*\(", before) and before.count("(") > before.count(")") and "round" not in before:
            continue  # an argument of some function, such as a designer's band edges
        taken.append(body)
        for found in map(declared.given_to, _matrix(source, name, body.inside, evaluate)):
            if "round" in before or (found.bits and not found.whole):  # each rounds the list
                found = statements.refused_as_expression(source, found, body.end)
            found = statements.scaled(source, found, before.replace(".*", "*"), after, evaluate, body.end)
            arrays.append((found, body.end))
    return statements.with_rivals(source, code, statements.with_later_changes(source, code, arrays), taken, None, "[")


def _matrix(source: SourceText, name: str, body: Item, evaluate: Evaluator) -> list[Found]:
    """Read a vector, or each row of a matrix as `name[0]` and so on."""
    lines = [row for row in split(body, r"[;\n]") if row.text]
    rows = [split(row, _BETWEEN_ENTRIES) for row in lines]
    if not (vector := flat_array(source, name, [item for row in rows for item in row], evaluate)):
        return []
    widths = {len(row) for row in rows}
    # A list that was wrapped with no ... is no longer MATLAB, but people keep such text.
    wrapped = ";" not in body.text and source.extension != "m" and (is_mirrored(vector.values) or widths != {6})
    if len(rows) == 1 or widths == {1} or len(widths) > 1 or wrapped or vector.problem:
        return [vector]
    arrays = (flat_array(source, f"{name}[{index}]", row, evaluate) for index, row in enumerate(rows))
    return [found for found in arrays if found]


def read_display(source: SourceText) -> list[Found]:
    """Read `h =` and the numbers under it, with "Columns 1 through 7" between them and any common factor above."""
    code = blanked(source.text, re.compile(r"^[ \t]*(?:Columns? \d+(?: (?:through|and) \d+)?:?|>>.*)[ \t]*$", re.M))
    evaluate = Evaluator(_GRAMMAR)
    arrays = []
    for name, body in sections(code, r"^[ \t]*(\w+) =[ \t]*$") or [("", Item(code, 0))]:
        if factor := re.match(r"\s*(1\.0+e[-+]\d\d) \*", body.text):
            body = Item(body.text[factor.end() :], body.offset + factor.end())
        items = split(body.stripped(), r"\s+")
        if found := flat_array(source, name, items, evaluate):
            block = re.split(r"\n\s*\n", body.text.strip())[0].split("\n")
            if len(block) > 1 and len(block[0].split()) > 1 and not is_mirrored(found.values):
                found = source.refuse(found, "this is a matrix. Show one row of it", items[0].offset)
            arrays.append(replace(found, values=found.values * float(factor[1]), whole=False) if factor else found)
    return arrays
