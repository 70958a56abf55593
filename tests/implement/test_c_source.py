"""The generated C, compiled with every warning as an error, and run under the sanitizers and on emulated Cortex-Ms."""

import math
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

import cortex_m
import numpy as np
import pytest
from c_programs import WARNINGS, Executable, Signals, exact_sums, rounded
from helpers import need, shell, slow_after
from scipy.signal import firwin, minimum_phase, upfirdn

from remezcli.errors import SpecError
from remezcli.implement.c.program import Program
from remezcli.implement.datapath import Datapath
from remezcli.model.chain import Stage
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.taps import FixedPoint, Taps


def with_zeros(taps, stage):
    return np.kron(taps, np.eye(1, stage.spread, dtype=int)[0])


def float_model(signal, stages):
    for stage in stages:
        count = math.ceil(len(signal) * stage.up / stage.down)
        signal = upfirdn(with_zeros(stage.coefficients, stage), np.append(signal, 0), stage.up, stage.down)[:count]
    return signal


def fir(taps, up=1, down=1):
    return Stage(Taps(np.array(taps) * 1.0, up=up, down=down))


def spread(stage, apart, kind="fir"):
    return Stage(stage.taps._replace(spread=apart), kind)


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
        integers = np.round(stage.coefficients * 2.0**number_format.frac_bits)
    return stage._replace(
        taps=Taps.of_integers(integers, number_format)._replace(up=stage.up, down=stage.down, spread=stage.spread)
    )


def rounded_to(integers, frac_bits, bits):
    return Stage(Taps.of_integers(np.array(integers), FixedPoint(frac_bits, bits)))


def symmetric(stage):
    """A window's taps are equal in pairs only to rounding."""
    return fir((stage.coefficients + stage.coefficients[::-1]) / 2, stage.up, stage.down)


HALFBAND = np.array([3, 0, -25, 0, 150, 256, 150, 0, -25, 0, 3]) / 512
NOISE = np.random.default_rng(1).uniform(-1, 1, 82)
CHAINS = {
    "single": [symmetric(lowpass(37))],
    "narrow": [symmetric(fir(firwin(150, 0.02)))],
    "hilbert": [fir([2 / (math.pi * k) if k % 2 else 0 for k in range(-15, 16)])],
    "minimum": [fir(minimum_phase(firwin(61, 0.4)))],
    "sparse": [fir(NOISE[:41] * (np.arange(41) % 4 > 0))],
    "complex": [fir(NOISE[:21] / 2 + 0.5j * NOISE[21:42])],
    "down": [cic(4, down=5), lowpass(17, down=3), fir(HALFBAND, down=2)],
    "up": [fir(2 * HALFBAND, up=2), lowpass(14, up=3), cic(3, up=6)],
    "rational": [lowpass(9, down=2), lowpass(40, up=7, down=3), fir([1, 1], up=5)],
    "nearly_one": [lowpass(9, down=3), lowpass(70, up=32, down=11)],
    "short": [fir([0.5, 0.25, 0.25], down=20)],
    "bytes": [lowpass(50, down=16), lowpass(12, down=2)],
    "cascade": [
        fir([0.25, 0.5, 0.25]),
        spread(fir(NOISE[:6]), 3),
        spread(fir(NOISE[:13] / 3), 19),
        spread(fir(NOISE[:50] / 8), 4),
    ],
    "spread_halfbands": [spread(fir(HALFBAND), apart, "halfband") for apart in (2, 21)]
    + [spread(fir([0.3, 0.5, 0.3]), 100, "halfband")],
    "wide_cic": [cic(6, down=12)],
}


class Case(NamedTuple):
    stages: list
    form: int | str  # the taps' bits, or the type of float
    options: DatapathOptions = DatapathOptions()

    @property
    def datapath(self):
        if isinstance(self.form, str):
            return Datapath.of(self.stages, self.options, None).with_c_type(self.form)
        stages = [stage if stage.quantization else in_integers(stage, self.form) for stage in self.stages]
        return Datapath.of(stages, self.options, self.form)


def case(chain, form, **keys):
    return Case(CHAINS[chain], form, DatapathOptions(**keys))


def random_case(seed):
    """Any taps, rates and keys."""
    rng = np.random.default_rng(seed)
    stages = []
    factors = [[(1, 1)], [(1, 2), (1, 3)], [(1, 8), (1, 1)], [(2, 1), (3, 1)], [(5, 1)], [(1, 7), (4, 3)], [(1, 4)]]
    for up, down in factors[rng.integers(len(factors))]:
        taps = rng.normal(0, 0.2, rng.integers(3, 60))
        taps[rng.integers(2) :: 2] *= rng.random() < 0.8
        stages.append(fir(taps + rng.integers(-1, 2) * taps[::-1], up, down))
    return with_random_keys(stages, seed, rng)


