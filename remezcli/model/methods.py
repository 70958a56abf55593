"""What each solver accepts, and how long a filter. The choice of solver and the refusal of a mix follow from this."""

from collections.abc import Collection
from enum import Enum
from itertools import combinations
from typing import Any, Literal, NamedTuple

from remezcli.model.choices import Algorithm
from remezcli.model.conditions import Interference, Overshoot
from remezcli.model.precision import COMPLEX_WITHIN, OPTIMAL_WITHIN, SOLVER_WITHIN
from remezcli.model.symmetry import Symmetry
from remezcli.model.target import Target

MOST_TAPS = 1 << 21
MOST_OPTIMIZED_UNKNOWNS = 32_768  # the grid of the search for integers then has a million points
FEWEST_EQUALISER_TAPS = 256  # from here, minimax ends a filter that follows a table in an echo
MOST_PULSE_TAPS = 4095  # its interference is measured by a dense matrix


class Feature(Enum):
    """Something that a spec asks, and that not every solver can do: its name, its key, and how to do without."""

    LEAST_SQUARES = "least squares", "objective", 'use objective = "minimax"'
    DECIBELS = "an error in decibels", "objective", 'add objective = "minimax"'
    SEVERAL_STAGES = "a chain of several stages", "resample", "ask for one stage, with max_stages = 1"
    INTERPOLATED = "an interpolated stage", "resample", "use a ratio of small whole numbers, with no trim_ppm"
    CIC = "a CIC stage", "resample", "remove cic"
    CASCADE = "a cascade", "cascade", "remove [cascade] or --cascade"
    BANK = "a bank", "parameters", "give each parameter one value"
    TEXTBOOK_PULSE = "a textbook pulse", "pulse", "remove [pulse]"
    INTERFERENCE = "an optimised pulse", "pulse", "remove [pulse]"
    TWIN = "a pulse that is its own partner", "pulse", "remove [pulse]"
    OVERSHOOT = "a limit on overshoot", "overshoot_percent", "remove overshoot_percent"
    COMPLEX_TAPS = "complex taps", "complex", "remove complex"
    CHOSEN_PHASE = "a chosen phase", "delay", "remove delay and phase_deg"
    MINIMUM_PHASE = "minimum phase", "phase", "remove phase"
    ANTISYMMETRY = "antisymmetric taps", "kind", "remove kind"
    HALF_BAND = "a half-band filter", "kind", "remove kind"
    FIXED_TAPS = "a Nyquist filter's fixed taps", "kind", "remove kind"
    CONSTRAINED_BANDS = "constrained ripples", "band", "give every band only a limit"
    EXACT_POINTS = "exact points", "point", "remove the points"
    CAPS = "capped transition bands", "constraint", "remove [transition]"
    TYPE_A_OR_B = "a Type A or B transition band", "constraint", 'use constraint = "capped"'
    FREE_TRANSITIONS = "free transition bands", "constraint", "remove [transition]"
    WEIGHTS = "weights", "weight", "give every band only a limit"
    GIVEN_LENGTH = "a given length", "taps", "remove taps, order, parity and multiple_of"
    AUTO_EDGE = 'an "auto" edge', "edges", "give the edge a frequency"
    SOLVER_SETTINGS = "settings for the solver", "solver", "remove [solver]"
    FREE_GAIN = "a free gain", "free_gain", "remove free_gain"
    FEWEST_ADDERS = "the fewest adders", "minimize", "remove minimize"

    def __init__(self, title: str, key: str, remedy: str) -> None:
        self.title, self.key, self.remedy = title, key, remedy


SolverName = Literal["minimax", "conic", "circle", "cone", "lsqr", "quadratic", "gauss-newton", "textbook", "published"]


class Method(NamedTuple):
    """A solver. It is chosen if it accepts all that a target asks, and no earlier one of its algorithm does."""

    title: str  # names it in a refusal for length
    accepts: frozenset[Feature]
    most_taps: int = MOST_TAPS
    most_unknowns: int | None = None  # for one that factors dense matrices: under a minute at O(n³)
    within: float | None = None  # of the lower bound, for a design to be accepted; None if it promises no optimum
    tolerance: float = 1e-6
    max_iterations: int = 250
    algorithm: Algorithm = "auto"
    instead: str = "Use fewer taps"  # of a filter that is too long
    solver: SolverName = "minimax"  # what design/single/solving.py runs


