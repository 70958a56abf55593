"""What the integer search gains on rounding, and how long it takes.

python benchmarks/fixed_point.py
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import time
from math import log10

import remezcli

CASES = [(35, 9), (64, 12), (128, 16), (500, 16), (2000, 16)]


def row(taps, bits):
    bands = [{"edges": [0, 0.3], "gain": 1, "weight": 1}, {"edges": [0.3 + 8 / taps, 1], "gain": 0, "weight": 10}]
    spec = remezcli.load_spec({"fs": 2, "taps": taps, "band": bands, "quantize": {"bits": bits}})
    started = time.perf_counter()
    design = remezcli.design_filter(spec)
    seconds, rounded = time.perf_counter() - started, design.quantization.rounded_error
    errors = " | ".join(f"{error:.3g}" for error in (design.lower_bound, rounded, design.weighted_error))
    return f"| {taps:,} | {bits} | {errors} | {20 * log10(rounded / design.weighted_error):.1f} dB | {seconds:.2f} |"


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("| taps | bits | unquantised | rounded | optimised | gain | seconds |\n|--:|--:|--:|--:|--:|--:|--:|")
    for case in CASES:
        print(row(*case), flush=True)
