"""Whether a design that passes in float64 would still pass as a float32 header."""

from __future__ import annotations

import numpy as np

from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.design.notes import Float32Differs
from remezcli.design.result import Design
from remezcli.errors import RemezError
from remezcli.measure.verdict import measure


def with_float32_note(job: Job, design: Design) -> Design:
    """Add a note if rounding these taps to float32 breaks the spec, with what a header would get in their place."""
    if not design.met or design.quantization or not design.target.has_limits:
        return design
    if design.stages:
        from remezcli.design.chain.designer import float32_notes

        return design.noting(*float32_notes(design))
    single = design.filter.in_single_precision()
    if np.isfinite(single.values).all() and measure(single, design.target).met:
        return design
    try:
        header = best_effort(job._replace(options=job.options._replace(float32=True)))
    except RemezError:
        return design.noting(Float32Differs(None))
    return design.noting(Float32Differs(header.taps if header.met else None))