_F = Feature
_ONE_FILTER = frozenset(
    {_F.BANK, _F.WEIGHTS, _F.GIVEN_LENGTH, _F.SOLVER_SETTINGS, _F.ANTISYMMETRY, _F.FREE_TRANSITIONS, _F.FREE_GAIN}
)
_MINIMAX = _ONE_FILTER | {_F.AUTO_EDGE, _F.CAPS}
_CONDITIONS = {_F.CONSTRAINED_BANDS, _F.EXACT_POINTS}
_ANY_TAPS = {_F.COMPLEX_TAPS, _F.CHOSEN_PHASE, _F.FIXED_TAPS, _F.EXACT_POINTS}
_SQUARES_WITHIN = 1e-2  # of the squared error, which is 0.04 dB
_DENSE_ROUNDS = 60  # of adding peaks, each a whole dense solve

EXCHANGE = Method(
    "a linear-phase or minimum-phase filter",
    _MINIMAX | _CONDITIONS | {_F.TYPE_A_OR_B, _F.HALF_BAND, _F.MINIMUM_PHASE},
    within=OPTIMAL_WITHIN,
)
LINEAR_PROGRAM = Method(
    "a Nyquist filter",
    _MINIMAX | _CONDITIONS | {_F.TYPE_A_OR_B, _F.FIXED_TAPS},
    most_taps=4095,  # the cost grows as the cube, and is about a minute here
    within=OPTIMAL_WITHIN,
    instead="Widen the transition, or use a plain lowpass",
)
CIRCLE = Method("a complex filter", _MINIMAX | _CONDITIONS | {_F.COMPLEX_TAPS}, within=COMPLEX_WITHIN, solver="circle")
CONE = Method(
    "a filter of chosen phase",
    _MINIMAX | _CONDITIONS | {_F.COMPLEX_TAPS, _F.CHOSEN_PHASE},
    solver="cone",
    most_unknowns=2048,
    within=COMPLEX_WITHIN,
    tolerance=SOLVER_WITHIN,
    max_iterations=_DENSE_ROUNDS,
    instead="Widen the transition bands and use fewer taps, or use linear phase",
)
LSQR = Method(
    "a least-squares filter",
    _ONE_FILTER | _ANY_TAPS | {_F.LEAST_SQUARES},
    solver="lsqr",
    within=_SQUARES_WITHIN,
    most_taps=1 << 17,  # it keeps a few hundred vectors of that length
)
QUADRATIC_PROGRAM = Method(
    "a least-squares filter with limits or caps",
    LSQR.accepts | {_F.CONSTRAINED_BANDS, _F.CAPS},
    solver="quadratic",
    within=_SQUARES_WITHIN,
    most_unknowns=2048,
    tolerance=SOLVER_WITHIN,
    max_iterations=_DENSE_ROUNDS,
    instead="Use fewer taps, weights alone, or minimax",
)
GAUSS_NEWTON = Method(
    "an equaliser with no limits",
    (_ONE_FILTER - {_F.ANTISYMMETRY}) | {_F.DECIBELS, _F.MINIMUM_PHASE},
    solver="gauss-newton",
    most_taps=LSQR.most_taps,
    tolerance=1e-5,  # of the squared error: a step that gains less is the last
)
CONIC = Method(
    "a filter with a limit on overshoot",
    LINEAR_PROGRAM.accepts | {_F.OVERSHOOT},
    solver="conic",
    most_taps=2047,
    within=OPTIMAL_WITHIN,
    max_iterations=_DENSE_ROUNDS,
    instead="Widen the transition, or lower the rate first",
)
_ANY_PULSE = frozenset({_F.BANK, _F.WEIGHTS, _F.GIVEN_LENGTH, _F.OVERSHOOT, *_CONDITIONS})
_FOR_A_PULSE = "Use a shorter span, or fewer samples a symbol"
PULSE = CONIC._replace(
    title="an optimised pulse",
    accepts=_ANY_PULSE | {_F.INTERFERENCE, _F.CAPS, _F.SOLVER_SETTINGS},
    instead=_FOR_A_PULSE,
)
TWIN_PULSE = PULSE._replace(accepts=PULSE.accepts | {_F.TWIN}, within=None)
TEXTBOOK = Method(
    "a textbook pulse", _ANY_PULSE | {_F.TEXTBOOK_PULSE}, MOST_PULSE_TAPS, instead=_FOR_A_PULSE, solver="textbook"
)
# It gives each stage to one of the methods above.
PLANNER = Method(
    "a chain",
    frozenset({_F.SEVERAL_STAGES, _F.INTERPOLATED, _F.CIC, _F.CASCADE, _F.EXACT_POINTS, _F.MINIMUM_PHASE, _F.CAPS}),
)
# It gives each length to the exchange or the linear program, and then spends all that the limits leave.
ADDER_SEARCH = Method(
    "a filter without multipliers",
    (_ONE_FILTER - {_F.WEIGHTS, _F.BANK})
    | {_F.FEWEST_ADDERS, _F.CAPS, _F.TYPE_A_OR_B, _F.EXACT_POINTS, _F.HALF_BAND, _F.FIXED_TAPS},
    most_taps=512,  # the cost grows as the cube, and is under a minute here
    instead='Widen the transition, or use bits = "min" in place of minimize',
)
_FLATNESS = 0.01  # Antoniou's Q, as Rorabaugh gives it in section 13.4


