"""One request for a design: the spec, its target, and how the result will be used."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from remezcli.design.length_formulas import Estimate, estimated_length
from remezcli.model.chain import Factor, Stage
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.solvers.loop import Watcher
from remezcli.spec.keys import FEWEST_BITS
from remezcli.spec.lengths import allowed_lengths
from remezcli.spec.model import Spec
from remezcli.spec.resolve import resolve


class Options(NamedTuple):
    """What the caller asks besides the spec."""

    float32: bool = False  # the taps will also be written in single precision
    sums_in_float: bool = False  # and so will C that runs them
    may_branch: bool = True  # some output can hold paths in parallel
    may_interpolate: bool = True  # every output can hold an interpolated stage
    announce: Callable[[str], None] = lambda activity: None
    watch: Watcher | None = None
    keep_iterates: bool = False  # keep the first iterations' taps, for a plot
    snap_samples: bool = True  # let `vicinity` end with the Parks-McClellan program's shortcut, as SciPy does


class SearchTerms(NamedTuple):
    """Where and how hard to search, as a chain, a bank or an outer search sets it. The defaults suit a filter alone."""

    lengths: tuple[range, ...] | None = None  # to try, in place of those that the spec allows
    estimate: Estimate | None = None  # to start from, in place of the formulas'
    most_frac_bits: int | None = None
    fewest_bits: int = FEWEST_BITS  # that a search for the width tries
    limits_suffice: bool = False  # any taps that meet the limits will do, and nothing is claimed of them
    may_give_up: bool = False  # on integers that are far from the limits, since another length or width will be tried
    is_one_of_many: bool = False  # so the search for integers ends once they meet; with weights, after one descent
    has_no_alternative: bool = True  # so the slowest search for integers is worth its time


class Job(NamedTuple):
    """What to design, and the terms of the search.

    `target` and `factor` are the spec's, unless its transition bands have been capped or this is one stage of a chain.
    """

    spec: Spec
    target: Target
    options: Options
    factor: Factor  # the change of rate that the filter serves
    terms: SearchTerms = SearchTerms()

    @classmethod
    def of(cls, spec: Spec, options: Options | None = None) -> Job:
        """Ask for the filter that a spec describes."""
        factor = Factor(*spec.resample.change[:2]) if spec.resample else Factor(1, 1)
        return cls(spec, resolve(spec), options or Options(), factor)

    @property
    def is_rounded(self) -> bool:
        """Whether the taps will be written in anything coarser than float64."""
        return self.options.float32 or self.spec.quantize is not None

    @property
    def estimate(self) -> Estimate:
        """Where a search for the length starts."""
        return self.terms.estimate or estimated_length(self.target, self.spec.parity)

    def lengths(self, most: int) -> list[range]:
        """List the lengths up to `most` that a search may try, as ranges along which the least error never rises."""
        ranges = allowed_lengths(self.spec, most) if self.terms.lengths is None else self.terms.lengths
        return [kept for each in ranges if (kept := each[: bisect_left(each, most + 1)])]

    def as_stage(self, taps: Taps) -> Stage:
        """Put taps, which have the gain of `up` in them, in their place."""
        up, down = self.factor
        is_half_band = self.target.structure.is_half_band and up * down <= 2
        return Stage(taps._replace(up=up, down=down), "halfband" if is_half_band else "fir")

    def with_target(self, target: Target) -> Job:
        """Give the same job for another target."""
        return self._replace(target=target)

    def with_transitions_constrained(self) -> Job:
        """Constrain any Type A or B bands to their limits, if the taps are rounded.

        Such bands sit almost at their limits, so minimising their error leaves the real bands no margin for rounding.
        """
        target, rule = self.target, self.target.transition_rule
        minimises_them = rule.constraint in ("A", "B") and not rule.constrained and not target.has_weights
        may_constrain = minimises_them and self.is_rounded and self.spec.solver.algorithm == "auto"
        return self.with_target(target.with_transitions_constrained()) if may_constrain else self

    def with_edges(self, frequencies: Sequence[float]) -> Job:
        """Put the "auto" edges at these frequencies, and keep the rule for the transition bands."""
        moved = Job.of(self.spec.with_edges(frequencies), self.options)._replace(terms=self.terms)
        return moved.with_target(replace(moved.target, transition_rule=self.target.transition_rule))

    def on_terms(self, **terms: Any) -> Job:
        """Change fields of the `SearchTerms`."""
        return self._replace(terms=self.terms._replace(**terms))

    def with_settings(self, **settings: Any) -> Job:
        """Change keys of the spec that have no bearing on its target, such as `taps` and `quantize`."""
        return self._replace(spec=replace(self.spec, **settings))

    def for_least_error(self) -> Job:
        """Ask for the same limits and number format, whatever the adders."""
        quantize = self.spec.quantize
        return self.with_settings(quantize=quantize and quantize._replace(minimize="error"))

    def unrounded(self) -> Job:
        """Ask for the same filter in float64."""
        return self.with_settings(quantize=None)._replace(options=self.options._replace(float32=False))
