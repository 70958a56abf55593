"""The generated C, compiled with every warning as an error and run under the sanitizers."""

import math
from pathlib import Path

import numpy as np
import pytest
from c_programs import WARNINGS, Executable, integer_model
from helpers import need, shell
from scipy.signal import firwin, upfirdn

from remezcli.errors import SpecError
from remezcli.formats.write.c_source.program import Program
from remezcli.model.chain import Stage
from remezcli.model.taps import FixedPoint, Taps


def float_model(signal, stages):
    for stage in stages:
        count = math.ceil(len(signal) * stage.up / stage.down)
        signal = upfirdn(stage.coefficients, np.append(signal, 0), stage.up, stage.down)[:count]
    return signal


def fir(taps, up=1, down=1):
    return Stage(Taps(np.array(taps, float), up=up, down=down))


def lowpass(length, up=1, down=1):
    return fir(2 * up * firwin(length, 0.9 / max(up, down)), up, down)  # a gain of 2, so that integers saturate


def cic(order, up=1, down=1):
    taps = np.ones(1)
    for _ in range(order):
        taps = np.convolve(taps, np.ones(up * down))
    return Stage(Taps(up * taps / taps.sum(), up=up, down=down), "cic", order)


def in_integers(stage, bits):
    if stage.kind == "cic":
        integers = np.rint(stage.coefficients / stage.coefficients[0])
        number_format = FixedPoint(math.ceil(math.log2(integers.sum() / stage.up)))
    else:
        number_format = FixedPoint(bits - 2 - math.floor(math.log2(np.abs(stage.coefficients).max())), bits)
        integers = np.rint(stage.coefficients * 2.0**number_format.frac_bits)
    return stage._replace(taps=Taps.of_integers(integers, number_format)._replace(up=stage.up, down=stage.down))


HALFBAND = np.array([3, 0, -25, 0, 150, 256, 150, 0, -25, 0, 3]) / 512
SPARSE = np.random.default_rng(1).uniform(-1, 1, 41) * (np.arange(41) % 4 > 0)
CHAINS = {
    "single": [lowpass(20)],
    "sparse": [fir(SPARSE)],
    "down": [cic(4, down=5), lowpass(17, down=3), fir(HALFBAND, down=2)],
    "up": [fir(2 * HALFBAND, up=2), lowpass(14, up=3), cic(3, up=6)],
    "rational": [lowpass(9, down=2), lowpass(40, up=7, down=3), fir([1, 1], up=5)],
    "wide_cic": [cic(6, down=12)],
}
FORMS = {"float": None, "double": None, "int8": 8, "int16": 16, "int32": 32}
CASES = [(chain, form) for chain in CHAINS for form in FORMS if form not in ("double", "int8") or chain == "down"]


def stages_of(chain, form):
    return [in_integers(stage, FORMS[form]) if FORMS[form] else stage for stage in CHAINS[chain]]


def source(name, stages, c_type="float", bits=None):
    program = Program(name, stages, c_type, bits)
    return "\n".join([*program.declarations(), *program.definitions(), ""])


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    texts = [source(f"{chain}_{form}", stages_of(chain, form), form, FORMS[form]) for chain, form in CASES]
    (folder / "all.c").write_text("".join(texts))
    samples = {f"{chain}_{form}": form.replace("8", "16") + "_t" if FORMS[form] else form for chain, form in CASES}
    return Executable(folder, samples, [], ["all.c"])


@pytest.mark.parametrize(("chain", "form"), [case for case in CASES if not FORMS[case[1]]])
def test_floats_match_upfirdn_however_the_signal_is_split(compiled, chain, form):
    signal = np.random.default_rng(2).uniform(-1, 1, 601).astype(np.float32)
    whole = compiled(f"{chain}_{form}", signal)
    tolerance = 2e-6 if form == "float" else 1e-14
    np.testing.assert_allclose(whole, float_model(signal.astype(float), CHAINS[chain]), rtol=0, atol=tolerance)
    assert np.array_equal(compiled(f"{chain}_{form}", signal, largest_block=7), whole)


@pytest.mark.parametrize(("chain", "form"), [case for case in CASES if FORMS[case[1]]])
def test_integers_match_a_model_bit_for_bit_at_full_scale(compiled, chain, form):
    stages, width = stages_of(chain, form), max(FORMS[form], 16)
    least, most = -(2 ** (width - 1)), 2 ** (width - 1) - 1
    worst = np.where(stages[0].coefficients[::-1] > 0, least, most)
    noise = np.random.default_rng(3).integers(least, most, 150, endpoint=True)
    signal = np.concatenate([noise, worst, ~worst, np.repeat([most, least], 100), noise // 2 ** (width - 4)])
    plain = [(stage.taps.integers, stage.taps.number_format.frac_bits, stage.up, stage.down) for stage in stages]
    expected = integer_model(signal, plain, width)
    assert {least, most} <= set(expected.tolist()) or stages[-1].kind == "cic"  # which has no gain over 1
    assert np.array_equal(compiled(f"{chain}_{form}", signal), expected)
    assert np.array_equal(compiled(f"{chain}_{form}", signal, largest_block=7), expected)


def test_a_float_cic_filter_does_not_drift(compiled):
    signal = np.append(np.random.default_rng(4).uniform(0, 1000, 200_000), np.zeros(240))
    assert not compiled("wide_cic_float", signal)[-5:].any()


def test_zero_taps_are_not_stored():
    assert "halfband_taps1[7]" in source("halfband", [fir(HALFBAND, down=2)])
    assert f"sparse_taps1[{np.count_nonzero(SPARSE)}]" in source("sparse", CHAINS["sparse"])


def test_the_code_needs_no_library_and_no_writable_memory_of_its_own():
    need("gcc", "nm")
    Path("f.c").write_text(source("a", CHAINS["down"]) + source("b", stages_of("rational", "int32"), bits=32))
    shell("gcc", "-std=c99", *WARNINGS, "-O2", "-ffreestanding", "-fno-stack-protector", "-c", "f.c")
    symbols = {line.split()[-1]: line.split()[-2] for line in shell("nm", "f.o").splitlines()}
    assert set(symbols.values()) <= set("Ttr")
    assert {name for name, kind in symbols.items() if kind == "T"} == {"a_init", "a_process", "b_init", "b_process"}


def test_a_binary_point_that_no_shift_can_reach_is_refused():
    with pytest.raises(SpecError, match="frac_bits"):
        source("loud", [Stage(Taps.of_integers(np.array([1, 2, 1]), FixedPoint(-3, 8)))], bits=8)
