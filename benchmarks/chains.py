"""What a change of rate costs, beside the published chain and beside one polyphase stage, and how long it takes.

A second table has cascades, beside the one filter that meets the same limits.

A cost is the multiplies for each input sample, with no credit for symmetry, as MATLAB counts them. Every chain here is
designed and measured. With --random, seeded specs are tried in place of the list.

python benchmarks/chains.py [--random COUNT] [--seed N]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import random
import time
from fractions import Fraction
from typing import NamedTuple

import remezcli
from remezcli.model.chain import multiplies_per_input


class Case(NamedTuple):
    name: str
    fs: float
    to: float
    pass_edge: float
    stop_edge: float
    ripple_db: float
    attenuation_db: float
    published: float | None = None
    cic: bool = False
    bits: int | None = None

    def spec(self, **resample):
        bands = [
            {"edges": [0, self.pass_edge], "ripple_db": self.ripple_db},
            {"edges": [self.stop_edge, "nyquist"], "attenuation_db": self.attenuation_db},
        ]
        mapping = {"fs": self.fs, "resample": {"to": self.to, **resample}, "band": bands}
        return remezcli.load_spec(mapping | ({"quantize": {"bits": self.bits}} if self.bits else {}))


# The half-band and ÷48 examples set no ripple, so theirs here are tight ones. gqrx's limits are what its taps reach.
CASES = [
    Case("MathWorks' ÷8, optimised jointly", 16e3, 2e3, 880, 960, 0.02, 60, published=23.625),
    Case("MathWorks' ÷8, in half-bands", 16e3, 2e3, 960, 1040, 0.04, 60, published=15.375),
    Case("MATLAB's ÷48, by default", 1474.56e6, 30.72e6, 10e6, 20.72e6, 0.001, 90, published=7.2708),
    Case("gqrx's ÷64", 6.4e6, 100e3, 45e3, 55e3, 0.92, 88.68, published=7.7031),
    Case("Verbeure's microphone, ÷48", 2.304e6, 48e3, 6e3, 10e3, 0.1, 89, published=1.5208, cic=True),
    Case("3.072 MHz to 48 kHz", 3.072e6, 48e3, 20e3, 28e3, 0.01, 100),
    Case("3.072 MHz to 48 kHz, 16 bits", 3.072e6, 48e3, 20e3, 28e3, 0.01, 100, bits=16),
    Case("÷100", 10e3, 100, 45, 50, 0.1737, 60),
    Case("÷7", 56e3, 8e3, 3400, 4000, 0.1, 80),
    Case("44.1 kHz ×8", 44.1e3, 352.8e3, 20e3, 24.1e3, 0.01, 100),
    Case("192 to 44.1 kHz", 192e3, 44.1e3, 20e3, 24.1e3, 0.01, 80),
    Case("44.1 to 48 kHz", 44.1e3, 48e3, 20e3, 24.1e3, 0.01, 100),
]


# Each is fs, the edges from DC up, the ripple and the attenuation. The first band passes if there are two edges.
CASCADES = {
    "MathWorks' interpolated FIR, whose best is 152": (2, [0.13, 0.14], 0.0173718, 66.0206),
    "100 to 150 Hz at 48 kHz": (48e3, [100, 150], 0.1, 80),
    "Subwoofer, 80 to 200 Hz": (48e3, [80, 200], 0.5, 60),
    "Morse, 200 Hz wide": (48e3, [500, 600, 800, 900], 0.5, 70),
    "19 kHz pilot at 192 kHz": (192e3, [18.5e3, 18.9e3, 19.1e3, 19.5e3], 0.5, 60),
}


def cascade_row(name, fs, edges, ripple_db, attenuation_db):
    limits = [{"attenuation_db": attenuation_db}, {"ripple_db": ripple_db}, {"attenuation_db": attenuation_db}]
    ends = [0, *edges, "nyquist"]
    bands = [{"edges": ends[2 * k : 2 * k + 2], **limit} for k, limit in enumerate(limits[len(edges) == 2 :])]
    started = time.process_time()
    design = remezcli.design_filter({"fs": fs, "band": bands, "cascade": {}})
    seconds, stages = time.process_time() - started, design.stages
    plain = remezcli.design_filter({"fs": fs, "band": bands}).taps
    taps, spreads = " + ".join(str(len(each.coefficients)) for each in stages), [each.spread for each in stages]
    figures = f"{multiplies_per_input(stages):.0f} | {plain:,} | {(design.taps - 1) / (plain - 1):.2f} | {seconds:.2f}"
    return f"| {name} | {taps} | {str(spreads)[1:-1]} | {figures} |"


def random_case(draw):
    up, down = draw.choice([1, 1, 1, draw.randint(2, 30)]), draw.randint(31, 200) // draw.choice([1, 4, 15])
    if up == down:
        down += 1
    up, down = Fraction(up, down).as_integer_ratio()
    if draw.random() < 0.4:
        up, down = down, up
    lower = 1000 * min(up, down)
    pass_edge = round(lower * draw.uniform(0.1, 0.46))
    stop_edge = draw.choice([lower / 2, lower - pass_edge])
    ripple, attenuation = draw.choice([0.01, 0.1, 1]), draw.choice([50, 60, 80, 100])
    cic, bits = draw.random() < 0.25, draw.choice([None, None, 16 if attenuation <= 80 else 24])
    name = f"{up}/{down}, {pass_edge / lower:.2f} to {stop_edge / lower:.2f}, {ripple} and {attenuation} dB"
    if bits:
        name += f", {bits} bits"
    return Case(name, 1000 * down, 1000 * up, pass_edge, stop_edge, ripple, attenuation, cic=cic, bits=bits)


def row(case):
    started = time.process_time()
    stages = remezcli.design_filter(case.spec(cic=case.cic)).stages
    seconds, cost = time.process_time() - started, multiplies_per_input(stages)
    alone = remezcli.design_filter(case.spec(max_stages=1), allow_miss=True)
    assert not alone.met or cost <= multiplies_per_input(alone.stages), f"{case.name} is dearer than one stage"
    one_stage = f"{multiplies_per_input(alone.stages):.4g}" if alone.met else "misses"
    plan = ", ".join(f"{each.factor} ({'CIC' if each.cic_stages else len(each.coefficients)})" for each in stages)
    return f"| {case.name} | {plan} | {cost:.4g} | {case.published or ''} | {one_stage} | {seconds:.2f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--random", type=int, default=0, metavar="COUNT")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    draw = random.Random(arguments.seed)
    print(
        "| case | stages (taps) | multiplies | published | one stage | processor seconds |\n|---|---|--:|--:|--:|--:|"
    )
    for case in [random_case(draw) for _ in range(arguments.random)] or CASES:
        print(row(case), flush=True)
    if not arguments.random:
        print("\n| cascade | taps | spreads | multiplies | one filter | delay, over its | processor seconds |")
        print("|---|---|---|--:|--:|--:|--:|")
        for name, limits in CASCADES.items():
            print(cascade_row(name, *limits), flush=True)
