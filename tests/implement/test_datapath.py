"""The datapath's widths, its bit-true model and its bounds, against direct sums in Python's own integers."""

import json
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from helpers import LOWPASS, slow_after, words

import remezcli
from remezcli.implement.bit_true import BitTrueFilter
from remezcli.implement.datapath import Datapath
from remezcli.implement.rounding_noise import sample_rounding
from remezcli.model.chain import Stage, cic_integers
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.taps import FixedPoint, Taps

PLANS = [[(1, 1)], [(1, 3)], [(4, 1)], [(3, 2)], [(1, 4), (1, 2), (1, 1)], [(2, 1), (3, 1)], [(2, 1), (5, 7), (1, 3)]]
DOWN_8 = """\
fs = 384000
resample = { to = 48000, factors = [2, 2, 2] }
quantize = { bits = 16 }
band = [{ edges = [0, 12000], ripple_db = 0.5 }, { edges = [36000, "nyquist"], attenuation_db = 50 }]
"""


def stage_of(integers, frac_bits, up=1, down=1, *kind):
    return Stage(Taps.of_integers(np.array(integers), FixedPoint(frac_bits))._replace(up=up, down=down), *kind)


def random_datapath(rng, plan, tap_bits):
    chain = []
    for up, down in plan:
        integers = rng.integers(-(2 ** (tap_bits - 1)), 2 ** (tap_bits - 1), rng.integers(1, 30))
        chain.append(stage_of(integers, tap_bits + int(rng.integers(-1, 3)), up, down))
    sample_bits = int(rng.choice([8, 12, 16, 24, 32]))
    options = DatapathOptions(sample_bits, inner_bits=int(rng.integers(sample_bits, 33)), channels=rng.integers(1, 4))
    return Datapath.of(chain, options, tap_bits)


def convolved(signal, taps, up, down):
    stuffed = [sample if step == 0 else 0 for sample in signal for step in range(up)]
    return [sum(tap * stuffed[n - k] for k, tap in enumerate(taps[: n + 1])) for n in range(0, len(stuffed), down)]


