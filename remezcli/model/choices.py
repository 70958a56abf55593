"""The words that a spec chooses among. As literal types, they let mypy find each place that a new one must visit."""

from typing import Literal, get_args

Parity = Literal["any", "odd", "even"]
Phase = Literal["linear", "minimum", "any"]
Objective = Literal["minimax", "least-squares"]
Minimised = Literal[Objective, "decibels"]  # with the default for a long equaliser, which no key names
Constraint = Literal["none", "capped", "A", "B"]
QuantizeGoal = Literal["error", "adders"]
QuantizeMethod = Literal["optimize", "round"]
StoppingRule = Literal["unchanged", "flatness"]
GridAlgorithm = Literal["vicinity", "multiple", "largest", "opremez", "direct", "single", "lawson"]
Algorithm = Literal["auto", GridAlgorithm, "lp"]
BitOrder = Literal["msb-first", "lsb-first"]
PulseShape = Literal["root-raised-cosine", "raised-cosine", "gaussian"]
Partner = Literal["ideal", "twin"]
CurveKey = Literal["gain", "gain_db", "phase_deg"]
LimitKey = Literal["deviation", "ripple_db", "attenuation_db"]

CONSTRAINTS: tuple[Constraint, ...] = get_args(Constraint)
GRID_ALGORITHMS: tuple[GridAlgorithm, ...] = get_args(GridAlgorithm)
ALGORITHMS: tuple[Algorithm, ...] = get_args(Algorithm)
FORMAT_BITS = {"q7": 8, "q15": 16, "q31": 32}
MOST_FRAC_BITS = 128  # of either sign
