"""The taps in our own C source, whose tables are laid out for its loops. This undoes what `implement/c/` does.

Each stage's comment gives its length and its change of rate, and its tables and macros give the numbers. The statements
are not read.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from remezcli.errors import SpecError
from remezcli.formats.read.found import Found, SourceText
from remezcli.implement.datapath import LINE_BITS
from remezcli.model.arrays import Array
from remezcli.model.chain import MOST_CIC_ORDER, MOST_LARGER_TERM, Factor, Term, cic_integers, in_phases_with_ends
from remezcli.model.taps import Float

_STAGE = re.compile(r"^/\* Stage (\d+): ([^.]*)\.", re.M)
_IN_WORDS = re.compile(
    r"(?:up by (?P<up>\d+), )?(?:down by (?P<down>\d+), )?(?P<input>from the input(?: delayed by \d+)?, )?"
    r"(?:interpolated between (?P<phases>\d+) phases, )?(?:spread (?P<spread>\d+) samples apart, )?"
    r"(?:(?:a half-band filter of )?(?P<taps>\d+) taps?|a CIC filter of order \d+)"
)
_PATH = re.compile(r"(?P<sign>[-+])? ?(?:stage (?P<source>\d+)|the input(?: delayed by \d+)?) ?")
_LITERAL = r"-?(?:0|[1-9]\d*)(?:\.\d*)?(?:e[-+]?\d+)?"
_FLOATS = {"float": Float.SINGLE, "double": Float.DOUBLE}
_BYTE_SUM_ROUNDING = 4  # in units of the format's spacing at the largest sum


def read(source: SourceText, code: str) -> list[Found]:
    """Give the arrays that the header of the same design has. `code` is the text with its comments blanked."""
    named = re.search(r"^size_t (\w+)_process\(", code, re.M)
    heads = list(_STAGE.finditer(source.text))
    if not named or not heads:
        raise _unreadable(source, "its stages are not described as this version of remez describes them", 0)
    is_chain = source.has(r"^ \*   1: ")
    total = heads.pop() if _PATH.match(_words(heads[-1])) and len(heads) > 1 else None
    stages = [_StageTables(source, code, named[1], head) for head in heads]
    arrays = [found for stage in stages for found in stage.arrays(bool(is_chain))]
    macro, number = stages[0].macro, len(stages) + 1
    output: tuple[Term, ...] = (Term(len(stages)),)
    if total:
        delay = int(macro(f"INPUT_DELAY{number}") or 0)
        output = tuple(
            Term(int(path["source"] or 0), 0 if path["source"] else delay, -1 if path["sign"] == "-" else 1)
            for path in _PATH.finditer(_words(total))
        )
        arrays[-1] = replace(arrays[-1], output=output)
    if macro("SHIFT1") is not None and not _is_at_unit_scale(stages, output):
        raise _unreadable(source, "its SHIFT macros do not add up to the frac_bits in its comment", code.find("_SHIFT"))
    return arrays


def _is_at_unit_scale(stages: Sequence[_StageTables], output: Sequence[Term]) -> bool:
    """Tell whether, along every path, the shifts take out just the taps' fractional bits."""
    macro, last, frac_bits = stages[0].macro, len(stages) + 1, {0: 0.0}
    for number, stage in enumerate(stages, 1):
        shifts = (macro(f"SHIFT{number}") or 0) + (macro(f"LINE_SHIFT{number}") or LINE_BITS) - LINE_BITS
        frac_bits[number] = frac_bits[0 if stage.inputs else number - 1] + (stage.frac_bits or 0) - shifts
    return all(
        2 ** (frac_bits.get(term.source, 0) - (macro(f"SHIFT{last}") or 0)) * (macro(f"PATH{place}_SCALE{last}") or 1)
        == 1
        for place, term in enumerate(output, 1)
    )


def _words(head: re.Match[str]) -> str:
    return " ".join(head[2].replace("*", "").split())


