"""Constant expressions, such as `(short)(32768 * 0.25)` or `to_signed(-5, WIDTH)`, in any of the languages read."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple

from remezcli.formats.read.found import LARGEST_TAP
from remezcli.text.cells import Cell

Function = Callable[..., Cell]

DECIMAL = r"(?:\d[\d_]*(?:\.[\d_]*)?|\.\d[\d_]*)(?:[eE][-+]?\d+)?"
_MOST_TOKENS = 2000  # after macros are expanded: no tap takes so many, and a macro may double itself at each expansion
_MOST_SHIFT = 330  # 2 to this is about the largest tap
_NAME = r"[A-Za-z_$`][\w$]*(?:(?:::|\.)[A-Za-z_]\w*)*"
_OPERATOR = r"\*\*|<<|>>|<=|>=|==|!=|&&|\|\||\S"
_LEVELS = (("||",), ("&&",), ("|",), ("&",), ("==", "!="), ("<", ">", "<=", ">="), ("<<", ">>"), "+-", "*/%")
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS, 1) for symbol in symbols}
_UNARY = len(_LEVELS) + 1
_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = (
    {"||": lambda left, right: bool(left or right), "&&": lambda left, right: bool(left and right)}
    | {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
    | {"|": operator.or_, "&": operator.and_, "<<": operator.lshift, ">>": operator.rshift}
    | {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": math.fmod}
)


class NotConstant(Exception):
    """The text has no value that can be worked out. Its `str` is the name that is not known, if that is why."""


class Macro(NamedTuple):
    """Text that stands for a name. A named constant is a macro whose body is in parentheses."""

    body: str
    parameters: tuple[str, ...] | None = None


def single_valued(definitions: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Keep the names that are given one meaning, however often."""
    meanings: dict[str, set[str]] = {}
    for name, meaning in definitions:
        meanings.setdefault(name, set()).add(" ".join(meaning.split()))
    return {name: each.pop() for name, each in meanings.items() if len(each) == 1}


def constants(definitions: Iterable[tuple[str, str]]) -> dict[str, Macro]:
    """Make a macro of each name that is given one value."""
    return {name: Macro(f"({value})") for name, value in single_valued(definitions).items()}


@dataclass(frozen=True)
class Grammar:
    """What sets one language's expressions apart."""

    literal: re.Pattern[str]
    read_literal: Callable[[str], Cell]
    functions: Mapping[str, Function] = field(default_factory=dict)
    cast: Callable[[str], Function | None] = lambda type_name: None  # for `(type) x` and `x as type`
    integer_division: bool = False  # of two integers, toward zero
    power: str = ""  # the operator, if there is one
    joins_words: bool = False  # whether & puts two bit patterns side by side

    def tokens(self, text: str) -> list[str]:
        """Split an expression into literals, names and operators."""
        return [match[0] for match in re.finditer(f"(?:{self.literal.pattern})|{_NAME}|{_OPERATOR}", text)]


@dataclass(frozen=True)
class Evaluator:
    """Works out expressions, given a language and the names that a file defines."""

    grammar: Grammar
    macros: Mapping[str, Macro] = field(default_factory=dict)

    def __call__(self, text: str) -> Cell:
        text = text.strip()
        try:
            if self.grammar.literal.fullmatch(digits := text.removeprefix("-")):  # as nearly every tap is
                cell = self.grammar.read_literal(digits)
                return _checked(cell if digits == text else Cell(-cell.value, cell.whole))
            return _checked(_Parser(self.grammar, self._expanded(self.grammar.tokens(text))).expression_before(""))
        except (ArithmeticError, ValueError, TypeError, IndexError, RecursionError):
            raise NotConstant from None

    def integer(self, text: str) -> int | None:
        """Work out a size or an index; None if it is not known."""
        try:
            cell = self(text)
        except NotConstant:
            return None
        return int(cell.value) if cell.value == int(cell.value) else None

    def _expanded(self, tokens: list[str]) -> list[str]:
        done: list[str] = []
        waiting = tokens[::-1]
        for _ in range(_MOST_TOKENS):
            if not waiting:
                return done
            token = waiting.pop()
            if (macro := self.macros.get(token)) is None:
                done.append(token)
                continue
            arguments = {}
            if macro.parameters is not None:
                arguments = dict(zip(macro.parameters, _take_arguments(waiting), strict=True))
            for part in reversed(self.grammar.tokens(macro.body[: 10 * _MOST_TOKENS])):
                waiting += reversed(arguments.get(part, [part]))
            if len(waiting) > _MOST_TOKENS or len(macro.body) > 10 * _MOST_TOKENS:
                break
        raise NotConstant


def _checked(cell: Cell) -> Cell:
    if not abs(cell.value) < LARGEST_TAP:
        raise NotConstant
    return cell


