"""Arithmetic that a spec writes as text.

Python's parser reads it, and nothing runs it as code: its tree may hold only numbers, names, five operators and the
functions listed here, and is walked in floats.
"""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from remezcli.model.arrays import Array

MOST_CHARACTERS = 500
MOST_DEPTH = 50  # of its tree, in which each term of a sum is one deeper than the next
CONSTANTS = {"pi": np.pi}
ROUNDING = {"round": np.rint, "floor": np.floor, "ceil": np.ceil}
OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
_AS_IN_NUMPY = ("abs", "sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "sinc", "sinh", "cosh", "tanh")
_INVERSES = {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in (*_AS_IN_NUMPY, "degrees", "radians", "real", "imag")},
    "arg": np.angle,
    **_INVERSES,
    **OF_SEVERAL,
    **ROUNDING,
}
_OF_REAL_NUMBERS = {*OF_SEVERAL, *ROUNDING, "degrees", "radians"}
_OPERATORS = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
_SIGNS = {ast.UAdd: np.positive, ast.USub: np.negative}
_OPERATIONS: dict[object, Callable[..., Any]] = dict([*FUNCTIONS.items(), *_OPERATORS.items(), *_SIGNS.items()])
_ALLOWED = "A formula has numbers, names, + - * / **, brackets and functions such as sqrt(x)"

Names = Mapping[str, float | Array]


class Formula:
    """A formula, or one term of it. Make one with `parse`. Its errors are ValueErrors that give the remedy.

    With operands, `head` is an operator or a function's name. Without, it is a number or a variable's name.
    """

    def __init__(self, head: object, *operands: Formula) -> None:
        self.head, self._operands = head, operands
        own = [head] if isinstance(head, str) and not operands else []
        self.names: frozenset[str] = frozenset(own).union(*(each.names for each in operands))

    def terms(self) -> Iterator[Formula]:
        """List its operations, each after those that it takes its operands from."""
        for operand in self._operands:
            yield from operand.terms()
        if self._operands:
            yield self

    def rivalries(self) -> list[Formula]:
        """For a min or a max, give the difference of each pair of operands. It has a corner where one is zero."""
        rivals = self._operands if self.head in OF_SEVERAL else ()
        return [Formula(ast.Sub, a, b) for index, a in enumerate(rivals) for b in rivals[:index]]

    def require(self, known: Collection[str]) -> None:
        """Refuse any name that is not among these."""
        for name in sorted(self.names - set(known)):
            if name in FUNCTIONS:
                raise ValueError(f"{name} is a function. Give it an argument, as in {name}(2)")
            if name in ("f", "s"):
                raise ValueError(f'{name} is known only to a curve, as in gain = {{ formula = "1 / (1 + s * 75e-6)" }}')
            remedy = _guess(name, [*known, *CONSTANTS]) or f"Add it to [parameters], or use {', '.join([*known, 'pi'])}"
            raise ValueError(f"the name {name} is not known. {remedy}")

    def value(self, names: Names) -> Any:
        """Evaluate it on numbers or arrays. What overflows or has no value is infinite or NaN."""
        with np.errstate(all="ignore"):
            return self._value(names)

    def _value(self, names: Names) -> Any:
        if not self._operands:
            return names[self.head] if isinstance(self.head, str) else self.head
        operation, operands = _OPERATIONS[self.head], [each._value(names) for each in self._operands]
        if self.head in _OF_REAL_NUMBERS and any(map(np.iscomplexobj, operands)):
            raise ValueError(f"{self.head} takes real numbers. Put abs(), real() or arg() around what has s in it")
        return reduce(operation, operands) if len(operands) > 1 else operation(*operands)


@lru_cache(maxsize=256)  # a bank reads each formula once for each member
def parse(text: str) -> Formula:
    """Read a formula, which may run over several lines."""
    text = " ".join(text.replace("\u2212", "-").split())
    if len(text) > MOST_CHARACTERS:
        raise ValueError(
            f"a formula is limited to {MOST_CHARACTERS} characters. Give parts of it names in [parameters]"
        )
    if stray := re.search(r"[^\w+\-*/(),. ]", text, re.ASCII):
        raise ValueError(
            f"a formula cannot have {stray[0]}. {'Write a power with **' if stray[0] == '^' else _ALLOWED}"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text, mode="eval").body
    except (SyntaxError, MemoryError, RecursionError):  # the parser's own limits on nesting raise the last two
        raise ValueError(f"it cannot be read as a formula. {_on_syntax(text)}") from None
    return _term(tree, depth=1)


def _term(tree: ast.expr, depth: int) -> Formula:
    """Convert a node of Python's tree, and refuse any that is not arithmetic."""
    if depth > MOST_DEPTH:
        raise ValueError(f"a formula is limited to a depth of {MOST_DEPTH}. Give parts of it names in [parameters]")
    match tree:
        case ast.Constant(value=complex() as number):
            return Formula(np.complex128(number))
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return Formula(np.float64(str(number)))  # by way of text, a huge integer becomes infinite
        case ast.Name(id=name):
            return Formula(CONSTANTS.get(name, name))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return Formula(type(operator), _term(left, depth + 1), _term(right, depth + 1))
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _SIGNS:
            return Formula(type(sign), _term(operand, depth + 1))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            _check_call(name, len(arguments))
            return Formula(name, *(_term(each, depth + 1) for each in arguments))
        case ast.Tuple(elts=[_, *_]):
            raise ValueError("a comma only parts a function's arguments. Write numbers as 1000 and 0.5")
        case _:
            raise ValueError(f"this is not arithmetic. {_ALLOWED}")


def _check_call(name: str, arguments: int) -> None:
    if name not in FUNCTIONS:
        remedy = f"To multiply, write {name} * (...). The functions are {', '.join(FUNCTIONS)}"
        raise ValueError(f"the function {name} is not known. {_guess(name, FUNCTIONS) or remedy}")
    if name in OF_SEVERAL and not 2 <= arguments <= 4:
        raise ValueError(f"{name} takes two to four arguments, as in {name}(a, b)")
    if name not in OF_SEVERAL and arguments != 1:
        raise ValueError(f"{name} takes one argument, as in {name}(x)")


def _guess(name: str, known: Collection[str]) -> str:
    return next((f"Did you mean {each}?" for each in get_close_matches(name, list(known), n=1)), "")


def _on_syntax(text: str) -> str:
    if text.count("(") != text.count(")"):
        return "Its brackets do not pair up"
    if re.search(r"(?<![\w.])[\d.]+ ?(?![eE][-+]?\d)[A-Za-z]", text):
        return "Write its numbers without units (1000, not 1k), and * for each product"
    return _ALLOWED
