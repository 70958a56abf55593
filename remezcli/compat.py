"""A stand-in for scipy.signal.remez."""

from __future__ import annotations

import warnings
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from remezcli.design.job import Job
from remezcli.design.single.attempts import attempts
from remezcli.design.single.margins import NO_MARGIN
from remezcli.design.single.optimum import verified
from remezcli.diagnostics.design_notes import notes_on_the_solver
from remezcli.diagnostics.response_notes import highest_peak
from remezcli.errors import SolverError, bad_file
from remezcli.model.arrays import Array
from remezcli.solvers.exchange.interpolation.spectrum import fast_size
from remezcli.spec.model import Spec
from remezcli.spec.parse.loading import build_spec
from remezcli.spec.parse.tables import Source
from remezcli.spec.parse.values import SMALLEST

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_SAMPLES_PER_RIPPLE = 6  # a sample is then within 4% of each peak, which is enough to decide on a warning
_SUSPECT_RISE = 1.02  # a peak is reported from 0.5 dB, or 6%, and its samples may fall 4% short of that
_LEAST_RELATIVE_SLOPE = 1e-4  # SciPy weights a differentiator's band by 1/f only where `desired` is this or more


def remez(
    numtaps: int,
    bands: ArrayLike,
    desired: ArrayLike,
    *,
    weight: ArrayLike | None = None,
    type: str = "bandpass",
    maxiter: int | None = None,
    grid_density: int | None = None,
    fs: float | None = None,
) -> Array:
    """The taps of the minimax filter, with the arguments and the conventions of `scipy.signal.remez`.

    `bands` are edges in pairs, in the unit of `fs` (default 1); `desired` and `weight` have one value a band.
    `type` is "bandpass", "hilbert" (+j at positive frequencies, as in SciPy) or "differentiator" (`desired` is the
    slope per cycle/sample; as in SciPy, the error is relative only where that is positive).
    The result is verified to be within 0.01% of the optimum over the continuous bands.
    Given `grid_density`, it is instead the optimum on the Parks-McClellan grid, which is what SciPy returns.
    `maxiter` caps each run of the exchange.

    Raises a ValueError (SpecError or SolverError) where SciPy would return a bad filter, and warns of a peak
    in a transition band, or where the length or the transition bands had to be worked around.

    Reference: McClellan, Parks and Rabiner, IEEE Trans. Audio Electroacoust. 21 (1973), 506-526.

    >>> taps = remez(25, [0, 0.215, 0.315, 0.5], [1, 0], weight=[1, 25])
    >>> round(float(taps[12]), 4)
    0.5088
    """
    if type not in ("bandpass", "hilbert", "differentiator"):
        raise bad_file("remez()", f'type is {type!r}. Use "bandpass", "hilbert" or "differentiator"')
    rate = 1.0 if fs is None else _scalar(fs)
    tables = _band_tables(bands, desired, weight, rate, has_slopes=type == "differentiator")
    solver: dict[str, Any] = {} if maxiter is None else {"max_iterations": _scalar(maxiter)}
    if grid_density is not None:
        solver |= {"algorithm": "vicinity", "grid_density": _scalar(grid_density)}
    raw = {"fs": rate, "taps": _scalar(numtaps), "kind": type, "band": tables, "transition": {"constraint": "none"}}
    spec = build_spec(raw | {"solver": solver} if solver else raw, Source("remez()"))

    job = Job.of(spec)
    candidates = attempts(job, spec.taps or 0, NO_MARGIN)
    try:
        first = next(candidates)
    except SolverError:
        if not solver:
            raise
        raise SolverError(_no_convergence(spec)) from None
    # The solver's last iteration measured these very taps. The second measurement is for when there is more to say.
    taps = first.solution.taps
    if first.solution.useful_length or first.claim.transition_limits or _may_peak(spec, taps):
        design = verified(job, chain([first], candidates))
        taps = design.coefficients
        for note in (*notes_on_the_solver(design), *highest_peak(design.measurement)):
            warnings.warn(str(note), stacklevel=2)
    return 0.0 - taps if type == "hilbert" else taps  # SciPy's is +j, and ours is −j


def _band_tables(
    bands: ArrayLike, desired: ArrayLike, weight: ArrayLike | None, rate: Any, has_slopes: bool
) -> list[dict[str, Any]]:
    edges, gains = _plain(bands), _plain(desired)
    weights = [1.0] * len(gains) if weight is None else _plain(weight)
    if len(edges) != 2 * len(gains) or len(weights) != len(gains):
        counts = f"{len(edges)} edges, {len(gains)} desired values and {len(weights)} weights"
        raise bad_file("remez()", f"got {counts}. Give two edges, one desired value and one weight for each band")
    tables = []
    for low, high, gain, emphasis in zip(edges[::2], edges[1::2], gains, weights, strict=True):
        table = {"edges": [low, high], "gain": gain, "weight": emphasis}
        are_numbers = all(isinstance(each, int | float) for each in (low, high, gain, emphasis, rate))
        if has_slopes and gain and rate and are_numbers:
            table = {"edges": [low, high], **_slope(gain, emphasis, (low / rate, high / rate))}
        tables.append(table)
    return tables


def _plain(values: ArrayLike) -> list[Any]:
    """List values as Python's own numbers. SciPy takes a boolean for 0 or 1."""
    return [int(each) if isinstance(each, bool) else each for each in np.ravel(values).tolist()]


def _scalar(value: Any) -> Any:
    """Take a number out of an array of one. Anything else is left for the spec to refuse."""
    values = _plain(value)
    return values[0] if len(values) == 1 else value


def _slope(desired: float, weight: float, edges: tuple[float, float]) -> dict[str, Any]:
    """Give the keys of a differentiator's band. Ours weights the error over the gain, which is `desired` × f."""
    size = weight * abs(desired)
    if desired >= _LEAST_RELATIVE_SLOPE or weight <= 0:
        return {"slope": desired / (2 * np.pi), "weight": size}
    return {"slope": desired / (2 * np.pi), "weight": [max(size * edge, SMALLEST) for edge in edges]}


def _no_convergence(spec: Spec) -> str:
    """Advise in this function's own arguments, and not in a spec's keys."""
    cap, density = spec.solver.max_iterations, spec.solver.grid_density
    remedies = ["raise maxiter"] if cap else []
    remedies += ["leave out grid_density, for the method that needs no grid"] if density else []
    place = f" on a grid of density {density}" if density else ""
    return f"the exchange did not converge{place} at {spec.taps} taps. To fix that, {', or '.join(remedies)}"


def _may_peak(spec: Spec, taps: Array) -> bool:
    """Whether any transition band, sampled by one FFT, rises above both of its ends."""
    size = fast_size(_SAMPLES_PER_RIPPLE * len(taps))
    magnitude = np.abs(np.fft.rfft(taps, size))
    edges = [0, *(round(edge / spec.fs * size) for band in spec.bands for edge in band.edges), size // 2]
    ends = {0: 0.0, size // 2: 0.0}
    return any(
        magnitude[low : high + 1].max()
        > _SUSPECT_RISE * max(ends.get(low, magnitude[low]), ends.get(high, magnitude[high]))
        for low, high in zip(edges[::2], edges[1::2], strict=True)
        if high > low
    )
