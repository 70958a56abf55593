"""A stand-in for scipy.signal.remez."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from remezcli.core.problem import Array
from remezcli.design.fixed_length import float_design
from remezcli.design.result import Options
from remezcli.errors import bad_file
from remezcli.spec.loading import build_spec
from remezcli.spec.tables import Source

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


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

    Raises a ValueError (SpecError or SolverError) where SciPy would return a bad filter, and warns where the
    length or the gaps had to be worked around.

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
        if type == "differentiator" and gain:
            table = {"edges": [low, high], "slope": gain / (2 * np.pi), "weight": emphasis * abs(gain)}
        tables.append(table)
    solver: dict[str, Any] = {} if maxiter is None else {"max_iterations": maxiter}
    if grid_density is not None:
        solver |= {"algorithm": "vicinity", "grid_density": grid_density}
    raw = {"fs": 1.0 if fs is None else fs, "taps": numtaps, "kind": type, "band": tables}
    spec = build_spec(raw | {"solver": solver} if solver else raw, Source("remez()"), "filter", "")

    design = float_design(spec, spec.taps or 0, Options(), 0.0)
    for warning in design.warnings:
        warnings.warn(warning, stacklevel=2)
    return spec.sign * design.coefficients + 0.0