def _take_arguments(waiting: list[str]) -> list[list[str]]:
    """Remove a call's parentheses and arguments from the end of a reversed list of tokens."""
    if waiting.pop() != "(":
        raise NotConstant
    arguments: list[list[str]] = [[]]
    depth = 0
    while (token := waiting.pop()) != ")" or depth:
        depth += (token == "(") - (token == ")")
        if token == "," and not depth:
            arguments.append([])
        else:
            arguments[-1].append(token)
    return arguments


class _Parser:
    """Precedence climbing over one expression's tokens."""

    def __init__(self, grammar: Grammar, tokens: list[str]) -> None:
        self._grammar, self._tokens = grammar, ["", *reversed(tokens)]  # a stack, with the next on top

    def expression_before(self, end: str) -> Cell:
        """Work out an expression, and take the token that must follow it."""
        cell = self._expression()
        if self._take(end) is None:
            raise NotConstant
        return cell

    def _take(self, *symbols: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in symbols else None

    def _expression(self, least: int = 1) -> Cell:
        left = self._unary()
        while (level := _PRECEDENCE.get(self._tokens[-1], 0)) >= least:
            left = _checked(self._combined(self._tokens.pop(), left, self._expression(level + 1)))
        if least == 1 and self._take("?"):
            if_true, if_false = self.expression_before(":"), self._expression()
            return if_true if left.value else if_false
        return left

    def _combined(self, symbol: str, left: Cell, right: Cell) -> Cell:
        if symbol == "&" and self._grammar.joins_words:
            if not (left.word_bits and right.word_bits):
                raise NotConstant
            return Cell(int(left.value) << right.word_bits | int(right.value), True, left.word_bits + right.word_bits)
        if symbol == "<<" and right.value > _MOST_SHIFT:
            raise NotConstant
        value = _OPERATIONS[symbol](left.value, right.value)
        whole = left.whole and right.whole and (symbol != "/" or self._grammar.integer_division)
        return Cell(int(value) if whole else value, whole)

    def _unary(self) -> Cell:
        if symbol := self._take("-", "+", "!"):
            cell = self._expression(_UNARY)
            if symbol == "!":
                return Cell(int(not cell.value), True)
            return cell if symbol == "+" else Cell(-cell.value, cell.whole)
        if convert := self._cast():
            return convert(self._unary())
        cell = self._primary()
        if self._grammar.power and self._take(self._grammar.power):
            exponent = self._unary()
            value = math.pow(cell.value, exponent.value)
            whole = cell.whole and exponent.whole and exponent.value >= 0
            cell = Cell(int(value) if whole else value, whole)
        while self._take("as"):
            if not (convert := self._grammar.cast(name := self._tokens.pop())):
                raise NotConstant(name)
            cell = convert(cell)
        return cell

    def _cast(self) -> Function | None:
        """Take `(type)`, if that comes next."""
        if self._tokens[-1] != "(":
            return None
        words = list(takewhile(re.compile(_NAME).fullmatch, self._tokens[-2::-1]))
        end = -2 - len(words)
        convert = self._grammar.cast(" ".join(words)) if words and self._tokens[end] == ")" else None
        if convert:
            del self._tokens[end:]
        return convert

    def _primary(self) -> Cell:
        token = self._tokens.pop()
        if token == "(":
            return self.expression_before(")")
        if self._grammar.literal.fullmatch(token):
            return self._grammar.read_literal(token)
        if not re.fullmatch(_NAME, token):
            raise NotConstant
        function = self._grammar.functions.get(re.split(r"::|\.", token)[-1])
        if function is None or not self._take("("):
            raise NotConstant(token)
        arguments = [self._expression()]
        while self._take(","):
            arguments.append(self._expression())
        if not self._take(")"):
            raise NotConstant
        return function(*arguments)


def read_number(text: str) -> Cell:
    """Read a decimal number, or a word that starts with 0x or 0b. Either may have underscores among its digits."""
    digits = text.replace("_", "").lower()
    if digit_bits := {"0x": 4, "0b": 1}.get(digits[:2]):
        return Cell(int(digits, 0), True, digit_bits * len(digits[2:]))
    return Cell(int(digits), True) if digits.isdigit() else Cell(float(digits), False)


def unchanged(cell: Cell) -> Cell:
    """Apply a cast that keeps the value."""
    return cell


def as_real(cell: Cell) -> Cell:
    """Convert to floating point."""
    return Cell(float(cell.value), False)


def truncated(cell: Cell) -> Cell:
    """Convert to an integer, rounding toward zero."""
    return cell if cell.whole else Cell(int(cell.value), True)


def rounded(cell: Cell) -> Cell:
    """Round to the nearest integer, with halves away from zero."""
    return Cell(int(math.copysign(math.floor(abs(cell.value) + 0.5), cell.value)), True)


def signed(cell: Cell, bits: int) -> Cell:
    """Give what a signed integer of this width holds once this value is put in it."""
    if not 0 < bits <= _MOST_SHIFT:
        raise NotConstant
    half = 1 << (bits - 1)
    return Cell((int(cell.value) + half) % (2 * half) - half, True)
