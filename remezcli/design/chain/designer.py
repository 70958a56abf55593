"""From a spec with [resample] to a design."""

from __future__ import annotations

from dataclasses import replace
from math import log

import numpy as np

from remezcli.design.chain.integers import WordLength
from remezcli.design.chain.notes import chain_notes
from remezcli.design.chain.search import Chain, ChainSearch
from remezcli.design.job import Job
from remezcli.design.notes import Float32Differs
from remezcli.design.result import Design, Unrounded
from remezcli.measure.chain import measure_chain
from remezcli.model.chain import RateChange
from remezcli.model.evidence import NO_BOUND
from remezcli.model.notes import Note
from remezcli.model.problem import Points
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.spec.keys import MOST_TAPS

MOST_ONE_STAGE_TAPS = MOST_TAPS // 2  # a chain's equivalent filter is up to about twice as long
_WIDTHS = range(4, 33)


def chain_search(job: Job, bits: int | None, change: RateChange | None = None) -> ChainSearch:
    """Set up the search for a job, in floats or in integers of some width."""
    spec, quantize = job.spec, job.spec.quantize
    assert spec.resample is not None
    word = WordLength(bits, quantize.frac_bits, quantize.method == "optimize") if quantize and bits else None
    bands = [band.as_band() for band in job.target.bands]
    return ChainSearch(bands, change or spec.resample.change, spec.max_taps, word)


def design_chain(job: Job) -> Design:
    """Design the cheapest chain that can be found, and measure it whole."""
    job.options.announce("planning the stages")
    chain = _best_chain(job)
    job.options.announce("measuring the chain")
    taps, measured = measure_chain(chain.stages, job.target)
    single = None
    if job.options.float32:
        single = measure_chain([stage.in_single_precision() for stage in chain.stages], job.target)[1]
    result = Design(
        spec=job.spec,
        target=job.target,
        filter=taps,
        stages=chain.stages,
        measurement=measured,
        float32_measurement=single,
        optimum_bound=NO_BOUND,
        unrounded=Unrounded(taps.values, measured, (), Points(np.zeros(0), np.zeros(0, int))),
        plans=chain.plans,
        findings=tuple(chain_notes(chain.stages, taps, measured, job)),
    )
    return result if result.met else replace(result, advice=_advice(result))


def float32_notes(design: Design) -> list[Note]:
    """Note it if a chain of floats would miss as a float32 header."""
    if design.spec.quantize:
        return []
    _, measured = measure_chain([stage.in_single_precision() for stage in design.stages], design.target)
    return [] if measured.met else [Float32Differs(None)]


def _best_chain(job: Job) -> Chain:
    spec = job.spec
    assert spec.resample is not None
    search = chain_search(job, spec.quantize.bits if spec.quantize else None)
    length = search.one_stage_estimate().lengths[0]
    if length > MOST_ONE_STAGE_TAPS:
        cause = f"one filter for these bands would have about {length:,} taps, and a chain is verified as one such"
        raise spec.error("band", f"{cause}, up to {MOST_ONE_STAGE_TAPS:,}. Widen the transition, or lower the ratio")
    chain = search.best()
    if chain is None:
        mends = ["widen the transition", "loosen the limits", "raise max_taps"]
        if spec.quantize:
            mends.append("use more bits")
        if spec.resample.change.factors:
            mends.append("remove factors")
        cause = f"no plan was found with at most {spec.max_taps:,} taps in a stage (one stage takes about {length:,})"
        raise spec.error("max_taps", f"{cause}. To make room, {', '.join(mends[:-1])}, or {mends[-1]}")
    return _in_fewest_bits(job, chain) if spec.quantize and spec.quantize.bits is None else chain


def _in_fewest_bits(job: Job, floats: Chain) -> Chain:
    """Find the narrowest taps with which the float chain's factors still meet the limits."""
    assert job.spec.resample is not None
    change = job.spec.resample.change._replace(factors=tuple(stage.factor for stage in floats.stages))
    tried: dict[int, Chain | None] = {}

    def probe(bits: int) -> Probe:
        job.options.announce(f"trying {bits} bits")
        tried[bits] = chain = chain_search(job, bits, change).best()
        if chain and chain.excess <= 1:
            return Probe(True, np.nan)
        return Probe(False, chain.excess if chain else np.nan)

    tightest = min(band.limit.deviation for band in job.target.bands if band.limit) / job.target.largest_gain
    bits = first_enough(probe, _WIDTHS, 2 - log(tightest, 2), slope=log(2))
    chain = tried[bits or _WIDTHS[-1]]
    if chain is None:
        raise job.spec.error("quantize", "no width holds these stages' taps. Remove frac_bits")
    return chain


def _advice(result: Design) -> str:
    quantize = result.spec.quantize
    if result.measurement.met:
        return "Only the taps in float32 miss. Use --c-type double, or loosen the limits"
    if quantize and quantize.bits and quantize.bits < _WIDTHS[-1]:
        return f'No plan that was tried meets the limits in {quantize.bits} bits. Use more, or bits = "min"'
    return "No plan that was tried meets the limits. Loosen them, or widen the transition"
