"""What was read from a file, taken for the stages and the number format that a spec describes."""

from __future__ import annotations

import numpy as np

from remezcli.model.arrays import Array, stored_parts
from remezcli.model.chain import MOST_CIC_ORDER, Reading, Stage, cic_integers, equivalent_length, rates
from remezcli.model.methods import MOST_TAPS
from remezcli.model.precision import FLOAT32_ROUNDOFF
from remezcli.model.taps import FixedPoint, Taps
from remezcli.spec.keys import MOST_BITS
from remezcli.spec.model import Quantize, Spec


def fixed_point_of(values: Array, quantize: Quantize) -> FixedPoint | None:
    """Find the format of [quantize] that holds these values exactly, if there is one."""
    values = stored_parts(values)
    bits, largest = quantize.bits or MOST_BITS, float(np.abs(values).max())
    top, most_that_fit = 2 ** (bits - 1), bits - 1 - int(np.frexp(largest)[1])
    # The most negative integer has no positive twin, so it fits with one fractional bit more.
    for frac_bits in (most_that_fit + 1, most_that_fit) if quantize.frac_bits is None else (quantize.frac_bits,):
        integers = np.ldexp(values, frac_bits)
        if (integers == np.rint(integers)).all() and -top <= integers.min() <= integers.max() < top:
            return FixedPoint(frac_bits, bits)
    return None


def as_stored(taps: Taps, spec: Spec) -> Taps:
    """Take floats for the spec's integers, if they are exactly those."""
    if taps.lsb or not spec.quantize:
        return taps
    number_format = fixed_point_of(taps.values, stage_format(spec.quantize, spec))
    return taps._replace(number_format=number_format) if number_format else taps


def as_stages(reading: Reading, spec: Spec) -> tuple[Stage, ...]:
    """Take what was read for the spec's chain, or for its one filter."""
    if not (change := spec.change):
        return (Stage(as_stored(reading.taps, spec)._replace(up=1, down=1)),)
    whole_numbered = [stage for stage in reading.stages if not stage.ratio]
    fastest = whole_numbered and whole_numbered[-1 if rates([each.factor for each in whole_numbered])[-1] > 1 else 0]
    stages = [_recognised(each.taps) if change.cic and each is fastest else each for each in reading.stages]
    stages[-1] = stages[-1]._replace(trim_ppm=change.trim_ppm)
    if equivalent_length(stages) > MOST_TAPS:
        raise spec.error(
            "cascade" if spec.cascade else "resample",
            f"the stages' equivalent filter has over {MOST_TAPS:,} taps, the limit",
        )
    return tuple(stage._replace(taps=as_stored(stage.taps, spec)) for stage in stages)


def _recognised(taps: Taps) -> Stage:
    """Tell a CIC stage by its taps alone, whatever a file says of it, since it is counted as costing nothing."""
    ratio = taps.up * taps.down
    if ratio == 1 or min(taps.up, taps.down) > 1:
        return Stage(taps)
    order, left_over = divmod(len(taps.values) - 1, ratio - 1)
    if left_over or not 1 <= order <= MOST_CIC_ORDER:
        return Stage(taps)
    # The first tap and each other one may both have been rounded to float32.
    is_cic = np.allclose(taps.values, taps.values[0] * cic_integers(ratio, order), rtol=4 * FLOAT32_ROUNDOFF, atol=0)
    return Stage(taps, "cic", order) if is_cic else Stage(taps)


def stage_format(quantize: Quantize, spec: Spec) -> Quantize:
    """A stage with a large tap has fewer fractional bits than the spec's, so only its width is held to."""
    return quantize._replace(frac_bits=None) if spec.change else quantize
