"""The features that a spec mixes, checked against the table of solvers."""

from collections.abc import Iterator

from remezcli.errors import Mistake
from remezcli.model.methods import PLANNER, Feature, conflicts, features_of
from remezcli.spec.model import SolverOptions, Spec
from remezcli.spec.resolve import resolve

_IMPLIED_BY_A_PULSE = {Feature.TWIN, Feature.EXACT_POINTS, Feature.WEIGHTS}  # and so no choice to be blamed


def features_asked(spec: Spec) -> set[Feature]:
    """List the features of a spec's target, and those of how it is to be found."""
    change = spec.resample.change if spec.resample else None
    is_asked = {
        Feature.SEVERAL_STAGES: change and not change.is_one_stage,
        Feature.INTERPOLATED: change and change.needs_interpolation,
        Feature.CIC: change and change.cic,
        Feature.CASCADE: spec.cascade,
        Feature.BANK: spec.member,
        Feature.FREE_TRANSITIONS: spec.transition.constraint == "none",
        Feature.GIVEN_LENGTH: spec.taps or spec.parity != "any" or spec.multiple_of > 1,
        Feature.AUTO_EDGE: spec.auto_edges,
        Feature.SOLVER_SETTINGS: spec.solver[:-1] != SolverOptions()[:-1],  # all but their place
        Feature.FREE_GAIN: spec.has_free_gain,
        Feature.FEWEST_ADDERS: spec.minimizes_adders,
    }
    features = features_of(resolve(spec), spec.taps) | {feature for feature, asked in is_asked.items() if asked}
    # Under least squares every band has a weight and every limit is a constraint, so neither is to be blamed.
    return features - {Feature.WEIGHTS, Feature.CONSTRAINED_BANDS} if Feature.LEAST_SQUARES in features else features


def is_for_the_planner(spec: Spec) -> bool:
    """Tell whether the planner takes a change of rate. With one stage, the other solvers take what it does not."""
    return PLANNER.accepts.issuperset(features_asked(spec))


def unsolvable_mixes(spec: Spec) -> Iterator[Mistake]:
    """Refuse each least set of the spec's features that no solver takes."""
    algorithm, asked = spec.solver.algorithm, features_asked(spec)
    for mix in conflicts(asked - _IMPLIED_BY_A_PULSE if spec.pulse else asked):
        names, remedies = (" and ".join(each.title for each in mix), ", or ".join(each.remedy for each in mix))
        yield _mistake(spec, mix[-1], f"no solver takes {names} together. Either {remedies}")
    if algorithm != "auto" and not conflicts(asked):
        for mix in conflicts(asked, algorithm):
            names = " with ".join(each.title for each in mix)
            message = f'a published algorithm solves plain minimax, and cannot design {names}. Use "auto"'
            yield spec.solver.place.mistake("algorithm", message)


def _mistake(spec: Spec, feature: Feature, message: str) -> Mistake:
    """Point at the line that asks for a feature."""
    key, place = feature.key, spec.place
    if key == "constraint":
        place = spec.transition.place
    elif feature in (Feature.FREE_GAIN, Feature.FEWEST_ADDERS) and spec.quantize:
        place = spec.quantize.place
    elif feature is Feature.AUTO_EDGE and spec.auto_edges:
        place = spec.bands[spec.auto_edges[0].band].place
    elif feature is Feature.WEIGHTS:
        place = next((band.place for band in spec.bands if band.weight), place)
    elif feature is Feature.CHOSEN_PHASE and spec.delay is None:
        band = next(band for band in spec.bands if band.phase is not None or band.delay is not None)
        key, place = "phase_deg" if band.delay is None else "delay", band.place
    return place.mistake(key, message)
