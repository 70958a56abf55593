"""One request for a design: the spec, its target, and how the result will be used."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from remezcli.model.target import Target
from remezcli.solvers.loop import Watcher
from remezcli.spec.model import Spec
from remezcli.spec.resolve import resolve


class Options(NamedTuple):
    """What the caller asks besides the spec."""

    float32: bool = False  # the taps will also be written in single precision
    announce: Callable[[str], None] = lambda activity: None
    watch: Watcher | None = None
    keep_iterates: bool = False  # keep the first iterations' taps, for a plot
    snap_samples: bool = True  # let `vicinity` end with the Parks-McClellan program's shortcut, as SciPy does
    probing: bool = False  # a search is trying this length, and integers far from the limits may be given up on


class Job(NamedTuple):
    """`target` is the spec's, unless the designer has had to bound its gaps."""

    spec: Spec
    target: Target
    options: Options

    @classmethod
    def of(cls, spec: Spec, options: Options | None = None) -> Job:
        return cls(spec, resolve(spec), options or Options())

    @property
    def is_rounded(self) -> bool:
        """Whether the taps will be written in anything coarser than float64."""
        return self.options.float32 or self.spec.quantize is not None

    def with_target(self, target: Target) -> Job:
        return self._replace(target=target)

    def with_edge(self, frequency: float) -> Job:
        """Put the "auto" edge at this frequency, and keep the rule for the gaps."""
        moved = Job.of(self.spec.with_edge(frequency), self.options)
        return moved.with_target(replace(moved.target, gap_rule=self.target.gap_rule))

    def with_settings(self, **settings: Any) -> Job:
        """Change keys of the spec that have no bearing on its target, such as `taps` and `quantize`."""
        return self._replace(spec=replace(self.spec, **settings))

    def unrounded(self) -> Job:
        """Ask for the same filter in float64."""
        return self.with_settings(quantize=None)._replace(options=self.options._replace(float32=False))
