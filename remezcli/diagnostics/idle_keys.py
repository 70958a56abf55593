"""Keys that a spec may have, and that change nothing in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from remezcli.model.notes import Note, WarningNote
from remezcli.model.target import Target
from remezcli.spec.model import Spec


@dataclass(frozen=True)
class IdleKey(Note):
    """A key that changes nothing in this spec."""

    key: str
    reason: str

    def __str__(self) -> str:
        return f"{self.key} has no effect: {self.reason}"


@dataclass(frozen=True)
class GridSettingUnused(WarningNote):
    """A setting for a grid, beside an algorithm that has none."""

    key: str
    algorithm: str

    def __str__(self) -> str:
        return f'{self.key} has no effect on algorithm "{self.algorithm}", which has no grid. Remove it'


class StopUnused(WarningNote):
    """A stopping rule, beside Lawson's algorithm."""

    def __str__(self) -> str:
        return 'stop has no effect on algorithm "lawson", which stops by its tolerance. Remove it'


class ToleranceUnused(WarningNote):
    """A tolerance that the stopping rule does not read."""

    def __str__(self) -> str:
        return 'tolerance has no effect unless stop = "flatness". Add that, or remove it'


def unused_settings(spec: Spec) -> list[Note]:
    """List the [solver] keys that the chosen algorithm ignores."""
    solver = spec.solver
    if solver.algorithm == "lawson":
        return [StopUnused()] if solver.stop else []
    if solver.uses_a_grid:
        return [ToleranceUnused()] if solver.tolerance and solver.stop != "flatness" else []
    given = {"grid_density": solver.grid_density, "stop": solver.stop}
    return [GridSettingUnused(key, solver.algorithm) for key, value in given.items() if value]


def idle_keys(spec: Spec, target: Target) -> Iterator[Note]:
    """Find the keys outside [solver] that nothing depends on."""
    for band in (band for band in spec.bands if band.is_stopband):
        for key, value in (("delay", band.delay), ("phase_deg", band.phase)):
            if value is not None:
                yield IdleKey(f"the {key} of {band.place.label}", "a stopband has no phase")
    inherits_delay = any(band.delay is None and not band.is_stopband for band in spec.bands)
    if spec.delay is not None and not inherits_delay and not any(point.gain for point in spec.points):
        yield IdleKey("the delay at the top", "every passband has its own")
    constraint, alpha, _ = spec.transition
    if alpha and constraint not in ("A", "B"):
        yield IdleKey("alpha", 'only constraint = "A" or "B" has an inset')
    if constraint not in (None, "none") and not spec.auto_edges and len(target.regions()) == len(target.bands):
        yield IdleKey(f'constraint = "{constraint}"', "there is no transition band for it to bound")
