"""The stages as each of the others sees them: as amplitudes at the equivalent filter's frequencies.

Past a stage's own Nyquist frequency, only the size of its amplitude is right. Its `span` is the taps that it adds to
the equivalent filter, which is also how many ripples it has.
"""

from collections.abc import Sequence
from math import inf, log, prod

import numpy as np

from remezcli.design.multistage.stage_plans import StagePlan, StageRole
from remezcli.measure.response import Response
from remezcli.model.arrays import NYQUIST, Array, folded
from remezcli.model.symmetry import Symmetry, is_exact

_NARROWEST_SKETCH = 1e-12  # of a transition, so that touching bands divide by no zero
_FINEST_SAMPLED = 0.01  # of a stage's rate: a sketch's narrower transition is not worth resolving
_HALF_GAIN_AT = 0.44  # of the way across a transition, with the usual tighter limit in the stopband
_POINTS_PER_RIPPLE = 16  # a sample is then within 0.5% of each peak
_LEAST_GAIN = 1e-9  # of the other stages, where it is divided by


class StageFilter:
    """The taps designed for a stage plan, without the gain that makes good an `up`."""

    def __init__(self, stage_plan: StagePlan, taps: Array) -> None:
        self.stage_plan, self.taps = stage_plan, taps
        self.span = (len(taps) - 1) * stage_plan.spread
        self._response = Response(taps, Symmetry.EVEN if is_exact(taps, Symmetry.EVEN) else Symmetry.NONE)

    def __call__(self, frequencies: Array) -> Array:
        return self._response(folded(frequencies.ravel() * self.stage_plan.spread)).reshape(frequencies.shape)

    @property
    def passband_gains(self) -> Array:
        """Samples of its amplitude across the chain's passbands."""
        low, high = self.stage_plan.chain.passbands[0].low, self.stage_plan.chain.pass_edge
        return self(np.linspace(low, high, 33 + int(_POINTS_PER_RIPPLE * self.span * (high - low))))

    @property
    def ripple(self) -> float:
        """The most by which those differ from 1."""
        return float(np.abs(self.passband_gains - 1).max())


class Sketch:
    """A stand-in for a stage that is not yet designed: flat, and then falling as an equiripple filter does."""

    def __init__(self, stage_plan: StagePlan) -> None:
        self._spread, chain = stage_plan.spread, stage_plan.chain
        self._gain = chain.gain if stage_plan.role is StageRole.EQUALISER else 1.0
        below, above = -inf, stage_plan.stop_edge()
        if chain.keep_from:
            below, above = stage_plan.nearest_suppressed(chain.keep_from, chain.stop_edge)
        low, high = stage_plan.passband
        if stage_plan.kind == "halfband":
            high = max(high, NYQUIST - above)
        self._passband = low, high
        self._widths = max(low - below, _NARROWEST_SKETCH), max(above - high, _NARROWEST_SKETCH)
        # As if its transition band were one ripple wide.
        self.span = int(stage_plan.spread / max(min(self._widths), _FINEST_SAMPLED))
        # Across the transition its fall in nepers grows as a power, which is set to pass −6 dB where such filters do.
        self._depth = max(-log(min(chain.stop_limits, default=1.0)), 1.0)
        self._power = log(log(2) / self._depth) / log(0.5 if stage_plan.kind == "halfband" else _HALF_GAIN_AT)

    def __call__(self, frequencies: Array) -> Array:
        own, (low, high) = folded(frequencies * self._spread), self._passband
        across = np.clip(np.maximum((low - own) / self._widths[0], (own - high) / self._widths[1]), 0, 1)
        amplitude: Array = self._gain * np.exp(-self._depth * across**self._power) * (across < 1)
        return amplitude


class Rest:
    """The product of some stages and a gain. A table of it takes `fineness` times the usual points."""

    def __init__(self, stages: Sequence[StageFilter | Sketch], gain: float, fineness: int) -> None:
        self.stages, self._gain, self.fineness = stages, gain, fineness
        self.span = sum(stage.span for stage in stages)

    def __call__(self, frequencies: Array) -> Array:
        return prod((stage(frequencies) for stage in self.stages), start=np.full(frequencies.shape, self._gain))

    def divisor(self, frequencies: Array | float) -> Array:
        """Give its magnitude, kept clear of zero."""
        magnitude: Array = np.maximum(np.abs(self(np.asarray(frequencies))), _LEAST_GAIN)
        return magnitude
