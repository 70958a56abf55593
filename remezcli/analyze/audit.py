"""Taps from anywhere, held against a spec and against the optimum of their length."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from remezcli.analyze.stored import as_stages
from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.design.result import Assessment, Design
from remezcli.design.search.edge import eased
from remezcli.design.single.capping import within_the_ceilings
from remezcli.design.single.formulation import can_be_foreseen
from remezcli.design.single.optimum import float_design
from remezcli.design.trying import if_possible
from remezcli.measure.verdict import measure_chain
from remezcli.model.chain import Reading, Stage
from remezcli.model.evidence import NO_BOUND
from remezcli.model.methods import ADDER_SEARCH
from remezcli.model.target import Target
from remezcli.spec.keys import MOST_BITS
from remezcli.spec.lengths import can_serve
from remezcli.spec.model import SolverOptions

# The longest taps whose optimum is designed to compare them with, which then takes about a second at the most.
LONGEST_COMPARED = 8192  # by the exchange, or as an equaliser
LONGEST_COMPARED_OTHERWISE = 512  # minimum phase, a chosen phase, least squares and Nyquist filters


class Audit(NamedTuple):
    """Existing taps, judged."""

    job: Job  # with any "auto" edge filled in
    reading: Reading
    result: Assessment
    optimum: Design | None = None  # of their length, if that was quick to design


def audit(reading: Reading, job: Job) -> Audit:
    """Judge existing taps, and set them beside the optimum of their length."""
    if job.spec.auto_edges:
        job = eased(job, best_effort(job).edges_found)
    result = measured_against(reading, job)
    length = result.measurement.taps
    # A chain's cost does not follow its length.
    optimum = None if job.spec.is_planned or length > longest_compared(job.target) else _optimum(job, length)
    return Audit(job, reading, replace(result, optimum_bound=optimum.bound) if optimum else result, optimum)


def measured_against(reading: Reading, job: Job) -> Assessment:
    """Judge existing taps, with only the lower bound that they prove themselves."""
    spec, target = job.spec, job.target
    chain = as_stages(reading, spec)
    if spec.has_free_gain or spec.minimizes_adders:
        chain = _with_gain_and_graph(chain, job)
    measured = measure_chain(chain, target)
    bound = measured.bound if len(chain) == 1 else NO_BOUND
    return Assessment(spec=spec, target=target, chain=chain, measurement=measured, optimum_bound=bound)


def _with_gain_and_graph(chain: tuple[Stage, ...], job: Job) -> tuple[Stage, ...]:
    """Find what a design would have said of these taps: their gain if it is free, and their adders if those count."""
    from remezcli.design.quantize.gain import with_fitted_gain
    from remezcli.solvers.integer.graph import adder_graph

    if len(chain) > 1:
        raise job.spec.error("quantize", "minimize and free_gain are for one filter, and these are stages. Remove them")
    stage = with_fitted_gain(chain[0], job.target) if job.spec.has_free_gain else chain[0]
    taps = stage.taps
    are_real_integers = taps.lsb and not np.iscomplexobj(taps.values)
    is_small = len(taps.values) <= ADDER_SEARCH.most_taps and np.abs(taps.values).max() <= taps.lsb * 2**MOST_BITS
    if job.spec.minimizes_adders and are_real_integers and is_small:
        stage = stage._replace(taps=taps._replace(graph=adder_graph(taps.integers)))
    return (stage,)


def longest_compared(target: Target) -> int:
    """Give the most taps whose optimum is designed to compare them with."""
    is_quick = target.objective == "decibels" or (can_be_foreseen(target) and not target.structure.takes_factor)
    return LONGEST_COMPARED if is_quick else LONGEST_COMPARED_OTHERWISE


def _optimum(job: Job, length: int) -> Design | None:
    if not can_serve(job.spec, length):
        return None
    job = job.unrounded().with_settings(solver=SolverOptions(), taps=length)
    return if_possible(partial(within_the_ceilings, work=partial(float_design, length=length)), job)
