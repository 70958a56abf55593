"""Ways to pick the next reference from the error on a grid. Too short a result means that the search failed."""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.exchange.extrema import band_bounds, peaks
from remezcli.solvers.exchange.selection import alternating, by_ends_and_pairs
from remezcli.solvers.published.grids import Grid


def vicinity(grid: Grid, errors: Array, trial: Array) -> Array:
    """Select by Vicinity Search, then Endpoint Search (Ahsan and Saramäki, 2012, section 3.1: Implementation I)."""
    signs = np.sign(errors[trial[0]]) * (-1.0) ** np.arange(len(trial))
    low, high = np.append(0, trial[:-1] + 1), np.append(trial[1:], len(errors))
    widths = high - low
    starts = np.cumsum(widths) - widths
    window = np.arange(widths.sum()) + np.repeat(low - starts, widths)
    signed = errors[window] * np.repeat(signs, widths)
    tops = np.flatnonzero(signed == np.repeat(np.maximum.reduceat(signed, starts), widths))
    real: Array = window[tops[np.searchsorted(tops, starts)]]
    while len(crossed := np.flatnonzero(real[1:] <= real[:-1])):  # each search starts past the one before it
        m = crossed[0] + 1
        real[m] = real[m - 1] + 1 + (signs[m] * errors[real[m - 1] + 1 : high[m]]).argmax()

    after = max(trial[-1], real[-1]) + 1
    before_first, after_last = -signs[0] * errors[: min(trial[0], real[0])], -signs[-1] * errors[after:]
    extra_first, extra_last = before_first.max(initial=0.0), after_last.max(initial=0.0)
    if extra_last > 0 and extra_last >= max(extra_first, abs(errors[real[0]])):
        return np.append(real[1:], after + after_last.argmax())
    if extra_first > 0 and extra_first >= abs(errors[real[-1]]):
        return np.append(before_first.argmax(), real[:-1])
    return real


def _tall_extrema(grid: Grid, errors: Array, trial: Array) -> Array:
    found = np.union1d(peaks(errors, band_bounds(grid.points)), trial)
    return found.compress(np.abs(errors[found]) >= np.abs(errors[trial]).min())


def multiple(grid: Grid, errors: Array, trial: Array) -> Array:
    """Select every extremum that reaches δ, pruned by ends and pairs (their section 4.1: Implementation II)."""
    found = _tall_extrema(grid, errors, trial)
    return found[by_ends_and_pairs(errors[found], len(trial))]


def largest(grid: Grid, errors: Array, trial: Array) -> Array:
    """Drop the smallest extremum, so far as the signs of the rest still alternate (Rorabaugh, section 13.4)."""
    found = _tall_extrema(grid, errors, trial)
    while len(found := found[alternating(errors[found])]) > len(trial):
        sizes = np.abs(errors[found])
        if len(found) == len(trial) + 1:  # dropping an inner one would take a neighbour with it
            sizes[1:-1] = np.inf
        found = np.delete(found, sizes.argmin())
    return found


def single(grid: Grid, errors: Array, trial: Array) -> Array:
    """Bring in the largest error alone, in place of its neighbour of the same sign (Burrus's single exchange)."""
    worst = int(np.abs(errors).argmax())
    if np.abs(errors[worst]) <= np.abs(errors[trial]).max():
        return trial
    merged = np.insert(trial, np.searchsorted(trial, worst), worst)
    kept = merged[alternating(errors[merged])]
    return kept[: len(trial)] if kept[0] == worst else kept[-len(trial) :]


def nearest(grid: Grid, errors: Array, trial: Array) -> Array:
    """Move the nearest point to the largest error. This is for a δ of zero, where there are no signs to follow.

    An even start has that δ when it steps over every band but those of one gain.
    """
    worst = int(np.abs(errors).argmax())
    real = trial.copy()
    real[np.abs(trial - worst).argmin()] = worst
    return real
