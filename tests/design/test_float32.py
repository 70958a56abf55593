"""Taps that must meet their limits in single precision too."""

from helpers import LOWPASS
from oracle import band, magnitude, spec_of

import remezcli


def test_check_notes_that_a_float32_header_would_miss(remez):
    spec = LOWPASS.replace("= 60", "= 150")
    fixed = f"taps = {len(remez('design', spec=spec).taps)}\n{spec}"
    result = remez("check", "--strict", spec=fixed)
    assert result.status == 0 and "note: rounded to float32" in result.out
    assert remez("design", "-o", "f.h", spec=fixed).status == 1
    assert "float32" not in remez("check", spec=LOWPASS).out


def test_float32_may_beat_the_bound_by_missing_an_exact_point():
    bands = [{"edges": [0, 105], "slope": 1}, band(179, 500, 0)]
    spec = spec_of(bands, 1000, kind="differentiator", taps=4, point=[{"frequency": 189, "gain": 0}])
    taps = remezcli.design_filter(spec, float32=True).coefficients
    assert magnitude(taps, [0.378]) < 1e-14
