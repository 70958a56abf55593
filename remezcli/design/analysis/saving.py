"""How many taps the limits of an existing filter would take."""

from __future__ import annotations

from typing import NamedTuple

from remezcli.design.analysis.facts import Analysis, PhaseFound
from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.errors import RemezError

# Lengths up to which a search takes about a second. The analysis does not wait for a longer one.
LONGEST_SEARCHED = 4096
LONGEST_IN_MINIMUM_PHASE = 512
_LONGEST_IN_INTEGERS = 160


class Saving(NamedTuple):
    """`shortest` is None where no filter that meets the limits was found, up to the existing length."""

    searched: bool
    shortest: Design | None = None


def saving(analysis: Analysis, job: Job) -> Saving:
    """Search up to the existing length: in the taps' own integers where that is quick, and otherwise in floats."""
    length = analysis.measured.taps
    likely = min(length, job.estimate.taps)
    if any(band.flat_gain is None for band in job.spec.bands):  # the estimate knows nothing of a curve's detail
        likely = length
    longest = LONGEST_IN_MINIMUM_PHASE if job.target.structure.magnitude_only else LONGEST_SEARCHED
    if likely > longest or analysis.has_loose_limits:
        return Saving(searched=False)
    job = job.with_settings(max_taps=min(length, 2 * LONGEST_SEARCHED))
    in_integers = length <= _LONGEST_IN_INTEGERS and analysis.phase is PhaseFound.LINEAR
    try:
        design = best_effort(job if in_integers else job.unrounded())
    except RemezError:
        return Saving(searched=True)
    return Saving(True, design if design.met else None)
