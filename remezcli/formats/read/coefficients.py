"""Existing taps, from our files or other tools'. What a file leaves unclear is asked for, or said in a note."""

from dataclasses import dataclass, replace
from math import prod
from typing import Literal, NamedTuple

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read import layouts, numbers
from remezcli.formats.read.choice import chosen, rows_of
from remezcli.formats.read.forms import RAW, TABLE, find_arrays
from remezcli.formats.read.found import LARGEST_TAP, Found
from remezcli.formats.read.stages import as_chain, stages_among
from remezcli.formats.read.table import ALL_BLOCKS
from remezcli.formats.write.c_names import identifier
from remezcli.formats.write.catalog import MEMBER_FIELD, STAGE_FIELD, member_paths
from remezcli.model.chain import Factor, Reading, Stage, at_whole_samples
from remezcli.model.choices import MOST_FRAC_BITS
from remezcli.model.figures import counted, in_full
from remezcli.model.methods import MOST_TAPS
from remezcli.model.notes import Note
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import FixedPoint, Float, NumberFormat
from remezcli.spec.model import Spec
from remezcli.text.files import label, read_bytes

MOST_BYTES = 128 << 20


def format_in_words(number_format: NumberFormat) -> str:
    """Name a number format, as in "16-bit integers over 2^15"."""
    if isinstance(number_format, FixedPoint):
        integers = f"{number_format.bits}-bit integers" if number_format.bits else "integers"
        return f"{integers} over 2^{number_format.frac_bits}" if number_format.frac_bits else integers
    if isinstance(number_format, Float):
        return "float32" if number_format is Float.SINGLE else "float64"
    return f"decimals of {counted(number_format.digits, 'digit', zero='0')}"


@dataclass(frozen=True)
class WhatWasRead(Note):
    """The note on how many taps were read, from where, and in which number format."""

    form: str
    count: int
    array: str  # empty where the file has one, with no name
    lines: tuple[int, int] | None


