"""Whether existing taps have the length and the number format that a spec asks of a design."""

from __future__ import annotations

import numpy as np

from remezcli.model.notes import Note, WarningNote, with_fields
from remezcli.model.problem import Array
from remezcli.model.taps import FixedPoint, Taps
from remezcli.spec.keys import DEFAULT_MAX_TAPS
from remezcli.spec.lengths import has_parity
from remezcli.spec.model import Quantize, Spec

_WIDEST = 32  # bits


@with_fields
class LengthDiffers(WarningNote):
    length: int
    setting: str  # the line of the spec that it breaks

    def __str__(self) -> str:
        return f"there are {self.length:,} taps, and the spec asks for {self.setting}"


@with_fields
class HalfBandTrimmed(Note):
    length: int
    asked: int

    def __str__(self) -> str:
        return (
            f"there are {self.length:,} taps, taken for the spec's {self.asked:,} less zeros at both ends, "
            "which a half-band .coe file must leave out"
        )


@with_fields
class NotQuantised(WarningNote):
    quantize: Quantize

    def __str__(self) -> str:
        bits, frac_bits = self.quantize.bits, self.quantize.frac_bits
        asked = f"integers of {bits or f'at most {_WIDEST}'} bits"
        if frac_bits is not None:
            asked += f" with {frac_bits} fractional"
        return f"the spec's [quantize] asks for {asked}, and these taps are not such. They were judged as they stand"


def fixed_point_of(values: Array, quantize: Quantize) -> FixedPoint | None:
    """Find the format of [quantize] that holds these values exactly, if there is one."""
    values = np.append(values.real, values.imag) if np.iscomplexobj(values) else values
    bits, largest = quantize.bits or _WIDEST, float(np.abs(values).max())
    most_that_fit = bits - 1 - int(np.frexp(largest)[1])
    # The most negative integer has no positive twin, so it fits with one fractional bit more.
    for frac_bits in (most_that_fit + 1, most_that_fit) if quantize.frac_bits is None else (quantize.frac_bits,):
        integers = np.ldexp(values, frac_bits)
        if (integers == np.rint(integers)).all() and -(2 ** (bits - 1)) <= integers.min() <= integers.max() < 2 ** (
            bits - 1
        ):
            return FixedPoint(frac_bits, bits)
    return None


def as_stored(taps: Taps, spec: Spec) -> Taps:
    """Take floats for the spec's integers, if they are exactly those."""
    if taps.step or not spec.quantize:
        return taps
    number_format = fixed_point_of(taps.values, spec.quantize)
    return taps._replace(number_format=number_format) if number_format else taps


def conformance_notes(taps: Taps, unpadded_length: int, spec: Spec) -> list[Note]:
    """Warn of each key on length and number format that the taps break."""
    notes: list[Note] = []
    length = len(taps.values)
    if spec.quantize and not fixed_point_of(taps.values, spec.quantize):
        notes.append(NotQuantised(spec.quantize))
    if spec.taps and spec.taps in (length, unpadded_length):
        return notes
    if spec.taps and spec.taps > length and taps.step and spec.quantize and spec.structure.nyquist_factor == 2:
        return [*notes, HalfBandTrimmed(length, spec.taps)]
    broken = {
        f"taps = {spec.taps}": spec.taps is not None,
        # The default is a search's budget, and no demand of the spec's.
        f"max_taps = {spec.max_taps}": spec.max_taps != DEFAULT_MAX_TAPS and unpadded_length > spec.max_taps,
        f"multiple_of = {spec.multiple_of}": all(each % spec.multiple_of for each in (length, unpadded_length)),
        f'parity = "{spec.parity}"': not has_parity(spec, unpadded_length),
    }
    return notes + [LengthDiffers(length, setting) for setting in filter(broken.get, broken)]