def by_hand(datapath, signal):
    """Give one channel's output, and how many samples were saturated. Only each word's format is taken on trust."""
    values, clipped = [Fraction(int(sample)) for sample in signal], 0
    for each in datapath.stages:
        bits, frac_bits = each.widths.output
        sums = convolved(values, list(map(Fraction, each.stage.coefficients)), each.up, each.down)
        rounded = [(total * 2**frac_bits + Fraction(1, 2)) // 1 for total in sums]
        kept = [min(max(word, -(2 ** (bits - 1))), 2 ** (bits - 1) - 1) for word in rounded]
        clipped += sum(word != other for word, other in zip(rounded, kept, strict=True))
        values = [Fraction(word, 2**frac_bits) for word in kept]
    return values, clipped


def in_blocks(model, signal, rng):
    cuts = [0, *sorted(rng.integers(0, len(signal), 9)), len(signal)]
    return np.concatenate([model.process(signal[start:end]) for start, end in pairwise([0, *cuts])])


def exactly(datapath, signal):
    for each in datapath.stages:
        count = -(-len(signal) * each.up // each.down)
        signal = np.append(scipy.signal.upfirdn(each.stage.coefficients, signal, each.up, each.down), np.zeros(9))
        signal = signal[:count]
    return signal


@pytest.mark.parametrize("seed", slow_after(21, range(210)))
def test_the_model_gives_the_integers_of_direct_sums(seed):
    rng = np.random.default_rng(seed)
    datapath = random_datapath(rng, PLANS[seed % 7], (8, 16, 32)[seed % 3])
    signal = rng.integers(-datapath.full_scale - 1, datapath.full_scale + 1, (60, datapath.channels))
    model = BitTrueFilter(datapath)
    output = in_blocks(model, signal, rng)
    wanted = [by_hand(datapath, channel) for channel in signal.T]
    assert output.T.tolist() == [values for values, _ in wanted]
    assert sum(model.clipped) == sum(clipped for _, clipped in wanted)


@pytest.mark.parametrize("frac_bits", [-40, -2, 0, 1, 31, 37, 63, 64, 66, 100])
def test_sums_past_64_bits_are_exact_at_any_shift(frac_bits):
    rng = np.random.default_rng(1)
    integers = rng.choice([-(2**31), 2**31 - 1], 40)
    datapath = Datapath.of([stage_of(integers, frac_bits)], DatapathOptions(), 32)
    signal = np.concatenate([[1, 0, -1], integers[::-1], -1 - integers[::-1], rng.integers(-(2**31), 2**31, 40)])
    assert datapath.accumulator_bits > 64
    assert BitTrueFilter(datapath).process(signal[:, None])[:, 0].tolist() == by_hand(datapath, signal)[0]


@pytest.mark.parametrize(("order", "places"), [("msb-first", range(7, -1, -1)), ("lsb-first", range(8))])
def test_one_bit_input_is_a_byte_for_each_channel(order, places):
    rng = np.random.default_rng(2)
    chain = [stage_of(cic_integers(6, 3), 8, 1, 6, "cic", 3), stage_of([-900, 9000, 17000, 9000, -900], 15, 1, 2)]
    datapath = Datapath.of(chain, DatapathOptions(None, 1, order, 20, 2), 16)
    packed = rng.integers(0, 256, (40, 2))
    for column, output in zip(packed.T, in_blocks(BitTrueFilter(datapath), packed, rng).T, strict=True):
        signal = [32767 if byte >> place & 1 else -32767 for byte in column for place in places]
        assert output.tolist() == by_hand(datapath, signal)[0]


def test_complex_parts_are_interleaved_and_each_rounded_once():
    rng = np.random.default_rng(3)
    taps, signal = rng.integers(-9000, 9000, (11, 2)) @ [1, 1j], rng.integers(-32768, 32768, (50, 4))
    datapath = Datapath.of([stage_of(taps, 15)], DatapathOptions(channels=2), 16)
    sums = scipy.signal.lfilter(taps, 1, signal.astype(float).view(complex), axis=0)  # whole, and so exact
    wanted = np.clip(np.floor(np.ascontiguousarray(sums).view(float) / 32768 + 0.5), -32768, 32767)
    assert np.array_equal(in_blocks(BitTrueFilter(datapath), signal, rng), wanted)
    assert datapath.stages[0].peak_gain == (np.abs(taps.real).sum() + np.abs(taps.imag).sum()) / 32768


@pytest.mark.parametrize(("c_type", "dtype", "within"), [("float", np.float32, 1e-5), ("double", np.float64, 1e-13)])
def test_floats_keep_the_number_format(c_type, dtype, within):
    rng = np.random.default_rng(4)
    chain = [Stage(Taps(rng.normal(0, 0.3, 21), up=up, down=down)) for up, down in PLANS[-1]]
    datapath, signal = Datapath.of(chain, DatapathOptions(), None).with_c_type(c_type), rng.uniform(-1, 1, 300)
    output = in_blocks(BitTrueFilter(datapath), signal[:, None], rng)
    assert output.dtype == dtype and output[:, 0] == pytest.approx(exactly(datapath, signal), abs=within)


@pytest.mark.parametrize("widths", slow_after(2, [(16, 16), (32, 32), (8, 8), (18, 24), (24, 32)]))
@pytest.mark.parametrize(("up", "down"), [(1, 1), (2, 3)])
def test_a_long_filter_gives_the_integers_of_direct_sums(widths, up, down, monkeypatch):
    rng, (tap_bits, sample_bits) = np.random.default_rng(5), widths
    monkeypatch.setattr("remezcli.implement.long_sums._PRODUCTS_FOR_A_SAMPLE", 1)
    taps = rng.choice([-(2 ** (tap_bits - 1)), 2 ** (tap_bits - 1) - 1, 5], 200)
    datapath = Datapath.of([stage_of(taps, tap_bits + 4, up, down)], DatapathOptions(sample_bits), tap_bits)
    loudest = np.where(taps[::-up] < 0, -datapath.full_scale - 1, datapath.full_scale)
    signal = np.concatenate([loudest, rng.integers(-datapath.full_scale, datapath.full_scale, 150)])
    assert in_blocks(BitTrueFilter(datapath), signal[:, None], rng)[:, 0].tolist() == by_hand(datapath, signal)[0]


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_long_filter_in_floats_keeps_silence_and_is_not_upset_by_a_distant_spike(is_complex):
    rng = np.random.default_rng(6)
    taps, signal = (
        rng.normal(size=(count, 2)) @ [1, 1j] if is_complex else rng.normal(size=count) for count in (2000, 30_000)
    )
    for first, end, value in ((5000, 9000, 0), (20_000, 20_001, 1e20)):
        signal[first:end] = value
        model = BitTrueFilter(Datapath.of([Stage(Taps(taps))], DatapathOptions(), None).with_c_type("double"))
        output = model.process(signal.view(float).reshape(len(signal), -1)).view(signal.dtype)[:, 0]
        assert output == pytest.approx(np.convolve(signal, taps)[: len(signal)], rel=1e-7, abs=0)


def test_extra_bits_guard_first_and_are_then_fractional():
    chain = [stage_of([1, 2, 1], 2, 1, 2), stage_of([-20000, 30000, 30000], 15, 1, 2), stage_of([16384, 16384], 15)]
    datapath = Datapath.of(chain, DatapathOptions(inner_bits=24), 16)
    assert [each.widths.output for each in datapath.stages] == [(24, 2), (24, 6), (16, 0)]
    assert [each.widths.shift for each in datapath.stages] == [0, 11, 21]


@pytest.mark.parametrize("seed", slow_after(7, range(70)))
def test_the_bounds_hold_and_the_noise_is_as_stated(seed):
    rng = np.random.default_rng(seed)
    chain = []
    for up, down in PLANS[seed % 7]:
        taps = up * scipy.signal.firwin(8 * max(up, down) + 3, rng.uniform(0.6, 0.99) / max(up, down))
        chain.append(stage_of(np.rint(taps * 2**14), 14, up, down))
    datapath = Datapath.of(chain, DatapathOptions(inner_bits=int(rng.choice([16, 17, 20]))), 16)
    signal = rng.integers(-datapath.safe_input, datapath.safe_input + 1, 40_000)
    model, stated = BitTrueFilter(datapath), sample_rounding(datapath)
    error = model.process(signal[:, None])[:, 0] - exactly(datapath, signal)
    assert not any(model.clipped) and np.abs(error).max() <= stated.worst_error
    assert np.sqrt(np.mean(error**2)) == pytest.approx(stated.rms_error, rel=0.05)


def test_an_input_reaches_the_worst_case_and_the_headroom():
    """The first stage halves, so an odd sample rounds up by a half, and the second stage's taps are all positive."""
    datapath = Datapath.of([stage_of([1], 1), stage_of([6, 8, 6], 2)], DatapathOptions(), 16)
    signal = np.array([1, 1, 1, 1, 3])
    error = BitTrueFilter(datapath).process(signal[:, None])[:, 0] - exactly(datapath, signal)
    assert error.max() == 3 == pytest.approx(sample_rounding(datapath).worst_error)
    assert datapath.headroom_db == pytest.approx(20 * np.log10(2.5))
    for level, clips in ((datapath.safe_input, False), (datapath.safe_input + 3, True)):
        model = BitTrueFilter(datapath)
        model.process(np.full((5, 1), level))
        assert any(model.clipped) == clips


def test_a_half_band_interpolator_rounds_every_other_output():
    datapath = Datapath.of([stage_of([-1025, 0, 9217, 16384, 9217, 0, -1025], 14, 2)], DatapathOptions(), 16)
    assert sample_rounding(datapath).rms_error == pytest.approx((1 / 24) ** 0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "blamed"),
    [
        ({"datapath": {"sample_bits": 12}}, "sample_bits"),
        ({"datapath": {"bit_order": "lsb-first"}}, "bit_order"),
        ({"datapath": {"input_bits": 8}}, "input_bits"),
        ({"datapath": {"input_bits": 1}, "complex": True}, "input_bits"),
        ({"datapath": {"inner_bits": 24}, "quantize": {"bits": 16}}, "inner_bits"),
        ({"datapath": {"inner_bits": 24}, "quantize": {"bits": 20}, "resample": {"to": 1}}, "inner_bits"),
    ],
)
def test_a_key_with_nothing_to_act_on_is_refused_by_name(keys, blamed):
    bands = [{"edges": [0, 0.2], "ripple_db": 1}, {"edges": [0.8, 1], "attenuation_db": 40}]
    with pytest.raises(remezcli.SpecError) as refusal:
        remezcli.load_spec({"fs": 2, "band": bands, **keys})
    assert [mistake.key for mistake in refusal.value.mistakes] == [f"datapath, {blamed}"]


def test_one_run_gives_one_accumulator_width(remez):
    result = remez("design", "--bits", "12", "--format", "json", spec=LOWPASS + "[datapath]\nsample_bits = 14\n")
    record = json.loads(result.out)
    bits = (sum(map(abs, record["quantization"]["integers"])) << 13).bit_length() + 1
    assert record["quantization"]["accumulator_bits"] == record["datapath"]["accumulator_bits"] == bits
    assert f"14-bit samples need a {bits}-bit accumulator" in words(result.err)
    assert "0.5 LSB at worst; noise 86.0 dB under full scale" in result.err  # 6.02 × 14 + 1.76
    assert remezcli.load_spec(record["spec"]).datapath.sample_bits == 14


def test_coarse_samples_get_wider_words_between_stages(remez):
    result = remez(
        "design", "-q", "--strict", "-o", "f.c", "-o", "f.json", spec=DOWN_8 + "[datapath]\nsample_bits = 8\n"
    )
    assert result == (0, "", "")
    assert json.loads(Path("f.json").read_text())["datapath"]["inner_bits"] > 8


DEEP = DOWN_8.replace("attenuation_db = 50", "attenuation_db = 95")


@pytest.mark.parametrize(
    ("spec", "bits"),
    [(DOWN_8 + "[datapath]\nsample_bits = 8\n", 8), (DEEP + "[datapath]\n", 16)],
    ids=["8 bits", "95 dB"],
)
def test_too_few_inner_bits_are_warned_of_alike_by_design_and_check(remez, spec, bits):
    """One rounding leaves 1/√12 LSB, which is more than the stopband lets through of a tone at full scale."""
    narrow, warning = f"{spec}inner_bits = {bits}\n", f"with {bits} bits between stages, the noise"
    assert remez("design", "-o", "f.h", spec=narrow).status == 0
    for command in (["design"], ["design", "-o", "f.c"], ["check"], ["check", "--coeffs", "f.h"]):
        result = remez(*command, "--strict", spec=narrow)
        assert (
            result.status == 1
            and warning in words(result.out + result.err)
            and "Remove inner_bits" in words(result.out + result.err)
        )
        assert remez(*command, "--strict", spec=spec).status == 0


def test_a_cmsis_header_warns_where_its_16_bits_between_stages_are_too_few(remez):
    result = remez("design", "--strict", "--format", "cmsis", "-o", "f.h", spec=DEEP)
    assert result.status == 1 and "CMSIS-DSP has no wider ones" in words(result.err)
    assert remez("design", "--strict", "-o", "f.c", spec=DEEP).status == 0
    assert remez("design", "--strict", "--format", "cmsis", "-o", "f.h", spec=DOWN_8).status == 0
