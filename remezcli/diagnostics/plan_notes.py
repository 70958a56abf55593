"""Notes that another plan would be much cheaper: a cascade in place of a plain filter, or a chain with less memory."""

from dataclasses import replace
from itertools import pairwise
from math import ceil

from remezcli.design.budget import estimated_use
from remezcli.design.job import Job
from remezcli.design.multistage.designer import Planning
from remezcli.design.result import Design
from remezcli.model.budget import Budget
from remezcli.model.chain import multiplies_per_input
from remezcli.model.notes import Note
from remezcli.model.precision import FLOAT32_ROUNDOFF
from remezcli.model.problem import tightest_limit
from remezcli.spec.mixes import is_for_the_planner
from remezcli.spec.model import Cascade

_WORTH_A_NOTE = 0.5  # of the multiplies
# No seeded spec of the classical shapes took more than its estimate times the first, plus the second.
_MOST_OVER_ESTIMATE, _MOST_ADDED = 1.2, 4
_LEAST_LSBS_IN_A_LIMIT = 16  # with fewer, rounding makes the stages longer than any estimate knows
_LESS_MEMORY, _MORE_MULTIPLIES = 0.25, 1.25
_SURELY_FITS = 0.9  # of a budget, by estimate. Nearer to it, plans took up to 1.8 times their estimated multiplies.
_USUALLY_OVER_ESTIMATE = 1.15  # seeded resamplers that surely fitted took 1.12 to 1.17
_LEAST_MEMORY = 8192  # bytes: a quarter of less would not hold two stages' buffers


def cheaper_as_a_cascade(design: Design) -> list[Note]:
    """Note, of a plain filter, what a cascade would take if that is under half, and the estimates are good for it."""
    spec = replace(design.spec, cascade=Cascade())
    if not is_for_the_planner(spec) or spec.budget != Budget() or not _is_well_estimated(design):
        return []
    assert spec.change is not None
    plain, plans = design.chain[0].multiplies, Planning(Job.of(spec), spec.change).estimates(1)
    most = ceil(_MOST_OVER_ESTIMATE * plans[0].multiplies_per_input) + _MOST_ADDED if plans else plain
    text = f"--cascade would take about {most} multiplies or fewer, in place of {plain:,}"
    return [Note(text)] if most < _WORTH_A_NOTE * plain else []


def _is_well_estimated(design: Design) -> bool:
    """Tell whether passbands of one gain and stopbands take turns from DC to Nyquist, with bits to spare."""
    target, bands = design.target, design.target.bands
    is_flat = {band.flat_gain for band in bands} == {0, bands[bands[0].is_stopband].flat_gain} if bands[1:] else False
    alternates = all(below.is_stopband != above.is_stopband for below, above in pairwise(bands))
    is_whole = bands[0].edges[0] == 0 and bands[-1].edges[1] == target.nyquist
    lsb = 2.0 ** (1 - design.tap_bits) if design.tap_bits else FLOAT32_ROUNDOFF
    has_bits = (
        min(tightest_limit(band.as_band()) for band in bands) >= _LEAST_LSBS_IN_A_LIMIT * lsb * target.largest_gain
    )
    is_plain = not any(band.tightening for band in bands) and all(point.frequency == 0 for point in target.points)
    return is_flat and alternates and is_whole and has_bits and is_plain and not target.structure.magnitude_only


def smaller_plan(job: Job, design: Design) -> list[Note]:
    """Note, of a chain with no budget for memory, a plan that by estimate takes much less for few more multiplies.

    No cascade does, as each keeps all the samples that it spans. One-bit input's tables buy speed that no count of
    multiplies shows.
    """
    spec = design.spec
    if spec.budget.memory or spec.datapath.input_bits or not (design.met and spec.resample):
        return []
    if not design.memory or design.memory.total < _LEAST_MEMORY:
        return []
    most_memory = int(_LESS_MEMORY * design.memory.total)
    job = job.with_settings(budget=spec.budget._replace(memory=int(_SURELY_FITS * most_memory)), quantize=spec.quantize)
    for plan in Planning(job, spec.resample.change).estimates(1):
        multiplies = _USUALLY_OVER_ESTIMATE * plan.multiplies_per_input
        if estimated_use(job.spec, plan) <= 1 and multiplies <= _MORE_MULTIPLIES * multiplies_per_input(design.chain):
            cost = f"a quarter of the memory, and about {multiplies:.3g} multiplies"
            return [Note(f"by estimate, another plan would take {cost}. To have it, set max_memory = {most_memory}")]
    return []
