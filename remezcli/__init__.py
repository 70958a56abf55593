"""Optimal FIR filters from a band spec, measured as written.

>>> import remezcli
>>> spec = remezcli.load_spec({"fs": 48000, "band": [
...     {"edges": [0, 8000], "gain": 1, "ripple_db": 0.1},
...     {"edges": [10000, 24000], "gain": 0, "attenuation_db": 80}]})
>>> remezcli.design_filter(spec).met
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from remezcli.compat import remez
    from remezcli.design.bank import Bank
    from remezcli.errors import RemezError, SolverError, SpecError
    from remezcli.measure.measurement import Measurement
    from remezcli.public import Design, LimitError, design_bank, design_filter, measure_filter
    from remezcli.spec.model import Spec
    from remezcli.spec.parse.loading import load_spec

__version__ = "0.2.0"
__all__ = [
    "Bank",
    "Design",
    "LimitError",
    "Measurement",
    "RemezError",
    "SolverError",
    "Spec",
    "SpecError",
    "design_bank",
    "design_filter",
    "load_spec",
    "measure_filter",
    "remez",
]

# Imported on first use: the command has to set the BLAS thread count before NumPy loads.
# What is not named here is in `public`, which loads the most.
_HOMES = {"remez": "compat", "load_spec": "spec.parse.loading", "Spec": "spec.model"}
_HOMES |= dict.fromkeys(("RemezError", "SolverError", "SpecError"), "errors")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES.get(name, 'public')}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
