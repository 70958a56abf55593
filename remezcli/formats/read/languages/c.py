"""C and C++, and the languages that borrow their initialisers: Java, C# and Go."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from remezcli.formats.read.found import Found, SourceText, blanked
from remezcli.formats.read.languages import expressions, lists, running_c, statements
from remezcli.formats.read.languages.expressions import DECIMAL, Evaluator, Function, Grammar
from remezcli.formats.read.languages.lists import Item, bracketed, nested_arrays, split
from remezcli.formats.read.languages.preprocessor import Preprocessed
from remezcli.formats.read.layouts import in_time_order, joined, table_of
from remezcli.formats.read.stated import agreed, counted, stage_counts
from remezcli.model.chain import Factor, Term
from remezcli.model.taps import Float
from remezcli.text.cells import Cell

COMMENTS_AND_STRINGS = re.compile(
    r"""/\*.*?(?:\*/|\Z)|//(?:\\\n|[^\n])*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'""", re.S
)
_LITERAL = re.compile(
    rf"0[xX][\da-fA-F]*\.?[\da-fA-F]*[pP][-+]?\d+[fFlL]?|0[xXbB][\da-fA-F]+[uUlL]*|{DECIMAL}[fFdDuUlL]*"
)
_ATTRIBUTE = re.compile(
    r"\b(?:__attribute__|alignas|_Alignas|__ALIGNED|__declspec)\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
)
# After the sizes, a word in capitals is an attribute such as PROGMEM.
_DECLARATOR = re.compile(r"\b(\w+) ?(?:((?:\[[^\[\]]*\] ?)+)(?:[A-Z_][A-Z_\d]*\b ?)*)?$")
# Java and C# put the brackets after the type.
_TYPE_FIRST = re.compile(
    r"((?:^|\b(?:final|static|readonly|public|private|protected) )\w+|\b(?:float|double|short|int|long)) ?"
    r"((?:\[[ ,]*\] ?)+)(\w+) ?$"
)
_SCOPE = re.compile(r"\b(?:struct|class|namespace|interface) (\w+)[^=()]*$")
_SIZES = re.compile(r"\[[^\]]*\]|, ?\w+ ?>")  # of an array, or of a std::array
_ASSIGNED = re.compile(r"(?<![=!<>]):?=[^=]*$")
_CONSTANT = re.compile(r"\b(?:const|constexpr|final)\s+([\w: ]{1,60}?)\s+(\w+)\s*=\s*([^;{},]{1,200});")
_ENTRY = re.compile(r"(?<![\w.>])([A-Za-z_][\w.]{0,200})\s*\[([^\[\]]{1,40})\]\s*=(?!=)([^;{}=]{1,200});")
_DIGIT_SEPARATORS = re.compile(r"(?<![\w'.])\.?\d[\w.]*(?:'[\da-fA-F][\w.]*)+")
_STATIC_CAST = re.compile(r"\bstatic_cast ?<(?:std::)?([\w ]{1,60})>")
_C_OF_COMPLEX = r"\bc(?=(?:u?int|float|double)\d*(?:_t)?\b)"  # the parts of a cint16 are int16
_COMPLEX = re.compile(rf"complex|cplx|cpx|{_C_OF_COMPLEX}|\b(?:(?:c[fsi]|[sf]c)\d+|lv_\d+[fs]c)(?:_t)?\b", re.I)
_SUFFIXES = ("FRAC_BITS", "UP", "DOWN", "SPREAD", "COMPLEX")
_LONGEST_DECLARATION = 400  # characters before the brace, comments aside
_OCTAL = re.compile(r"(?<![\w.])(?<![eEpP][-+])0+[1-9]\d*[uUlL]*(?![\w.])")


