"""An "auto" edge."""

import numpy as np
import pytest
from oracle import band, design, linear_program, worst_error
from spec_oracle import Judge

import remezcli


@pytest.mark.parametrize("side", ["passband", "stopband"])
def test_a_free_edge_goes_as_far_as_the_limits_allow(side):
    def bands(edge, key, value):
        low, high = (edge, 0.5) if side == "passband" else (0.3, edge)
        return [band(0, low, 1, **{key: value(0.01)}), band(high, 1, 0, **{key: value(0.001)})]

    result = design(bands("auto", "deviation", float), taps=41)
    (edge,) = result.edges_found
    assert worst_error(result.coefficients, bands(edge, "deviation", float)) <= 1
    further = edge + (1e-4 if side == "passband" else -1e-4)
    assert linear_program(41, bands(further, "weight", np.reciprocal)) > 1


def test_a_free_edge_that_cannot_help_is_a_miss():
    """A gain that slopes from DC has a corner there, which no 31 taps follow, however narrow the band."""
    bands = [band(0, "auto", [1, 1.2119], deviation=0.0015), band(0.8607, 1, 0, deviation=0.02175)]
    with pytest.raises(remezcli.LimitError, match="No transition band that was tried"):
        design(bands, taps=31, point=[{"frequency": 0.863, "gain": 0}])


def test_a_free_edge_is_found_where_the_widest_gap_misses_too():
    """A differentiator's cap falls with its edge, so the edges that meet the limits lie between two that do not."""
    bands = [{"edges": [0, "auto"], "slope": 1, "deviation": 0.029}, band(0.322, 1, 0, deviation=0.0019)]
    raw = {"fs": 2, "kind": "differentiator", "taps": 33, "band": bands, "transition": {"constraint": "capped"}}
    result = remezcli.design_filter(remezcli.load_spec(raw), allow_miss=True)
    Judge(raw, result).assert_verdict()
    assert result.met


def test_a_differentiator_s_band_does_not_shrink_to_a_point():
    """A band of no width meets any limit. One that is only narrow is the hardest, as its transition band must fall."""
    slope, stopband = {"slope": 1, "deviation": 0.03}, band(0.247, 1, 0, deviation=0.002)
    keys = {"kind": "differentiator", "taps": 33}
    assert design([slope | {"edges": [0, 0.08]}, stopband], **keys).met
    result = design([slope | {"edges": [0, "auto"]}, stopband], **keys)
    edges = list(result.spec.bands[0].edges)
    assert (
        edges[1] >= 0.08 and worst_error(result.coefficients, [slope | {"edges": edges}, stopband], keys["kind"]) <= 1
    )


@pytest.mark.parametrize(
    "edges", [[0, 0.2, "auto", "auto", 0.7, 1], [0, "auto", 0.35, 0.55, "auto", 1]], ids=["passband", "stopbands"]
)
def test_both_edges_of_a_bandpass_go_as_far_as_the_limits_allow(edges):
    def bands(edges, key, value):
        limits = zip((0, 1, 0), (0.001, 0.01, 0.001), strict=True)
        return [band(*edges[2 * at :][:2], gain, **{key: value(most)}) for at, (gain, most) in enumerate(limits)]

    result = design(bands(edges, "deviation", float), taps=51)
    found = np.ravel([each.edges for each in result.spec.bands])
    assert worst_error(result.coefficients, bands(found, "deviation", float)) <= 1
    assert found[2] - found[1] == pytest.approx(found[4] - found[3], rel=1e-5)
    further = [
        at + (edge == "auto") * (1e-4 if n % 2 else -1e-4)
        for n, (edge, at) in enumerate(zip(edges, found, strict=True))
    ]
    assert linear_program(51, bands(further, "weight", np.reciprocal)) > 1


@pytest.mark.parametrize(
    ("edges", "says"), [([0, "auto", "auto", 1], "both sides"), (["auto", "auto", 0.5, 1], "write this band between")]
)
def test_edges_with_nothing_to_move_toward_are_refused(edges, says):
    with pytest.raises(remezcli.SpecError, match=says):
        design([band(*edges[:2], 1, deviation=0.01), band(*edges[2:], 0, deviation=0.01)], taps=31)


def test_a_passband_with_no_edges_may_be_written_first():
    bands = [band(0, 0.2, 0, deviation=0.01), band("auto", "auto", 1, deviation=0.01), band(0.7, 1, 0, deviation=0.01)]
    assert design([bands[1], bands[2], bands[0]], taps=31).edges_found == design(bands, taps=31).edges_found
