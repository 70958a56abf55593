"""Changes of rate: their plans, their verdicts and their commands. Chains are judged here by direct convolution."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal
from oracle import equivalent

import remezcli
from remezcli.design.job import Job
from remezcli.design.multistage.chain_spec import ChainSpec
from remezcli.design.multistage.drafting import Draft
from remezcli.design.multistage.stage_plans import StagePlan, StageRole
from remezcli.model.chain import RateChange

DOWN_BY_6 = """\
fs = 48000

[resample]
to = 8000

[[band]]
edges = [0, 3000]
ripple_db = 0.2

[[band]]
edges = [5000, "nyquist"]
attenuation_db = 60
"""
UP_BY_6 = DOWN_BY_6.replace("fs = 48000", "fs = 8000").replace("to = 8000", "to = 48000")


def with_keys(spec, keys):
    return spec.replace("[resample]", f"[resample]\n{keys}")


def lowpass(fs, to, passband, stopband, ripple=0.1, attenuation=70, bits=None, **resample):
    bands = [
        {"edges": [0, passband], "ripple_db": ripple},
        {"edges": [stopband, "nyquist"], "attenuation_db": attenuation},
    ]
    return {"fs": fs, "resample": {"to": to, **resample}, "band": bands} | (
        {"quantize": {"bits": bits}} if bits else {}
    )


def designed(mapping):
    return remezcli.design_filter(remezcli.load_spec(mapping))


def cost(stages):
    total, rate = 0, Fraction(1)
    for stage in stages:
        if stage.kind != "cic":
            total += rate * int((~np.isin(stage.coefficients, (0, 1, -1))).sum()) / stage.down
        rate *= Fraction(stage.up, stage.down)
    return float(total)


def assert_meets(design, mapping):
    taps, up, down = equivalent(design.stages)
    assert Fraction(up, down) == Fraction(mapping["resample"]["to"], mapping["fs"])
    np.testing.assert_allclose(design.coefficients, taps, rtol=0, atol=1e-13)
    frequency, response = scipy.signal.freqz(taps, worN=1 << (32 * len(taps)).bit_length(), fs=mapping["fs"] * up)
    for band in mapping["band"]:
        low, high = (math.inf if edge == "nyquist" else edge for edge in band["edges"])
        gains = np.abs(response[(frequency >= low) & (frequency <= high)])
        if "ripple_db" in band:
            ratio = 10 ** (band["ripple_db"] / 20)
            assert np.abs(gains - 1).max() <= (ratio - 1) / (ratio + 1)
        else:
            assert gains.max() <= 10 ** (-band["attenuation_db"] / 20)
    ratio = 10 ** (max(band.get("ripple_db", 0) for band in mapping["band"]) / 20)
    assert np.abs(response).max() <= 2 * ratio / (ratio + 1)  # no gap passes the passband's ceiling


@pytest.mark.parametrize(
    ("mapping", "published"),
    [
        # MathWorks' multistage examples: the stages optimised jointly, as half-bands, and by the default method.
        (lowpass(16000, 2000, 880, 960, 0.02, 60), 23.625),
        (lowpass(16000, 2000, 960, 1040, 0.04, 60), 15.375),
        (lowpass(1474560000, 30720000, 10e6, 20.72e6, 0.001, 90), 7.2708),
        # Tom Verbeure's pipeline for a PDM microphone.
        (lowpass(2304000, 48000, 6000, 10000, 0.1, 89, cic=True), 1.5208),
    ],
)
def test_a_chain_costs_no_more_than_the_published_one(mapping, published):
    design = designed(mapping)
    assert_meets(design, mapping)
    assert cost(design.stages) <= published


BANDPASS = [
    {"edges": [0, 100], "attenuation_db": 30},
    {"edges": [600, 3000], "ripple_db": 0.2},
    {"edges": [4000, "nyquist"], "attenuation_db": 60},
]
KINDS = {
    "up": lowpass(8000, 96000, 3400, 4600),
    "fraction down": lowpass(45000, 8000, 3000, 5000),
    "fraction up": lowpass(32000, 48000, 14000, 18000),
    "bandpass": lowpass(48000, 8000, 0, 0) | {"band": BANDPASS},
    "12 bits": lowpass(80000, 8000, 3000, 5000, 0.2, 55, bits=12),
    "16 bits, CIC up": lowpass(8000, 192000, 3000, 5000, bits=16, cic=True),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_chain_meets_its_limits_and_costs_no_more_than_one_stage(kind):
    mapping = KINDS[kind]
    design = designed(mapping)
    assert_meets(design, mapping)
    one_stage = designed(mapping | {"resample": {"to": mapping["resample"]["to"], "max_stages": 1}})
    assert len(one_stage.stages) == 1 and cost(design.stages) <= cost(one_stage.stages)
    for stage in design.stages:
        if "quantize" in mapping and stage.kind != "cic":
            integers = stage.coefficients * 2.0**stage.quantization.frac_bits
            assert np.array_equal(integers, stage.quantization.integers)
            assert np.abs(integers).max() < 2 ** (mapping["quantize"]["bits"] - 1)


@pytest.mark.parametrize(
    ("mapping", "share"),
    [
        (lowpass(56000, 8000, 3400, 4000, attenuation=80), 0.6),
        (lowpass(97000, 1000, 100, 500, 0.1, 60, cic=True), 0.05),
    ],
)
def test_a_prime_ratio_gains_from_a_stage_that_keeps_the_rate(mapping, share):
    design = designed(mapping)
    assert_meets(design, mapping)
    one_stage = designed(mapping | {"resample": {"to": mapping["resample"]["to"], "max_stages": 1}})
    assert design.stages[-1].factor == (1, 1) and cost(design.stages) < share * cost(one_stage.stages)


def test_a_half_band_stage_grows_when_asked_for_one_more_tap():
    """The search for integers counts on that to end. Such a filter has 4k + 3 taps."""
    job = Job.of(remezcli.load_spec(lowpass(10, 5, 2, 3, attenuation=60)))
    demand = ChainSpec(job, RateChange(1, 2))
    slot = StagePlan(demand, 1, 2, 1, StageRole.FLAT_HALFBAND, innermost=True)
    joint = Draft(job, (slot,), {})
    shortest = len(joint.design(slot, 1).coefficients)
    assert [len(joint.design(slot, shortest + more).coefficients) - shortest for more in (0, 1, 4, 5)] == [0, 4, 4, 8]


@pytest.mark.slow
def test_a_stage_whose_integers_are_too_coarse_does_not_end_the_search():
    mapping = lowpass(32000, 1000, 400, 490, 0.02, 55, bits=11)
    design = designed(mapping)
    assert_meets(design, mapping)
    assert len(design.stages) > 1


@pytest.mark.parametrize(
    ("to", "factors", "plan"),
    [
        (8000, [2, 3], [(1, 2), (1, 3)]),
        (36000, ["3/1", 2, 2], [(3, 1), (1, 2), (1, 2)]),
        (20000, [2, "5/6"], [(1, 2), (5, 6)]),
    ],
)
def test_factors_fix_the_plan(to, factors, plan):
    mapping = lowpass(48000, to, 3000, 5000, factors=factors)
    design = designed(mapping)
    assert_meets(design, mapping)
    assert [stage.factor for stage in design.stages] == plan


def test_max_stages_and_cic_narrow_and_widen_the_search():
    assert len(designed(lowpass(64000, 1000, 400, 600, max_stages=2)).stages) == 2
    assert {stage.kind for stage in designed(lowpass(64000, 1000, 400, 600)).stages} <= {"fir", "halfband"}
    assert designed(lowpass(64000, 1000, 400, 600, cic=True)).stages[0].kind == "cic"


def test_the_fewest_bits_are_found_for_the_whole_chain():
    mapping = lowpass(32000, 8000, 3000, 5000, 0.5, 50, bits="min")
    design = designed(mapping)
    assert_meets(design, mapping)
    assert design.stages[0].quantization.bits <= 12  # 50 dB is a little over 8 bits


def test_stopbands_that_cover_only_what_aliases_draw_no_warning():
    stopbands = [{"edges": edges, "attenuation_db": 80} for edges in ([6000, 10000], [14000, "nyquist"])]
    mapping = lowpass(32000, 8000, 0, 0) | {"band": [{"edges": [0, 2000], "ripple_db": 0.1}, *stopbands]}
    design = designed(mapping)
    assert_meets(design, mapping)
    assert not design.warnings


@pytest.mark.parametrize(
    ("spec", "says"),
    [
        (DOWN_BY_6.replace("to = 8000", "to = 0.5"), "Run two chains"),
        (DOWN_BY_6.replace("to = 8000", "to = 48000"), "the rate does not change"),
        (DOWN_BY_6.replace("to = 8000", "cic = true"), "Give the output rate"),
        (DOWN_BY_6.replace("3000", "4500"), "past 4 kHz, which is Nyquist at the lower rate"),
        (DOWN_BY_6.replace("ripple_db = 0.2", "gain = 1\nweight = 2"), "several stages and weights"),
        (with_keys(DOWN_BY_6, "factors = [2, 2]"), 'add the factor "2/3"'),
        (with_keys(DOWN_BY_6, 'factors = [12, "2/1"]'), "Cancel the two"),
        (with_keys(DOWN_BY_6, "factors = [2, 3]\nmax_stages = 1"), "fewer than the 2 factors"),
        (with_keys(DOWN_BY_6, "factors = 6"), "Write [8, 2]"),
        (with_keys(DOWN_BY_6, 'cic = "yes"'), "without quotes"),
        ("taps = 51\n" + with_keys(DOWN_BY_6, "factors = [2, 3]"), "taps: no solver takes a chain of several stages"),
        ("delay = 10\n" + DOWN_BY_6, "with max_stages = 1, or remove delay"),
        ("complex = true\n" + DOWN_BY_6, "complex: does not go with [resample]"),
        ("max_taps = 5\n" + DOWN_BY_6, "raise max_taps"),
        (DOWN_BY_6 + '[solver]\nalgorithm = "lp"\n', "several stages and settings for the solver"),
    ],
    ids=lambda each: each[:30] if "\n" not in each else "",
)
def test_bad_input_is_refused_with_its_mend(spec, says, remez):
    result = remez("design", "-o", "f.h", spec=spec)
    assert result.status == 2 and says in " ".join(result.err.split()) and not Path("f.h").exists()


def test_the_report_and_the_json_give_the_stages_and_their_cost(remez):
    result = remez(
        "design", "-v", "--bits", 16, "-o", "f.json", spec=with_keys(DOWN_BY_6, "cic = true").replace("48000", "200000")
    )
    record = json.loads(Path("f.json").read_text())
    assert result.status == 0 and max(map(len, result.err.splitlines())) <= 80
    design = designed(record["spec"])
    assert [stage["coefficients"] for stage in record["stages"]] == [list(each.coefficients) for each in design.stages]
    assert record["multiplies_per_input"] == pytest.approx(cost(design.stages))
    report, first = " ".join(result.err.split()), record["stages"][0]
    gain = first["down"] ** first["cic_stages"]
    assert f"a gain of {gain:,}" in report and f"registers have {16 + math.ceil(math.log2(gain))}" in report
    assert f"delay {(record['taps'] - 1) / 2:g} input samples" in report
    assert all(
        words in report for words in ("One stage takes", "of them state", "runners-up", "best found", "headroom")
    )
    for count, stage in enumerate(record["stages"], 1):
        assert stage["peak_gain"] == pytest.approx(np.abs(equivalent(design.stages[:count])[0]).sum())


def test_a_format_of_one_array_writes_a_file_for_each_stage(remez):
    spec = with_keys(UP_BY_6, "factors = [2, 3]")
    assert "{stage}" in remez("design", "-o", "f.csv", spec=spec).err
    assert remez("design", "-o", "f{stage}.csv", "-o", "f{stage}.wav", "-o", "f.json", spec=spec).status == 0
    for number, stage in enumerate(json.loads(Path("f.json").read_text())["stages"], 1):
        assert np.loadtxt(f"f{number}.csv").tolist() == stage["coefficients"]
    assert [scipy.io.wavfile.read(f"f{number}.wav")[0] for number in (1, 2)] == [16000, 48000]


@pytest.mark.parametrize("flags", [[], ["--bits", "q15"]], ids=["floats", "integers"])
@pytest.mark.parametrize("spec", [with_keys(DOWN_BY_6, "cic = true"), UP_BY_6], ids=["down", "up"])
def test_check_reads_every_stage_of_our_own_files(spec, flags, remez):
    assert remez("design", *flags, "-o", "f.h", "-o", "f.json", "-o", "f.c", spec=spec).status == 0
    assert remez("design", *flags, "--format", "cmsis", "-o", "cmsis.h", spec=spec).status == 0
    record = json.loads(Path("f.json").read_text())
    for file in ("f.h", "f.json", "cmsis.h"):
        result = remez("check", *flags, "--coeffs", file, "--strict", "--json", spec=spec)
        (checked,) = json.loads(result.out)["specs"]
        assert result.status == 0 and checked["multiplies_per_input"] == record["multiplies_per_input"]
        assert checked["weighted_error"] == pytest.approx(record["weighted_error"], rel=1e-3)  # float32 moves it
        assert remez("check", *flags, "--coeffs", file, spec=spec.replace("= 60", "= 75")).status == 1
    assert remez("check", *flags, "--coeffs", "f.c", spec=spec).status == 0


def test_check_judges_the_stages_and_not_the_equivalent_filter_beside_them(remez):
    record = json.loads(remez("design", spec=DOWN_BY_6).out)
    record["stages"][0]["coefficients"][0] += 0.01
    record["stages"][0]["coefficients"][1] -= 0.01  # another gain at DC would be refused before it is judged
    Path("f.json").write_text(json.dumps(record))
    assert remez("check", "--coeffs", "f.json", spec=DOWN_BY_6).status == 1


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("STAGE1_DOWN 3", "STAGE1_DOWN 4", "its stages make ÷8, and the spec asks for ÷6"),
        ("STAGE1_DOWN 3", "STAGE1_DOWN 0", "each 1 or more"),
        ("_stage1[", "_other[", "lacks its array spec_stage1"),
        ("#define SPEC_STAGE2_FRAC_BITS", "#define UNUSED", "fractional bits"),
    ],
)
def test_check_refuses_a_header_that_is_not_this_chain(old, new, says, remez):
    spec = with_keys(DOWN_BY_6, "factors = [3, 2]") + "[quantize]\nbits = 16\n"
    Path("f.h").write_text(remez("design", "--format", "c", spec=spec).out.replace(old, new))
    result = remez("check", "--coeffs", "f.h", spec=spec)
    assert result.status == 2 and says in " ".join(result.err.split())


def test_check_warns_of_stages_that_break_the_plan_or_the_number_format(remez):
    assert remez("design", "-o", "f.h", spec=with_keys(DOWN_BY_6, "factors = [3, 2]")).status == 0
    result = remez("check", "--coeffs", "f.h", "--bits", 12, "--strict", spec=with_keys(DOWN_BY_6, "factors = [2, 3]"))
    assert result.status == 1 and "the spec's factors" in result.out and "[quantize]" in result.out


def test_check_takes_a_lone_array_for_one_stage_with_its_gain(remez):
    taps = scipy.signal.remez(81, [0, 3000, 5000, 24000], [1, 0], weight=[1, 10], fs=48000)
    for gain, status in ((6, 0), (1, 1)):
        np.savetxt("f.csv", gain * taps)
        assert remez("check", "--coeffs", "f.csv", spec=UP_BY_6).status == status


@pytest.mark.parametrize("kind", ["decimator", "interpolator", "resampler"])
def test_starters_design_as_they_stand(kind, remez):
    result = remez("check", "--strict", spec=remez("init", kind).out)
    assert result.status == 0 and "multiplies" in result.out


def test_expand_and_the_flags_give_the_same_chain(remez):
    flags = ("--fs", "48k", "--to", "8k", "--pass", "0:3k:0.2dB", "--stop", "5k:nyquist:60dB")
    runs = [remez("design", *flags), remez("design", spec=DOWN_BY_6)]
    runs.append(remez("design", spec=remez("expand", spec=DOWN_BY_6).out))
    first, *others = (json.loads(run.out)["stages"] for run in runs)
    assert others == [first, first]


def test_estimate_sets_plans_beside_the_chain_found(remez):
    record = json.loads(remez("estimate", "--json", spec=DOWN_BY_6).out)
    design = json.loads(remez("design", spec=DOWN_BY_6).out)
    assert record["found"]["multiplies_per_input"] == design["multiplies_per_input"]
    assert all(math.prod(stage["down"] for stage in plan["stages"]) == 6 for plan in record["plans"])
    assert record["plans"][0]["multiplies_per_input"] == pytest.approx(design["multiplies_per_input"], rel=0.25)
    assert "best found" in remez("estimate", spec=DOWN_BY_6).out


def test_plot_draws_each_stage_under_the_chain(remez):
    assert remez("plot", "-o", "f.svg", spec=with_keys(DOWN_BY_6, "factors = [3, 2]")).status == 0
    assert all(label in Path("f.svg").read_text() for label in ("Stages", "1: ÷3", "2: ÷2", "chain"))


def test_with_one_bit_input_the_first_stage_takes_whole_bytes():
    """A look-up takes eight taps at once, so a long first stage is worth more multiplies than the least."""
    spec = lowpass(3072000, 48000, 20000, 28000, attenuation=90)
    plain, packed = (remezcli.design_filter(spec | keys) for keys in ({}, {"datapath": {"input_bits": 1}}))
    first = packed.stages[0]
    assert packed.met and first.down % 8 == 0 and len(first.coefficients) + 7 <= 8 * 14
    assert plain.stages[0].down < first.down
