"""The peaks of weight × (amplitude − gain) over continuous bands of frequency."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from remezcli.measure.chain_response import ChainResponse
from remezcli.measure.response import Response
from remezcli.model.arrays import Array, sample
from remezcli.model.precision import ZERO_CLEARANCE
from remezcli.model.problem import Band, Points, Problem
from remezcli.model.space import TapSpace

_EDGE_RIPPLES = 3.0  # from each edge, where the ripples crowd and get more samples
_EDGE_SAMPLES = (np.arange(48) / 48) ** 2  # ripples crowd toward an edge as the square root of the distance
_ACROSS = (1 - np.cos(np.arange(160) * (np.pi / 160))) / 2  # for a band with no room between its crowded edges
_SPREAD = np.array([-1.0, 0.0, 1.0])
_ZOOMS = (1 / 24, 1 / 600)  # of the samples' spacing, for each finer parabola: a peak is then good to 1e-10 of itself
# A transition band's limit is touched to within a band's error, which can be less than 1e-10 of it.
_ZOOMS_IF_CONSTRAINED = (*_ZOOMS, 1 / 15000)
_MAY_BE_HIGHEST = 0.5  # of the highest sample: at six bins to a ripple, a sample is within 4% of its peak
_BINS_IN_A_CELL, _CELLS_TRIED = 64, 64
_LEAST_BINS_THINNED = 1 << 15  # fewer take no longer to sample
_PARABOLIC_WITHIN = 0.2  # in bins: across so little, even the error near a corner is a parabola
_CLOSER_SAMPLES = 13  # across a peak's two intervals, which brings its three points about that close
_BESIDE_A_CORNER = 1e-4  # in bins: near enough to show the slope on one side, and far enough for it to beat rounding

Envelope = Callable[[Array, float], Array]  # bounds a curve's size, within a distance of each of some frequencies


class Derived(NamedTuple):
    """A real function of frequency that is worked out from responses, such as an error or a sum of images."""

    function: Callable[[Array], Array]  # of cycles per sample
    length: int  # it ripples no faster than a filter of so many taps
    size: int  # its bins in a whole cycle

    def __call__(self, frequencies: Array) -> Array:
        return self.function(frequencies)


Curve = Response | ChainResponse | Derived


class Peaks(NamedTuple):
    """One band's local extremes of the error, in order, and its largest magnitude."""

    frequency: Array
    error: Array
    height: float

    @property
    def worst(self) -> tuple[float, float]:
        """The largest |error|, and where it is."""
        at = np.abs(self.error).argmax()
        return float(abs(self.error[at])), float(self.frequency[at])


def find_peaks(response: Curve, bands: Sequence[Band], envelope: Envelope | None = None) -> list[Peaks]:
    """Sample the error, and refine each local extreme. The bands may overlap, and come in any order.

    With an `envelope` of the response, those that cannot be the highest of their band are left out.
    """
    target = Problem(TapSpace(1), tuple(bands)).target
    sampled = [_samples(response, band, envelope) for band in bands]
    counts = [len(each) for each in sampled]
    frequency, owner = np.concatenate(sampled), np.repeat(np.arange(len(bands)), counts)
    amplitude = _mostly_on_bins(response, frequency) if isinstance(response, Response) else response(frequency)
    gain, weight = target(Points(frequency, owner))
    error = weight * (amplitude - gain)

    def error_at(rows: Array, owners: Array) -> Array:
        gain, weight = target(Points(rows.ravel(), owners.repeat(rows.shape[1])))
        errors: Array = weight * (response(rows.ravel()) - gain)
        return errors.reshape(rows.shape)

    ends = np.cumsum(counts)
    starts = ends - counts
    at, sign = _local_extremes(error, starts, ends)
    if envelope:
        is_high = np.abs(error[at]) >= _MAY_BE_HIGHEST * np.maximum.reduceat(np.abs(error), starts)[owner[at]]
        at, sign = at[is_high], sign[is_high]
    peak_band = owner[at]
    centre = np.minimum(np.maximum(at, starts[peak_band] + 1), ends[peak_band] - 2)
    trio = np.maximum(centre[:, None] + _SPREAD.astype(np.intp), starts[peak_band, None])
    where, values = frequency[trio], error[trio]
    if any(band.knots for band in bands):
        # Near a corner the error can turn twice between samples, where a parabola misleads. So look closer first.
        wide = np.flatnonzero((where[:, 2] - where[:, 0]) * response.size > _PARABOLIC_WITHIN)
        closer = np.linspace(where[wide, 0], where[wide, 2], _CLOSER_SAMPLES, axis=1)
        where[wide], values[wide] = _about_the_highest(closer, error_at(closer, peak_band[wide]), sign[wide])

    low, high = where[:, :1], where[:, 2:]
    best_at, best, rows = frequency[at], error[at] * sign, np.arange(len(at))
    for zoom in _ZOOMS_IF_CONSTRAINED if any(band.constrained for band in bands) else _ZOOMS:
        where = np.minimum(np.maximum(_summit(where, values) + _SPREAD * zoom * (high - low), low), high)
        values = error_at(where, peak_band)
        top = (values * sign[:, None]).argmax(axis=1)
        size = values[rows, top] * sign
        higher = size > best
        best_at, best = np.where(higher, where[rows, top], best_at), np.where(higher, size, best)

    cuts = np.searchsorted(peak_band, np.arange(len(bands) + 1)).tolist()
    heights, best = np.maximum.reduceat(np.abs(amplitude), starts).tolist(), best * sign
    return [Peaks(best_at[a:b], best[a:b], height) for a, b, height in zip(cuts, cuts[1:], heights, strict=False)]


