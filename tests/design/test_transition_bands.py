"""The default rule: no transition band is more than 0.5 dB over what the bands beside it allow. fs is 2."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from c_programs import compiled_arrays
from helpers import slow_after, words
from oracle import CLASSICAL, band, classical, dense, design, is_optimal, limits_program, magnitude, worst_error
from random_specs import random_spec
from spec_oracle import NOISE, Judge

import remezcli
from remezcli.spec.writing import as_toml

HALF_A_DB = 10 ** (0.5 / 20)
RIPPLE, FLOOR = 0.02, 0.003
WIDE = (0.4, 0.68)  # over three times as wide as the other transition band
UNEVEN = [band(0, 0.12, 0, deviation=FLOOR), band(0.2, 0.4, 1, deviation=RIPPLE), band(0.68, 1, 0, deviation=FLOOR)]
WEIGHTED = [band(*each["edges"], each["gain"], weight=1) for each in UNEVEN]
SHORT_OF_NYQUIST = [band(0, 0.2, 1, deviation=RIPPLE), band(0.3, 0.8, 0, deviation=FLOOR)]
OPEN_ENDS = [band(0.15, 0.3, 1, deviation=RIPPLE), band(0.38, 0.8, 0, deviation=FLOOR)]
ONE_SIDED = [band(-1, 0.12, 0, deviation=FLOOR), *UNEVEN[1:]]
SLOPE = [{"edges": [0, 0.1], "slope": 1, "deviation": 0.001}, band(0.9, 1, 0, deviation=0.001)]


def peak(taps, edges):
    return magnitude(taps, dense(*edges, len(taps), 32)).max()


def deviation(taps, each):
    f = np.maximum(dense(*each["edges"], len(taps), 32), 1e-4 if "slope" in each else -1)
    gain = magnitude(taps, f)
    return np.abs(gain / (np.pi * f) - 1 if "slope" in each else gain - each["gain"]).max()


# For each kind of filter: its bands and keys, where the classical optimum peaks, and the gain allowed there.
TOP = (1 + RIPPLE) * HALF_A_DB
KINDS = {
    "minimax": (UNEVEN, {}, WIDE, TOP),
    "a given length": (UNEVEN, {"taps": 71}, WIDE, TOP),
    "least squares": (UNEVEN, {"taps": 71, "objective": "least-squares"}, WIDE, TOP),
    "minimum phase": (UNEVEN, {"phase": "minimum"}, WIDE, TOP),
    "complex": (ONE_SIDED, {"taps": 61, "complex": True}, WIDE, TOP),
    "a chosen delay": (UNEVEN, {"taps": 64, "delay": 24}, WIDE, TOP),
    "Hilbert": ([band(0.1, 0.5, 1, deviation=RIPPLE)], {"kind": "hilbert"}, (0.5, 1), TOP),
    "a rising gain": (SLOPE, {"kind": "differentiator"}, (0.1, 0.9), 2 * 0.1 * np.pi),
    "an end beside a stopband": (SHORT_OF_NYQUIST, {}, (0.8, 1), FLOOR * HALF_A_DB),
    "between stopbands": (
        [*SHORT_OF_NYQUIST[:1], band(0.3, 0.5, 0, deviation=FLOOR), band(0.7, 1, 0, deviation=FLOOR / 2)],
        {},
        (0.5, 0.7),
        FLOOR * HALF_A_DB,
    ),
    "integers": (UNEVEN, {"quantize": {"bits": 20}}, WIDE, TOP),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_keeps_the_rule_where_its_classical_optimum_does_not(kind):
    bands, keys, edges, ceiling = KINDS[kind]
    result = design(bands, **keys)
    assert peak(result.coefficients, edges) <= ceiling < peak(classical(bands, **keys).coefficients, edges)
    assert all(deviation(result.coefficients, each) <= each["deviation"] for each in bands)
    assert not result.warnings and any("were capped" in note for note in result.notes)


@pytest.mark.parametrize("keys", [{}, {"objective": "least-squares"}, {"phase": "minimum"}, {"delay": 14}], ids=str)
def test_with_weights_the_ceiling_follows_the_ripple_that_is_reached(keys):
    bands, wide = [*WEIGHTED[:2], band(0.8, 1, 0, weight=1)], (0.4, 0.8)
    taps = design(bands, taps=41, **keys).coefficients
    ripple = max(deviation(taps, each) for each in bands)
    assert ripple < 0.1 and peak(classical(bands, taps=41).coefficients, wide) > 2
    assert peak(taps, wide) <= (1 + ripple) * HALF_A_DB


def test_a_gain_that_is_still_rising_has_room_to_turn():
    """A cap at the band's own edge would put a corner there, which takes many more taps."""
    bands = [SLOPE[0] | {"edges": [0, 0.2]}, band(0.4, 1, 0, deviation=0.001)]
    taps, at_the_edge = design(bands, kind="differentiator").coefficients, 0.2 * np.pi
    assert at_the_edge * HALF_A_DB < peak(taps, (0.2, 0.4)) <= 2 * at_the_edge
    assert np.array_equal(taps, classical(bands, kind="differentiator").coefficients)


@pytest.mark.parametrize("constraint", ["A", "B"])
def test_type_a_and_b_leave_no_end_free(constraint):
    taps = design(OPEN_ENDS, transition={"constraint": constraint}).coefficients
    assert worst_error(taps, OPEN_ENDS) <= 1
    assert peak(taps, (0, 0.15)) <= TOP and peak(taps, (0.8, 1)) <= FLOOR * HALF_A_DB


