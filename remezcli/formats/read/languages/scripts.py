"""What Python and MATLAB share: `name = [list]`, perhaps scaled, in a file that may go on to change it."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from remezcli.formats.read.found import Found, SourceText
from remezcli.formats.read.languages.expressions import Evaluator, Macro, NotConstant
from remezcli.formats.read.notes import ChangedLater

_SCALAR = re.compile(r"(?:^|;)[ \t]*([A-Za-z_]\w*)[ \t]*([-+*/]?)=(?!=)([^;\n]*)", re.M)


def constants_of(code: str) -> dict[str, Macro]:
    """Find the names that are set just once, and not to a list."""
    assignments = _SCALAR.findall(code)
    counts = Counter(name for name, _, _ in assignments)
    return {name: Macro(f"({value})") for name, _, value in assignments if counts[name] == 1 and "[" not in value}


def scaled(source: SourceText, found: Found, before: str, after: str, evaluate: Evaluator, offset: int) -> Found:
    """Apply a factor that is written before or after the list, as in `[1 2 1] / 4`. Refuse any other expression."""
    before, after = before.strip(), after.strip()
    if found.problem or not (before or after):
        return found
    try:
        # With a list of zeros the value is 0 and it doubles with the list, only if all that is done is to scale it.
        zero, one, two = (evaluate(f"{before} ({entry}.0) {after}").value for entry in range(3))
        if zero == 0 and one != 0 and two == 2 * one:
            return replace(found, values=found.values * one, whole=found.whole and one == int(one), word_bits=0)
    except NotConstant:
        pass
    return unworked(source, found, offset)


def unworked(source: SourceText, found: Found, offset: int) -> Found:
    message = f"{found.name or 'this'} is an expression of a list, and is not worked out. Save its values to a file"
    return replace(found, problem=source.error(message, offset))


def with_later_changes(source: SourceText, code: str, found: Found, start: int) -> Found:
    """Warn if a statement after `start` assigns to the array or to a part of it."""
    name = re.escape(found.name.partition("[")[0])
    part = r"(?:\[[^\n=]*\]|\([^\n=]*\))?"
    change = re.compile(rf"(?:^|;)[ \t]*{name}(?:{part}[ \t]*[-+*/]{{0,2}}=(?!=)|\.(?:append|extend|reverse)\()", re.M)
    later = change.search(code, start) if found.name else None
    return replace(found, notes=(*found.notes, ChangedLater(found.name, source.line(later.end())))) if later else found