def _mostly_on_bins(response: Response, frequency: Array) -> Array:
    """Evaluate the response, with no Taylor series where a frequency is one of its bins."""
    position = frequency * response.size
    amplitude = response.on_bins(position.astype(np.intp))
    between = np.flatnonzero(position != np.floor(position))
    amplitude[between] = response(frequency[between])
    return amplitude


def _local_extremes(error: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """Find the samples that lie further from zero than their neighbours in a band, and give their signs too."""
    outward = np.where(error < 0, -1.0, 1.0)
    step = np.diff(error)
    over_left, over_right = np.append(True, step * outward[1:] >= 0), np.append(step * outward[:-1] < 0, True)
    over_left[starts] = over_right[ends - 1] = True
    at = np.flatnonzero(over_left & over_right)
    return at, outward[at]


def _about_the_highest(frequencies: Array, errors: Array, sign: Array) -> tuple[Array, Array]:
    """Keep three neighbours of each row, about its extreme of this sign."""
    top = np.clip((errors * sign[:, None]).argmax(axis=1), 1, errors.shape[1] - 2)
    columns = top[:, None] + _SPREAD.astype(np.intp)
    return np.take_along_axis(frequencies, columns, 1), np.take_along_axis(errors, columns, 1)


def _bins_that_may_be_highest(response: Curve, band: Band, envelope: Envelope, first: int, last: int) -> Array:
    """Take a long stopband's bins in cells, and drop those whose envelope is well under what some bin reaches."""

    def bins_of(starts: Array) -> Array:
        bins: Array = (starts[:, None] + np.arange(_BINS_IN_A_CELL)).ravel()
        return bins[: np.searchsorted(bins, last, "right")]

    starts = np.arange(first, last + 1, _BINS_IN_A_CELL)
    middles = np.minimum(starts + _BINS_IN_A_CELL / 2, last) / response.size
    most = sample(band.weight, middles) * envelope(middles, _BINS_IN_A_CELL / 2 / response.size)
    tried = bins_of(starts[np.sort(np.argsort(most)[-_CELLS_TRIED:])]) / response.size
    reached = np.abs(sample(band.weight, tried) * response(tried)).max()
    return bins_of(starts[most >= _MAY_BE_HIGHEST * reached])


def _samples(response: Curve, band: Band, envelope: Envelope | None) -> Array:
    low, high = band[:2]
    if callable(band.weight):  # which may be infinite at DC
        low, high = (max(edge, ZERO_CLEARANCE / response.length) for edge in (low, high))
    edge_width = _EDGE_RIPPLES / response.length
    first, last = int((low + edge_width) * response.size + 0.75), int((high - edge_width) * response.size + 0.25)
    if last > first:
        if envelope and band.gain == 0 and last - first > _LEAST_BINS_THINNED:
            inner = _bins_that_may_be_highest(response, band, envelope, first, last) / response.size
        else:
            inner = np.arange(first, last + 1) / response.size
        samples = np.concatenate([low + edge_width * _EDGE_SAMPLES, inner, high - edge_width * _EDGE_SAMPLES[::-1]])
    else:
        samples = np.append(np.minimum(low + (high - low) * _ACROSS, high), high) if high > low else np.array([low])
    knots = np.sort([knot for knot in band.knots if low < knot < high])
    if len(knots):
        # A sample close on each side of a corner shows whether the error still rises there, and keeps every
        # parabola on one smooth piece.
        beside = _BESIDE_A_CORNER / response.size
        clear = np.searchsorted(knots, samples - 2 * beside) == np.searchsorted(knots, samples + 2 * beside)
        ends = np.concatenate([[low], knots, [high]])
        inset = np.minimum(beside, np.diff(ends) / 3)
        samples = np.unique(np.concatenate([samples[clear], ends, ends[:-1] + inset, ends[1:] - inset]))
    return samples


def _summit(x: Array, y: Array) -> Array:
    """Where the parabola through each row's three points turns, as a column, by divided differences."""
    with np.errstate(all="ignore"):
        slopes = (y[:, 1:] - y[:, :-1]) / (x[:, 1:] - x[:, :-1])
        summit = (x[:, 0] + x[:, 1]) / 2 - slopes[:, 0] * (x[:, 2] - x[:, 0]) / (2 * (slopes[:, 1] - slopes[:, 0]))
    return np.where(np.isfinite(summit), summit, x[:, 1])[:, None]
