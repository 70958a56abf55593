"""Every algorithm on one spec."""

from collections.abc import Callable
from time import perf_counter
from typing import Literal, NamedTuple

from remezcli.design.designer import best_effort
from remezcli.design.job import Job, Options
from remezcli.design.result import Design
from remezcli.design.single.optimum import float_design
from remezcli.errors import SolverError, SpecError
from remezcli.model.arrays import Array
from remezcli.model.choices import ALGORITHMS, Algorithm
from remezcli.solvers.loop import Iteration
from remezcli.spec.mixes import unsolvable_mixes
from remezcli.spec.model import SolverOptions

SECONDS_EACH = 10.0
SCIPY = "vicinity, as SciPy"
_QUICK_SECONDS = 0.5  # a run this short is timed again, since the first also paid for imports
# Past these, one iteration alone may outlast the allowance, and a run cannot be stopped inside one.
_LONGEST_COMPARED: dict[Algorithm, int] = {
    "lawson": 1024,
    "lp": 700,
    "opremez": 2000,
    "direct": 6000,
    "single": 2048,
}
_LONGEST_ON_A_GRID = 12_000  # taps: a longer one is not even started
_SCIPY_DIFFERS = (
    "the same exchange, and then the Parks-McClellan program's snapping of samples. "
    "It is what --algorithm vicinity writes"
)


class Run(NamedTuple):
    """One row of the comparison."""

    algorithm: str
    status: Literal["ok", "failed", "too slow", "not available"]
    iterations: int | None = None
    seconds: float | None = None
    weighted_error: float | None = None
    excess: float | None = None  # over the best lower bound, as a fraction; None where no bound applies
    met: bool | None = None
    message: str = ""


class _OutOfTime(Exception):
    pass


def every_algorithm(job: Job) -> tuple[Design, list[Run]]:
    """Run each algorithm in float64, at the spec's length or else at the one that the default solver finds."""
    best = best_effort(job.unrounded().with_settings(solver=SolverOptions()))
    at_best = job._replace(spec=best.spec, target=best.target).with_settings(solver=job.spec.solver)
    runs = []
    for name in ALGORITHMS:
        runs.append(_run(at_best, best, name, snap_samples=False))
        if name == "vicinity" and runs[-1].status == "ok":
            as_scipy = _run(at_best, best, name, snap_samples=True)
            runs.append(as_scipy._replace(algorithm=SCIPY, message=as_scipy.message or _SCIPY_DIFFERS))
    return best, runs


def _run(job: Job, best: Design, name: Algorithm, snap_samples: bool) -> Run:
    job.options.announce(f"running {name}")
    job = job.with_settings(solver=_settings_for(name, job.spec.solver))
    if refusal := next(unsolvable_mixes(job.spec), None):
        return Run(name, "not available", message=refusal.message)
    if name != "auto" and job.target.objective == "decibels":
        return Run(
            name, "not available", message='a long table is followed in dB. To compare, add objective = "minimax"'
        )
    if name != "auto" and best.taps > _LONGEST_COMPARED.get(name, _LONGEST_ON_A_GRID):
        return Run(name, "too slow", message=f"not run at {best.taps:,} taps")
    try:
        design, seconds = _timed(job._replace(options=Options(snap_samples=snap_samples)), best.taps)
    except _OutOfTime:
        return Run(name, "too slow", message=f"stopped after {SECONDS_EACH:g} s")
    except SpecError as error:  # an extra is not installed, or a cap is broken
        return Run(name, "not available", message=error.mistakes[0].message)
    except SolverError as error:
        return Run(name, "failed", message=str(error))
    bound = design.measurement.applicable(best.bound).value
    excess = design.measurement.minimised / bound - 1 if bound else None
    return Run(name, "ok", len(design.iterations), seconds, design.weighted_error, excess, design.met)


def _settings_for(name: Algorithm, given: SolverOptions) -> SolverOptions:
    """Pass the spec's grid settings to the algorithms that have a grid."""
    if name == "auto":
        return SolverOptions()
    chosen = given._replace(algorithm=name)
    return chosen if chosen.uses_a_grid else chosen._replace(tolerance=None)


def _timed(job: Job, length: int) -> tuple[Design, float]:
    started = perf_counter()

    def watch(iteration: Iteration, series: Callable[[], Array]) -> None:
        if job.spec.solver.algorithm != "auto" and perf_counter() - started > SECONDS_EACH:
            raise _OutOfTime

    design = float_design(job._replace(options=job.options._replace(watch=watch)), length)
    if perf_counter() - started < _QUICK_SECONDS:
        started = perf_counter()
        float_design(job, length)
    return design, perf_counter() - started
