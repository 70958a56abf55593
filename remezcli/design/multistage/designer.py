"""From a spec with [resample] or [cascade] to the cheapest chain that the planner finds."""

from dataclasses import replace

from remezcli.design.budget import estimated_use
from remezcli.design.job import Job
from remezcli.design.multistage.any_ratio import AnyRatioSearch
from remezcli.design.multistage.candidates import PlanSearch, cheapest, ranked_estimates
from remezcli.design.multistage.complement import ComplementSearch
from remezcli.design.multistage.masking import MaskingSearch
from remezcli.design.multistage.plans import divisors
from remezcli.design.multistage.search import series_searches
from remezcli.design.result import Design, Unrounded
from remezcli.design.search.bits import fewest_bits
from remezcli.errors import SpecError
from remezcli.measure.verdict import measured_in_float32
from remezcli.model.chain import Alternative, RateChange
from remezcli.model.equivalent import equivalent_filter
from remezcli.model.evidence import NO_BOUND
from remezcli.model.methods import MOST_TAPS
from remezcli.spec.model import Spec

_LEAST_SAVING = 0.9  # of one stage's multiplies: paths in parallel that promise less are not tried
_LARGE_PRIME = 20  # one stage that lowers the rate by more can take twice the multiplies of several
_BINDING = 0.5  # of a budget: a plan that takes more may have been chosen for that, and not for its cost
MOST_ONE_STAGE_TAPS = MOST_TAPS // 2  # a chain's equivalent filter is up to about twice as long


def best_chain(job: Job) -> Design:
    """Design the cheapest chain that can be found, in the spec's number format or in the fewest bits."""
    change, quantize = job.spec.change, job.spec.quantize
    assert change is not None
    if not quantize or quantize.bits:
        return _planned(job, change)
    floats = _planned(job.unrounded(), change)
    if not change.is_cascade:
        change = change._replace(factors=tuple(stage.factor for stage in floats.chain))

    def at_a_width(each: Job) -> Design:
        return replace(_planned(each, change), unrounded=floats.unrounded)

    return fewest_bits(job, at_a_width)


class Planning:
    """The searches that may serve a job: stages in series; and paths in parallel, or an interpolated stage."""

    def __init__(self, job: Job, change: RateChange) -> None:
        self.job = job
        self.searches: list[PlanSearch] = []
        self.one_stage: Alternative | None = None  # there is none for a ratio that must be interpolated
        if not change.needs_interpolation:
            series = series_searches(job, change)
            self.one_stage = series[0].one_stage_estimate()
            self.searches += series if self.one_stage.taps <= MOST_ONE_STAGE_TAPS else []
        # Paths add only where their phases agree, and all read one line of whole samples.
        paths_can_add = not (job.target.structure.magnitude_only or job.spec.datapath.input_bits)
        if change.is_cascade and job.options.may_branch and paths_can_add and self.one_stage and self.searches:
            most = _LEAST_SAVING * self.one_stage.multiplies_per_input
            for search in (ComplementSearch(job, change), MaskingSearch(job, change)):
                self.searches += [search for plan in search.estimates(1) if plan.multiplies_per_input < most]
        elif not change.is_cascade and (change.needs_interpolation or self._may_gain_by_interpolating(change)):
            self.searches.append(AnyRatioSearch(job, change))

    def _may_gain_by_interpolating(self, change: RateChange) -> bool:
        """Tell whether whole-number stages may be out of reach, over a budget, or dear for a large prime factor."""
        if change.factors or change.is_one_stage or not self.job.options.may_interpolate:
            return False
        spec, terms = self.job.spec, divisors(change.up) + divisors(change.down)
        has_a_large_prime = any(term > _LARGE_PRIME and len(divisors(term)) == 2 for term in terms)
        if has_a_large_prime or not self.searches:
            return True
        (plan,) = self.estimates(1)
        return max(stage.length for stage in plan.stages) > spec.max_taps or estimated_use(spec, plan) > _BINDING

    def estimates(self, count: int) -> list[Alternative]:
        """Give the most promising plans, by formula alone."""
        return ranked_estimates(self.searches, count)


def _planned(job: Job, change: RateChange) -> Design:
    spec = job.spec
    job.options.announce("planning the stages" + (f" in {spec.quantize.bits} bits" if spec.quantize else ""))
    length = round(job.estimate.taps)
    at_the_input = length / job.target.up
    if at_the_input > MOST_ONE_STAGE_TAPS:
        remedy = "Widen the transition" if spec.cascade else "Widen the transition, or run two chains in turn"
        cause = f"the impulse response for these bands would last about {at_the_input:,.0f} samples"
        raise spec.error("band", f"{cause}, and the limit is {MOST_ONE_STAGE_TAPS:,}. {remedy}")
    planning = Planning(job, change)
    if not (best := cheapest(spec, planning.searches)):
        raise _no_plan(spec, planning.one_stage.taps if planning.one_stage else length)
    single = (best.in_float32 or measured_in_float32(best.stages, best.target)) if job.options.float32 else None
    return Design(
        spec=spec,
        target=best.target,
        chain=best.stages,
        measurement=best.measurement,
        float32_measurement=single,
        optimum_bound=NO_BOUND,
        unrounded=Unrounded(equivalent_filter(best.stages).values, best.measurement),
        plans=best.plans._replace(one_stage=best.plans.one_stage or planning.one_stage),
    )


def _no_plan(spec: Spec, one_stage: int) -> SpecError:
    helps = {
        "widen the transition": True,
        "loosen the limits": True,
        "raise max_taps": True,
        "use more bits": spec.quantize,
        "use linear phase": spec.structure.magnitude_only,
        "remove a point": spec.points,
        "remove factors": spec.change and spec.change.factors,
    }
    *others, last = filter(helps.get, helps)
    cause = f"no plan was found with at most {spec.max_taps:,} taps in a stage (one stage takes about {one_stage:,})"
    return spec.error("max_taps", f"{cause}. To make room, {', '.join(others)}, or {last}")