def _unreadable(source: SourceText, cause: str, offset: int) -> SpecError:
    return source.error(f"{cause}. Write the file again, or give the header or the JSON of the same design", offset)


class _StageTables:
    def __init__(self, source: SourceText, code: str, name: str, head: re.Match[str]) -> None:
        self._source, self._code, self._name, self._offset = source, code, name, head.start()
        self.number = int(head[1])
        if not (stated := _IN_WORDS.fullmatch(_words(head))):
            raise self._error("is of a kind whose tables are not read back")
        self._up, self._down, self._spread = (int(stated[key] or 1) or 1 for key in ("up", "down", "spread"))
        self._length, self._phases = int(stated["taps"] or 0), int(stated["phases"] or 0) or None
        delay = int(self.macro(f"INPUT_DELAY{self.number}") or 0)
        self.inputs = (Term(0, delay),) if stated["input"] else None
        own = source.has(rf"^ \*   {self.number}: .*frac_bits = (-?\d{{1,3}})$")
        self._bits, self.frac_bits = (None, int(own[1])) if own else source.stated_format
        self._type, self._lines = "", source.lines(self._offset, self._offset)

    def macro(self, stem: str) -> float | None:
        """Give the value of one of the file's macros, if that is a number."""
        defined = re.search(rf"^#define {self._name.upper()}_{stem}\s+\(?({_LITERAL})f?\)?\s*$", self._code, re.M)
        return float(defined[1]) if defined else None

    def arrays(self, is_chain: bool) -> list[Found]:
        """Give its taps in their order; in a bank, each member's."""
        if not self._length:
            taps = [self._of_a_cic_filter()]
        elif self.macro(f"TABLES{self.number}"):
            taps = [self._of_byte_sums()]
        elif self._phases:
            taps = [self._of_phases(self._table(f"taps{self.number}"), self._phases)]
        else:
            table, members = self._table(f"taps{self.number}"), int(self.macro("MEMBERS") or 1)
            taps = [self._of_rows(own) for own in np.array_split(table, max(min(members, len(table)), 1))]
        floats = _FLOATS.get(self._type)
        if not floats and self.frac_bits is None:
            raise self._error("has integers, and the opening comment does not give their frac_bits")
        bits = None if floats else self._bits or int(re.sub(r"\D", "", self._type) or 0) or None
        found = Found(
            self._name, lines=self._lines, whole=not floats, bits=bits, frac_bits=self.frac_bits, floats=floats
        )
        found = replace(found, sums_in_float=floats is Float.SINGLE)
        if is_chain:
            name, factor = f"{self._name}_stage{self.number}", Factor(self._up, self._down)
            found = replace(found, name=name, factor=factor, spread=self._spread, inputs=self.inputs)
            found = replace(found, interpolated_phases=self._phases)
        names = [f"{found.name}[{member}]" for member in range(len(taps))] if self.macro("MEMBERS") else [found.name]
        return [
            replace(found, name=name, values=values, is_complex=len(values) == 2 * self._length)
            for name, values in zip(names, taps, strict=True)
        ]

    def _error(self, fault: str) -> SpecError:
        return _unreadable(self._source, f"stage {self.number} {fault}", self._offset)

    def _table(self, stem: str) -> Array:
        declared = re.search(rf"(\w+)\s+{self._name}_{stem}\[[^=;]*=\s*\{{([^;]*);", self._code)
        entries = re.sub(r"[{},]", " ", declared[2]).split() if declared else []
        if not declared or not all(map(re.compile(f"{_LITERAL}f?").fullmatch, entries)):
            raise self._error(f"has no table {self._name}_{stem} of plain numbers")
        self._type, self._lines = declared[1], self._source.lines(*declared.span())
        return np.array([entry.removesuffix("f") for entry in entries], float)

    def _of_rows(self, table: Array) -> Array:
        """Put back in order a row for each phase, last tap first. Complex taps are given as parts in turn."""
        length, centre = self._length, self.macro(f"CENTRE_TAP{self.number}")
        stored = length if centre is None else (length + 1) // 2
        if self.macro(f"LINES{self.number}"):  # the row stands twice, perhaps after a zero
            table, again = np.array_split(table, 2)
            if not np.array_equal(table, again) or table[:-stored].any():
                raise self._error("has its taps twice, and the two copies differ")
            table = table[-stored:]
        elif len(table) == 4 * length and self._up == 1:  # (a, −b) makes the real part, and (b, a) the imaginary
            for_real, for_imaginary = table.reshape(2, -1, 2)[:, ::-1]
            if not np.array_equal(for_real * [1, -1], for_imaginary[:, ::-1]):
                raise self._error("has its complex taps twice, and the two copies differ")
            return np.ravel(for_imaginary[:, ::-1])
        if self._up == 1 and not table[:-stored].any():  # zeros may lengthen the delay line for another path
            table = table[-stored:]
        if len(table) != stored + -stored % self._up:
            raise self._error(f"should have {length} taps, and its table has {len(table)} numbers")
        taps: Array = table.reshape(self._up, -1)[:, ::-1].T.ravel()
        taps = taps if taps[stored:].any() else taps[:stored]
        if centre is not None:  # a half-band filter's table has every other tap
            taps = np.column_stack([taps, np.zeros(len(taps))]).ravel()[:-1]
            taps[length // 2] = centre
        return taps

    def _of_phases(self, table: Array, phases: int) -> Array:
        """Read an interpolated stage's taps from its rows, of which the last repeats the first."""
        if len(table) * phases == (self._length + 1) * (phases + 1):
            rows = table.reshape(phases + 1, -1)[:, ::-1]
            taps: Array = rows[:-1].T.ravel()[1:]
            if np.array_equal(in_phases_with_ends(taps, phases), rows):
                return taps
        raise self._error(f"does not have {phases + 1} rows of its {self._length} taps, with the last as the first")

    def _of_byte_sums(self) -> Array:
        """Find the taps whose sums, with the signs of each byte's bits, are the tables of a one-bit input."""
        sums, unused = self._table("byte_sums"), 0 if self._down % 8 else 7
        if len(sums) % 256 or len(sums) // 32 < self._length + unused:
            raise self._error("does not have 256 sums for each byte of its window")
        places = np.arange(8) if self._source.has(r'^ \*   bit_order = "lsb-first"') else np.arange(8)[::-1]
        signs = 2 * (np.arange(256) >> places[:, None] & 1) - 1
        window = sums.reshape(-1, 256) @ signs.T / 256
        floats = _FLOATS.get(self._type)
        rounding = _BYTE_SUM_ROUNDING * floats.value * np.abs(sums).max() if floats else 0.0
        taps: Array = window.ravel()[::-1][unused:]
        left_over = np.abs([*window.ravel()[::-1][:unused], *taps[self._length :], *np.ravel(window @ signs) - sums])
        if left_over.max() > rounding:
            raise self._error("has byte sums that no taps make")
        taps = taps[: self._length]
        return (taps + taps[::-1]) / 2 if np.abs(taps - taps[::-1]).max() <= rounding else taps

    def _of_a_cic_filter(self) -> Array:
        order, ratio = (int(self.macro(f"{stem}{self.number}") or 0) for stem in ("ORDER", "RATIO"))
        if not (0 < order <= MOST_CIC_ORDER and ratio == self._up * self._down <= MOST_LARGER_TERM):
            raise self._error("has an ORDER or a RATIO that is not the one in its comment")
        body = self._code[self._offset :].partition("return written;")[0]
        scale = re.search(rf"= ({_LITERAL})(f?) \* (?:value;|state->)", body)  # which only floats have
        self._type = "" if not scale else "float" if scale[2] else "double"
        taps: Array = cic_integers(ratio, order) * (float(scale[1]) if scale else 1.0)
        return taps
