"""Existing taps, from our files or other tools'. What a file leaves unclear is asked for, or said in a note."""

from dataclasses import replace
from math import ceil, prod
from typing import Literal, NamedTuple

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read import hints, numbers, pairs
from remezcli.formats.read import notes as said
from remezcli.formats.read.choice import chosen, rows_of
from remezcli.formats.read.forms import RAW, TABLE, find_arrays
from remezcli.formats.read.found import LARGEST_TAP, Found, are_whole
from remezcli.formats.read.rows import by_member, in_time_order
from remezcli.formats.read.stages import (
    StagesRead,
    TakenForOneStage,
    check_the_change,
    network_of,
    stages_among,
)
from remezcli.formats.read.table import ALL_BLOCKS
from remezcli.formats.write.catalog import MEMBER_FIELD, STAGE_FIELD, member_paths
from remezcli.formats.write.preamble import identifier
from remezcli.model.arrays import Array
from remezcli.model.chain import Factor, RateChange, Reading, Stage, at_whole_samples
from remezcli.model.choices import MOST_FRAC_BITS
from remezcli.model.figures import in_full
from remezcli.model.methods import MOST_TAPS
from remezcli.model.notes import Note
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import FixedPoint, Taps
from remezcli.spec.model import Spec
from remezcli.text.files import label, read_bytes

