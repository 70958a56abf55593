"""What the search for integers aims at, for a chosen phase or for least squares.

Every gain here is a whole complex response, with the delay in it.
"""

from __future__ import annotations

import numpy as np

from remezcli.measure.phased.response import CentredResponse, error_peaks
from remezcli.model.phased import PhasedBand, TapSet, turns
from remezcli.model.phasing import phased_problem
from remezcli.model.precision import POINT_WITHIN_STEPS
from remezcli.model.problem import Array, Band, Profile
from remezcli.model.target import Target
from remezcli.solvers.integer.layout import Layout


def phased_targets(target: Target, ideal: Array, level: float, step: float) -> tuple[list[Band], list[Band]]:
    """Give the bands whose largest error is minimised, and those whose error must stay within 1.

    Rounding adds its own energy to the least squared error. So with least squares, the aim is the float taps' response.
    """
    length, response = len(ideal), CentredResponse(ideal)
    problem = phased_problem(target, length)
    bands: list[Band] = []
    bounds = [region.as_band()._replace(held=False) for region in target.regions(level) if region.is_gap]
    for band in problem.bands:
        if band.held:
            bounds.append(_delayed(_off_its_slopes(band, response), band.wanted, length))
        else:
            bands.append(_delayed(band, band.wanted if target.objective == "minimax" else response, length))
    for frequency, wanted in problem.pins:
        gain = wanted * turns(np.array([frequency]), -(length - 1) / 2)[0]
        bounds.append(Band(frequency, frequency, gain, 1 / (POINT_WITHIN_STEPS * step)))
    return bands, bounds


def complex_layout(ideal: Array) -> Layout:
    """Lay out complex taps. Those with linear phase keep it, so that half of them give the rest."""
    layout = Layout.free(ideal)
    if not np.array_equal(TapSet.CONJUGATE_SYMMETRIC.nearest(ideal), ideal):
        return layout
    return layout._replace(first=np.arange(len(ideal)), mirror=1)


def _delayed(band: PhasedBand, centred: Profile, length: int) -> Band:
    assert callable(centred)
    return Band(band.low, band.high, lambda f: centred(f) * turns(f, -(length - 1) / 2), band.weight, band.knots)


def _off_its_slopes(band: PhasedBand, response: CentredResponse) -> PhasedBand:
    """Draw a limit back from each jump, to the last peak before it."""
    if not any(band.jumps):
        return band
    peaks = error_peaks(response, band).frequency
    inside = peaks[(band.low < peaks) & (peaks < band.high)]
    low = inside.min(initial=band.high) if band.jumps[0] else band.low
    high = inside.max(initial=band.low) if band.jumps[1] else band.high
    if low > high:  # it is all slope
        low = high = (low + high) / 2
    return band._replace(low=float(low), high=float(high))
