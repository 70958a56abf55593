"""The bands of one stage, in its own frequency, given what the rest of the chain does.

Each is weighted so that an error of 1 uses up the whole chain's limit there.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from remezcli.design.multistage.chain_spec import ChainSpec, is_stopband, moved
from remezcli.design.multistage.filters import Rest
from remezcli.design.multistage.stage_plans import Plan, StagePlan, StageRole
from remezcli.model.arrays import NYQUIST, Array, Profile, folded, sample, times
from remezcli.model.gains import Computed, Line
from remezcli.model.images import with_image_weights
from remezcli.model.problem import Band
from remezcli.model.region import Limit, Region
from remezcli.model.structures.base import Structure
from remezcli.model.target import Point, Target

_POINTS_PER_RIPPLE = 8  # of the other stages, where their response is tabulated as a weight
_LEAST_POINTS = 49  # across a band, however few ripples the other stages have there
_JOINED_POINTS = 1025  # across each band, where several become one curve
_COARSE_POINTS = 9  # across an image, only to rank it by its weight
_IMAGES_KEPT = 2  # at each coarse point: the other images are weaker there, and are taken to be so nearby
_INSET = 1e-9  # of an interval: how far inside its ends the limit is looked up, so that a neighbour's is not taken
_NARROWEST = 1e-9  # of the kept band: a narrower interval is only rounding in its edges
_TRANSITION_POINTS = 65  # across a transition, where the response is smooth
_LEAST_FALL = 1.25  # from the passband's gain: a filter falls this far unasked, and asking slows the exchange
_SAME_FREQUENCY_DIGITS = 15  # two frequencies that fold together differ in the last bit
_TABLE_ACCURACY = 1e-3  # of the passband's limit, for the straight lines between samples of the others' droop


def _lines(frequencies: Array, values: Array) -> Callable[[Array], Array]:
    return lambda at: np.interp(at, frequencies, values)


def stopbands(stage: StagePlan, rest: Rest, scale: float = 1.0) -> list[Band]:
    """Return the stage's stopbands. The weight at each frequency is the greatest over all that fold onto it."""
    chain = stage.chain
    if not rest.stages:
        transitions = [cap for cap in chain.caps if cap.low > chain.stop_edge or cap.high < chain.keep_from]
        return [*chain.stopbands, *transitions]
    edges = np.array([edge for band in chain.stopbands for edge in (band.low, band.high)])
    steps = np.unique(folded(edges * stage.spread))
    sliver = _NARROWEST * chain.stop_edge * stage.spread
    bands = []
    for start, end in stage.stopbands:
        inside = steps[(steps > start + sliver) & (steps < end - sliver)].tolist()
        for low, high in pairwise([start, *inside, end]):
            if high - low > sliver:
                bands.append(_stopband(stage, rest, low, high, scale, chain.ceiling))
    return [_joined(bands)] if stage.joins_stopbands else bands


def _joined(bands: list[Band]) -> Band:
    """Return one band over all of these. After the first one's rise, its weight is the peak of theirs nearby."""
    grids = [np.linspace(band.low, band.high, _JOINED_POINTS) for band in bands]
    weights = [sample(band.weight, grid) for band, grid in zip(bands, grids, strict=True)]
    ends = [edge for band in bands[1:] for edge in (band.low, band.high)]
    peaks = np.repeat([weight.max() for weight in weights[1:]], 2)
    envelope = _lines(np.append(grids[0], ends), np.append(np.maximum.accumulate(weights[0]), peaks))
    return Band(bands[0].low, NYQUIST, 0.0, envelope)


def _stopband(stage: StagePlan, rest: Rest, low: float, high: float, scale: float, most: float) -> Band:
    def weights(images: Array, count: int) -> Array:
        inset = _INSET * (high - low)
        frequencies = folded((images[:, None] + np.linspace(low + inset, high - inset, count)) / stage.spread)
        weight: Array = stage.chain.stop_weight(frequencies) * np.abs(rest(frequencies))
        return weight

    images = np.arange(stage.spread)
    if len(images) > _IMAGES_KEPT:
        images = np.unique(np.argsort(-weights(images, _COARSE_POINTS), axis=0, kind="stable")[:_IMAGES_KEPT])
    count = rest.fineness * max(_LEAST_POINTS, int(_POINTS_PER_RIPPLE * rest.span * (high - low) / stage.spread))
    # Where the others have a zero, the stage is still kept under `most`, its passband's gain.
    weight = np.maximum(scale * weights(images, count).max(axis=0), 1 / most)
    return Band(low, high, 0.0, _lines(np.linspace(low, high, count), weight))


