"""From a spec to its Target. `kind`, `phase` and `factor` become its structure here."""

from collections.abc import Iterable
from dataclasses import replace

from remezcli.model.choices import Phase
from remezcli.model.conditions import Condition, Interference, Overshoot
from remezcli.model.gains import Computed, Gain, flat_value, from_decibels
from remezcli.model.images import with_aliases_covered, with_image_weights
from remezcli.model.methods import FEWEST_EQUALISER_TAPS, features_of, method_for
from remezcli.model.precision import TRANSITION_PEAK_DB
from remezcli.model.pulses import Pulse
from remezcli.model.region import Region, Requirement, Rolloff
from remezcli.model.structures import KINDS
from remezcli.model.structures.base import Multiband, Structure
from remezcli.model.structures.chosen_phase import ChosenPhase, ComplexTaps, DelayedDifferentiator, DelayedHilbert
from remezcli.model.structures.minimum_phase import MinimumPhase
from remezcli.model.structures.nyquist import Nyquist
from remezcli.model.target import Point, Target, TransitionRule
from remezcli.spec.edge_responses import jumps
from remezcli.spec.model import Spec


def structure_of(kind: str, phase: Phase, factor: int | None, chosen: bool, is_complex: bool) -> Structure:
    """Choose the structure. `chosen` tells of a delay or a phase. Where keys conflict, `kind` wins and is reported."""
    if phase == "minimum" and KINDS[kind] is Multiband:
        return MinimumPhase()
    if (chosen or is_complex) and KINDS[kind] is Multiband:
        return ComplexTaps() if is_complex else ChosenPhase()
    if chosen and not is_complex and KINDS[kind].quarter_turn:
        return DelayedDifferentiator() if KINDS[kind].relative_error else DelayedHilbert()
    return Nyquist(factor) if KINDS[kind] is Nyquist else KINDS[kind]()


def resolve(spec: Spec) -> Target:
    """Work out, once, what each band is for and all that the spec implies."""
    constraint, alpha, place = spec.transition
    # The error of a Type A or B band could be minimised only by swinging below zero, which a magnitude cannot.
    is_constrained = spec.structure.magnitude_only and not any(band.weight for band in spec.bands)
    bands, up = spec.structure.with_implied_bands(_bands(spec)), 1
    if spec.resample and not spec.pulse:  # whose roll-off overlaps its images on purpose
        bands, up = with_aliases_covered(bands, spec.rates), spec.resample.change.axis_up
        if not spec.is_planned:  # a chain weights each stage by itself
            bands = with_image_weights(bands, up, spec.structure.magnitude_only)
    # The published algorithms are run as published, and a pulse's passband is its formula's.
    by_default = constraint in (None, "A", "B") and spec.solver.algorithm == "auto" and not spec.pulse
    target = Target(
        structure=spec.structure,
        fs=spec.filter_rate,
        bands=bands,
        points=_with_implied_points(spec),
        transition_rule=TransitionRule(constraint or "none", alpha, is_constrained, place, by_default=by_default),
        reference_gain=reference_gain(spec.structure, (band.gain for band in spec.bands)),
        place=spec.place,
        objective=spec.objective,
        delay=spec.delay,
        up=up,
        has_any_phase=spec.phase == "any",
    )
    if spec.pulse or spec.overshoot_percent is not None:
        return _with_limits_in_time(target, spec)
    return _as_equaliser(target, spec) if is_long_with_no_limit(spec) and target.is_equaliser else target


def is_long_with_no_limit(spec: Spec) -> bool:
    """Tell whether a spec takes the equalisers' default, if it follows a table."""
    return (spec.taps or 0) >= FEWEST_EQUALISER_TAPS and not spec.sets_any_limit


def _as_equaliser(target: Target, spec: Spec) -> Target:
    """Take the error in dB, unless the spec gives an objective or asks what that solver cannot do."""
    in_decibels = replace(target, objective="decibels", bands=tuple(b._replace(relative=True) for b in target.bands))
    if spec.change or not method_for(features_of(in_decibels), spec.solver.algorithm):
        return target
    return replace(target, holds_its_ends=spec.objective == "least-squares") if spec.gives_objective else in_decibels


