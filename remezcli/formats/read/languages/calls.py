"""What calls take and give. The taps may be there, so a list that is declared beside them is not taken on trust."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from remezcli.formats.read.found import Found, SourceText, spaces
from remezcli.formats.read.languages.lists import Evaluate, Item, flat_array, split
from remezcli.formats.read.strays import is_named_as_taps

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