MOST_BYTES = 128 << 20
_PLAINLY_INTEGERS = 64  # times the gain: whole numbers so large are integers that a script printed as floats
_NEAR_A_POWER = 0.15  # octaves, about 1 dB: the ripple that may lie on top of a power of two
_FIT_TOLERANCE = 0.01  # octaves, by which a fitted gain of 1 may seem to be more
_LEAST_POWER_ALONE = 5  # with no spec, a gain up to 16 may well be an interpolator's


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

    def read_all(self, spec: Spec) -> list[Reading]:
        """Read the taps of the spec's one filter, or of each member of its bank."""
        if not spec.bank:
            return [self.read(spec)]
        if MEMBER_FIELD in self.path:
            files = (self._replace(path=path) for path in member_paths(self.path, len(spec.bank)))
            return [file.read(member) for file, member in zip(files, spec.bank, strict=True)]
        form, arrays = self._arrays()
        rows = by_member(arrays, len(spec.bank), label(self.path))
        return [self._read(form, own, member) for own, member in zip(rows, spec.bank, strict=True)]

    def read(self, spec: Spec) -> Reading:
        """Read the taps that are to be judged against this spec."""
        if spec.change and STAGE_FIELD in self.path:
            message = "a chain is checked from one file that has every stage. Give its header or its JSON"
            raise bad_file(label(self.path), message)
        return self._read(*self._arrays(), spec)

    def _read(self, form: str, arrays: list[Found], spec: Spec) -> Reading:
        if spec.change:
            reading = self._read_chain(form, arrays, spec, spec.change)
        else:
            reading, found = self._read_one(form, arrays, spec)
            self._check_rate(found.fs, spec, spec.filter_rate)
        return reading._replace(sums_in_float=arrays[0].sums_in_float)

    def read_array(self, spec: Spec | None = None) -> tuple[Reading, Found]:
        """Read one filter's taps, and give the array that they came from, with what the file says about it."""
        return self._read_one(*self._arrays(), spec)

    def _arrays(self) -> tuple[str, list[Found]]:
        """Name the file's form and find its arrays. With `phases`, they are one polyphase table, and give one array."""
        file = label(self.path)
        form, arrays = find_arrays(read_bytes(self.path, MOST_BYTES, "coefficient file"), file, self.form)
        if not self.phases or not arrays:
            return form, arrays
        arrays = arrays[-1:] if form == TABLE and arrays[-1].name == ALL_BLOCKS else arrays
        is_of_rows = len(arrays) == self.phases and (form != TABLE or arrays[0].name.startswith("row"))
        by_column = len(arrays) > 1 and not is_of_rows and all(found.count == self.phases for found in arrays)
        if len(arrays) > 1 and not (is_of_rows or by_column):
            raise bad_file(file, f"its {len(arrays)} arrays are not a table of {self.phases} rows. Fix --phases")
        return form, [in_time_order(arrays, self.phases, by_column=by_column)]

    def _check_rate(self, fs: float | None, spec: Spec, due: float) -> None:
        if fs is not None and fs != due:
            asked = "the spec's equivalent filter" if spec.resample else "the spec"
            message = f"it is for fs = {in_full(fs)}, and {asked} has fs = {in_full(due)}. Is it the right file?"
            raise bad_file(label(self.path), message)

    def _read_chain(self, form: str, arrays: list[Found], spec: Spec, change: RateChange) -> Reading:
        """Read every stage of one of our own files. Any other array is taken for a single stage."""
        file = label(self.path)
        if found := stages_among(arrays, file, self.array, identifier(spec.name)):
            if self.mirror or self.frac_bits is not None:
                raise bad_file(file, "it holds whole stages, each with its scale. Leave out --mirror and --frac-bits")
            stages = network_of(found, file)
            check_the_change(stages, file, change)
            whole_ups = prod(stage.up for stage in at_whole_samples(stages))
            self._check_rate(arrays[0].fs, spec, spec.fs * whole_ups)
            if arrays[0].stages and arrays[0].problem:
                raise arrays[0].problem
            return Reading(stages[0].taps, (StagesRead(file, form, stages),), stages)
        if change.needs_interpolation:
            raise bad_file(file, "the spec needs an interpolated stage, and this is one array. Give the header or JSON")
        reading, array = self._read_one(form, arrays, spec)
        self._check_rate(array.fs, spec, spec.filter_rate)
        taps = reading.taps._replace(up=change.up, down=change.down)
        return Reading(taps, (*reading.notes, TakenForOneStage(Factor(change.up, change.down))), (Stage(taps),))

    def _read_one(self, form: str, arrays: list[Found], spec: Spec | None) -> tuple[Reading, Found]:
        file = label(self.path)
        found, name = self._chosen(form, arrays, spec)
        self._check_stored(found)
        count, quantize = found.count, spec.quantize if spec else None
        if self.frac_bits is None and found.frac_bits is None and not quantize:
            found = numbers.as_float_patterns(found, 32)
        found = self._completed(numbers.with_signs(found, file, quantize.bits if quantize else None), spec)
        taps, notes = self._scaled(found, spec)
        if not np.abs(taps.values).max() < LARGEST_TAP:
            raise bad_file(file, "its taps are too large for their number format. Is it the right file?")
        read = said.WhatWasRead(file, form, count, name, found.lines, taps.number_format, found.is_complex)
        return Reading(taps, (read, *found.notes, *notes)), found

    def _check_stored(self, found: Found) -> None:
        file, most = label(self.path), MOST_TAPS // (2 if self.mirror else 1)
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
        if expects_complex and (found := pairs.paired(parts, form == RAW)):
            return found, found.name
        found = chosen(arrays, label(self.path), self.array, (spec.name, identifier(spec.name)) if spec else ())
        if expects_complex and not found.is_complex:
            found = replace(found, notes=(*found.notes, said.TakenForReal()))
        elif not found.is_complex and np.isfinite(found.values).all() and hints.looks_interleaved(found.values):
            found = replace(found, notes=(*found.notes, said.MayBeComplex()))
        if found.owner and sum(each.name == found.name for each in arrays) > 1:
            return found, f"{found.owner}.{found.name}"
        return found, found.label if len(arrays) > 1 else found.name

    def _completed(self, found: Found, spec: Spec | None) -> Found:
        """Mirror a half-stored filter, or hint that it looks like one."""
        half = found.values
        if self.mirror is None:
            is_half = not found.is_complex and hints.looks_half_stored(half)
            return replace(found, notes=(*found.notes, said.LooksHalfStored())) if is_half else found
        if found.is_complex:
            raise bad_file(label(self.path), "--mirror completes real taps, and these are complex. Give them all")
        negated = spec is not None and spec.structure.symmetry is Symmetry.ODD
        if self.mirror == "odd" and negated and half[-1]:
            half = np.append(half, 0.0)  # an antisymmetric filter's centre is zero, so it is seldom stored
        twins = half[::-1][1:] if self.mirror == "odd" else half[::-1]
        values = np.concatenate([half, 0.0 - twins if negated else twins])
        return replace(found, values=values, notes=(*found.notes, said.Mirrored(found.count, len(values), negated)))

    def _scaled(self, found: Found, spec: Spec | None) -> tuple[Taps, list[Note]]:
        """Put the binary point where the command line, the file or the spec says, in that order."""
        frac_bits = found.frac_bits if self.frac_bits is None else self.frac_bits
        if not _is_fixed_point(found, frac_bits, spec):
            taps = numbers.float_taps(replace(found, values=found.values * 2.0 ** -(frac_bits or 0)))
            taps = taps._replace(values=_of_taps(found, taps.values))
            return taps, _scale_hints(taps, spec, frac_bits or 0)
        notes: list[Note] = []
        if frac_bits is None and spec and found.values.any():
            frac_bits = self._binary_point(found, spec, notes)
        taps = Taps.of_integers(_of_taps(found, found.values), FixedPoint(frac_bits or 0, found.bits))
        return taps, notes + _scale_hints(taps, spec, frac_bits or 0, is_unscaled=frac_bits is None)

    def _binary_point(self, found: Found, spec: Spec, notes: list[Note]) -> int:
        if spec.quantize and spec.quantize.frac_bits is not None:
            return spec.quantize.frac_bits
        octaves = hints.gain_in_octaves(_of_taps(found, found.values), spec)
        if spec.quantize and octaves is not None:
            # A design leaves a free gain between a half and 1.
            frac_bits = ceil(octaves - _FIT_TOLERANCE) if spec.has_free_gain else round(octaves)
            notes.append(said.PointInferred(frac_bits))
            return frac_bits
        likely = "15 for q15" if octaves is None else f"{round(octaves)} fits the spec's gain"
        remedy = f"Give their scale with --frac-bits ({likely}; 0 if they are the taps as they stand)"
        raise bad_file(label(self.path), f"its numbers are integers, and nothing says where their point is. {remedy}")