def transition_band(stage: StagePlan, rest: Rest) -> Band | None:
    """Return the part of the equaliser's transition in which it must already have fallen, if there is any.

    An outer stage's own transition leaks onto these frequencies, and it counts on the equaliser to finish the job.
    """
    low, high = stage.pass_edge, min(stage.stop_edge(), NYQUIST)
    if high <= low:
        return None
    unfallen = stage.chain.ceiling / float(rest.divisor(stage.chain.pass_edge))
    band = _stopband(stage, rest, low, high, 1.0, unfallen)
    own = np.linspace(low, high, _TRANSITION_POINTS)[1:-1]
    binding = own[sample(band.weight, own) * unfallen > _LEAST_FALL]
    return band._replace(low=float(binding[0])) if len(binding) else None


def shaped_bands(stage: StagePlan, rest: Rest, ripple_used: float, capped_to: float) -> list[Band]:
    """Return the equaliser's bands under the stopband: the chain's own, divided by the response of the rest.

    `ripple_used` is the relative ripple of any stages left out of `rest`. Caps apply below `capped_to`.
    """
    chain = stage.chain
    wanted = [band if is_stopband(band) else _less_ripple(band, ripple_used) for band in chain.shaped]
    wanted += [_fence(cap, chain, capped_to) for cap in chain.caps if chain.keep_from <= cap.low < capped_to]
    if rest.stages:
        wanted = [moved(_divided(band, rest, chain.ripple), *stage.image_band.line) for band in wanted]
    return [band._replace(high=min(band.high, NYQUIST)) for band in wanted]


def _less_ripple(band: Band, ripple: float) -> Band:
    def weight(frequencies: Array) -> Array:
        limit = 1 / sample(band.weight, frequencies)
        left = limit - ripple * (np.abs(sample(band.gain, frequencies)) + limit)
        inverse: Array = 1 / np.maximum(left, limit / 100)
        return inverse

    return band._replace(weight=weight) if ripple else band


def _fence(cap: Band, chain: ChainSpec, end: float) -> Band:
    """Rewrite a cap so that its gain joins its neighbours'. A step there would fix the exchange's δ."""
    ceiling = 1 / float(sample(cap.weight, np.array([cap.low]))[0])
    ramp = min(each.high - each.low for each in chain.caps) / 2
    corners = np.array([cap.low, cap.low + ramp, cap.high - ramp, cap.high])
    gains = np.array([chain.gain_at_edge(cap.low), 0, 0, chain.gain_at_edge(cap.high)])
    gain, knots = _lines(corners, gains), tuple(corners[1:3].tolist())
    return Band(cap.low, min(cap.high, end), gain, lambda at: 1 / (ceiling - np.abs(gain(at))), knots)


def _divided(band: Band, rest: Rest, ripple: float) -> Band:
    # Straight lines through n samples of a smooth curve stray from it by about 1/n².
    count = max((_TABLE_ACCURACY * ripple) ** -0.5, 4 * _POINTS_PER_RIPPLE * rest.span * (band.high - band.low))
    frequencies = np.linspace(band.low, band.high, int(count) + 2)
    droop = _lines(frequencies, rest.divisor(frequencies))
    gain: Profile = 0.0 if is_stopband(band) else lambda at: sample(band.gain, at) / droop(at)
    return band._replace(gain=gain, weight=lambda at: sample(band.weight, at) * droop(at))


def exact_points(stage: StagePlan, plan: Plan, rest: Rest) -> dict[float, float]:
    """Return the gain that a stage must have at some of its own frequencies, for the chain's exact points."""
    return {
        _own_frequency(stage, frequency): gain / float(rest.divisor(frequency))
        for frequency, gain in stage.chain.points
        if stage == _owner(plan, frequency, gain)
    }


def _owner(plan: Plan, frequency: float, gain: float) -> StagePlan:
    """Choose the stage that makes an exact point.

    A null goes to the innermost stage that suppresses its frequency. The equaliser, designed last, has the rest.
    """
    if not gain and not plan[0].chain.keeps(frequency):
        for stage in (each for each in plan if each.role is not StageRole.CIC):
            own = _own_frequency(stage, frequency)
            if any(low <= own <= high for low, high in stage.stopbands):
                return stage
    return next(each for each in plan if each.role is StageRole.EQUALISER)


def _own_frequency(stage: StagePlan, frequency: float) -> float:
    return round(float(folded(np.array(frequency * stage.spread))), _SAME_FREQUENCY_DIGITS)


def stage_target(
    structure: Structure, bands: Sequence[Band], points: Mapping[float, float], aim: float, up: int
) -> Target:
    """State a stage's bands as a target at a rate of 1, whose limits are a weighted error of `aim`."""
    regions = []
    for band in bands:
        weight = float(sample(band.weight, np.array([band.low]))[0])
        gain = Computed(band.gain) if callable(band.gain) else Line(band.gain, band.gain)
        is_curved = callable(band.weight) or band.knots
        tightening = Computed(times(band.weight, 1 / weight), band.knots) if is_curved else None
        regions.append(Region(band[:2], 1.0, gain, Limit(aim / weight, relative=False), tightening=tightening))
    exact = tuple(Point(*point) for point in sorted(points.items()))
    return Target(structure, 1.0, with_image_weights(regions, up, structure.magnitude_only), exact, up=up)
