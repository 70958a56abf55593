"""Every algorithm on one spec."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

from remezcli.design.designer import best_effort
from remezcli.design.fixed_length import float_design
from remezcli.design.ideal import held_margin
from remezcli.design.result import Design, Options
from remezcli.errors import RemezError, SpecError
from remezcli.model.problem import Array
from remezcli.solvers.loop import Iteration
from remezcli.spec.keys import ALGORITHMS
from remezcli.spec.model import SolverOptions, Spec
from remezcli.spec.parse import combinations

SECONDS_EACH = 10.0
# Past these, one iteration alone may outlast the allowance, and a run cannot be stopped inside one.
_LONGEST_COMPARED = {"lp": 700, "opremez": 2000, "direct": 6000}
_LONGEST_ON_A_GRID = 12_000


class Run(NamedTuple):
    algorithm: str
    status: str  # "ok", "failed", "too slow" or "not available"
    iterations: int | None = None
    seconds: float | None = None
    weighted_error: float | None = None
    excess: float | None = None  # over the best lower bound, as a fraction; None at rounding level
    met: bool | None = None
    message: str = ""


class _OutOfTime(Exception):
    pass


def compare(spec: Spec, options: Options) -> tuple[Design, list[Run]]:
    """At the spec's length, or else at the shortest that meets its limits; in float64."""
    best = best_effort(replace(spec, quantize=None, solver=SolverOptions()), options)
    return best, [_run(replace(best.spec, solver=spec.solver), best, name, options) for name in ALGORITHMS]


def _run(spec: Spec, best: Design, name: str, options: Options) -> Run:
    chosen = SolverOptions() if name == "auto" else spec.solver._replace(algorithm=name)
    spec = replace(spec, solver=chosen._replace(tolerance=None) if name == "lp" else chosen)
    if refusal := next(combinations.solver_mistakes(spec), None):
        return Run(name, "not available", message=refusal.message)
    if name != "auto" and best.taps > _LONGEST_COMPARED.get(name, _LONGEST_ON_A_GRID):
        return Run(name, "too slow", message=f"not run at {best.taps:,} taps")
    options.announce(f"running {name}")
    margin = held_margin(spec)
    started = perf_counter()

    def watch(iteration: Iteration, series: Callable[[], Array]) -> None:
        if name != "auto" and perf_counter() - started > SECONDS_EACH:
            raise _OutOfTime

    try:
        design = float_design(spec, best.taps, Options(watch=watch), margin)
        if perf_counter() - started < 0.5:  # the first run also paid for imports
            started = perf_counter()
            float_design(spec, best.taps, Options(), margin)
    except _OutOfTime:
        return Run(name, "too slow", message=f"stopped after {SECONDS_EACH:g} s")
    except SpecError as error:
        return Run(name, "too slow" if error.mistakes[0].key else "not available", message=error.mistakes[0].message)
    except RemezError as error:
        return Run(name, "failed", message=str(error))
    excess = max(design.weighted_error / best.lower_bound - 1, 0.0) if best.lower_bound else None
    return Run(name, "ok", len(design.iterations), perf_counter() - started, design.weighted_error, excess, design.met)
