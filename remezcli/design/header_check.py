"""Whether a design that passes in float64 would still pass as a float32 header."""

from __future__ import annotations

from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.design.notes import Float32Differs
from remezcli.design.result import Design
from remezcli.design.route import measured_in_float32
from remezcli.errors import RemezError


def with_float32_note(job: Job, design: Design) -> Design:
    """Add a note if rounding these taps to float32 breaks the spec, with what a header would get in their place."""
    if not design.met or design.spec.quantize or not design.target.has_limits:
        return design
    single = measured_in_float32(design.chain, design.target)
    if single and single.met:
        return design
    if design.plans:  # the planner gives every output the same chain
        return design.noting(Float32Differs(None))
    try:
        header = best_effort(job._replace(options=job.options._replace(float32=True)))
    except RemezError:
        return design.noting(Float32Differs(None))
    return design.noting(Float32Differs(header.taps if header.met else None))
