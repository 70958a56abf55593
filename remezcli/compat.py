"""A stand-in for scipy.signal.remez."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from remezcli.design.fixed_length import verified
from remezcli.design.gap_notes import GapPeak, peak_warnings
from remezcli.design.ideal import ideal_filter
from remezcli.design.job import Job
from remezcli.design.margins import NO_MARGIN
from remezcli.errors import bad_file
from remezcli.model.problem import Array
from remezcli.solvers.exchange.interpolation.spectrum import fast_size
from remezcli.spec.model import Spec
from remezcli.spec.parse.loading import build_spec
from remezcli.spec.parse.tables import Source

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_SAMPLES_PER_RIPPLE = 6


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
    slope per cycle/sample). The result is verified to be within 0.01% of the optimum over the continuous bands.
    Given `grid_density`, it is instead the optimum on the Parks-McClellan grid, which is what SciPy returns.
    `maxiter` caps each run of the exchange.

    Raises a ValueError (SpecError or SolverError) where SciPy would return a bad filter, and warns of a peak
    in a gap, or where the length or the gaps had to be worked around.

    Reference: McClellan, Parks and Rabiner, IEEE Trans. Audio Electroacoust. 21 (1973), 506-526.

    >>> taps = remez(25, [0, 0.215, 0.315, 0.5], [1, 0], weight=[1, 25])
    >>> round(float(taps[12]), 4)
    0.5088
    """
    edges, gains = np.ravel(bands).tolist(), np.ravel(desired).tolist()
    weights = [1.0] * len(gains) if weight is None else np.ravel(weight).tolist()
    if len(edges) != 2 * len(gains) or len(weights) != len(gains):
        counts = f"{len(edges)} edges, {len(gains)} desired values and {len(weights)} weights"
        raise bad_file("remez()", f"got {counts}. Give two edges, one desired value and one weight for each band")
    if type not in ("bandpass", "hilbert", "differentiator"):
        raise bad_file("remez()", f'type is {type!r}. Use "bandpass", "hilbert" or "differentiator"')

    tables: list[dict[str, Any]] = []
    for low, high, gain, emphasis in zip(edges[::2], edges[1::2], gains, weights, strict=True):
        table = {"edges": [low, high], "gain": gain, "weight": emphasis}
        if type == "differentiator" and gain and all(isinstance(each, int | float) for each in (gain, emphasis)):
            table = {"edges": [low, high], "slope": gain / (2 * np.pi), "weight": emphasis * abs(gain)}
        tables.append(table)
    solver: dict[str, Any] = {} if maxiter is None else {"max_iterations": maxiter}
    if grid_density is not None:
        solver |= {"algorithm": "vicinity", "grid_density": grid_density}
    raw = {"fs": 1.0 if fs is None else fs, "taps": numtaps, "kind": type, "band": tables}
    spec = build_spec(raw | {"solver": solver} if solver else raw, Source("remez()"), "filter", "")

    job = Job.of(spec)
    ideal = ideal_filter(job, spec.taps or 0, NO_MARGIN)
    # The solver's last iteration measured these very taps. The second measurement is for when there is more to say.
    if ideal.useful_length or ideal.claim.gap_limits or _may_peak(spec, ideal.taps):
        design = verified(job, ideal)
        for note in (*design.findings, *peak_warnings(design.measurement)):
            warnings.warn(note.fact if isinstance(note, GapPeak) else str(note), stacklevel=2)
    return 0.0 - ideal.taps if type == "hilbert" else ideal.taps  # SciPy's is +j, and ours is −j


def _may_peak(spec: Spec, taps: Array) -> bool:
    """Whether any gap, sampled by one FFT, rises above both of its ends."""
    size = fast_size(_SAMPLES_PER_RIPPLE * len(taps))
    magnitude = np.abs(np.fft.rfft(taps, size))
    edges = [0, *(round(edge / spec.fs * size) for band in spec.bands for edge in band.edges), size // 2]
    ends = {0: 0.0, size // 2: 0.0}
    return any(
        magnitude[low : high + 1].max() > 1.02 * max(ends.get(low, magnitude[low]), ends.get(high, magnitude[high]))
        for low, high in zip(edges[::2], edges[1::2], strict=True)
        if high > low
    )