@pytest.mark.parametrize("quantize", [{}, {"quantize": {"bits": 14}}], ids=["float", "integers"])
def test_every_member_of_a_bank_keeps_the_rule(quantize):
    starts = [0.48, 0.6, 0.7]
    bands = [*UNEVEN[:2], band("start", 1, 0, deviation=FLOOR)]
    bank = remezcli.design_bank({"fs": 2, "parameters": {"start": starts}, "band": bands, **quantize})
    for start, member in zip(starts, bank.members, strict=True):
        assert worst_error(member.coefficients, [*UNEVEN[:2], band(start, 1, 0, deviation=FLOOR)]) <= 1
        assert peak(member.coefficients, (0, 1)) <= TOP


def test_no_shorter_filter_stays_under_the_cap():
    length = design(UNEVEN).taps
    assert min(limits_program(length - fewer, UNEVEN, ceiling=1 + RIPPLE) for fewer in (1, 2)) > 1


@pytest.mark.parametrize(
    "bands",
    [
        [band(0, 0.3, 1, weight=1), band(0.4, 1, 0, weight=10)],
        [band(0, 0.2, 0, weight=1), band(0.3, 0.5, 1, weight=1), band(0.6, 1, 0, weight=1)],
    ],
    ids=["lowpass", "bandpass"],
)
def test_a_classical_optimum_that_keeps_the_rule_is_the_result(bands):
    result = design(bands, taps=45)
    edges, gains, weights = ([each[key] for each in bands] for key in ("edges", "gain", "weight"))
    theirs = scipy.signal.remez(45, np.ravel(edges), gains, weight=weights, fs=2, grid_density=256)
    assert result.coefficients == pytest.approx(theirs, abs=1e-6)
    assert is_optimal(result.coefficients, bands) and not result.notes


def test_a_peak_of_under_half_a_decibel_is_let_be():
    bands = [band(0, 0.2, 0), band(0.3, 0.5, 1), band(0.655, 1, 0)]
    taps = design(bands, taps=45).coefficients
    assert 1.005 < peak(taps, (0.5, 0.655)) / (1 + worst_error(taps, bands)) < HALF_A_DB
    assert is_optimal(taps, bands)


def test_the_taps_are_the_same_in_every_format(remez):
    spec = as_toml({"fs": 2, "band": UNEVEN})
    taps = remez("design", spec=spec).taps
    for file in ("f.csv", "f.json", "f.h"):
        assert remez("design", "--strict", "-o", file, spec=spec).status == 0
    assert peak(taps, WIDE) <= TOP
    assert np.array_equal(np.loadtxt("f.csv"), taps)
    assert np.array_equal(json.loads(Path("f.json").read_text())["coefficients"], taps)
    assert np.array_equal(compiled_arrays({"f.h": ("spec", "SPEC_TAPS")})[0], taps.astype(np.float32))
    assert np.array_equal(remez("design", "-o", "g.h", "-o", "g.c", "-o", "-", spec=spec).taps, taps)


@pytest.mark.parametrize("bands", [UNEVEN, WEIGHTED], ids=["limits", "weights"])
def test_existing_taps_that_peak_miss_for_that_reason_alone(remez, bands):
    edges, gains = np.ravel([each["edges"] for each in bands]), [0, 1, 0]
    taps = scipy.signal.remez(61, edges, gains, weight=[1 / each.get("deviation", 1) for each in bands], fs=2)
    np.savetxt("theirs.csv", taps)
    spec = {"fs": 2, "taps": 61, "band": bands}
    result = remez("check", "--coeffs", "theirs.csv", spec=as_toml(spec))
    assert peak(taps, WIDE) > 2 and result.status == 1 and not remezcli.measure_filter(taps, spec).met
    assert result.out.count("misses its limit") == 1 and "transition band (0.4 to 0.68) misses" in words(result.out)
    assert "no lower bound" not in result.out
    assert remez("check", "--coeffs", "theirs.csv", "--strict", spec=as_toml(spec | CLASSICAL)).status == 0


@pytest.mark.parametrize("seed", slow_after(12, range(60)))
def test_a_harsh_random_spec_keeps_the_rule(seed):
    """Their transition bands are often absurdly wide, and their weights far apart."""
    raw, spec = random_spec(seed, most_taps=150)
    judge = Judge(raw, remezcli.design_filter(spec, allow_miss=True))
    level = max(judge.deviation(each) * each["weight"] for each in judge.bands)
    assert [each for each in judge.default_ceilings(level) if judge.past(each) > each.play + NOISE] == []


@pytest.mark.parametrize("taps", [101, 111, 121, 141])
@pytest.mark.parametrize("keys", [{}, {"complex": True}, {"transition": {"constraint": "capped"}}])
def test_a_cap_is_kept_where_the_ripple_is_smaller_than_a_solvers_tolerance(taps, keys):
    bands = [
        band(0.3184, 0.3859, 1, weight=6.8),
        band(0.5594, 0.6561, 0, weight=5.5),
        band(0.8857, 0.9827, 1, weight=45),
    ]
    result = design(bands, taps=taps, **keys)
    assert result.met and np.abs(np.fft.fft(result.coefficients, 1 << 16)).max() <= 1 + 1e-5
