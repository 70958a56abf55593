"""What was read from a file, taken for the stages, the number format and the datapath that a spec describes."""

import numpy as np

from remezcli.design.result import Assessment
from remezcli.implement.datapath import Datapath
from remezcli.implement.word_lengths import chosen_datapath
from remezcli.model.arrays import Array, signed_bits, stored_parts
from remezcli.model.chain import MOST_CIC_ORDER, Reading, Stage, cic_integers, equivalent_length, filters_of, rates
from remezcli.model.datapath_options import MOST_SAMPLE_BITS
from remezcli.model.methods import MOST_TAPS
from remezcli.model.precision import FLOAT32_ROUNDOFF
from remezcli.model.taps import FixedPoint, Taps
from remezcli.spec.keys import FEWEST_BITS, MOST_BITS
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


def width_of(taps: Taps) -> int:
    """Give the width that fixed-point taps' file states, or else the least that holds them and their fraction."""
    assert isinstance(taps.number_format, FixedPoint)
    frac_bits, stated = taps.number_format
    integers = np.rint(stored_parts(taps.values) / taps.lsb)
    usual = frac_bits + 1 if frac_bits in (7, 15, 31) else 0  # q7, q15 and q31
    return max(stated or usual, signed_bits(integers), FEWEST_BITS)


def datapath_of(result: Assessment) -> Datapath:
    """Run them in integers if the spec or their file says that they are, and otherwise in floats."""
    quantize, tap_bits = result.spec.quantize, None
    if all(stage.quantization for stage in result.chain) and (quantize or result.tap_bits):
        widths = [width_of(stage.taps) for stage in filters_of(result.chain) if stage.kind != "cic"]
        tap_bits = (quantize and quantize.bits) or max(widths, default=result.tap_bits)
        if any(width > MOST_SAMPLE_BITS for width in widths):
            tap_bits = None
    if quantize and not tap_bits:
        cause = f"the given taps are not integers of up to {MOST_SAMPLE_BITS} bits"
        raise result.spec.error("quantize", f"{cause}. Give the integers, or remove this table to run them in floats")
    return chosen_datapath(result.chain, result.measurement, result.spec.datapath, tap_bits)
