"""What the search for integers aims at: a target's regions, transition bands and points, in LSBs."""

from collections.abc import Callable, Sequence
from functools import partial
from math import sqrt

import numpy as np

from remezcli.measure.complex_response import CentredResponse, error_peaks
from remezcli.measure.measurement import Measurement
from remezcli.measure.response import Response
from remezcli.model.arrays import Array, times, turns
from remezcli.model.formulation import formulated_bands, formulated_regions, tap_space
from remezcli.model.gains import from_decibels
from remezcli.model.precision import POINT_WITHIN_LSBS, TRANSITION_PEAK_DB
from remezcli.model.problem import Band
from remezcli.model.region import Region
from remezcli.model.symmetry import Symmetry
from remezcli.model.target import Target
from remezcli.solvers.integer.grid import ErrorKind

_PEAK_OF_NOISE = 2.0  # standard deviations of plain rounding's error, whose variance is 1/12 for each tap
_OF_NOISE_IN_IMAGES = 2.0  # at an error of 1, ripples of half the limit leave the float taps seven eighths of its power
_ROOM_OVER_A_PEAK = 1.001  # a peak that plain rounding has may stay, and may be seen a little higher on the grid


def error_kind(target: Target) -> ErrorKind:
    """Tell whether the search minimises the error of a complex response, or of a gain."""
    return "complex" if target.structure.complex_error or target.objective == "least-squares" else "gain"


def aims(target: Target, ideal: Array, plain: Measurement, delta: float, lsb: float) -> tuple[list[Band], list[Band]]:
    """Give the bands whose error is minimised, and the bounds, whose error must stay within 1.

    `plain` is the measurement of the plainly rounded taps. Transition bands whose limits follow the weighted error get
    those of `delta`.
    """
    regions, space = formulated_regions(target, delta), tap_space(target, len(ideal))
    formulated = formulated_bands(target, regions, len(ideal))
    exact = [Band(at, at, gain, 1.0) for at, gain in space.exact_gains]
    if error_kind(target) == "complex":
        formulated, middle = _as_responses(target, formulated, ideal), (len(ideal) - 1) / 2
        exact = [Band(at, at, value * turns(np.array(at), -middle).item(), 1.0) for at, value in space.equalities]
    bands, bounds = [], []
    for region, band in zip(regions, formulated, strict=True):
        if band.constrained:
            bounds.append(band)
        elif region.image_weight and region.weight is None and error_kind(target) == "gain":
            bands.append(_evenly_shared(band, region, target, ideal))
        elif region.is_transition and target.follows_delta:
            bounds.append(band.weighted(1 / delta))
        else:
            bands.append(band)
    bounds += [point.weighted(1 / (POINT_WITHIN_LSBS * lsb)) for point in exact]
    for transition in plain.transitions:
        ceiling = max(
            transition.neighbours * from_decibels(TRANSITION_PEAK_DB), _ROOM_OVER_A_PEAK * transition.peak, lsb
        )
        bounds.append(Band(transition.edges[0] / target.fs, transition.edges[1] / target.fs, 0.0, 1 / ceiling))
    if target.conditions:
        bounds += _near_the_ideal(target, ideal, lsb)
    return [_in_lsbs(band, lsb) for band in bands], [_in_lsbs(band, lsb) for band in bounds]


def _evenly_shared(band: Band, region: Region, target: Target, ideal: Array) -> Band:
    """Aim a stopband at the float response. That falls away, but the error of rounding adds alike from every image."""
    response = Response(ideal, target.structure.symmetry)
    return band._replace(gain=response, weight=times(region.weight_in_a_sum, _OF_NOISE_IN_IMAGES * sqrt(target.up - 1)))


def _near_the_ideal(target: Target, ideal: Array, lsb: float) -> list[Band]:
    """Keep the passbands and the transition bands as near the float response as rounding does.

    Error that hid there would break a limit in time, which the search does not see.
    """
    response, reach = Response(ideal, Symmetry.EVEN), _PEAK_OF_NOISE * lsb * (len(ideal) / 12) ** 0.5
    spans = [band.edges for band in target.passbands] + [transition.edges for transition in target.transitions]
    return [Band(low / target.fs, high / target.fs, response, 1 / reach) for low, high in spans]


def _in_lsbs(band: Band, lsb: float) -> Band:
    return band._replace(gain=times(band.gain, 1 / lsb), weight=times(band.weight, lsb))


def _as_responses(target: Target, bands: Sequence[Band], ideal: Array) -> tuple[Band, ...]:
    """Make each band's gain the whole complex response that it wants, with the delay in it.

    Rounding adds its own energy to the least squared error. So with least squares, the aim is the float taps' response.
    """
    response, whole = CentredResponse(ideal), []
    for band in bands:
        centred = band.wanted if band.constrained or target.objective == "minimax" else response
        if any(band.jumps):
            band = _off_its_slopes(band, error_peaks(response, band).frequency)
        whole.append(band._replace(gain=partial(_delayed, centred, len(ideal))))
    return tuple(whole)


def _delayed(centred: Callable[[Array], Array], length: int, frequencies: Array) -> Array:
    response: Array = centred(frequencies) * turns(frequencies, -(length - 1) / 2)
    return response


def _off_its_slopes(band: Band, peaks: Array) -> Band:
    """Draw a limit back from each jump, to the last peak before it."""
    inside = peaks[(band.low < peaks) & (peaks < band.high)]
    low = inside.min(initial=band.high) if band.jumps[0] else band.low
    high = inside.max(initial=band.low) if band.jumps[1] else band.high
    if low > high:  # it is all slope
        low = high = (low + high) / 2
    return band._replace(low=float(low), high=float(high))
