"""The public functions that take a spec. `remezcli` exports them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from remezcli.design.designer import design
from remezcli.design.existing.conformance import as_stored
from remezcli.design.job import Job, Options
from remezcli.design.result import Design
from remezcli.design.wording import misses
from remezcli.errors import LimitError, bad_file
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure
from remezcli.model.taps import Taps
from remezcli.spec.parse.loading import SpecSource, load_spec
from remezcli.spec.resolve import resolve

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_LARGEST_TAP = 1e100  # its square, and its product with any weight, still fit in float64


def design_filter(spec: SpecSource, *, allow_miss: bool = False, float32: bool = False) -> Design:
    """Design the optimal filter for a spec, and measure it.

    `spec` is whatever `load_spec` takes. With `float32`, the limits must also hold for the taps rounded to single
    precision. Raises LimitError if a limit is missed (unless `allow_miss`), SolverError if no result can be vouched
    for, and SpecError for a spec that is wrong, or that turns out to be impossible as written.
    """
    result = design(Job.of(load_spec(spec), Options(float32=float32)))
    if not result.met and not allow_miss:
        raise LimitError("\n".join([*misses(result.target, result.as_written), result.advice]).strip(), result)
    return result


def measure_filter(taps: ArrayLike, spec: SpecSource) -> Measurement:
    """Measure any taps (real, unless the spec is complex) against a spec, over its continuous bands.

    Taps with the symmetry of the spec's kind are judged by their signed amplitude, and others by their magnitude.
    """
    spec = load_spec(spec)
    try:
        array = np.asarray(taps)
        usable = array.dtype.kind in ("iufc" if spec.is_complex else "iuf") and array.ndim == 1 and array.size > 0
        array = array.astype(complex if spec.is_complex else float) if usable else array
        usable = usable and np.abs(array).max() < _LARGEST_TAP
    except ValueError:
        usable = False
    if not usable:
        raise bad_file("taps", "must be a one-dimensional sequence of finite real numbers")
    if spec.auto_edge:
        raise spec.error("", 'an "auto" edge cannot be measured. Use the design\'s spec, or give the edge a frequency')
    return measure(as_stored(Taps.of_floats(array), spec), resolve(spec))
