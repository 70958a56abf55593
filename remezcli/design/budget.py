"""The running filter against its spec: its memory and its delay, as they are and by estimate, and its sums' noise."""

from dataclasses import replace
from math import ceil, hypot, inf, sqrt
from typing import Any

import numpy as np

from remezcli.design.bank import Bank
from remezcli.design.result import Assessment, Design, Judged
from remezcli.implement.datapath import CHUNK, LONGEST_SLIDING, MOST_SLACK
from remezcli.implement.rounding_noise import float_noise
from remezcli.model.chain import Alternative, StageKind, rates
from remezcli.model.figures import in_seconds
from remezcli.model.gains import to_decibels
from remezcli.model.notes import Fault
from remezcli.spec.keys import MOST_BITS
from remezcli.spec.model import Spec

_COUNTERS = 12  # bytes, in a stage's state
_MINIMUM_PHASE_DELAY = 0.3  # of linear phase's, about
_TONES = 24  # shared among the passbands
_NEGLIGIBLE_NOISE = 1 / 3  # of a limit: so much adds under half a decibel to it


def budget_used(result: Assessment) -> float:
    """Give the larger share of its budgets that a filter takes, which is over 1 for a miss; 0 with none."""
    budget = result.spec.budget
    memory = result.memory.total if budget.memory and result.memory else 0
    return budget.used_by(memory, result.datapath.delay if budget.delay else 0.0)


def with_budget_judged(result: Judged, bank: Bank[Judged] | None = None) -> Judged:
    """Count a budget that is overrun as a miss, in each of a filter's measurements. A bank's memory is one."""
    budget = result.spec.budget
    if budget.memory:
        if not (memory := (bank or result).memory):
            cause = "it limits the generated C, which cannot hold these taps"
            raise result.spec.error("max_memory", f"{cause}. Remove it")
        if memory.total > budget.memory:
            is_planned = isinstance(result, Design) and result.spec.is_planned
            result = _missing(
                result,
                f"{'the nearest plan that was found' if is_planned else 'the filter'} takes {memory.total:,} bytes "
                f"({memory.tables:,} of tables and {memory.state:,} of state), and max_memory is {budget.memory:,}. "
                f"max_memory = {memory.total} would fit; or widen the transition",
            )
    if budget.delay and (delay := result.datapath.delay) > budget.delay:
        found, most = (in_seconds(each, result.spec.fs) for each in (delay, budget.delay))
        cause = f"the delay is {delay:,.6g} input samples{found}, and max_delay is {budget.delay:,.6g}{most}"
        other = ', or use phase = "minimum"' * bool(result.measurement.type)
        result = _missing(result, f"{cause}. max_delay = {ceil(delay)} would fit; or widen the transition{other}")
    return result


def with_float_sums_judged(result: Judged) -> Judged:
    """Count it as a miss if, in C that sums in float, a passband tone leaves more than the stopband's limit."""
    noise, images, limit = _beside_a_tone(result)
    if not noise or hypot(noise, images) <= limit:
        return result
    cause = f"the C's sums in float add noise about {-to_decibels(noise):.0f} dB under a tone"
    breaks = f"{'with its images ' * (noise <= limit)}breaks the limit of {-to_decibels(limit):.0f} dB"
    return _missing(result, f"{cause}, which {breaks}. Use --c-type double")


def images_beside_float_sums(result: Assessment) -> float:
    """Give the share that a tone's images take of what the sums' noise leaves them; 0 if no taps could help."""
    noise, images, limit = _beside_a_tone(result)
    return images / sqrt(limit**2 - noise**2) if noise < limit else 0.0


def _beside_a_tone(result: Assessment) -> tuple[float, float, float]:
    """Give the noise of sums in float unless it is negligible, the images that it adds to, and the limit on both.

    The noise is white, so the widest stopband sets the limit.
    """
    measured, target = result.as_written, result.target
    limits = {
        band.edges[1] - band.edges[0]: band.limit for band in measured.bands if band.region.is_stopband and band.limit
    }
    if not (limits and target.passbands):
        return 0.0, 0.0, inf
    limit = limits[max(limits)]
    tones = np.ravel([np.linspace(*band.edges, ceil(_TONES / len(target.passbands))) for band in target.passbands])
    noise = float_noise(result.chain, tones * target.up / target.fs)
    images = measured.images.limit_used * limit if measured.images else 0.0
    return noise * (noise > _NEGLIGIBLE_NOISE * limit), images, limit


def _missing(result: Judged, miss: str) -> Judged:
    fault = Fault(miss, is_structural=False)
    measurements = {name: getattr(result, name, None) for name in ("measurement", "float32_measurement")}
    missed: dict[str, Any] = {
        name: replace(each, faults=(*each.faults, fault)) for name, each in measurements.items() if each
    }
    return replace(result, **missed)


def estimated_needs(spec: Spec, length: float, phases: int, spread: int, kind: StageKind) -> tuple[float, float]:
    """Estimate a stage's bytes, and its delay in samples at the rate of its taps."""
    word = 2 if spec.quantize and (spec.quantize.bits or MOST_BITS) <= 16 else 4
    history = length * spread / phases
    taps = length * (1 + (spread > 1 and history > LONGEST_SLIDING)) / (1 + (kind == "halfband" and spread > 1))
    tables, kept = (0, 0) if kind == "cic" else (taps, history)
    share = _MINIMUM_PHASE_DELAY if spec.structure.magnitude_only and kind != "cic" else 1.0
    memory = word * tables + spec.datapath.channels * (word * (kept + CHUNK + MOST_SLACK) + _COUNTERS)
    return memory, share * (length - 1) * spread / 2


def estimated_size(spec: Spec, plan: Alternative) -> tuple[float, float]:
    """Estimate a plan's bytes, and its delay in input samples, which is that of its slowest path."""
    memory, paths, before = 0.0, [0.0], 0
    inputs = rates([stage.factor for stage in plan.stages])
    for ((up, _), kind, length, spread), rate in zip(plan.stages, inputs, strict=False):
        if plan.topology != "series" and spread >= before:  # along each path of a network, the spread falls
            paths.append(0.0)
        phases = (plan.phases or 1) if kind == "interpolated" else up
        own_memory, own_delay = estimated_needs(spec, length, phases, spread, kind)
        memory, before = memory + own_memory, spread
        paths[-1] += own_delay / float(rate * phases)
    return memory, max(paths)


def estimated_use(spec: Spec, plan: Alternative) -> float:
    """Estimate the larger share of its budgets that a plan would take."""
    return spec.budget.used_by(*estimated_size(spec, plan))
