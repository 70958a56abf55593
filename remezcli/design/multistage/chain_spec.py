"""What the whole chain must do, at every frequency."""

from enum import Enum
from math import ceil, log2
from typing import TypeVar

import numpy as np

from remezcli.design.job import Job
from remezcli.model.arrays import NYQUIST, Array, Profile, sample
from remezcli.model.chain import CIC_REGISTER_BITS, RateChange
from remezcli.model.problem import Band, marks_across, tightest_limit
from remezcli.model.region import Region, Requirement
from remezcli.model.target import Target

# How far a stage's passband may sag, as a ratio, for the equaliser to lift again. More would save a few taps, but
# the lift also raises the noise that rounding the samples has added before it.
_MOST_DROOP = 4.0
_MOST_INTEGER_DROOP = 2.0
_LEAST_SAMPLE_BITS = 16  # taken for float samples, when a CIC filter's growth is limited to fit its registers

Placed = TypeVar("Placed")


class KeptBand(Enum):
    """Where the planner takes the kept band to lie. For a change of rate it is always low."""

    LOW = "low"  # from DC up
    HIGH = "high"  # up to Nyquist: the plan is for the mirror image, and every other tap then changes sign
    MIDDLE = "middle"  # between two stopbands


def moved(band: Band, scale: float, offset: float = 0.0) -> Band:
    """Move a band from each frequency f to offset + scale × f. A negative scale mirrors it."""

    def followed(profile: Profile) -> Profile:
        return (lambda frequencies: profile((frequencies - offset) / scale)) if callable(profile) else profile

    low, high = sorted(offset + scale * edge for edge in band[:2])
    knots = tuple(sorted(offset + scale * knot for knot in band.knots))
    return Band(low, high, followed(band.gain), followed(band.weight), knots)


def uncapped_regions(target: Target) -> list[Region]:
    """List the regions that a target has once its transition bands are capped, but for those caps."""
    return [
        each for each in target.with_transitions_capped().regions() if each.requirement is not Requirement.CONSTRAINT
    ]


def is_stopband(band: Band) -> bool:
    """Tell whether a band's gain is zero throughout."""
    return not callable(band.gain) and band.gain == 0


def _most_allowed(band: Band) -> float:
    marks = marks_across(band)
    return float((np.abs(sample(band.gain, marks)) + 1 / sample(band.weight, marks)).max())


class ChainSpec:
    """The chain's specification: its bands, each weighted by 1/limit, and a cap in each transition band.

    All that lies from `keep_from` to `stop_edge` is *kept*: the passbands, and whatever is between and just beside
    them. Nothing may fold onto it unless it is first suppressed.
    """

    def __init__(self, job: Job, change: RateChange, kept: KeptBand = KeptBand.LOW, is_a_path: bool = False) -> None:
        """The job's target is already capped. `is_a_path` tells of a cascade that is added to others in parallel."""
        self.kept, self.is_cascade, self.is_a_path = kept, change.is_cascade, is_a_path
        target, tap_bits = job.target, job.spec.quantize and job.spec.quantize.bits
        sample_bits = job.spec.datapath.widths(tap_bits)[1] if tap_bits else None  # of the widest
        self.bands = bands = self._as_seen([region.as_band() for region in uncapped_regions(target)])
        self.points = [(point.frequency / target.fs, point.gain) for point in target.points]
        if kept is KeptBand.HIGH:
            self.points = [(NYQUIST - frequency, gain) for frequency, gain in self.points]
        self.structure = target.structure
        self.transposed = change.up > change.down
        self.is_one_bit = job.spec.datapath.input_bits == 1 and change.up < change.down  # tables serve a falling rate
        self.is_integer = sample_bits is not None
        # A stage that raises the rate has a largest tap near the ratio of its lower rate to its input's.
        self.tap_lsb = tap_bits and 2.0 ** (1 - tap_bits + min(ceil(log2(change.up / change.down)), 0))
        self.up, self.down = sorted((change.up, change.down))
        self.per_input = max(change.up / change.down, 1.0)  # samples at the high rate
        self.needs_finishing = self.is_integer or self.structure.magnitude_only  # else the drafts may do as they are
        self.most_droop = _MOST_INTEGER_DROOP if sample_bits else _MOST_DROOP
        self.most_cic_growth = CIC_REGISTER_BITS - (sample_bits or _LEAST_SAMPLE_BITS)
        self.passbands = [band for band in bands if not is_stopband(band)]
        self.pass_edge = self.passbands[-1].high
        below = bands[: bands.index(self.passbands[0])] if kept is KeptBand.MIDDLE else []
        self.shaped = [band for band in bands[len(below) :] if band.high <= self.pass_edge]
        above = bands[len(below) + len(self.shaped) :]
        self.stopbands = below + above
        self.keep_from = below[-1].high if below else 0.0
        self.stop_edge = above[0].low if above else NYQUIST
        self.gain = max(float(np.abs(sample(band.gain, marks_across(band))).max()) for band in self.passbands)
        self.ripple = min(map(tightest_limit, self.passbands)) / self.gain
        self.stop_limits = [tightest_limit(band) / self.gain for band in self.stopbands]
        self.ceiling = max(map(_most_allowed, self.passbands))
        # A stopband for each transition band, whose limit is the most that it may rise to.
        caps = [each.as_band() for each in target.regions() if each.requirement is Requirement.CONSTRAINT]
        self.caps = self._as_seen([cap._replace(constrained=False) for cap in caps])

    def _as_seen(self, bands: list[Band]) -> list[Band]:
        return [moved(band, -1.0, NYQUIST) for band in reversed(bands)] if self.kept is KeptBand.HIGH else bands

    def in_order(self, plan: tuple[Placed, ...]) -> tuple[Placed, ...]:
        """Put a plan, which starts with its innermost stage, in the signal's order.

        A path starts with that stage too, because its long delay line then serves the other paths.
        """
        return plan if self.transposed or self.is_a_path else plan[::-1]

    def keeps(self, frequency: float) -> bool:
        """Tell whether a frequency, in cycles per sample, is in the kept band."""
        return frequency < self.stop_edge and (frequency > self.keep_from or not self.keep_from)

    @property
    def is_plain_lowpass(self) -> bool:
        """Whether stages that are each flat at a gain of 1 could meet it."""
        return not self.points and all(not callable(band.gain) and band.gain == 1 for band in self.shaped)

    def stop_weight(self, frequencies: Array) -> Array:
        """Return 1/limit at frequencies that are not kept. In a transition band the limit is the cap."""
        weight = np.full(frequencies.shape, 1 / self.ceiling)
        for band in self.stopbands:
            inside = (frequencies >= band.low) & (frequencies <= band.high)
            weight[inside] = np.maximum(weight[inside], sample(band.weight, frequencies[inside]))
        return weight

    def gain_at_edge(self, frequency: float) -> float:
        """Return the gain of the band that begins or ends at this frequency, or 0 if none does."""
        ending = [band for band in self.bands if frequency in (band.low, band.high)]
        return float(sample(ending[0].gain, np.array([frequency]))[0]) if ending else 0.0
