"""Each statement of proof is true."""

import json
from dataclasses import replace

import pytest
from oracle import band, design, linear_program, spec_of

import remezcli
from remezcli.model.evidence import Bound, Evidence, Scope
from remezcli.spec.writing import as_toml

LIMITS = [band(0, 0.3, 1, deviation=0.03), band(0.45, 1, 0, deviation=0.005)]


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
