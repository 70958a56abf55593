"""What a file's statements may do to its lists. None is run, so a list is not taken on trust.

The taps may be a call's argument or result. In Python and MATLAB, a list may be scaled, or changed later.
"""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from remezcli.formats.read.choice import is_named_as_taps
from remezcli.formats.read.found import Found, SourceText, spaces
from remezcli.formats.read.languages.expressions import Evaluator, Macro, NotConstant, constants
from remezcli.formats.read.languages.lists import Evaluate, Item, flat_array, split

_DESIGNER = re.compile(
    r"\b(fir(?:[12]|ls|pm|pmord|win2?|cls|gr|halfband)|remez|design(?:filt)?|kaiserord|rcosdesign|butter|cheby[12]"
    r"|ellip|(?:low|high|band)_(?:pass|reject))\s?\(([^;()]{0,400}(?:\([^;()]{0,400}\)[^;()]{0,400}){0,9})"
)
_RESULT = re.compile(r"(?<![\w.])([A-Za-z_][\w.]*) ?(?::[^=\n(){}]{1,80}| *)=(?![=>])([^\n;]{1,400})")
# The variable that a list goes to, or else the call that it is in.
_CALLER = re.compile(r"(\w+) ?(?::[^=(){}]*)?= ?[\w.:!(\[{& ]*$|([\w:]+!?) ?(?:\((?:[^();]|\([^()]*\))*)?$")
_LISTS = {
    "[": re.compile(r"(?<![\w\])])\[\s*[-+]?\.?\d[^\[\]{}]*\]|(?<=\w!)[({]\s*[-+]?\.?\d[^\[\](){}]*[)}]"),
    "{": re.compile(r"\{\s*[-+]?\.?\d[^\[\]{}]*\}"),
}
_MOST_EDGES = 32  # a longer list is taps, whatever is done with it
# What may follow a list and leave it as it is.
ENDING = re.compile(r"\s*(?:\.(?:to_vec|into|to_owned)\(\)\s*)?(?:[;,)}\]]|\Z)")
_SCALAR = re.compile(r"(?:^|;)[ \t]*([A-Za-z_]\w*)[ \t]*([-+*/]?)=(?!=)([^;\n]*)", re.M)
_CHANGE = re.compile(
    r"(?:^|;)[ \t]*([\w.]+)(?:(?:\[[^\n;=]*\]|\([^\n;=]*\))?[ \t]*[-+*/]{0,2}=(?!=)|\.(?:append|extend|reverse)\()",
    re.M,
)


def with_rivals(
    source: SourceText, code: str, lists: Iterable[Found], taken: list[Item], evaluate: Evaluate | None, brackets: str
) -> list[Found]:
    """Leave out a designer's arguments, and add what is computed, and the lists outside those that were `taken`.

    With no `evaluate`, as in a script, whose calls may do anything to a list, those lists are only refused.
    """
    arguments = {word for call in _DESIGNER.finditer(code) for word in re.findall(r"\w+", call[2])}
    arrays = [found for found in lists if found.name.partition("[")[0] not in arguments or found.count > _MOST_EDGES]
    pieces = zip([0, *(each.end for each in taken)], [*taken, Item("", len(code))], strict=True)
    rest = "".join(code[start : each.offset] + spaces(each.text) for start, each in pieces)
    arrays += _arguments(source, rest, evaluate, brackets)
    names = {found.name.partition("[")[0] for found in arrays if not (found.is_loose and found.problem)}
    computed = []
    for match in _RESULT.finditer(rest):
        name, value = match.groups()
        if name not in names and (_DESIGNER.search(value) or (is_named_as_taps(name) and re.search(r"[(\[]", value))):
            message = f"{name} is computed, and nothing in a file is run. Save its values to a file, and give that"
            found = Found(name, lines=source.lines(*match.span()), is_loose=True)
            computed.append(source.refuse(found, message, match.start()))
    return computed + arrays


def _arguments(source: SourceText, code: str, evaluate: Evaluate | None, brackets: str) -> Iterator[Found]:
    for match in _LISTS[brackets].finditer(code):
        body = Item(match[0], match.start())
        if len(re.findall(r"(?<![\w.])\.?\d", body.text[:1000])) < 3 or (evaluate and ";" in body.text):
            continue
        caller = _CALLER.search(" ".join(code[max(body.offset - 100, 0) : body.offset].split()))
        name = (caller[1] or caller[2]) if caller else "list"
        if found := flat_array(source, name, split(body.inside), evaluate) if evaluate else Found(name):
            found = replace(found, lines=source.lines(*match.span()), is_loose=True).noting(
                f"the list is an argument in {name}, which was not run: the taps are the numbers as written"
            )
            message = "this list is part of an expression, which is not run. Give the taps a name of their own"
            yield found if evaluate and ENDING.match(code, body.end) else source.refuse(found, message, body.offset)


def constants_of(code: str) -> dict[str, Macro]:
    """Find the names that are set to one value, and never changed."""
    return constants((name, "?" if change else value) for name, change, value in _SCALAR.findall(code))


def scaled(source: SourceText, found: Found, before: str, after: str, evaluate: Evaluator, offset: int) -> Found:
    """Apply a factor that is written before or after the list, as in `[1 2 1] / 4`. Refuse any other expression."""
    before, after = before.strip(), after.strip()
    if found.problem or not (before or after):
        return found
    with suppress(NotConstant):
        # With a list of zeros the value is 0 and it doubles with the list, only if all that is done is to scale it.
        zero, one, two = (evaluate(f"{before} ({entry}.0) {after}").value for entry in range(3))
        if zero == 0 and one != 0 and two == 2 * one:
            return replace(found, values=found.values * one, whole=found.whole and one == int(one), word_bits=0)
    return refused_as_expression(source, found, offset)


def refused_as_expression(source: SourceText, found: Found, offset: int) -> Found:
    """Mark a list as unreadable, because it is an operand of an expression that is not worked out."""
    message = f"{found.name or 'this'} is an expression of a list, and is not worked out. Save its values to a file"
    return source.refuse(found, message, offset)


def with_later_changes(source: SourceText, code: str, arrays: list[tuple[Found, int]]) -> Iterator[Found]:
    """Cast doubt on each array that a statement assigns to, in whole or in part, after the offset where it ends."""
    changes = sorted((match[1], match.end()) for match in _CHANGE.finditer(code))
    for found, end in arrays:
        name = found.name.partition("[")[0]
        index = bisect_left(changes, (name, end))
        lines = [source.line(at) for each, at in changes[index : index + 1] if each == name]
        doubt = f"line {lines[0]} changes {name}, and no code is run. Save the final taps to a file" if lines else ""
        yield replace(found, doubt=doubt)