def random_cascade(seed):
    """Spreads on both sides of the length at which a buffer gives way to rings, and half-band stages among them."""
    rng, stages = np.random.default_rng(seed), []
    for _ in range(rng.integers(1, 4)):
        apart = int(rng.choice([1, 2, 3, 5, 8, 13, 24, 50, 131]))
        taps = rng.normal(0, 0.2, rng.integers(2, min(60, 600 // apart)))
        if rng.random() < 0.35:
            centre = len(taps) // 2
            taps = np.resize(taps, 2 * centre + 1)
            taps[centre % 2 :: 2], taps[centre] = 0, 0.25
            stages.append(spread(fir(taps + taps[::-1]), apart, "halfband"))
        else:
            taps[rng.integers(2) :: 2] *= rng.random() < 0.8
            stages.append(spread(fir(taps + rng.integers(-1, 2) * taps[::-1]), apart))
    return with_random_keys(stages, seed, rng)


def with_random_keys(stages, seed, rng):
    form = [8, 12, 16, 16, 18, 24, 32, "float", "double"][seed % 9]
    keys = {"channels": int(rng.choice([1, 1, 2, 3]))}
    if rng.random() < 0.3:
        keys |= {"input_bits": 1, "bit_order": ["msb-first", "lsb-first"][rng.integers(2)]}
    if isinstance(form, int) and rng.random() < 0.7:
        keys["sample_bits"], keys["inner_bits"] = sorted(rng.integers(8, 33, 2).tolist())
    return Case(stages, form, DatapathOptions(**keys))


CASES = {f"{chain}_{form}": case(chain, form) for chain in CHAINS for form in ("float", 16, 32)} | {
    "down_double": case("down", "double"),
    "down_8": case("down", 8),
    "q15": Case([rounded_to(np.rint(2**15 * CHAINS["single"][0].coefficients / 2), 15, 16)], 16),
    "most_negative": Case([rounded_to([-32768] * 4, 15, 16)], 16),
    "most_negative_32": Case([rounded_to([-(2**31)] * 9, 31, 32)], 32),
    "most_negative_complex": Case([rounded_to([-32768j, -32768, 5 + 7j], 15, 16)], 16),
    "q15_down": Case([in_integers(lowpass(77, down=4), 15)], 16),
    "q31": Case([rounded_to(np.rint(2**31 * firwin(91, 0.4, window=("kaiser", 2))), 31, 32)], 32),
    "taps_24": case("minimum", 24, sample_bits=16),
    "three_halves": Case([lowpass(58, up=3, down=2)], "float"),
    "three_halves_16": Case([lowpass(52, up=3, down=2)], 16),
    "silent": Case([rounded_to([0, 0, 0], 15, 16)], 16),
    "samples_8": case("single", 16, sample_bits=8),
    "samples_12": case("down", 16, sample_bits=12, inner_bits=16),
    "samples_24": case("hilbert", 16, sample_bits=24),
    "inner_24": case("rational", 16, inner_bits=24),
    "inner_32": case("down", 18, sample_bits=16, inner_bits=32),
    "cascade_stereo": case("cascade", 16, channels=2, inner_bits=24),
    "cascade_of_bits": case("spread_halfbands", 12, input_bits=1),
    "silent_ring": Case([spread(rounded_to([0, 0, 0], 15, 16), 150)], 16),
    "stereo_up": case("up", 16, channels=2),
    "stereo_complex": case("complex", "float", channels=2),
    "three_channels": case("down", "float", channels=3),
    "bits_in_bytes": case("bytes", 16, input_bits=1),
    "bits_lsb_stereo": case("bytes", 16, input_bits=1, bit_order="lsb-first", channels=2, inner_bits=24),
    "bits_cic": case("down", 16, input_bits=1),
    "bits_lsb": case("single", 24, input_bits=1, bit_order="lsb-first"),
    "bits_float": case("down", "float", input_bits=1),
    "bits_short": case("short", 16, input_bits=1),
    "bits_unpacked": case("narrow", 16, input_bits=1),
    "bits_up": case("up", "float", input_bits=1, bit_order="lsb-first"),
}


def source(name, datapath):
    program = Program(name, datapath, 48000)
    return "\n".join([*program.declarations(), *program.definitions(), ""])


def build(folder, cases, target, flags=()):
    (folder / "all.c").write_text("".join(source(name, each.datapath) for name, each in cases.items()))
    samples = {}
    for name, each in cases.items():
        datapath = each.datapath
        bits = datapath.sample_bits
        output = f"int{8 if bits <= 8 else 16 if bits <= 16 else 32}_t" if bits else each.form
        frame = datapath.channels * (1 + datapath.is_complex)
        samples[name] = Signals("uint8_t" if datapath.is_one_bit else output, output, frame)
    return Executable(folder, samples, [], ["all.c"], target, flags)


@pytest.fixture(scope="module", params=slow_after(1, ["host", "portable", "optimised", "m4", "m0", "m55"]))
def compiled(request, tmp_path_factory):
    """The host, the Cortex-M4 and the Cortex-M55 each have vectors of their own. The Cortex-M0 has none."""
    return build(tmp_path_factory.mktemp("c"), CASES, request.param)


def signal_for(datapath):
    """A row for each frame: noise, what fills the first stage's sum either way, steps, and quiet noise."""
    rng, columns = np.random.default_rng(3), datapath.channels * (1 + datapath.is_complex)
    if datapath.is_one_bit:
        return np.vstack([rng.integers(256, size=(70, columns)), np.repeat([[255] * columns, [0] * columns], 25, 0)])
    if not datapath.sample_bits:
        return rng.uniform(-1, 1, (601, columns)).astype(np.float32).astype(float)
    least, most = ~datapath.full_scale, datapath.full_scale
    worst = np.where(datapath.stages[0].stage.coefficients.real[::-1] > 0, least, most)
    hard = np.tile(np.concatenate([worst, ~worst, np.repeat([most, least], 100)]), (columns, 1)).T
    noise = rng.integers(least, most, (150, columns), endpoint=True)
    return np.vstack([noise, hard, noise >> datapath.sample_bits - 4])


def expected(datapath, signal):
    """What the filter gives, by direct convolution."""
    if datapath.is_one_bit:
        order = "big" if datapath.bit_order == "msb-first" else "little"
        signal = (
            2 * np.unpackbits(signal.astype(np.uint8), axis=0, bitorder=order).astype(int) - 1
        ) * datapath.full_scale
    channels = np.hsplit(signal, datapath.channels)
    return np.hstack(
        [(integer_channel if datapath.sample_bits else float_channel)(datapath, each) for each in channels]
    )


def float_channel(datapath, signal):
    stages = datapath.chain
    if not datapath.is_complex:
        return float_model(signal[:, 0], stages)[:, None]
    output = float_model(signal @ [1, 1j], stages)
    return np.column_stack([output.real, output.imag])


def integer_channel(datapath, signal):
    for each in datapath.stages:
        taps = with_zeros(each.stage.taps.integers, each.stage)
        if datapath.is_complex:
            (a, b), (c, d) = ([exact_sums(part, factor) for factor in (taps.real, taps.imag)] for part in signal.T)
            sums = [a - d, b + c]
        else:
            sums = [exact_sums(signal[:, 0], taps, each.up, each.down)]
        signal = np.column_stack([rounded(part, each.widths.shift, each.widths.output.bits) for part in sums])
    return signal


def check(executable, name, datapath):
    signal = signal_for(datapath)
    whole, wanted = executable(name, signal), expected(datapath, signal).ravel()
    tolerance = {"integer": 0, "float": 1e-6, "double": 1e-14}[datapath.numbers] * max(np.abs(wanted).max(), 1)
    np.testing.assert_allclose(whole, wanted, rtol=0, atol=tolerance, err_msg=name)
    assert np.array_equal(executable(name, signal, largest_block=69), whole), name
    says_in_place = "To filter in place" in source(name, datapath)
    assert says_in_place == (datapath.factor.up <= datapath.factor.down and not datapath.is_one_bit)
    if says_in_place:
        assert np.array_equal(executable(name, signal, in_place=True), whole), name


def test_the_code_matches_a_model_in_blocks_of_any_size_and_in_place(compiled):
    """One test for all the cases, so that parallel workers do not each compile them."""
    for name, each in CASES.items():
        check(compiled, name, each.datapath)


# One for each form of the vector kernel: its types, the widths of its sums, and where its windows and taps may start.
KERNELS = ["q15", "q31", "single_float", "q15_down", "single_16", "narrow_16", "samples_24", "taps_24", "down_double"]
KERNELS += ["three_halves", "three_halves_16", "spread_halfbands_16"]
CLANGS = [name for name in cortex_m.COMPILERS if "clang" in name]
BUILDS = [
    ("m55", "", KERNELS[:3]),
    ("aarch64", "", KERNELS),
    ("clang", "", KERNELS),
    ("m4 clang", "-mno-unaligned-access", KERNELS),
    ("m4", "-O3", ["q15", "q15_down"]),
    ("m55", "-O0", KERNELS[:3]),
    ("m55", "-Os -mcpu=cortex-m55+nomve.fp", KERNELS[:3]),
    *((f"m55 {name}", "", KERNELS) for name in CLANGS),
    *((f"m55 {name}", "-Os -DQ31_PORTABLE", KERNELS[:3]) for name in CLANGS),
]


@pytest.mark.parametrize("choice", slow_after(1, BUILDS), ids=lambda choice: " ".join(choice[:2]).strip())
def test_each_instruction_set_matches_the_model_with_each_compiler(choice, tmp_path):
    target, flags, names = choice
    executable = build(tmp_path, {name: CASES[name] for name in names}, target, flags.split())
    for name in names:
        check(executable, name, CASES[name].datapath)


@pytest.mark.parametrize("name", CLANGS)
def test_clang_makes_no_helium_loop_of_its_own(name):
    """In such a loop Clang 23 reloaded spilled offsets under the tail predicate, and q31 was out by 0.15."""
    need(cortex_m.COMPILERS[name][0], *cortex_m.TOOLS)
    Path("f.c").write_text(source("f", CASES["q31"].datapath))
    assembly = shell(*cortex_m.compiler("m55", name), "-DF_PORTABLE", "-S", "f.c", "-o", "-")
    assert "smlal" in assembly and not re.search(r"letp|vctp", assembly)


@pytest.mark.parametrize("chain", ["cascade", "spread_halfbands"])
@pytest.mark.parametrize("form", ["float", 32])
def test_a_cascade_s_tables_hold_no_zeros(chain, form):
    tables = re.findall(r"f_taps\d\[.*= \{([^}]*)\}", source("f", case(chain, form).datapath))
    assert len(tables) == len(CHAINS[chain])
    assert all(float(tap.rstrip("f")) for table in tables for tap in table.replace(",", " ").split())


def test_every_name_that_the_source_defines_is_used():
    public = r"f_(init\w*|process)|F_(\w+_RATE|CHANNELS|DELAY|HEADROOM_DB|SAFE_INPUT|MAX_OUTPUT)"
    for name, each in CASES.items():
        code = re.sub(r"(?s)/\*.*?\*/", "", source("f", each.datapath))
        uses = re.sub(r"(?m)^(#define|typedef \w+|F_INLINE \w+|static const [\w ]+|}) \w+|^enum .*", r"\1", code)
        unused = set(re.findall(r"\b[fF]_\w+", code)) - set(re.findall(r"\w+", uses))
        assert not [each for each in unused if not re.fullmatch(public, each)], name


def test_a_stage_s_comment_gives_the_bound_on_its_sums():
    text = " ".join(source("f", Case([rounded_to([-300, 20000, 32000, 20000, -300], 16, 16)], 16).datapath).split())
    assert "|taps| is 72600," in text.replace(" * ", " ") and "at most 33 bits" in text.replace(" * ", " ")


@pytest.mark.parametrize("compiler", ["gcc", "g++", "clang"])
def test_the_files_trip_no_warning_and_leave_the_includer_s_as_they_were(compiler, remez):
    """The array has the name of a parameter in the source."""
    need(compiler)
    design = ["design", "--fs", "48k", "--pass", "0:8k", "--stop", "10k:24k", "--taps", "21", "--name", "window"]
    assert remez(*design, "-o", "f.c", "-o", "f.h").status == 0
    own = "static const int idle = 1;\nint twice(int a) { int b = a; { int b = 2; a *= b; } return a + b; }\n"
    Path("main.c").write_text(f'#include "f.h"\n#include "f.c"\n{own}')
    command = [compiler, "-Wshadow", "-Wunused-const-variable", "-c", "main.c"]
    warnings = re.findall(r"(\S+?):\d+:\d+: warning", subprocess.run(command, capture_output=True, text=True).stderr)
    assert warnings == ["main.c", "main.c"]


@pytest.mark.slow
@pytest.mark.parametrize("target", ["host", "m4", "m55"])
@pytest.mark.parametrize(("draw", "count"), [(random_case, 45), (random_cascade, 27)], ids=["chains", "cascades"])
def test_random_filters_match_the_model(draw, count, target, tmp_path):
    cases = {f"random_{seed}": draw(seed) for seed in range(count)}
    executable = build(tmp_path, cases, target)
    for name, each in cases.items():
        check(executable, name, each.datapath)


def test_the_test_signal_saturates_both_ways():
    for name in ("single_16", "rational_32", "samples_8", "inner_24"):
        datapath = CASES[name].datapath
        assert {datapath.full_scale, ~datapath.full_scale} <= set(expected(datapath, signal_for(datapath)).ravel())


def test_a_float_cic_filter_does_not_drift(tmp_path):
    signal = np.append(np.random.default_rng(4).uniform(0, 1000, 200_000), np.zeros(240))
    assert not build(tmp_path, {"f": CASES["wide_cic_float"]}, "host")("f", signal)[-5:].any()


def test_an_input_beyond_sample_bits_is_saturated(tmp_path):
    signal = np.random.default_rng(5).integers(-32768, 32768, (600, 1))
    output = build(tmp_path, {"f": CASES["samples_12"]}, "host")("f", signal)
    assert np.array_equal(output, expected(CASES["samples_12"].datapath, np.clip(signal, -2048, 2047)).ravel())


@pytest.mark.parametrize(
    ("cpu", "flag", "name", "instruction"),
    [
        ("m4", "-mno-unaligned-access", "q15", "smlad"),
        ("m4", "-std=c99", "single_float", "vfma"),
        ("m55", "-Os", "q31", "vmlaldava"),
    ],
)
def test_a_core_gets_its_own_multiply_whatever_the_flags_unless_that_is_turned_off(cpu, flag, name, instruction):
    need(*cortex_m.TOOLS)
    Path("f.c").write_text(source("f", CASES[name].datapath))
    command = [*cortex_m.compiler(cpu), flag, "-S", "f.c", "-o", "-"]
    assert instruction in shell(*command) and instruction not in shell(*command, "-DF_PORTABLE")


def test_freestanding_code_needs_no_library_and_no_writable_memory_of_its_own():
    need("gcc", "nm")
    Path("f.c").write_text(source("a", CASES["down_float"].datapath) + source("b", CASES["rational_32"].datapath))
    shell("gcc", "-std=c99", *WARNINGS, "-O2", "-ffreestanding", "-fno-stack-protector", "-c", "f.c")
    symbols = {line.split()[-1]: line.split()[-2] for line in shell("nm", "f.o").splitlines()}
    assert set(symbols.values()) <= set("Ttr")
    public = " ".join(sorted(name for name, kind in symbols.items() if kind == "T"))
    assert re.fullmatch(r"a_init_\w{8} a_process b_init_\w{8} b_process", public)


@pytest.mark.parametrize("includes", [['"f.h"'], ['"f.h"', '"f.c"']], ids=["linked", "included"])
def test_a_stale_header_does_not_build(includes, remez):
    need("gcc")
    main = "int main(void) { static f_state state; f_init(&state); return 0; }\n"
    Path("main.c").write_text("".join(f"#include {each}\n" for each in includes) + main)
    command = ["gcc", "main.c", *["f.c"] * (len(includes) == 1)]
    design = ["design", "--fs", "48k", "--pass", "0:8k", "--stop", "10k:24k", "--name", "f", "-o", "f.c"]
    assert remez(*design, "--taps", "21", "-o", "f.h").status == 0
    shell(*command)
    assert remez(*design, "--taps", "41").status == 0
    stale = subprocess.run(command, capture_output=True, text=True)
    assert stale.returncode and "f_init" in stale.stderr


def test_an_avr_keeps_the_tables_in_flash_and_counts_outputs_in_16_bits():
    need("avr-gcc", "avr-size")
    cases = {"f": Case([lowpass(320, up=160, down=147)], 16), "g": CASES["bits_in_bytes"], "h": CASES["narrow_16"]}
    claim = "typedef char claim[sizeof(size_t) == 2 && F_MAX_OUTPUT(441) == 480 ? 1 : -1];\n"
    Path("f.c").write_text("".join(source(name, each.datapath) for name, each in cases.items()) + claim)
    for dialect, is_in_ram in [("gnu99", False), ("c99", True)]:
        shell("avr-gcc", "-mmcu=atmega2560", f"-std={dialect}", "-Os", *WARNINGS, "-c", "f.c")
        sections = shell("avr-size", "-A", "f.o")
        assert (".rodata" in sections) == is_in_ram and (".progmem" in sections) != is_in_ram


def test_a_binary_point_that_no_shift_can_reach_is_refused():
    with pytest.raises(SpecError, match="frac_bits"):
        source("loud", Case([rounded_to([1, 2, 1], -3, 8)], 8).datapath)
