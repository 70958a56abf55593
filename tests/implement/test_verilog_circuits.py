"""Circuits for random taps, rates, widths and clocks, simulated against direct sums in Python's own integers."""

from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from helpers import slow_after
from verilog_modules import ModelStage, lint, modelled, operators, run_bench, simulate, statistics

from remezcli.implement.circuit import bench, file
from remezcli.implement.circuit.circuit import Circuit
from remezcli.implement.datapath import Datapath
from remezcli.model.chain import Stage, cic_integers, rates
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.taps import FixedPoint, Taps
from remezcli.solvers.integer.graph import adder_graph

KINDS = ["plain", "down", "up", "rational", "half-band", "cic", "cascade", "chain", "adders", "one-bit"]
# Each stage's up, down and any spread.
CHAINS = [
    [(1, 3), (1, 2), (1, 1)],
    [(2, 1), (3, 1), (2, 1)],
    [(2, 1), (5, 7)],
    [(3, 4), (1, 2)],
    [(5, 3), (2, 7)],
    [(4, 3), (5, 7), (2, 3)],
]
WITHOUT_MULTIPLIERS = [[(1, 1)], [(1, 3), (1, 2)], [(2, 1)], [(3, 2)], [(1, 1, 3), (1, 1)], [(1, 1, 19), (1, 1, 34)]]


