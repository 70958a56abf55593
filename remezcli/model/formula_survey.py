"""Finding where a formula of frequency turns, and where it fails.

No grid can be sure to see a narrow resonance or a pole. But each comes from some term of the formula that has a zero or
an extreme there, and that term is broader. So the terms are searched from the inside out, each on the points that the
ones before it found.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.choices import CurveKey
from remezcli.model.formula import ROUNDING, Formula, parse
from remezcli.model.gains import Edges, FormulaCurve

Curve = Callable[[Array], Array]

MOST_TURNS = 500  # of all its terms: the samples would be too few for more
_VARIABLES = {"f", "s"}
_ACROSS = np.linspace(0, 1, 2049)
_NEAR = 4.0 ** -np.arange(5, 20)  # of the band's width: from a step of the samples, down to 4e-12
_ZOOM, _ZOOMS = np.linspace(0, 1, 33), 13  # each narrows a bracket 16 times, and these reach float64's last digit
_NOISE = 1e-11  # relative: a smaller step is rounding, and no turn
_SAME = 1e-7  # relative: a smooth extreme is found to about the root of float64's precision
_POLE = 1.2  # what changes by this factor within _SAME of a frequency is a pole, or too narrow for any filter
_UNRESOLVED = 1e-3  # of the largest value: so far from the line between two samples, a point becomes a corner


def surveyed(text: str, names: dict[str, float], quantity: CurveKey, edges: Edges) -> FormulaCurve:
    """Read a formula, and find its corners between these edges. Raises ValueError where it is no finite curve."""
    formula = parse(text)
    formula.require([*names, *sorted(_VARIABLES)])
    curve = FormulaCurve(
        text, formula, tuple((name, names[name]) for name in sorted(formula.names - _VARIABLES)), quantity
    )
    if quantity != "gain" and np.iscomplexobj(curve.term(formula, np.array(edges))):
        remedy = "degrees(arg(...))" if quantity == "phase_deg" else "20 * log10(abs(...))"
        raise ValueError(f"its value is complex, and {quantity} is real. Write {remedy}")
    varying = [term for term in formula.terms() if term.names & _VARIABLES]
    if steps := [term.head for term in varying if term.head in ROUNDING]:
        raise ValueError(f"{steps[0]}() makes steps, and no filter can jump. Give each step a band of its own")

    def size_of(term: Formula, frequencies: Array) -> Array:
        return np.asarray(np.abs(curve.term(term, frequencies)))

    low, high = edges
    coarse = np.unique(np.clip(low + (high - low) * _ACROSS, low, high))
    samples, turns = _around(np.array([low, 0.0, high]), coarse, edges), np.zeros(0)
    for term in (inner for each in varying for inner in (*each.rivalries(), each)):
        turns = _distinct(np.append(turns, _turns(partial(size_of, term), samples)), edges)
        samples = _around(turns, samples, edges)
    _require_finite(curve, samples)
    extremes = _turns(curve.values, samples)
    _refuse_poles(curve, np.concatenate([edges, extremes, turns]), edges)

    values = curve.values(samples)
    departure = np.abs(values - np.interp(samples, coarse, curve.values(coarse)))
    steep = samples[departure > _UNRESOLVED * np.abs(values).max()]
    return curve._replace(corners=tuple(np.sort(_distinct(np.concatenate([extremes, turns, steep]), edges)).tolist()))


def _around(places: Array, samples: Array, edges: Edges) -> Array:
    """Add some places to the samples, with points that close in on each."""
    offsets = (edges[1] - edges[0]) * np.concatenate([-_NEAR, [0], _NEAR])
    return np.union1d(samples, np.clip(places[:, None] + offsets, *edges))


def _turns(curve: Curve, samples: Array) -> Array:
    """Find the local extremes of a real curve."""
    with np.errstate(invalid="ignore", over="ignore"):
        values = curve(samples)
        steps = np.diff(values)
        clear = np.flatnonzero(np.abs(steps) > _NOISE * (np.abs(values[1:]) + np.median(np.abs(values))))
    rises = steps[clear] > 0
    at = np.flatnonzero(rises[1:] != rises[:-1])
    _refuse_if_too_many(len(at))
    low, high, sign = samples[clear[at]], samples[clear[at + 1] + 1], np.where(rises[at], 1.0, -1.0)
    best, rows = low, np.arange(len(at))
    for _ in range(_ZOOMS if len(at) else 0):
        closer = low[:, None] + (high - low)[:, None] * _ZOOM
        top = (curve(closer) * sign[:, None]).argmax(axis=1)
        low, best, high = (closer[rows, np.clip(top + side, 0, len(_ZOOM) - 1)] for side in (-1, 0, 1))
    return best


def _distinct(places: Array, edges: Edges) -> Array:
    """Drop each place that is all but the same as an edge, or as an earlier one."""
    kept = list(edges)
    for place in places.tolist():
        if np.abs(np.subtract(kept, place)).min() > _SAME * abs(place):
            kept.append(place)
            _refuse_if_too_many(len(kept) - len(edges))
    return np.array(kept[len(edges) :])


def _refuse_if_too_many(turns: int) -> None:
    if turns > MOST_TURNS:
        raise ValueError(f"it turns more than {MOST_TURNS} times in the band, the limit. Is f in the unit of fs?")


def _require_finite(curve: FormulaCurve, samples: Array) -> None:
    for frequency in samples[~np.isfinite(curve.values(samples))][:1].tolist():
        remedy = "Keep the band clear of that frequency. For sin(pi * x) / (pi * x), write sinc(x)"
        raise ValueError(f"it has no finite value at f = {frequency:.9g}. {remedy}")


def _refuse_poles(curve: FormulaCurve, places: Array, edges: Edges) -> None:
    beside = np.abs([curve.values(np.clip(places * (1 + side * _SAME), *edges)) for side in (-1, 1)]).min(axis=0)
    sizes = np.abs(curve.values(places))
    for frequency in places[~(sizes <= _POLE * beside + _NOISE * sizes.max())][:1].tolist():
        raise ValueError(f"it has a pole at f = {frequency:.7g}. Keep the band clear of that frequency")
