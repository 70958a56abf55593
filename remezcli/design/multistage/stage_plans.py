"""A stage's place in a plan: its job there, and an estimate of the taps that the job takes."""

from collections.abc import Iterator, Sequence
from enum import Enum
from functools import lru_cache
from itertools import pairwise
from math import acosh, ceil, cos, floor, inf, log, log2, log10, pi, sin, sqrt, tan
from typing import NamedTuple

from remezcli.design.length_formulas import Step, herrmann
from remezcli.design.multistage.chain_spec import ChainSpec
from remezcli.design.multistage.image_bands import ImageBand
from remezcli.implement.datapath import byte_tables
from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.chain import MOST_CIC_ORDER, Factor, Stage, StageKind
from remezcli.model.problem import Band, tightest_limit
from remezcli.model.taps import Taps

MOST_CIC_DROOP = 4.0  # how far its passband may sag, as a ratio
RIPPLE_SHARE = 0.7  # of what is left of the passband's limit, for a half-band stage whose ripple nothing undoes
_MOST_STOPBANDS = 24  # each is a band to the solver, so past this many they are joined
_WIDE_STOPBANDS = 0.25  # of all frequencies
_MOST_WIDE_STOPBANDS = 6  # the same, where they cover so much that joining them costs little
_MOST_TOUCHING_IMAGES = 64  # they make one band, but its weight dips between them, which slows the exchange too
# To the power of the share of the frequencies left free. Stages of 16 bits from 44.1 kHz gained 15 dB with a half free,
# 6 dB with a quarter, and under 2 dB with an eighth.
_GAIN_OF_SHAPING = 40.0
_MOST_NOISE = 0.7  # of the limit: its peak over the tones is above its rms, and the float taps need a share
_EFFECTIVE_EDGE = 0.6  # of the way across the transition: where the inner stages take over from an outer one
# A peak may stand off the band's centre, away from its nearer image. That widens the distance by a power of the ratio.
_MOST_LOPSIDED, _GAIN_FROM_LOPSIDED = 4.0, 0.25
# The costs in a chain with one-bit input, in multiplies. These put eight plans from 3.072 MHz to 48 kHz in the order
# of their instructions on a Cortex-M4, and nearly in that on a Cortex-M0.
_LOOK_UP, _UNALIGNED_LOOK_UP, _OUTPUT, _UNPACKING = 1.5, 3.0, 5.0, 3.0


class StageRole(Enum):
    """The job that a stage does in its plan."""

    EQUALISER = "equaliser"  # the innermost ordinary stage: it shapes the passband, undoing the others' droop
    SUPPRESSOR = "suppressor"  # an ordinary stage outside that: it only stops what would fold onto the kept band
    HALFBAND = "halfband"  # a half-band stage outside the equaliser
    FLAT_HALFBAND = "flat halfband"  # one inside it, whose ripple is too fine for the equaliser to undo
    CIC = "cic"