class NamedType(NamedTuple):
    """What the name of a type says of the numbers in it."""

    floats: Float | None = None
    integer: bool = False
    bits: int | None = None
    unsigned: bool = False
    frac_bits: int | None = None

    def convert(self, cell: Cell) -> Cell:
        """Give the value that a variable of this type holds after being set to `cell`."""
        if self.floats:
            return expressions.as_real(cell)
        if self.integer and self.bits and not self.unsigned:
            return expressions.signed(cell, self.bits)
        return expressions.truncated(cell) if self.integer else cell

    def given_to(self, found: Found) -> Found:
        """Mark an array as one of this type."""
        return replace(found, bits=self.bits, unsigned=self.unsigned, floats=self.floats)


def type_of(declaration: str) -> NamedType:
    """Find the type that a declaration names, as C, Rust or MATLAB spell it."""
    if fractional := re.search(r"\b(?:q(7|15|31)_t|fract(16|32))\b", declaration):
        bits = int(fractional[1]) + 1 if fractional[1] else int(fractional[2])
        return NamedType(integer=True, bits=bits, frac_bits=bits - 1)
    if re.search(r"\b(?:double|(?:float|real)64(?:_[tT])?|real_T|f64)\b", declaration):
        return NamedType(Float.DOUBLE)
    if re.search(r"\b(?:float|single|(?:float|real)32(?:_[tT])?|f32)\b", declaration):
        return NamedType(Float.SINGLE)
    unsigned = bool(re.search(r"\b(?:unsigned|uint\w*|u\d+)\b", declaration, re.I))
    if sized := re.search(r"\b(?:[us]?int|[isu])(8|16|32|64)(?:_t)?\b", declaration, re.I):
        return NamedType(integer=True, bits=int(sized[1]), unsigned=unsigned)
    if re.search(r"\b(?:short|char)\b", declaration):
        return NamedType(integer=True, bits=16 if "short" in declaration else 8, unsigned=unsigned)
    return NamedType(
        integer=bool(re.search(r"\b(?:int|long|signed|unsigned|size_t)\b", declaration)), unsigned=unsigned
    )


def _read_literal(text: str) -> Cell:
    if text[:2] in ("0x", "0X"):
        if "p" in text.lower():
            return Cell(float.fromhex(text.rstrip("fFlL")), False)
        return expressions.read_number(text.rstrip("uUlL"))
    cell = expressions.read_number(text.rstrip("fFdDuUlL"))
    return expressions.as_real(cell) if text[-1] in "fFdD" else cell


def _grammar(typedefs: dict[str, str]) -> Grammar:
    def cast(name: str) -> Function | None:
        known = type_of(typedefs.get(name, name))
        if known.floats or known.integer:
            return known.convert
        # A type from another file. A name in capitals is more likely a macro, with a sum or a difference to follow.
        return None if name.isupper() and name not in typedefs else expressions.unchanged

    functions: dict[str, Function] = dict.fromkeys(("lround", "lroundf"), expressions.rounded)
    # These give floats, so a division that follows is not one of integers.
    functions["round"] = functions["roundf"] = lambda cell: expressions.as_real(expressions.rounded(cell))
    functions["floor"] = lambda cell: Cell(float(math.floor(cell.value)), False)
    functions |= {name: type_of(name).convert for name in ("float", "double", "int", "short", "int16_t", "int32_t")}
    return Grammar(_LITERAL, _read_literal, functions, cast, integer_division=True)


def read(source: SourceText) -> list[Found]:
    """Find the arrays in initialisers, macros and assignments to elements."""
    if source.is_ours and source.has(r"^size_t \w+_process\([^;{]*\{"):
        return running_c.read(source, blanked(source.text, COMMENTS_AND_STRINGS))
    text = _DIGIT_SEPARATORS.sub(lambda match: match[0].replace("'", ""), source.text)
    return _CReader(replace(source, text=_STATIC_CAST.sub(r"(\1)", text))).arrays()


