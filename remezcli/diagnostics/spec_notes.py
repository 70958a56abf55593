"""What is questionable in a spec, whatever the taps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from remezcli.model.gains import Polyline, from_decibels, to_decibels
from remezcli.model.notes import Caution, Note
from remezcli.model.target import Target
from remezcli.spec.edge_responses import imaginary_ends
from remezcli.spec.model import Spec
from remezcli.spec.resolve import is_long_with_no_limit

_NOTICEABLE = from_decibels(1.0)  # a reference within 1 dB of the passband's gain misleads nobody


def notes_on_spec(spec: Spec, target: Target) -> Iterator[Note]:
    """List what is questionable in a spec, whatever the taps."""
    yield from (*spec.notes, *map(Note, _idle_keys(spec, target)), *_on_attenuation(target))
    follows_a_table = any(isinstance(band.gain, Polyline) for band in spec.bands)
    is_left_to_minimax = target.objective == "minimax" and not (spec.gives_objective or spec.chooses_phase)
    if follows_a_table and is_long_with_no_limit(spec) and is_left_to_minimax:
        yield Note(
            "the largest error was minimised, which can end a long filter in an echo. A table is followed in dB only "
            "if every gain is above 0, with no exact point, kind, algorithm, change of rate or [transition] constraint"
        )
    if spec.objective == "least-squares" and spec.structure.complex_error and spec.taps:
        # Least squares lets pass at DC and Nyquist what minimax would refuse.
        for end in imaginary_ends(replace(spec, objective="minimax"), spec.taps):
            yield Note(
                f"real taps have a real response at {end.name}, and the spec wants a phase of {end.degrees:.4g} "
                "degrees there, so the error beside it stays large at any length"
            )


def unused_settings(spec: Spec) -> Iterator[Note]:
    """Warn of the [solver] keys that the chosen algorithm ignores."""
    solver = spec.solver
    if solver.algorithm == "lawson":
        if solver.stop:
            yield Caution('stop has no effect on algorithm "lawson", which stops by its tolerance. Remove it')
    elif not solver.uses_a_grid:
        for key in (key for key in ("grid_density", "stop") if getattr(solver, key)):
            yield Caution(f'{key} has no effect on algorithm "{solver.algorithm}", which has no grid. Remove it')
    elif solver.tolerance and solver.stop != "flatness":
        yield Caution('tolerance has no effect unless stop = "flatness". Add that, or remove it')


def _idle_keys(spec: Spec, target: Target) -> Iterator[str]:
    """Name the keys outside [solver] that nothing depends on."""
    for band in (band for band in spec.bands if band.is_stopband):
        for key, value in (("delay", band.delay), ("phase_deg", band.phase)):
            if value is not None:
                yield f"the {key} of {band.place.label} has no effect: a stopband has no phase"
    inherits_delay = any(band.delay is None and not band.is_stopband for band in spec.bands)
    if spec.delay is not None and not inherits_delay and not any(point.gain for point in spec.points):
        yield "the delay at the top has no effect: every passband has its own"
    constraint, alpha, _ = spec.transition
    if alpha and constraint not in ("A", "B"):
        yield 'alpha has no effect: only constraint = "A" or "B" has an inset'
    if constraint not in (None, "none") and not spec.auto_edges and len(target.regions()) == len(target.bands):
        yield f'constraint = "{constraint}" has no effect: there is no transition band for it to bound'


def _on_attenuation(target: Target) -> Iterator[Note]:
    """Say so if `attenuation_db` is counted from a gain that no passband has."""
    marks = [np.abs(band.gain_marks) for band in target.bands if not band.is_stopband]
    if not marks or not any(band.limit and band.limit.key == "attenuation_db" for band in target.bands):
        return
    reference, loudest = target.reference_gain, max(marks, key=np.max)
    is_overstated = 0 < loudest.max() * _NOTICEABLE < reference
    if is_overstated or loudest.min() > reference * _NOTICEABLE:
        gain, way = (loudest.max(), "nearer to") if is_overstated else (loudest.min(), "further from")
        # A differentiator's gain starts from zero, so 1 is as natural a reference as any.
        yield (Caution if is_overstated and not target.structure.relative_error else Note)(
            f"attenuation_db is counted from a gain of {reference:g}, and the passband's reaches {gain:.4g}, so a "
            f"stopband is {abs(to_decibels(gain / reference)):.3g} dB {way} it. To be exact, give a deviation"
        )