class StagePlan(NamedTuple):
    """One stage before it has taps: its change of rate as if the rate fell, its place and its role."""

    chain: ChainSpec
    up: int
    down: int
    spread: int  # its own frequency is this many times the equivalent filter's
    role: StageRole
    innermost: bool

    @property
    def factor(self) -> Factor:
        """Its change of rate, as if the rate fell."""
        return Factor(self.up, self.down)

    @property
    def kind(self) -> StageKind:
        """The kind of filter that its role takes."""
        if self.role in (StageRole.HALFBAND, StageRole.FLAT_HALFBAND):
            return "halfband"
        return "cic" if self.role is StageRole.CIC else "fir"

    @property
    def in_the_signal(self) -> Factor:
        """Its change of rate as the signal meets it. Plans are made as if the rate fell."""
        if self.chain.is_cascade:
            return Factor(1, 1)
        return Factor(self.down, self.up) if self.chain.transposed else self.factor

    def with_taps(self, taps: Array) -> Stage:
        """Make its stage in floats, from taps that lack the gain of an `up`."""
        up, down = self.in_the_signal
        order = (len(taps) - 1) // (self.down - 1) if self.role is StageRole.CIC else None
        return Stage(Taps(taps * up, up=up, down=down), self.kind, order)

    def cost(self, multiplies: float) -> float:
        """Give what a stage of so many taps costs for each sample at the high rate, counted in multiplies.

        Integers are rounded and saturated at each output, which counts as one more. With one-bit input the
        first stage multiplies nothing, and what is left is so little that storing each output counts too.
        """
        if not self.chain.is_one_bit:
            outputs = 1 if self.chain.is_cascade else self.in_the_signal.up
            return self.multiplies_per_sample(multiplies + outputs * self.chain.is_integer)
        if self.spread * self.up != self.chain.up:  # it is not the first
            return self.multiplies_per_sample(multiplies + _OUTPUT * self.up)
        length = self.length_for(multiplies)
        if self.role is StageRole.CIC:
            order = _least_cic_order(self) or MOST_CIC_ORDER
            length, multiplies = order * (self.down - 1) + 1, order * self.down  # an integrator's sum counts as one
        if tables := byte_tables(round(length), self.factor):
            return (tables * (_UNALIGNED_LOOK_UP if self.down % 8 else _LOOK_UP) + _OUTPUT) / self.down
        return _UNPACKING + self.multiplies_per_sample(multiplies + _OUTPUT * self.up)

    def length_for(self, multiplies: float) -> float:
        """Count the taps of a stage that has so many which are not zero. A half-band has zeros between most of them."""
        return 2 * multiplies - 3 if self.kind == "halfband" else multiplies

    def multiplies_per_sample(self, multiplies: float) -> float:
        """Give how often so many taps multiply, for each sample at the high rate."""
        if self.chain.is_cascade:
            return multiplies
        if self.kind == "halfband" and self.chain.transposed:
            multiplies -= 1  # with an interpolator's gain of 2, the centre tap is 1
        return multiplies * self.chain.up / (self.spread * self.up * self.down)

    @property
    def image_band(self) -> ImageBand:
        """The image of its response in which the kept band lies."""
        return ImageBand.holding(self.chain.keep_from, self.spread)

    @property
    def passband(self) -> tuple[float, float]:
        """The own frequencies at which it must pass the chain's passbands."""
        low = self.chain.passbands[0].low if self.chain.keep_from else 0.0
        return self.image_band.own_edges(low, self.chain.pass_edge)

    @property
    def pass_edge(self) -> float:
        """The own frequency at which the chain's passbands end, if the kept band is low."""
        return self.chain.pass_edge * self.spread

    @property
    def kept_edge(self) -> float:
        """The own frequency at which such a kept band ends."""
        return self.chain.stop_edge * self.spread

    def stop_edge(self, reach: float | None = None) -> float:
        """Give the lowest of its own frequencies that it must suppress, to protect the band up to `reach`."""
        if self.innermost:
            return self.kept_edge
        return max(self.kept_edge, 1 / self.down - (reach or self.chain.stop_edge) * self.spread)

    @property
    def stopbands(self) -> list[tuple[float, float]]:
        """The intervals of its own frequency that it must suppress.

        For the innermost stage that is all above the kept band. For any other it is what its decimation would fold
        onto the kept band: the stages inside it take care of the rest.
        """
        if self.chain.keep_from:
            below, above = self.nearest_suppressed(self.chain.keep_from, self.chain.stop_edge)
            return [(low, high) for low, high in ((0.0, below), (above, NYQUIST)) if low < high]
        reach, lowest = self.kept_edge, self.stop_edge()
        images_touch = 2 * reach * self.down >= 1
        if self.innermost or (images_touch and self.role is not StageRole.CIC and not self.joins_stopbands):
            return [(lowest, NYQUIST)] if lowest < NYQUIST else []
        reach = min(reach, NYQUIST / self.down)
        centres = [image / self.down for image in range(1, self.down // 2 + 1)]
        if self.role is StageRole.CIC:  # each image is weaker than the last, so only those where a limit begins count
            starts = [band.low * self.spread for band in self.chain.stopbands]
            centres = [at for at in centres if any(-reach < at - start < 2 / self.down for start in starts)]
        intervals = [(max(centre - reach, lowest), min(centre + reach, NYQUIST)) for centre in centres]
        return [(low, high) for low, high in intervals if low < high]

    def nearest_suppressed(self, low: float, high: float) -> tuple[float, float]:
        """Give the own frequencies on either side of a band in mid-spectrum at which its images begin.

        For the innermost stage those are the band's own edges. For another they are its reflections in the nearest
        multiples of half the period of the stages inside. One past DC or Nyquist is infinitely far.
        """
        low, high = self.image_band.own_edges(low, high)
        if self.innermost:
            return low, high
        period = 1 / self.down
        mirror_below = floor((low + high) / period) * period / 2
        below, above = 2 * mirror_below - low, 2 * mirror_below + period - high
        return below if below > 0 else -inf, above if above < NYQUIST else inf

    @property
    def joins_stopbands(self) -> bool:
        """Whether its stopbands are designed as one.

        Many bands slow the exchange, and the little room between them saves few taps.
        """
        if self.chain.keep_from:
            return False
        covered = 2 * self.kept_edge * self.down
        if covered >= 1:
            most = _MOST_TOUCHING_IMAGES
        else:
            most = _MOST_WIDE_STOPBANDS if covered > _WIDE_STOPBANDS else _MOST_STOPBANDS
        return self.kind == "fir" and not self.innermost and self.down // 2 > most


Plan = tuple[StagePlan, ...]


@lru_cache(maxsize=1 << 14)
def estimated_multiplies(stage: StagePlan) -> float:
    """Estimate the taps, other than zeros, that a stage needs. It is infinite where the job cannot be done."""
    if stage.chain.keep_from:
        return _in_mid_spectrum(stage)
    if stage.pass_edge * max(stage.up, stage.down) > NYQUIST * (1 + 1e-12):
        return inf
    if stage.role is StageRole.CIC:
        return 0.0 if _least_cic_order(stage) else inf
    if stage.kind == "halfband":
        return _halfband(stage)
    if stage.role is StageRole.SUPPRESSOR:
        return max((_suppressor(stage, *need) for need in _needs(stage)), default=1.0)
    edge = stage.pass_edge
    lengths = [_lowpass(edge, start, stage.chain.ripple, limit) for start, limit in _needs(stage)]
    lengths += _steps(stage.chain.shaped, stage)
    # Undoing droop alone takes taps too: more for each decade of accuracy, and as the passband nears Nyquist.
    return max(lengths, default=1 - log10(min(stage.chain.ripple, 1)) / max(1 - 2 * edge, 1e-3))


def _steps(bands: Sequence[Band], stage: StagePlan) -> Iterator[float]:
    """Estimate the taps that each step in gain between these bands takes."""
    for below, above in pairwise(bands):
        rise = abs(stage.chain.gain_at_edge(below.high) - stage.chain.gain_at_edge(above.low))
        limits = tightest_limit(below), tightest_limit(above)
        if rise > sum(limits):
            edges = stage.image_band.own_edges(below.high, above.low)
            yield _lowpass(*edges, limits[0] / rise, limits[1] / rise)


def _in_mid_spectrum(stage: StagePlan) -> float:
    """Estimate a stage's taps where the kept band lies between two stopbands.

    An outer stage is taken for a lowpass moved up to the band, with a stopband as near as the band's images.
    """
    chain, (low, high) = stage.chain, stage.passband
    if not stage.image_band.holds(chain.stop_edge) or stage.kind != "fir":
        return inf
    limit = min(chain.stop_limits)
    if stage.role is StageRole.EQUALISER:  # with no step to either stopband, a whole one is taken at the upper edge
        upper = stage.image_band.own_edges(chain.pass_edge, chain.stop_edge)
        return max(_steps(chain.bands, stage), default=0.0) or _lowpass(*upper, chain.ripple, limit)
    start, end = chain.passbands[0].low, chain.pass_edge
    start -= _EFFECTIVE_EDGE * (start - chain.keep_from)
    end += _EFFECTIVE_EDGE * (chain.stop_edge - end)
    centre = (low + high) / 2
    near, far = sorted(abs(edge - centre) for edge in stage.nearest_suppressed(start, end))
    distance = near * min(far / near, _MOST_LOPSIDED) ** _GAIN_FROM_LOPSIDED
    return _chebyshev_length((high - low) / 2, min(distance, NYQUIST), limit, chain.most_droop)[0]


def _needs(stage: StagePlan) -> Iterator[tuple[float, float]]:
    """List each own frequency from which a stopband's limit binds the stage, with that limit."""
    chain = stage.chain
    first = stage.stop_edge(chain.pass_edge + _EFFECTIVE_EDGE * (chain.stop_edge - chain.pass_edge))
    for band, limit in zip(chain.stopbands, chain.stop_limits, strict=True):
        start = max(first, band.low * stage.spread)
        if start < min(band.high * stage.spread, NYQUIST + 1e-12) and limit < 1:
            yield start, limit


def _lowpass(pass_edge: float, stop_edge: float, ripple: float, limit: float) -> float:
    # Bands that touch have no step between them, and their corner takes about as many taps as a narrow one.
    width = stop_edge - pass_edge if stop_edge > pass_edge else max(pass_edge / 20, 1e-9)
    return max(herrmann(Step((pass_edge, stop_edge), ripple, limit, width)), 2.0)


def _chebyshev_length(pass_edge: float, stop_edge: float, limit: float, droop: float) -> tuple[float, bool]:
    """Give the length of Dolph-Chebyshev's lowpass, and True; or of an ordinary one, where that would droop too far."""
    if stop_edge <= pass_edge:
        return inf, False
    fall = cos(pi * min(stop_edge, 0.499))
    at_edge = acosh(max(cos(pi * pass_edge) / fall, 1 + 1e-12))
    order = acosh(max(1 / limit, 1)) / at_edge
    if order * (acosh(1 / fall) - at_edge) > log(droop):
        return max(order + 1, _lowpass(pass_edge, stop_edge, (droop - 1) / (droop + 1), limit)), False
    return order + 1, True


def _suppressor(stage: StagePlan, stop_edge: float, limit: float) -> float:
    """Estimate from the two filters that have every zero in the stopbands: Dolph-Chebyshev's, and a CIC filter."""
    length, has_room_to_droop = _chebyshev_length(stage.pass_edge, stop_edge, limit, stage.chain.most_droop)
    offset = 1 / stage.down - stop_edge
    if has_room_to_droop and 0 < offset < stop_edge and not stage.joins_stopbands:
        zeros_per_image = ceil(log(limit / 2) / log(offset / stop_edge / 2))
        return min(length, zeros_per_image * (stage.down - 1) + 1)
    return length


def _halfband(stage: StagePlan) -> float:
    """Estimate a half-band stage's taps, other than zeros.

    With K pairs of taps and a passband up to f, a half-band filter's error is about tan(πf)^2K / 2√K.
    """
    if not NYQUIST / 2 < stage.stop_edge() < NYQUIST:
        return inf
    needs = [(NYQUIST - start, limit) for start, limit in _needs(stage)]
    if stage.role is StageRole.FLAT_HALFBAND:
        needs.append((stage.pass_edge, RIPPLE_SHARE * stage.chain.ripple))
    pairs = 1.0
    for edge, limit in needs:
        if edge >= NYQUIST / 2:
            return inf
        fall_per_pair = -2 * log(tan(pi * max(edge, 1e-9)))
        rough = max(-log(2 * limit) / fall_per_pair, 1)
        pairs = max(pairs, -log(2 * limit * rough**0.5) / fall_per_pair)
    return 2 * pairs + 1.5  # the centre tap, and a little for rounding up to a whole pair


def cic_orders(stage: StagePlan) -> range:
    """List the orders at which a CIC filter fits its registers."""
    return range(1, min(MOST_CIC_ORDER, int(stage.chain.most_cic_growth / log2(stage.down))) + 1)


def _least_cic_order(stage: StagePlan) -> int | None:
    """Find an order that suppresses the first image of the passband's edge, with a droop that can be undone."""

    def gain(frequency: float) -> float:
        return abs(sin(pi * stage.down * frequency) / (stage.down * sin(pi * frequency))) if frequency else 1.0

    edge = stage.pass_edge
    image = stage.kept_edge if stage.innermost else 1 / stage.down - edge
    limit = min((limit for start, limit in _needs(stage) if start <= image), default=1.0)
    for order in cic_orders(stage):
        if (gain(image) / gain(edge)) ** order <= limit and gain(edge) ** order >= 1 / MOST_CIC_DROOP:
            return order
    return None


def is_lost_in_rounding(stage: StagePlan) -> bool:
    """Estimate whether rounding the taps of a stage that raises the rate would take a tone's images past the limit.

    Each output is a sum over one phase of the taps, whose errors have a variance of 1/12 LSB² each. The search for
    integers can move that error only into the frequencies that no stopband covers. A half-band stage has its
    stopband's error in its passband too.
    """
    up = stage.in_the_signal.up
    if not stage.chain.tap_lsb or up == 1 or stage.kind == "cic" or not (stopbands := stage.stopbands):
        return False
    covered = NYQUIST - stopbands[0][0] if stage.joins_stopbands else sum(high - low for low, high in stopbands)
    gain_of_search = 1.0 if stage.kind == "halfband" else _GAIN_OF_SHAPING ** (1 - covered / NYQUIST)
    noise = stage.chain.tap_lsb * sqrt(estimated_multiplies(stage) / up / 12) / gain_of_search
    return bool(noise > _MOST_NOISE * min(stage.chain.stop_limits))