def pulse_of(spec: Spec) -> Pulse:
    """Give the pulse that the spec's [pulse] table describes, with its symbol time in samples."""
    assert spec.pulse
    shape, symbol_rate, rolloff, bt, _, partner, _ = spec.pulse
    return Pulse(shape, spec.filter_rate / symbol_rate, rolloff, bt, partner, spec.gain_at_dc or 1.0)


def _with_limits_in_time(target: Target, spec: Spec) -> Target:
    """Add the pulse and the conditions. An optimised pulse has no passband to set its cap, so that is fixed."""
    conditions: list[Condition] = []
    if spec.pulse:
        pulse = pulse_of(spec)
        target = replace(target, pulse=pulse, is_textbook=not spec.pulse.isi_db, reference_gain=pulse.gain)
        if spec.pulse.isi_db:
            conditions.append(Interference(spec.pulse.isi_db, pulse, spec.pulse.place))
        if spec.pulse.isi_db and spec.transition.constraint in (None, "capped"):
            ceiling = pulse.gain * from_decibels(TRANSITION_PEAK_DB)
            target = replace(target, transition_rule=TransitionRule("capped", place=spec.pulse.place, ceiling=ceiling))
    if spec.overshoot_percent is not None:
        conditions.append(Overshoot(spec.overshoot_percent, spec.gain_at_dc or 1.0, spec.place))
    return replace(target, conditions=tuple(conditions))


def _with_implied_points(spec: Spec) -> tuple[Point, ...]:
    """Add the null at DC that a slope's relative error needs, where no symmetry gives it."""
    first = spec.bands[0]
    slopes_from_dc = first.edges[0] == 0 and is_relative(spec.structure, first.gain)
    if not slopes_from_dc or not spec.structure.complex_error or first.gain_marks[0]:
        return spec.points
    return (Point(0.0, 0.0, first.place), *(point for point in spec.points if point.frequency))


def reference_gain(structure: Structure, gains: Iterable[Gain | Computed]) -> float:
    """Find the gain that `attenuation_db` is counted from: the largest flat one, or else 1."""
    flat = max((abs(flat_value(gain) or 0.0) for gain in gains), default=0.0)
    return structure.fixed_gain or flat or 1.0


def constrains_bands(spec: Spec) -> bool:
    """Tell whether some bands have only a limit while others have a weight. Those limits are then constraints."""
    return spec.objective == "minimax" and len({band.weight is None for band in spec.bands}) == 2


def is_relative(structure: Structure, gain: Gain | Computed) -> bool:
    """Tell whether the weighted error of a band with this gain is relative to it."""
    return structure.relative_error and flat_value(gain) != 0


def _bands(spec: Spec) -> tuple[Region, ...]:
    """Add to each band what follows from the rest of the spec.

    Under least squares every band has a weight, each limit is a constraint, and the response may jump at an edge.
    """
    is_mixed, is_least_squares = constrains_bands(spec), spec.objective == "least-squares"
    pairs = jumps(spec, spec.taps or 1) if is_least_squares else []
    return tuple(
        band._replace(
            weight=band.weight or ((1.0, 1.0) if is_least_squares else None),
            requirement=Requirement.CONSTRAINT if is_mixed and band.weight is None else Requirement.OBJECTIVE,
            also_constrained=is_least_squares and band.limit is not None,
            jumps=(any(above is band for _, above in pairs), any(below is band for below, _ in pairs)),
            relative=is_relative(spec.structure, band.gain),
            tightening=rolloff_of(spec, band),
            delay=spec.delay if band.delay is None else band.delay,
        )
        for band in spec.bands
    )


def rolloff_of(spec: Spec, band: Region) -> Rolloff | None:
    """Start a stopband's rolloff, if it has one, from each edge that faces a passband."""
    if not isinstance(band.tightening, Rolloff):
        return None
    low, high = band.edges
    passbands = [other.edges for other in spec.bands if not other.is_stopband]
    # A Nyquist filter or a pulse has its passband whether or not the spec gives one.
    passband_below = bool(spec.structure.fixed_gain or spec.pulse) or any(edges[1] <= low for edges in passbands)
    passband_above = any(edges[0] >= high for edges in passbands)
    starts = tuple(edge / band.fs for edge, faces in ((low, passband_below), (high, passband_above)) if faces and edge)
    return band.tightening._replace(starts=starts, edges=(low / band.fs, high / band.fs))