def random_taps(rng, most_taps, bits):
    """Of any symmetry, with zeros, powers of two and the most negative integer among them."""
    least = -(2 ** (bits - 1))
    taps = rng.integers(least + 1, -least, rng.integers(1, most_taps + 1))
    special = rng.random(len(taps)) < rng.choice([0, 0.3, 0.9])
    taps[special] = rng.choice([0, 0, 0, 1, -1, 4, least // 2, least], special.sum())
    if sign := rng.choice([0, 1, 1, -1]):
        taps = np.concatenate(
            [taps[: len(taps) // 2], [7 * (sign > 0)] * (len(taps) % 2), sign * taps[: len(taps) // 2][::-1]]
        )
    return taps.astype(np.int64) if taps.any() else np.array([3, 0, -5])


def stage_of(rng, integers, up=1, down=1, spread=1, kind="fir", has_graph=False):
    """Scale it so that some outputs saturate, and most do not."""
    size = int(np.linalg.norm(integers.astype(float)) / np.sqrt(up)).bit_length()
    taps = Taps.of_integers(integers, FixedPoint(size + int(rng.integers(-1, 2))))
    graph = adder_graph(integers) if has_graph else None
    return Stage(taps._replace(up=up, down=down, spread=spread, graph=graph), kind)


def cic_stage(rng, rises):
    ratio, order = int(rng.integers(2, 10)), int(rng.integers(1, 5))
    stage = stage_of(rng, cic_integers(ratio, order), *((ratio, 1) if rises else (1, ratio)))
    return stage._replace(kind="cic", cic_stages=order)


def random_chain(rng, kind, bits):
    def fir(*factor, most_taps=90, **more):
        return stage_of(
            rng, random_taps(rng, most_taps, min(bits, 10) if more.get("has_graph") else bits), *factor, **more
        )

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    match kind:
        case "plain":
            return [fir(most_taps=pick(4, 40, 200))]
        case "down":
            return [fir(1, pick(2, 3, 5, 8, 17))]
        case "up":
            return [fir(pick(2, 3, 4, 7), 1)]
        case "rational":
            return [fir(*pick((3, 2), (2, 3), (5, 7), (16, 15), (7, 2), (3, 10)), most_taps=200)]
        case "half-band":
            side = np.zeros(2 * rng.integers(1, 25), np.int64)
            side[1::2] = rng.integers(-(2 ** (bits - 2)), 2 ** (bits - 2), len(side) // 2)
            integers = np.concatenate([side, [2 ** (bits - 2)], side[::-1]])
            return [stage_of(rng, integers, *pick((1, 2), (2, 1), (1, 1)), kind="halfband")]
        case "cic":
            return pick([cic_stage(rng, False), fir(1, 2, most_taps=20)], [fir(2, 1), cic_stage(rng, True)])
        case "cascade":
            return [fir(most_taps=14, spread=spread) for spread in pick((1, 3), (12, 1), (2, 7, 30), (40,))]
        case "chain":
            return [fir(*factor, most_taps=40) for factor in pick(*CHAINS)]
        case "adders":
            return [fir(*each, most_taps=24, has_graph=True) for each in pick(*WITHOUT_MULTIPLIERS)]
        case "one-bit":
            first = pick(
                cic_stage(rng, False), fir(1, 8), fir(1, 3), fir(3, 4), fir(1, 2, most_taps=20, has_graph=True)
            )
            return [first, fir(1, 2, most_taps=20)][: pick(1, 2)]


def random_circuit(seed):
    rng = np.random.default_rng(seed)
    kind, tap_bits = KINDS[seed % len(KINDS)], int(rng.choice([6, 12, 16, 18, 32]))
    chain = random_chain(rng, kind, tap_bits)
    along = rates([stage.factor for stage in chain])
    fastest = max(*along, *(rate * stage.up for stage, rate in zip(chain, along, strict=False) if stage.taps.graph), 0)
    clock = fastest * Fraction(rng.choice([1, 1, 1.5, 2, 3, 7, 20, 40, 300]))
    sample_bits = int(rng.choice([8, 12, 16, 16, 24, 32]))
    inner_bits = int(rng.choice([sample_bits, rng.integers(sample_bits, 33)]))
    options = DatapathOptions(sample_bits, 1 if kind == "one-bit" else None, inner_bits=inner_bits, clock=float(clock))
    datapath = Datapath.of(chain, options, tap_bits)
    return Circuit.of(datapath, 1.0, options)


def model_of(datapath):
    return [
        ModelStage(
            each.taps.tolist(),
            each.stage.quantization.frac_bits,
            each.up,
            each.down,
            each.stage.spread,
            *each.widths.output,
        )
        for each in datapath.stages
    ]


def random_signal(rng, datapath, count):
    """Give the words for the port, and the samples that they stand for."""
    most = datapath.full_scale
    if datapath.is_one_bit:
        bits = rng.integers(0, 2, count)
        return bits, (2 * bits - 1) * most
    samples = rng.integers(-most - 1, most + 1, count) >> rng.choice([0, 2])
    first = datapath.stages[0]
    worst = np.where(first.taps[:: first.up][::-1] < 0, -most - 1, most).repeat(first.stage.spread)[: count // 4]
    samples[count // 4 :][: 2 * len(worst)] = np.concatenate([worst, -1 - worst])
    return samples, samples


@pytest.mark.parametrize("seed", slow_after(10, range(100)))
def test_a_random_circuit_is_exact_under_stalls_and_never_makes_a_paced_input_wait(seed):
    rng, circuit = np.random.default_rng([1, seed]), random_circuit(seed)
    datapath = circuit.datapath
    Path("f.v").write_text(file.source(circuit, "f"))
    bits = (1 if datapath.is_one_bit else datapath.sample_bits, datapath.sample_bits)
    words, samples = random_signal(rng, datapath, 420)
    wanted = modelled(model_of(datapath), samples)
    offers, accepts = rng.choice([(12, 12), (16, 3), (3, 16)])
    assert simulate("f.v", "f", words, bits, offers, accepts).outputs == wanted

    # The slowest clock that gives this structure leaves a stage with no time to spare.
    along = rates([each.stage.factor for each in datapath.stages])
    clock = max(
        rate * each.cadence.steps / each.running.down for each, rate in zip(circuit.stages, along, strict=False)
    )
    tight = Circuit.of(datapath, 1.0, DatapathOptions(clock=float(clock)))
    assert tight.cost.multipliers == circuit.cost.multipliers and clock <= circuit.clock * (1 + 1e-12)
    Path("f.v").write_text(file.source(tight, "f"))
    due = np.array([int((count + Fraction(seed % 7, 7)) * clock) for count in range(len(words))])
    outputs, taken, given = simulate("f.v", "f", words, bits, due=due)
    assert outputs == wanted
    assert taken.tolist() == (due + 1).tolist(), "an input had to wait"
    assert given[0] - taken[0] == tight.latency


@pytest.mark.parametrize("seed", slow_after(1, range(1001, 1151, 3)))
def test_a_random_circuit_is_clean_passes_its_bench_and_has_the_stated_cost(seed):
    circuit = random_circuit(seed)
    Path("f.v").write_text(file.source(circuit, "f"))
    Path("f_tb.v").write_text(bench.source(circuit, "f"))
    lint("f.v")
    done = run_bench("f.v", "f_tb.v")
    assert done.returncode == 0 and done.stdout.startswith("PASS"), done.stdout
    cost, fifos = circuit.cost, sum(words * bits for words, bits in circuit.buffers if words > 2)
    assert operators("f.v", "f").get("$mul", 0) == cost.multipliers
    arrays = statistics("f.v", "hierarchy -top f; proc; flatten")["num_memory_bits"]
    assert arrays == cost.ram_bits + cost.table_bits + fifos


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shifts_right", [False, True])
def test_adders_of_every_shape_are_clean_and_exact(sign, shifts_right):
    """A few large taps need helpers, which no tap reads, and now and then a sum that is shifted right."""

    def has_the_shape(stage):
        return (sign, shifts_right) in {(each.second.sign, each.right_shift > 0) for each in stage.taps.graph.adders}

    rng, options = np.random.default_rng([sign + 1, shifts_right]), DatapathOptions(8)
    drawn = (stage_of(rng, rng.integers(-300, 300, 5), has_graph=True) for _ in range(5000))
    stages = list(islice(filter(has_the_shape, drawn), 6))
    assert len(stages) == 6
    for stage in stages:
        datapath = Datapath.of([stage], options, 10)
        Path("f.v").write_text(file.source(Circuit.of(datapath, 1.0, options), "f"))
        lint("f.v")
        samples = rng.permutation(np.arange(-128, 128))
        assert simulate("f.v", "f", samples, (8, 8)).outputs == modelled(model_of(datapath), samples)
