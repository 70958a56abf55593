"""Verilog and SystemVerilog: assignments to an array, numbered parameters, a ROM written as a `case`, or a list."""

import re
from collections.abc import Iterator
from dataclasses import replace

from remezcli.formats.read.found import Found, SourceText, blanked
from remezcli.formats.read.languages import expressions, lists
from remezcli.formats.read.languages.expressions import DECIMAL, Evaluator, Function, Grammar
from remezcli.formats.read.languages.lists import bracketed, with_declared_size
from remezcli.formats.read.languages.preprocessor import Preprocessed
from remezcli.formats.read.stated import with_stated_points
from remezcli.text.cells import Cell

_IGNORED = re.compile(r'/\*.*?(?:\*/|\Z)|//[^\n]*|"(?:\\.|[^"\\\n])*"|#\d+', re.S)  # the last is a delay
_BASED = r"(\d*)\s*'([sS]?)([bBoOdDhH])\s*([\da-fA-F_]+)"
_VALUE = r"(?:[^;,(){}]|\((?:[^;()]|\([^;()]*\))*\)|\{[^;]*\})+"
_ASSIGNMENT = re.compile(rf"\b([A-Za-z_]\w*)\s*(?:\[([^\[\];]{{1,40}})\]\s*)?<?=(?![=>])(?!\s*'?\{{)({_VALUE})")
_CHOICE = re.compile(r"(?:^|[;)]|\bend\b)[ \t]*([\w'][\w', \t]{0,200}):\s*(?:begin\s+)?(\w+)\s*<?=([^;]{1,200})", re.M)
_LIST = re.compile(r"(?:\b(\w+)\s*((?:\[[^\[\];]{1,80}\]\s*)*)=|\.(\w+)\s*\()\s*'?\{")
_WIDTH = re.compile(r"(\bsigned\s*)?\[([^\[\]:;]{1,80}):\s*0\s*\]\s*(\w+)")
_RADICES = {"b": 2, "o": 8, "d": 10, "h": 16}


def _read_literal(text: str) -> Cell:
    based = re.fullmatch(_BASED, text)
    if not based:
        return expressions.read_number(text.lstrip("'"))
    size, sign, base, digits = based.groups()
    value = int(digits.replace("_", ""), _RADICES[base.lower()])
    if not size:
        return Cell(value, True)
    word = expressions.signed(Cell(value, True), int(size))
    return word if sign else Cell(int(word.value) % 2 ** int(size), True, 0 if base in "dD" else int(size))


_FUNCTIONS: dict[str, Function] = {"$signed": expressions.unchanged, "$rtoi": expressions.truncated}
_LITERAL = re.compile(rf"(?:\d+\s*)?'[sS]?[bBoOdDhH]\s*[\da-fA-F_]+|'0|{DECIMAL}")
_GRAMMAR = Grammar(_LITERAL, _read_literal, _FUNCTIONS, integer_division=True, power="**")


def read(source: SourceText) -> list[Found]:
    """Find the arrays, with the width and the binary point that the file gives each."""
    if source.is_ours and source.has(r"\bs_axis_tvalid\b"):
        cause = "this is Verilog that runs or tests a filter, and it has no list of the taps in their order"
        raise source.error(f"{cause}. Write a .mem file or JSON beside it, and give that")
    file = Preprocessed(source, blanked(source.text, _IGNORED), _GRAMMAR, mark="`")
    code = file.code
    assignments = list(_ASSIGNMENT.finditer(code))
    constants = expressions.constants((match[1], match[3]) for match in assignments if not match[2])
    evaluate = Evaluator(_GRAMMAR, constants | file.macros)

    def index(text: str) -> int | None:
        """A lone letter is a loop's counter, whose one plain assignment is only its first value."""
        return None if re.fullmatch(r"\s*[a-z]\s*", text) else evaluate.integer(text)

    entries = [*lists.assigned_entries(assignments, index), *lists.chosen_entries(_CHOICE.finditer(code), index)]
    arrays = [*_lists(source, code, evaluate), *lists.indexed_arrays(source, entries, evaluate)]
    if not arrays and (loaded := source.has(r'\$readmem[hb]\s*\(\s*("[^"\n]{1,200}"|\w+)')):
        raise source.error(f"the taps are not in this file: it loads {loaded[1]}. Name that file", loaded.start())
    widths: dict[str, re.Match[str]] = {}
    for match in reversed(list(_WIDTH.finditer(code))):  # the first declaration holds, for `coeff` as for `coeff3`
        widths[match[3]] = widths[match[3].rstrip("0123456789").removesuffix("_")] = match
    arrays = [_with_width(found, widths.get(found.name.partition("[")[0]), evaluate) for found in arrays]
    return [file.qualified(found) for found in with_stated_points(source, arrays)]


def _lists(source: SourceText, code: str, evaluate: Evaluator) -> Iterator[Found]:
    for match in _LIST.finditer(code):
        body = bracketed(source, code, match.end() - 1)
        last_dimension = (match[2] or "").rpartition("[")[2].strip("] \n")  # a size, or two indices
        bounds = [evaluate.integer(bound) for bound in last_dimension.split(":")]
        known = [bound for bound in bounds if bound is not None] if None not in bounds else []
        size = abs(known[0] - known[1]) + 1 if len(known) == 2 else next(iter(known), None)
        for found in lists.nested_arrays(source, match[1] or match[3], body.inside, evaluate, r"'\{"):
            if len(known) == 2 and known[0] > known[1]:
                found = lists.with_index_descending(found)
            # Other braces join a few bits into a word.
            if match[0].endswith("'{") or len(found.values) > 2 or (found.problem and body.text.count(",") > 3):
                yield with_declared_size(source, found, size, body.offset)


def _with_width(found: Found, declared: re.Match[str] | None, evaluate: Evaluator) -> Found:
    """Take the width and the sign from the declaration, or else the width from the literals."""
    top = evaluate.integer(declared[2]) if declared else None
    # A vector so wide has all the taps side by side, and its width is not theirs.
    is_one_vector = top is not None and top + 1 >= len(found.values) * max(found.word_bits, 4) and top >= 32
    if not declared or top is None or not 0 < top < 64 or is_one_vector:
        return replace(found, bits=found.word_bits or None, unsigned=not found.word_bits)
    word_bits = top + 1 if declared[1] and found.whole else found.word_bits
    return replace(found, bits=top + 1, word_bits=word_bits, unsigned=not declared[1])