def _is_fixed_point(found: Found, frac_bits: int | None, spec: Spec | None) -> bool:
    """Tell integers that stand for taps from floats that happen to be whole."""
    if not are_whole(found.values):
        return False
    if found.whole or frac_bits:
        return True
    is_large = np.abs(found.values).max() > _PLAINLY_INTEGERS * (spec.largest_gain if spec else 1.0)
    return bool(is_large and frac_bits is None and not found.floats)


def _of_taps(found: Found, values: Array) -> Array:
    """Give one value for each tap, from values that are laid out as the array's are."""
    return np.ascontiguousarray(values, float).view(complex) if found.is_complex else values


def _scale_hints(taps: Taps, spec: Spec | None, frac_bits: int, is_unscaled: bool = False) -> list[Note]:
    """Hint at a power of two between the taps' gain and the spec's, or 1. Bare integers need not be near one."""
    octaves = hints.gain_in_octaves(taps.values, spec, must_fit=True)
    if octaves is None or round(octaves) == 0 or (spec and spec.has_free_gain):
        return []
    power = round(octaves)
    is_near = abs(octaves - power) <= _NEAR_A_POWER and (spec is not None or abs(power) >= _LEAST_POWER_ALONE)
    return [said.LooksScaled(power, frac_bits + power)] if is_near or is_unscaled else []
