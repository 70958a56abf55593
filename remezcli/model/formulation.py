"""A target at one length, as a problem. The design and the proof both start from this one statement of it."""

from collections.abc import Iterable

import numpy as np

from remezcli.model.arrays import Profile, times, turns
from remezcli.model.gains import corners, flat_value
from remezcli.model.problem import Band
from remezcli.model.region import Region, Requirement
from remezcli.model.space import TapSpace
from remezcli.model.symmetry import Symmetry
from remezcli.model.target import Point, Target


def tap_space(target: Target, length: int, margin: float = 0.0) -> TapSpace:
    """Give the taps that a design may choose among, with any conditions kept `margin` inside."""
    structure = target.structure
    symmetry = structure.symmetry
    if target.is_conjugate_symmetric(length):
        symmetry = Symmetry.EVEN  # averaging any filter with its mirror image makes no error larger
    equalities = tuple(
        (point.frequency / target.fs, point.gain * phase_at_point(target, point, length)) for point in target.points
    )
    return TapSpace(
        length, symmetry, equalities, structure.nyquist_factor, structure.is_complex, target.conditions, margin
    )


def formulated_band(target: Target, region: Region, length: int) -> Band:
    """Give a region as the response that it wants of a filter of this length."""
    band, structure = region.as_band(), target.structure
    if region.flat_gain == 0:
        return band
    if structure.quarter_turn:
        band = band._replace(gain=times(band.gain, structure.sign), phase=np.pi / 2)
    if region.delay is not None:
        band = band._replace(lag=region.delay - (length - 1) / 2)
    if region.phase is not None:
        knots = np.union1d(band.knots, corners(region.phase, region.edges) / region.fs)
        band = band._replace(phase=_radians(region, 90 * structure.quarter_turn), knots=tuple(knots.tolist()))
    return band


def formulated_regions(target: Target, delta: float = 1.0) -> list[Region]:
    """List the regions that steer a design, in order.

    Under least squares, a limit is a constrained copy of its band.
    """
    formulated = []
    for region in target.regions(delta):
        if region.requirement is not Requirement.VERIFIED:
            formulated.append(region._replace(also_constrained=False) if region.also_constrained else region)
        if region.also_constrained:
            formulated.append(region._replace(weight=None, requirement=Requirement.CONSTRAINT))
    return formulated


def formulated_bands(target: Target, regions: Iterable[Region], length: int) -> tuple[Band, ...]:
    """Give `formulated_regions` as bands. Only a limit leaves the slope into a jump free."""
    bands = []
    for region in regions:
        band = formulated_band(target, region, length)
        bands.append(band._replace(jumps=region.jumps) if region.also_constrained else band)
    return tuple(bands)


def phase_at_point(target: Target, point: Point, length: int) -> complex:
    """Give the centred phase that goes with an exact point's gain: its band's, or outside any passband the spec's."""
    structure, frequency = target.structure, np.array([point.frequency / target.fs])
    own = 1j * structure.sign if structure.quarter_turn else 1.0
    if not structure.complex_error:
        return own
    if region := target.passband_at(point.frequency):
        return complex(formulated_band(target, region, length)._replace(gain=structure.sign).wanted(frequency)[0])
    return own if target.delay is None else own * complex(turns(frequency, (length - 1) / 2 - target.delay)[0])


def _radians(region: Region, added: float) -> Profile:
    """Give a region's phase, plus so many degrees."""
    phase = region.phase
    assert phase is not None
    if (flat := flat_value(phase)) is not None:
        return float(np.radians((flat + added) % 360))
    return lambda frequencies: np.radians(phase.at(frequencies * region.fs, region.edges, region.fs) + added)
