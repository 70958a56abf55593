"""Design a spec through Python, and say in one line how near the optimum it ended. everyday.py runs this.

python benchmarks/endings.py SPEC
"""

import argparse
import warnings

import remezcli
from remezcli.model.precision import COMPLEX_WITHIN

REJECTED = "FAILED: the measurement rejects the taps"


def ending_of(design):
    """Judge the float64 taps, which are the solver's part."""
    measured, bound, spec = design.unrounded.measurement, design.optimum_bound.value, design.spec
    if not design.limits_are_feasible:
        return "held limits proved out of reach"
    if not measured.keeps_time_limits:  # any length can do without overshoot
        return "a pulse whose span is too short for its limit" if spec.pulse and spec.taps else REJECTED
    if spec.objective == "least-squares" and not measured.met:  # its bound covers only taps that keep the limits
        return "missed"
    is_convex = all(each.is_convex for each in design.target.conditions) and design.target.objective != "decibels"
    if design.plans or design.target.is_textbook or spec.solver.algorithm != "auto" or not is_convex:
        return "no optimum is promised, as of a chain or a twin pulse"
    if (design.useful_length or design.taps) < design.taps or measured.weighted_error <= measured.rounding:
        return "an error at rounding level"
    if measured.optimal or measured.minimised <= (1 + COMPLEX_WITHIN) * bound:
        return "as near the optimum as its method promises"
    if measured.minimised <= 1.01 * bound:
        return "within 1% of its bound"
    return "minimum phase, with no bound within 1%" if spec.phase == "minimum" else REJECTED


def ending(path):
    try:
        members = remezcli.design_bank(path, allow_miss=True).members
    except remezcli.SpecError as error:
        return f"{error}\nrefused"
    except remezcli.SolverError as error:
        return f"{error}\nFAILED: exit 3"
    endings = [ending_of(each) for each in members]
    is_alike = len({(each.taps, each.frac_bits) for each in members}) == 1
    return endings[0] if is_alike and REJECTED not in endings else REJECTED


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec")
    warnings.simplefilter("error")
    print(ending(parser.parse_args().spec))
