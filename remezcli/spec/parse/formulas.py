"""Numbers that are written as formulas of the parameters."""

import re
from collections.abc import Mapping
from math import isfinite

from remezcli.model.formula import parse
from remezcli.model.precision import tidied
from remezcli.spec.parse.values import shown

# A number, with any unit. Its reader has the best word on what is wrong with it.
_QUANTITY = re.compile(r"[-+\u2212\u2013]?[\d.,]+(?:[eE][-+]?\d+)?\s*(?:[^\W\d][\w/]*|%)?")
_WORD = re.compile(r"[-\u2212]?\w*")


def is_formula(text: str, names: Mapping[str, object]) -> bool:
    """Tell a formula from a number. A lone word is one only if it could be meant for a parameter."""
    text = text.strip()
    if _QUANTITY.fullmatch(text[:100]):
        return False
    return not _WORD.fullmatch(text) or text.lstrip("-\u2212") in ("pi", *names) or bool(text and names.keys() - {"fs"})


def evaluated(value: object, names: Mapping[str, float], words: str = "") -> object:
    """Put a number for each formula in a value or a list. `words` is a pattern for text that a key reads itself."""
    if isinstance(value, list | tuple):
        return [evaluated(each, names, words) for each in value]
    if not isinstance(value, str) or re.fullmatch(words, value.replace(" ", ""), re.I) or not is_formula(value, names):
        return value
    try:
        formula = parse(value)
        formula.require(names)
        number = formula.value(names)
    except ValueError as error:
        raise ValueError(f"in {shown(value)}, {error}") from None
    if isinstance(number, complex):
        raise ValueError(f"{shown(value)} is complex. Put abs() or real() around it")
    if not isfinite(number):
        raise ValueError(f"{shown(value)} has no finite value. Look for a division by 0, or a negative number's root")
    return tidied(number)