def _published(name: Algorithm, **settings: Any) -> Method:
    """Describe a published algorithm. It leaves transition bands free, and its result stands if it keeps a cap."""
    accepts, instead = _MINIMAX | {_F.TYPE_A_OR_B}, 'Use algorithm = "auto"'
    return Method(name, accepts, algorithm=name, instead=instead, solver="published", **settings)


_LAWSON = _published("lawson", most_unknowns=512, tolerance=1e-4, max_iterations=2000)
METHODS = (
    EXCHANGE,
    LINEAR_PROGRAM,
    CIRCLE,
    CONE,
    LSQR,
    QUADRATIC_PROGRAM,
    GAUSS_NEWTON,
    CONIC,
    PULSE,
    TWIN_PULSE,
    TEXTBOOK,
    PLANNER,
    ADDER_SEARCH,
    # Past these lengths, a run takes many minutes or gigabytes.
    _published("vicinity", most_taps=32768, tolerance=_FLATNESS),
    _published("multiple", most_taps=32768, tolerance=_FLATNESS),
    _published("largest", most_taps=32768, tolerance=_FLATNESS),
    _published("direct", most_taps=8192, tolerance=_FLATNESS),
    _published("opremez", most_taps=4096, tolerance=_FLATNESS),
    _published("single", most_taps=2048, tolerance=_FLATNESS),
    _published("lp", most_taps=2048, within=OPTIMAL_WITHIN),
    _LAWSON,
    _LAWSON._replace(accepts=_MINIMAX | {_F.COMPLEX_TAPS, _F.CHOSEN_PHASE}),
)


def features_of(target: Target, length: int | None = None) -> set[Feature]:
    """List what a target asks of a solver: at this length, or with None at every length."""
    structure, constraint = target.structure, target.transition_rule.constraint
    is_asked = {
        _F.LEAST_SQUARES: target.objective == "least-squares",
        _F.DECIBELS: target.objective == "decibels",
        _F.COMPLEX_TAPS: structure.is_complex,
        _F.CHOSEN_PHASE: structure.complex_error and not target.is_conjugate_symmetric(length),
        _F.MINIMUM_PHASE: structure.magnitude_only,
        _F.ANTISYMMETRY: structure.symmetry is Symmetry.ODD,
        _F.HALF_BAND: target.is_halved,
        _F.FIXED_TAPS: structure.nyquist_factor and not target.is_halved,
        _F.CONSTRAINED_BANDS: any(band.keeps_its_limit for band in target.bands),
        _F.EXACT_POINTS: target.points,
        _F.CAPS: constraint == "capped" and not target.holds_its_ends,
        _F.TYPE_A_OR_B: constraint in ("A", "B"),
        _F.TEXTBOOK_PULSE: target.is_textbook,
        _F.WEIGHTS: target.has_weights,
        _F.OVERSHOOT: any(isinstance(each, Overshoot) for each in target.conditions),
        _F.INTERFERENCE: any(isinstance(each, Interference) for each in target.conditions),
        _F.TWIN: any(isinstance(each, Interference) and not each.is_convex for each in target.conditions),
    }
    return {feature for feature, asked in is_asked.items() if asked}


def method_for(features: Collection[Feature], algorithm: Algorithm = "auto") -> Method | None:
    """Choose the solver, if there is one."""
    return next((each for each in METHODS if each.algorithm == algorithm and each.accepts.issuperset(features)), None)


def conflicts(features: Collection[Feature], algorithm: Algorithm = "auto") -> list[tuple[Feature, ...]]:
    """List the least sets among these features that none of an algorithm's solvers accepts."""
    found: list[tuple[Feature, ...]] = []
    if method_for(features, algorithm) is None:
        ordered = [feature for feature in Feature if feature in features]
        for size in range(1, len(ordered) + 1):
            refused = [each for each in combinations(ordered, size) if method_for(each, algorithm) is None]
            found += [each for each in refused if not any(set(known) <= set(each) for known in found)]
    return found