class _CReader:
    def __init__(self, source: SourceText) -> None:
        self._source = source
        self._file = Preprocessed(source, blanked(source.text, COMMENTS_AND_STRINGS), _grammar({}))
        self._code = blanked(self._file.code, _ATTRIBUTE)
        macros = self._file.macros
        typedefs = [each[::-1] for each in re.findall(r"\btypedef\s+([\w ]{1,60}?)\s+(\w+)\s*;", self._code)]
        typedefs += re.findall(r"\busing\s+(\w+)\s*=([\w:<> ]+);", self._code)
        typedefs += [(name, macro.body) for name, macro in macros.items() if any(type_of(macro.body))]
        self._typedefs = expressions.single_valued(typedefs)
        constants = ((name, f"({kind})({value})") for kind, name, value in _CONSTANT.findall(self._code))
        self._evaluate = Evaluator(_grammar(self._typedefs), expressions.constants(constants) | macros)
        self._macros = {name.upper(): name for name in macros}
        self._taken: list[Item] = []

    def arrays(self) -> list[Found]:
        entries = lists.assigned_entries(_ENTRY.finditer(self._code), self._evaluate.integer)
        arrays = [*self._initialised(), *self._in_macros()]
        arrays += map(self._file.qualified, lists.indexed_arrays(self._source, entries, self._evaluate))
        if not arrays and not re.search("[;{]", self._code):  # a list that another file includes between braces
            found = lists.flat_array(self._source, "", split(Item(self._code, 0)), self._evaluate)
            return [self._file.qualified(found)] if found else []
        for chain, count in sorted(stage_counts(arrays).items()):
            name, stated = self._macro(chain, "STAGES")
            if problem := agreed(self._source, Found(f"the chain {chain}"), name, stated, count).problem:
                raise problem
            if paths := self._macro(chain, "PATHS")[1]:
                output = tuple(self._term(f"{chain}_path{each + 1}") for each in range(min(paths, count + 1)))
                last = f"{chain}_stage{count}"
                arrays = [replace(found, output=output) if found.name == last else found for found in arrays]
        return statements.with_rivals(self._source, self._code, arrays, self._taken, self._evaluate, "{")

    def _initialised(self) -> Iterator[Found]:
        """Read each list in braces, and keep track of the classes and structures that are open around it."""
        statement, owners, owner_types = 0, [""], [""]
        while brace := re.compile("[;{}]").search(self._code, statement):
            before = " ".join(self._code[statement : brace.start()].split())[-_LONGEST_DECLARATION:]
            statement = brace.end()
            if brace[0] != "{":
                if brace[0] == "}" and len(owners) > 1:
                    del owners[-1], owner_types[-1]
                continue
            assigned = _ASSIGNED.search(before)
            head = _TYPE_FIRST.sub(r"\1 \3\2", before[: assigned.start()] if assigned else before.rstrip("( "))
            declarator, scope = _DECLARATOR.search(head), _SCOPE.search(before)
            owner, owner_type = scope[1] if scope else "", owner_types[-1]
            if not before or (declarator and not re.search(r"\bnew \w+ ?[\[\] ]+$", head)):
                body = bracketed(self._source, self._code, brace.start())
                # A block of statements, or a structure with named fields, is searched for the arrays inside it.
                if not re.search(r";|\w\s*=[^=]", body.text) and not re.search(r"\benum\b", before):
                    statement = body.end
                    self._taken.append(body)
                    arrays = self._declared(before, declarator, body, owner_type)
                    yield from (replace(found, owner=owners[-1]) for found in arrays)
                    continue
                if declarator and (assigned or ";" not in body.text):
                    owner, owner_type = declarator[1], f"{owner_type} {self._spelt_out(before, declarator[1])}"
            owner_types.append(owner_type[-_LONGEST_DECLARATION:])
            owners.append(f"{owners[-1]}.{owner}".strip(".")[-_LONGEST_DECLARATION:])

    def _declared(self, before: str, declarator: re.Match[str] | None, body: Item, owner_type: str) -> Iterator[Found]:
        name, sizes = declarator.groups("") if declarator else ("", "")
        declared = type_of(re.sub(_C_OF_COMPLEX, "", self._spelt_out(before, name)))
        evaluate = self._evaluate
        arrays = nested_arrays(self._source, name, body.inside, lambda text: declared.convert(evaluate(text)), r"\{")
        if not arrays and sizes and (declared.floats or (declared.integer and declared.bits != 8)):
            yield from self._unreadable(name, body)
        dimensions = re.findall(r"\[([^\]]*)\]", sizes) or re.findall(r"\barray ?<[^,]*,([^<>]*)>", before)
        element_type = self._spelt_out(_SIZES.sub("", before), name)
        is_array = dimensions or re.search(r"\bvector ?<", before)
        are_pairs = all(row.count == 2 and row.name.count("[") == 1 for row in arrays)
        if arrays and ((is_array and _COMPLEX.search(element_type)) or (are_pairs and _COMPLEX.search(owner_type))):
            arrays = [self._as_complex(name, arrays, element_type, body.offset)]
        arrays = [self._sized(found, name, dimensions, body) for found in self._without_traps(arrays, body, declared)]
        for found in map(declared.given_to, self._out_of_phases(name, arrays)):
            if declared.integer and not declared.bits:  # an int has 16 bits or more, however few digits are written
                found = replace(found, padded=False)
            found = self._as_our_macros_say(found, name, declared)
            yield self._file.qualified(found, self._source.lines(body.offset, body.end))

    def _as_complex(self, name: str, rows: list[Found], element_type: str, offset: int) -> Found:
        """Join `{re, im}` pairs into complex taps. `rows` is what the initialiser gives when it is read as real."""
        first = next((row for row in rows if row.problem), rows[0])
        # For the languages' own types a lone number is a whole element. A library's may be a structure of two.
        if first.name == name and re.search(r"\b(?:complex|_Complex|__complex__)\b", element_type):
            cause = f"{name} has a complex type, but each entry is one real number"
            return first.noting(f"{cause}, so the taps were read as real")
        if first.name == name or any(row.count != 2 or row.name.count("[") != 1 for row in rows):
            message = f"{name} has a complex type, but is not one list of pairs. Write each tap as {{real, imaginary}}"
            return self._source.refuse(replace(first, name=name), message, offset)
        return joined(rows, np.concatenate([row.values for row in rows]), name)

    def _spelt_out(self, declaration: str, name: str) -> str:
        """Give a declaration's words but for the name declared, with each typedef's meaning in its place."""
        return " ".join(self._typedefs.get(word, word) for word in re.findall(r"\w+", declaration) if word != name)

    def _sized(self, found: Found, name: str, dimensions: list[str], body: Item) -> Found:
        """Check an array, or a row of one, against the dimensions that it is declared with."""
        if len(dimensions) == 1 or found.name != name:
            size = self._evaluate.integer(dimensions[-1]) if dimensions else None
            return lists.with_declared_size(self._source, found, size, body.offset)
        if dimensions and all((self._evaluate.integer(each) or 2) > 1 for each in dimensions):
            return self._source.refuse(found, f"{name} has rows, but no braces around them. Add those", body.offset)
        return found

    def _unreadable(self, name: str, body: Item) -> Iterator[Found]:
        """Keep an array of numbers with no number in it, lest another in the file be taken for the only one."""
        lines = self._source.lines(body.offset, body.end)
        found = self._file.qualified(Found(name, lines=lines))
        if found.problem:
            yield found
        elif len(split(body.inside)) > 2:
            message = f"the entries of {name} are names that have no value in this file. Write their values out"
            yield self._source.refuse(found, message, body.offset)

    def _without_traps(self, arrays: list[Found], body: Item, declared: NamedType) -> list[Found]:
        """Refuse what a compiler accepts, but reads in a way that the author is unlikely to have meant."""
        if octal := _OCTAL.search(body.text):
            message = f"{octal[0][:40]} is octal to a C compiler. Remove the leading zero"
            return [self._source.refuse(found, message, body.offset + octal.start()) for found in arrays]
        if declared.integer and re.search(r"\.0*[1-9]", body.text):
            message = "this array holds integers, so a compiler cuts each of its fractions to 0. Fix its type"
        elif re.search(r"[1-9]0*\s*/", body.text):
            message = "these entries divide integers, which a compiler cuts to 0. Add a decimal point"
        else:
            return arrays
        return [found if found.values.any() else self._source.refuse(found, message, body.offset) for found in arrays]

    def _macro(self, array: str, suffix: str) -> tuple[str, int | None]:
        """Give the name and the value of a macro that is named after an array."""
        name = self._macros.get(f"{array.upper()}_{suffix}", "")
        if self._source.is_ours and not name:  # an array gives way to a name of the C library, and its macros do not
            name = self._macros.get(f"{array.upper().removeprefix('FIR_')}_{suffix}", "")
        return name, self._evaluate.integer(name) if name else None

    def _term(self, name: str, sign: int = 0) -> Term:
        """Read NAME_FROM, _DELAY and _SIGN. One that is missing gives a term that is later refused."""
        source, delay, own_sign = (self._macro(name, each)[1] for each in ("FROM", "DELAY", "SIGN"))
        return Term(-1 if source is None else source, -1 if delay is None else delay, own_sign or sign)

    def _out_of_phases(self, name: str, rows: list[Found]) -> list[Found]:
        """Undo the layout that NAME_PHASES states in a header of ours."""
        phases, taps, is_complex = (self._macro(name, each)[1] for each in ("PHASES", "TAPS", "COMPLEX"))
        if not phases or phases < 0 or not self._source.is_ours:
            return rows
        rows = [replace(row, is_complex=bool(is_complex)) for row in rows]
        return [in_time_order([*table], self._source.file, phases, taps) for _, table in groupby(rows, table_of)]

    def _as_our_macros_say(self, found: Found, name: str, declared: NamedType) -> Found:
        """Apply NAME_FRAC_BITS, _UP, _DOWN, _SPREAD and _COMPLEX, check _TAPS, and undo CMSIS-DSP's layout.

        The macros are those of the array `name`, of which `found` may be a row.
        """
        name = name if self._source.is_ours else found.name
        (taps, count), (reversed_taps, length) = (self._macro(name, each) for each in ("TAPS", "REVERSED_TAPS"))
        frac_bits, up, down, spread, is_complex = (self._macro(name, each)[1] for each in _SUFFIXES)
        frac_bits = declared.frac_bits if frac_bits is None else frac_bits
        found = replace(found, frac_bits=frac_bits, is_complex=found.is_complex or bool(is_complex))
        if up is not None and down is not None:
            found = replace(found, factor=Factor(up, down), spread=1 if spread is None else spread)
            found = replace(found, interpolated_phases=self._macro(name, "INTERPOLATED_PHASES")[1])
            if self._macro(name, "FROM")[0]:
                found = replace(found, inputs=(self._term(name, 1),))
        if length is None:
            return counted(self._source, found, taps, count, self._source.is_ours)
        values = np.ascontiguousarray(found.values[:count][::-1][:length])
        if len(values) != length or np.count_nonzero(values) != np.count_nonzero(found.values):
            message = f"{found.name} is not {reversed_taps} taps with zeros around them. Write the file again"
            found = self._source.refuse(found, message, self._source.text.find(reversed_taps))
        return replace(counted(self._source, found, taps, count, is_ours=False), values=values)

    def _in_macros(self) -> Iterator[Found]:
        """Read `#define TAPS { 1, 2, 1 }`, with or without its braces."""
        for name, body in self._file.definitions:
            if body.text.count(",") > 1 and body.text.count("{") == body.text.count("}") and len(split(body)) != 2:
                arrays = nested_arrays(self._source, name, body, self._evaluate, r"\{")
                arrays = [found for found in arrays if body.text.startswith("{") or found.count > 1]
                yield from map(self._file.qualified, self._without_traps(arrays, body, NamedType()))