class CoefficientFile(NamedTuple):
    """A file of taps, with what the command line says about it."""

    path: str
    array: str | None = None
    frac_bits: int | None = None
    mirror: Literal["odd", "even"] | None = None
    form: Literal["f32", "hex", "binary", "decimal"] | None = None
    phases: int | None = None

    @property
    def arguments(self) -> list[str]:
        """The same file on a command line."""
        flags = {"--array": self.array, "--frac-bits": self.frac_bits, "--mirror": self.mirror}
        flags |= {"--format": self.form, "--phases": self.phases}
        return [self.path, *(str(word) for pair in flags.items() if pair[1] is not None for word in pair)]

    @property
    def _file(self) -> str:
        return label(self.path)

    def read_all(self, spec: Spec) -> list[Reading]:
        """Read the taps of the spec's one filter, or of each member of its bank."""
        if not spec.bank:
            return [self.read(spec)]
        if MEMBER_FIELD in self.path:
            files = (self._replace(path=path) for path in member_paths(self.path, len(spec.bank)))
            return [file.read(member) for file, member in zip(files, spec.bank, strict=True)]
        form, arrays = self._arrays()
        rows = layouts.by_member(arrays, len(spec.bank), self._file)
        return [self._read(form, own, member) for own, member in zip(rows, spec.bank, strict=True)]

    def read(self, spec: Spec) -> Reading:
        """Read the taps that are to be judged against this spec."""
        if spec.change and STAGE_FIELD in self.path:
            message = "a chain is checked from one file that has every stage. Give its header or its JSON"
            raise bad_file(self._file, message)
        return self._read(*self._arrays(), spec)

    def read_array(self, spec: Spec | None = None) -> tuple[Reading, Found]:
        """Read one filter's taps, and give the array that they came from, with what the file says about it."""
        return self._read_one(*self._arrays(), spec)

    def _arrays(self) -> tuple[str, list[Found]]:
        """Name the file's form and find its arrays. With `phases`, they are one polyphase table, and give one array."""
        file = self._file
        form, arrays = find_arrays(read_bytes(self.path, MOST_BYTES, "coefficient file"), file, self.form)
        if not self.phases or not arrays:
            return form, arrays
        arrays = arrays[-1:] if form == TABLE and arrays[-1].name == ALL_BLOCKS else arrays
        is_of_rows = len(arrays) == self.phases and (form != TABLE or arrays[0].name.startswith("row"))
        by_column = len(arrays) > 1 and not is_of_rows
        if by_column and any(found.count != self.phases for found in arrays):
            raise bad_file(file, f"its {len(arrays)} arrays are not a table of {self.phases} rows. Fix --phases")
        return form, [layouts.in_time_order(arrays, file, self.phases, None, by_column)]

    def _read(self, form: str, arrays: list[Found], spec: Spec) -> Reading:
        """Read every stage of one of our own chains. Any other array is taken for a single stage."""
        file, change = self._file, spec.change
        if change and (found := stages_among(arrays, file, self.array, identifier(spec.name))):
            if self.mirror or self.frac_bits is not None:
                raise bad_file(file, "it holds whole stages, each with its scale. Leave out --mirror and --frac-bits")
            reading = as_chain(found, file, form, change)
            self._check_rate(arrays[0].fs, spec, spec.fs * prod(each.up for each in at_whole_samples(reading.stages)))
            if arrays[0].stages and arrays[0].problem:
                raise arrays[0].problem
            return reading
        if change and change.needs_interpolation:
            raise bad_file(file, "the spec needs an interpolated stage, and this is one array. Give the header or JSON")
        reading, array = self._read_one(form, arrays, spec)
        self._check_rate(array.fs, spec, spec.filter_rate)
        if not change:
            return reading
        taps = reading.taps._replace(up=change.up, down=change.down)
        note = f"the taps were taken for one stage that makes the whole change, {Factor(change.up, change.down)}"
        note += f", so they must carry a gain of {change.up}" if change.up > 1 else ""
        return reading._replace(taps=taps, notes=(*reading.notes, Note(note)), stages=(Stage(taps),))

    def _check_rate(self, fs: float | None, spec: Spec, due: float) -> None:
        if fs is not None and fs != due:
            asked = "the spec's equivalent filter" if spec.resample else "the spec"
            message = f"it is for fs = {in_full(fs)}, and {asked} has fs = {in_full(due)}. Is it the right file?"
            raise bad_file(self._file, message)

    def _read_one(self, form: str, arrays: list[Found], spec: Spec | None) -> tuple[Reading, Found]:
        file = self._file
        found, name = self._chosen(form, arrays, spec)
        self._check_stored(found)
        count, quantize = found.count, spec.quantize if spec else None
        if self.frac_bits is not None:
            found = replace(found, frac_bits=self.frac_bits)
        elif found.frac_bits is None and not quantize:
            found = numbers.as_float_patterns(found, 32)
        found = self._completed(numbers.with_signs(found, file, quantize.bits if quantize else None), spec)
        taps, found = numbers.scaled(found, file, spec)
        if not np.abs(taps.values).max() < LARGEST_TAP:
            raise bad_file(file, "its taps are too large for their number format. Is it the right file?")
        place = f"{name} in {file}" if name else file
        if found.lines:
            first, last = found.lines
            place += f", line {first}" if first == last else f", lines {first} to {last}"
        what = counted(count, "complex tap" if found.is_complex else "tap")
        text = f"read {what} from {place} ({form}; {format_in_words(taps.number_format)})"
        read = WhatWasRead(text, form, count, name, found.lines)
        return Reading(taps, (read, *found.notes), sums_in_float=found.sums_in_float), found

    def _check_stored(self, found: Found) -> None:
        file, most = self._file, MOST_TAPS // (2 if self.mirror else 1)
        if not (0 < found.count <= most and np.abs(found.values).max() < LARGEST_TAP):
            raise bad_file(file, f"it needs 1 to {MOST_TAPS:,} taps, all finite. Is it the right file?")
        if found.is_complex and len(found.values) % 2:
            raise bad_file(file, "its taps are marked complex, and the last has no imaginary part. Is it cut short?")
        if self.frac_bits is None and abs(found.frac_bits or 0) > MOST_FRAC_BITS:
            cause = f"it gives {found.label} fractional bits beyond ±{MOST_FRAC_BITS}, the limit"
            raise bad_file(file, f"{cause}. Fix that, or give --frac-bits", found.lines and found.lines[0])

    def _chosen(self, form: str, arrays: list[Found], spec: Spec | None) -> tuple[Found, str]:
        """Pick the array meant, and give what to call it."""
        expects_complex = spec is not None and spec.is_complex
        parts = arrays if self.array is None else rows_of(arrays, self.array)
        if expects_complex and (found := layouts.paired(parts, form == RAW)):
            return found, found.name
        found = chosen(arrays, self._file, self.array, (spec.name, identifier(spec.name)) if spec else ())
        if expects_complex and not found.is_complex:
            remedy = "Give complex ones in two columns"
            found = found.noting(f"the spec is complex, and these taps were read as real. {remedy}")
        elif not found.is_complex and layouts.looks_interleaved(found.values):
            found = found.noting("the numbers were read as real taps, but pair up as the parts of complex ones do")
        if found.owner and sum(each.name == found.name for each in arrays) > 1:
            return found, f"{found.owner}.{found.name}"
        return found, found.label if len(arrays) > 1 else found.name

    def _completed(self, found: Found, spec: Spec | None) -> Found:
        """Mirror a half-stored filter, or hint that it looks like one."""
        half, sizes = found.values, np.abs(found.values)
        if self.mirror is None:
            rises_to_its_end = len(half) > 2 and sizes[-1] == sizes.max() > 2 * sizes[0]
            if found.is_complex or not rises_to_its_end:
                return found
            return found.noting(
                "the largest tap is the last, as in the first half of a symmetric filter. If only half is stored, add "
                "--mirror odd (the last tap is the centre) or --mirror even (it comes twice)"
            )
        if found.is_complex:
            raise bad_file(self._file, "--mirror completes real taps, and these are complex. Give them all")
        negated = spec is not None and spec.structure.symmetry is Symmetry.ODD
        if self.mirror == "odd" and negated and half[-1]:
            half = np.append(half, 0.0)  # an antisymmetric filter's centre is zero, so it is seldom stored
        twins = half[::-1][1:] if self.mirror == "odd" else half[::-1]
        values = np.concatenate([half, 0.0 - twins if negated else twins])
        signs = ", with their signs changed as the spec's kind needs," if negated else ""
        note = f"the {found.count:,} taps in the file were mirrored{signs} to make {len(values):,}"
        return replace(found, values=values).noting(note)
