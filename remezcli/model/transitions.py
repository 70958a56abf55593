"""The transition bands, and the regions that bound the response in them.

An unspecified band at an end of the axis is treated as a transition band that has one neighbour.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from remezcli.model.arrays import Array, sample
from remezcli.model.gains import Edges, Line, Slope, corners
from remezcli.model.precision import EPSILON, tidied
from remezcli.model.region import Limit, Region, Requirement, Role

DEFAULT_ALPHA = 0.0005  # of Nyquist, as in Ahsan and Saramäki's examples
_DEFAULT_ALPHA_OF_TRANSITION = 0.01  # so that a narrow transition band keeps most of its width
_ROOM_TO_TURN = 2.0  # times the gain at an edge where it is still rising: a lower ceiling would force a corner on it
_JUST_INSIDE = 1e-3  # of a band: where its gain shows whether it rises toward an edge
_CAP_TITLE = "capped transition band"


class TransitionBand(NamedTuple):
    """The frequencies between two bands, or between a band and an end of the axis, in the unit of `fs`."""

    edges: Edges
    below: Region | None
    above: Region | None

    @property
    def neighbours(self) -> list[Region]:
        """The one or two bands beside it."""
        return [band for band in (self.below, self.above) if band]

    @property
    def is_at_an_end(self) -> bool:
        """Whether it is an unspecified band at an end of the axis, with a band on one side only."""
        return self.below is None or self.above is None

    @property
    def louder_neighbours(self) -> list[Region]:
        """The passbands beside it, or with none the stopbands."""
        return [band for band in self.neighbours if not band.is_stopband] or self.neighbours

    def room_to_turn(self) -> float:
        """Find the magnitude that a gain may reach, if it is still rising as it leaves its band; else 0."""
        room = 0.0
        for band, side in ((self.below, 1), (self.above, 0)):
            if band and band.flat_gain is None:
                edge, other = band.edges[side], band.edges[1 - side]
                places = np.array([edge, edge + _JUST_INSIDE * (other - edge)]) / band.fs
                if edge == other and isinstance(band.gain, Slope):  # it sets only the slope, which has yet to rise
                    places[0] = np.mean(self.edges) / band.fs
                at_edge, inside = np.abs(sample(band.wanted, places)).tolist()
                room = max(room, _ROOM_TO_TURN * at_edge if at_edge > inside else 0.0)
        return room

    def continued_stopband(self) -> Region:
        """Make the region that carries the looser of the stopbands beside it across."""
        looser = max(self.neighbours, key=lambda band: most_allowed(band, 1.0))
        weight = looser.weight and (min(looser.weight),) * 2
        return Region(
            self.edges, looser.fs, looser.gain, looser.limit, weight, looser.requirement, Role.CAP, title=_CAP_TITLE
        )

    def ceiling_bands(self, bands: Sequence[Region]) -> Sequence[Region]:
        """List the bands that set a cap: the passbands beside it, or else all passbands, or else all bands."""
        passbands = ([band for band in among if not band.is_stopband] for among in (self.neighbours, bands))
        return next(filter(None, passbands), bands)


def transition_bands_among(
    bands: Sequence[Region], nyquist: float, whole_circle: bool = False
) -> tuple[TransitionBand, ...]:
    """Find the transition bands among bands that are in order.

    On the whole circle, the last band lies below the first.
    """
    lowest = -nyquist if whole_circle else 0.0
    transitions = []
    for below, above in pairwise([None, *bands, None]):
        low = below.edges[1] if below else lowest
        high = above.edges[0] if above else nyquist
        if whole_circle:
            below, above = below or bands[-1], above or bands[0]
        if high > low:
            transitions.append(TransitionBand((low, high), below, above))
    return tuple(transitions)


def cap(transition: TransitionBand, fs: float, ceiling: float) -> Region:
    """Make the region that keeps a transition band's magnitude at or under a ceiling."""
    gain, limit = Line(0.0, 0.0), Limit(ceiling, relative=False)
    return Region(transition.edges, fs, gain, limit, None, Requirement.CONSTRAINT, Role.CAP, title=_CAP_TITLE)


def most_allowed(band: Region, delta: float) -> float:
    """Find the largest magnitude that a band allows anywhere: by its limit, or else at this weighted error."""
    marks = np.concatenate([band.edges, corners(band.gain, band.edges)]) / band.fs
    limited = band._replace(weight=None, image_weight=None) if band.limit else band
    return float((np.abs(sample(band.wanted, marks)) + _ripple(limited, marks, delta)).max())


def type_a_or_b_band(
    transition: TransitionBand, kind: Literal["A", "B"], alpha: float | None, delta: float
) -> Region | None:
    """Make the Type A or B band between two bands, if there is room: Ahsan and Saramäki (2012), (29) to (33)."""
    (low, high), below, above = transition
    if below is None or above is None:
        return None
    nyquist = below.fs / 2
    inset = alpha * nyquist if alpha else min(DEFAULT_ALPHA * nyquist, _DEFAULT_ALPHA_OF_TRANSITION * (high - low))
    if high - low <= 2 * inset:
        return None
    allowed = [*_range_at(below, low, delta), *_range_at(above, high, delta)]
    if kind == "A":
        bottom, top = min(allowed), max(allowed)
    else:
        top = max(map(abs, allowed))
        bottom = -top
    gain, deviation = (top + bottom) / 2, max((top - bottom) / 2, EPSILON * abs(top))
    return Region(
        edges=(tidied(low + inset), tidied(high - inset)),
        fs=below.fs,
        gain=Line(gain, gain),
        limit=Limit(deviation, relative=False),
        role=Role.TRANSITION,
        title=f"Type {kind} transition band",
        name=f"Type {kind}",
    )


def _range_at(band: Region, edge: float, delta: float) -> tuple[float, float]:
    """Find the least and the most that the amplitude may be at an edge of a band."""
    at = np.array([edge / band.fs])
    gain, ripple = float(sample(band.wanted, at)[0]), float(_ripple(band, at, delta)[0])
    return gain - ripple, gain + ripple


def _ripple(band: Region, frequencies: Array, delta: float) -> Array:
    """Find how far the amplitude may stray: to the limit, or in a weighted band as far as `delta` takes it."""
    with np.errstate(divide="ignore"):  # a relative error has an infinite weight where the gain is zero
        ripple: Array = (delta if band.weight else 1.0) / sample(band.error_weight, frequencies)
    return ripple
