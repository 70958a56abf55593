"""The verdict covers all that a spec asks, and each statement of proof is true."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from conftest import LOWPASS, SPECS
from oracle import band, design, linear_program, magnitude_errors, response, spec_of, worst_error

import remezcli
from remezcli.design import comparison
from remezcli.model.evidence import Bound, Evidence, Scope
from remezcli.spec.writing import as_mapping, as_toml

HILBERT = [band(0.1, 0.9, 1, deviation=0.01)]
LIMITS = [band(0, 0.3, 1, deviation=0.03), band(0.45, 1, 0, deviation=0.005)]


@pytest.fixture
def check(remez):
    """The JSON of `remez check --coeffs`, for taps and the keys of a spec."""

    def run(taps, bands, *flags, digits="%.17g", **keys):
        np.savetxt("taps.csv", taps, digits)
        text = as_toml(as_mapping(spec_of(bands, **keys)))
        return json.loads(remez("check", "--coeffs", "taps.csv", "--json", *flags, spec=text).out)["specs"][0]

    return run


def nudged(taps, by):
    return taps + by * (np.arange(len(taps)) == 2)


@pytest.mark.parametrize("keys", [{"deviation": 0.01}, {"weight": 1}])
@pytest.mark.parametrize("taps", [[1.0, 1e-6], [1e-6, 1.0, 0.0], [0.0, 1.0, 0.0]], ids=str)
def test_a_wire_is_no_hilbert_transformer(taps, keys):
    spec = spec_of([band(0.1, 0.9, 1, **keys)], kind="hilbert", taps=31)
    assert not remezcli.measure_filter(taps, spec).met


@pytest.mark.parametrize("error", [0, 1e-12, 1e-9, 1e-5, 1e-2])
def test_negated_hilbert_taps_miss_however_inexact(error, check):
    taps = nudged(design(HILBERT, kind="hilbert").coefficients, error)
    assert check(-taps, HILBERT, kind="hilbert")["status"] == 1


def test_symmetry_is_judged_to_the_precision_of_the_taps(check):
    taps = design(HILBERT, kind="hilbert", taps=41).coefficients
    single = taps.astype(np.float32)
    single[1] = np.nextafter(single[1], np.float32(1))
    assert check(nudged(taps, 1e-12), HILBERT, "--strict", kind="hilbert")["status"] == 0
    assert check(single, HILBERT, "--strict", kind="hilbert")["status"] == 0
    assert check(nudged(taps, 1e-5), HILBERT, "--strict", digits="%.5f", kind="hilbert")["status"] == 0
    assert check(np.floor(taps * 2**15), HILBERT, "--frac-bits", 15, digits="%d", kind="hilbert")["status"] == 0
    assert check(nudged(taps, 1e-5), HILBERT, kind="hilbert")["status"] == 1


def test_what_truncated_hilbert_taps_pass_in_phase_counts_as_error(check):
    taps = np.floor(design(HILBERT, kind="hilbert", taps=41).coefficients * 2**8)
    complex_error = np.abs(response(taps / 2**8, np.linspace(0.1, 0.9, 20001)) + 1j).max()
    found = check(taps, HILBERT, "--frac-bits", 8, digits="%d", kind="hilbert")["bands"][0]["deviation"]
    assert complex_error <= found <= 2**0.5 * complex_error


def test_minimum_phase_is_part_of_the_verdict(check):
    taps = design(LIMITS, phase="minimum").coefficients
    theirs = scipy.signal.minimum_phase(scipy.signal.remez(151, [0, 0.3, 0.45, 1], [1, 0], fs=2), "homomorphic")
    assert check(taps, LIMITS, "--strict", phase="minimum")["status"] == 0
    assert check(theirs, LIMITS, phase="minimum")["status"] == 0
    assert "reverse them" in check(taps[::-1], LIMITS, phase="minimum")["misses"][0]
    for other in (design(LIMITS).coefficients, np.pad(taps, (5, 0)), np.convolve(taps, [1e-3, 0, 0, 1])):
        assert "do not have minimum phase" in check(other, LIMITS, phase="minimum")["misses"][-1]


def test_antisymmetric_taps_for_a_plain_spec_are_warned_of(check):
    bands = [band(0, 0.2, 0, deviation=0.01), band(0.35, 0.6, 1, deviation=0.01), band(0.75, 1, 0, deviation=0.01)]
    record = check(design(bands, kind="hilbert").coefficients, bands)
    assert record["status"] == 0 and "90 degrees" in record["warnings"][0]


@pytest.mark.parametrize(("bits", "frequency"), [(8, 0.37), (8, 0.5), (12, 0.37), (16, 0.5)])
def test_integers_without_the_null_miss_it(bits, frequency, check):
    bands, quantize = (
        [band(0, 0.3, 1, deviation=0.2), band(0.4, 1, 0, deviation=0.2)],
        {"bits": bits, "frac_bits": bits - 1},
    )
    plain = design(bands, taps=15, quantize=quantize).coefficients
    point = [{"frequency": frequency, "gain": 0}]
    assert abs(response(plain, [frequency])[0]) > 3 / 2 ** (bits - 1)
    assert check(np.pad(plain, 60), bands, point=point, quantize=quantize)["status"] == 1
    nulled = design(bands, point=point, quantize=quantize).coefficients
    assert check(nulled, bands, point=point, quantize=quantize)["status"] == 0


@pytest.mark.parametrize(
    ("keys", "broken"),
    [
        ({"max_taps": 30}, True),
        ({"max_taps": 33}, False),
        ({"multiple_of": 4}, True),
        ({"multiple_of": 11}, False),
        ({"parity": "even"}, True),
        ({"parity": "odd"}, False),
        ({"quantize": {"bits": 11}}, True),
        ({"quantize": {"bits": 12}}, False),
        ({"quantize": {"format": "q7"}}, True),
        ({"quantize": {"format": "q15"}}, False),
    ],
    ids=str,
)
def test_keys_on_length_and_format_are_held_against_existing_taps(keys, broken, check):
    taps = design(LIMITS, taps=33, quantize={"bits": 12}).coefficients
    record = check(taps, LIMITS, **keys)
    assert record["status"] == 0
    assert [next(iter(keys)) in warning for warning in record["warnings"]] == [True] * broken


def test_taps_outside_a_bounds_scope_are_given_none_that_they_beat(check):
    """Minimum-phase taps beat every linear-phase filter of their length."""
    record = check(design(LIMITS, phase="minimum").coefficients, LIMITS)
    assert (record["lower_bound"], record["bound"]) == (0, {"scope": "none"})
    assert "no lower bound" in record["notes"][-1]


def test_a_bound_above_the_error_of_taps_in_its_scope_is_an_error():
    result = design(LIMITS)
    false_bound = Bound(1.001 * result.weighted_error, Scope.LINEAR_PHASE, Evidence.ALTERNATION)
    with pytest.raises(remezcli.SolverError, match="one of the two is wrong"):
        _ = replace(result, optimum_bound=false_bound).lower_bound


@pytest.mark.parametrize("taps", [31, 41])
def test_a_bound_with_held_limits_covers_filters_that_use_them_up(taps):
    """Taps that hold a band far inside its limit prove only as much as the filters at that limit allow."""
    bands = [band(0, 0.3, 1, deviation=0.02), band(0.45, 1, 0, weight=1)]
    tighter = design([bands[0] | {"deviation": 0.01}, bands[1]], taps=taps).coefficients
    assert (
        remezcli.measure_filter(tighter, spec_of(bands, taps=taps)).lower_bound <= linear_program(taps, bands) * 1.001
    )


@pytest.mark.parametrize(
    ("keys", "bound"),
    [
        ({}, {"scope": "linear-phase", "shortest": "proven"}),
        ({"taps": 41}, {"scope": "linear-phase"}),
        ({"phase": "minimum"}, {"scope": "all", "shortest": "proven"}),
        ({"transition": {"constraint": "capped"}}, {"scope": "bounded-gaps", "shortest": "proven"}),
        ({"quantize": {"bits": 9}}, {"scope": "linear-phase", "shortest": "found"}),
        ({"band": [each | {"weight": 1} for each in LIMITS]}, {"scope": "linear-phase", "shortest": "found"}),
    ],
    ids=str,
)
def test_the_json_says_what_was_shown(keys, bound, remez):
    text = as_toml(
        {"fs": 2, **{k: v for k, v in keys.items() if not isinstance(v, dict | list)}, "band": LIMITS, **keys}
    )
    assert json.loads(remez("design", "--format", "json", spec=text).out)["bound"] == bound
    if "taps" not in keys:
        assert ("proven" in remez("estimate", spec=text).out) == (bound["shortest"] == "proven")


def test_a_failed_search_for_integers_says_what_it_tried():
    with pytest.raises(remezcli.LimitError, match=r"at the lengths tried, up to \d+ taps") as caught:
        design(LIMITS, quantize={"bits": 4})
    assert "can help" not in str(caught.value)


def test_rounding_is_blamed_only_for_our_own_rounded_optimum(remez):
    spec = LOWPASS.replace("12000", "23000").replace("8000]", "1000]")
    np.savetxt("kaiser.csv", scipy.signal.firwin(101, 0.5, window=("kaiser", 8)))
    assert "from rounding" not in remez("check", "--coeffs", "kaiser.csv", spec=spec).out
    assert "all of it from rounding" in remez("design", "--taps", 101, "-o", "f.h", spec=spec).err


@pytest.mark.parametrize(
    ("gain", "warned", "noted"),
    [([0.1, 0.1001], True, False), (0.1, False, False), ([0.9, 1.1], False, False), ([10, 11], False, True)],
)
def test_the_reference_of_an_attenuation_is_named_where_it_would_mislead(gain, warned, noted):
    result = design([band(0, 0.3, gain, ripple_db=1), band(0.5, 1, 0, attenuation_db=60)])
    assert ["counted from a gain of 1" in text for text in result.warnings] == [True] * warned
    assert ["counted from a gain of 1" in text for text in result.notes] == [True] * noted
    assert result.measurement.bands[1].limit == pytest.approx(1e-4 if gain == 0.1 else 1e-3)


def test_check_notes_that_a_float32_header_would_miss(remez):
    spec = LOWPASS.replace("= 60", "= 150")
    fixed = f"taps = {len(remez('design', spec=spec).taps)}\n{spec}"
    result = remez("check", "--strict", spec=fixed)
    assert result.status == 0 and "note: rounded to float32" in result.out
    assert remez("design", "-o", "f.h", spec=fixed).status == 1
    assert "float32" not in remez("check", spec=LOWPASS).out


def test_our_own_trimmed_halfband_coe_passes_strict(remez):
    spec = 'fs = 2\nkind = "halfband"\ntaps = 63\n[[band]]\nedges = [0, 0.3]\n[quantize]\nbits = 9\nmethod = "round"\n'
    assert remez("design", spec=spec).taps[0] == 0
    assert remez("design", "-o", "f.coe", spec=spec).status == 0
    assert remez("check", "--strict", "--coeffs", "f.coe", spec=spec).status == 0


def test_compare_shows_the_exchange_apart_from_scipys_last_step(remez, monkeypatch):
    monkeypatch.setattr(comparison, "ALGORITHMS", ("vicinity", "multiple"))
    bands = [band(0, 0.19, 1), band(0.21, 1, 0)]
    rows = json.loads(remez("compare", "--json", spec=as_toml({"fs": 2, "taps": 328, "band": bands})).out)["algorithms"]
    errors = {row["algorithm"]: row["weighted_error"] for row in rows}
    theirs = scipy.signal.remez(328, [0, 0.19, 0.21, 1], [1, 0], fs=2)
    assert errors["vicinity, as SciPy"] == pytest.approx(worst_error(theirs, bands), rel=3e-4)
    assert errors["vicinity"] == pytest.approx(errors["multiple"], rel=1e-6)
    assert errors["vicinity"] != errors["vicinity, as SciPy"]


def test_a_published_algorithm_stands_under_a_cap_only_if_it_keeps_it(remez):
    capped = ("--transition", "capped", "--algorithm", "multiple")
    lowpass = remez("design", SPECS / "burrus_lowpass.toml", *capped)
    assert np.array_equal(lowpass.taps, remez("design", SPECS / "burrus_lowpass.toml", *capped[2:]).taps)
    peaking = remez("design", SPECS / "burrus_bandpass.toml", *capped)  # by 4.8 dB, as Burrus shows
    assert peaking.status == 2 and "cannot hold a cap" in peaking.err


@pytest.mark.parametrize("taps", [201, 261, 301])
def test_a_cap_that_the_optimum_keeps_costs_nothing_however_small_the_ripple(taps):
    bands = [band(0, 0.2, 1), band(0.3, 1, 0)]  # one gap, in which the optimum falls all the way
    free, capped = (design(bands, taps=taps, transition={"constraint": each}) for each in ("none", "capped"))
    assert worst_error(capped.coefficients, bands) <= 1.01 * worst_error(free.coefficients, bands) < 1e-7


def test_a_given_length_may_peak_higher_in_a_wide_gap_to_halve_its_error():
    bands = [band(0.3, 0.32, 1), band(0.36, 0.4, 0)]
    free = design(bands, taps=81)
    capped = design(bands, taps=81, transition={"constraint": "capped"})
    assert worst_error(free.coefficients, bands) < worst_error(capped.coefficients, bands) / 2
    assert np.abs(free.coefficients).max() < 2e4


def test_minimum_phase_holds_its_limits_when_the_weighted_band_is_very_deep():
    held = [band(0.4134, 0.6828, 1, deviation=0.00358), band(0.7201, 1, 0, deviation=2.15e-5)]
    taps = design([band(0, 0.376, 0, weight=46), *held], taps=213, phase="minimum").coefficients
    for each in held:
        assert magnitude_errors(taps, each)[1].max() <= each["deviation"]
    assert magnitude_errors(taps, band(0, 0.376, 0))[1].max() < 1e-5
