"""From a spec to a design, whichever of its length, edge and width are left open."""

from dataclasses import replace
from functools import partial

from remezcli.design.bank import Bank
from remezcli.design.job import Job
from remezcli.design.quantize.as_written import design_at
from remezcli.design.result import Design
from remezcli.design.search.bank import best_bank
from remezcli.design.search.bits import fewest_bits_at
from remezcli.design.search.edge import free_edge
from remezcli.design.search.written import shortest_as_written
from remezcli.design.single.capping import within_the_ceilings


def design_all(job: Job) -> Design | Bank[Design]:
    """Design whatever a spec asks for: one filter, or a bank of them."""
    if not job.spec.bank:
        return best_effort(job)
    return best_bank(job, best_effort)


def member_job(job: Job, number: int) -> Job:
    """Ask for one member of a bank by itself, at the length that the bank has. Any other job stands."""
    if not job.spec.bank:
        return job
    return Job.of(replace(job.spec.bank[number], taps=job.spec.taps or design_all(job).taps), job.options)


def best_effort(job: Job) -> Design:
    """Find the design that meets the limits, or else the nearest to doing so."""
    spec = job.spec
    if spec.is_planned:
        from remezcli.design.multistage.designer import best_chain  # late: only a chain needs the planner

        return best_chain(job)
    return within_the_ceilings(job.with_transitions_constrained() if spec.quantize else job, _one_filter)


def _one_filter(job: Job) -> Design:
    spec = job.spec
    if spec.minimizes_adders:
        from remezcli.design.search.adders import fewest_adders  # late: it loads the integer search

        return fewest_adders(job)
    if not spec.taps:
        return shortest_as_written(job)
    if spec.quantize and spec.quantize.bits is None:
        return fewest_bits_at(job, spec.taps)
    at_its_length = free_edge if spec.auto_edges else partial(design_at, length=spec.taps)
    found, constrained = at_its_length(job), job.with_transitions_constrained()
    misses_in_float32 = found.measurement.met and not found.met
    return at_its_length(constrained) if misses_in_float32 and constrained is not job else found
