"""Design thousands of random valid specs, and count how each one ends.

    python benchmarks/stress.py [--count 5000] [--first 0] [--features]

Exit status 1 if any ends in a solver failure (the command's exit 3), a crash, or taps that the measurement rejects.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import sys
import time
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from random_specs import random_spec

import remezcli


def ending(design):
    measured = design.unquantized_measurement
    if design.spec.phase == "minimum":
        return "minimum phase"
    if any("cannot be held" in warning for warning in design.warnings):
        return "held limits proved out of reach"
    if (
        not measured.optimal
        and design.bound_applies_to != "filter"
        and measured.weighted_error < 1.01 * design.lower_bound
    ):
        return "within 1% of the optimum with bounded gaps"
    if not measured.optimal:
        return "REJECTED by the measurement"
    if measured.weighted_error > 1.0001 * design.lower_bound:
        return "at rounding level" if not design.lower_bound else "optimal to within rounding"
    return "within 0.01% of the optimum" + " with bounded gaps" * (design.bound_applies_to != "filter")


def run(seed, features):
    warnings.simplefilter("error")
    raw, spec = random_spec(seed, features=features)
    started, detail = time.perf_counter(), ""
    try:
        outcome = ending(remezcli.design_filter(spec, allow_miss=True))
    except remezcli.SolverError as error:
        outcome, detail = "FAILED (exit 3)", str(error)
    except Exception:
        outcome, detail = "CRASHED", traceback.format_exc()
    return outcome, time.perf_counter() - started, f"seed {seed}: {str(raw)[:700]}\n{detail}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--features", action="store_true", help="mix in searches, points, quantising and the rest")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    counts, seconds = Counter(), []
    with ProcessPoolExecutor() as pool:
        for outcome, elapsed, detail in pool.map(partial(run, features=arguments.features), seeds, chunksize=4):
            counts[outcome] += 1
            seconds.append(elapsed)
            if outcome[0].isupper():
                print(outcome, detail, file=sys.stderr, flush=True)
    print(
        "| ending | specs |\n|---|--:|", *(f"| {name} | {count:,} |" for name, count in counts.most_common()), sep="\n"
    )
    median, high, longest = np.quantile(seconds, [0.5, 0.99, 1])
    print(f"\nSeconds a spec: median {median:.3f}, 99th percentile {high:.1f}, longest {longest:.1f}")
    print("Slowest seeds:", *(seeds[index] for index in np.argsort(seconds)[::-1][:5]))
    return int(any(name[0].isupper() for name in counts))


if __name__ == "__main__":
    sys.exit(main())
