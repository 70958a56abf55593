"""The conditionals and macros of C and Verilog, as far as one file decides them."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found, SourceText, spaces
from remezcli.formats.read.languages.expressions import Evaluator, Grammar, Macro, NotConstant
from remezcli.formats.read.languages.lists import Item

_DEFINITION = re.compile(r"\s*(\w+)(?:\(([^()]*)\))?(.*)", re.S)
_DEFINED = re.compile(r"\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))")
_OPENINGS, _ALTERNATIVES = ("if", "ifdef", "ifndef"), ("elif", "elsif", "elifdef", "elifndef", "else")
_VERILOG_DIRECTIVE = r"`(ifdef|ifndef|elsif)\b([ \t]+\w+)|`(else|endif)\b()|`(define|undef|include|timescale)\b({line})"
_C_DIRECTIVE = r"^[ \t]*#[ \t]*(\w*)({line})"
_REST_OF_LINE = r"(?:\\[ \t]*\n|[^\n])*"
_UNDEFINED = Macro("0")  # what a name stands for in a condition, once it is known not to be defined


@dataclass
class _Conditional:
    """One #if that is still open."""

    live: bool = True  # the present branch may be compiled; one inside a dead branch is dead throughout
    settled: bool = False  # this branch or an earlier one is sure to be, so no later one is
    unknown: str = ""  # the macro that this branch or an earlier one depends on
    around: str = ""  # and the one that the conditionals around it do

    @property
    def depends_on(self) -> str:
        return self.unknown or self.around


class Preprocessed:
    """A file with its directives and dead branches blanked. Branches that it cannot decide are all kept."""

    def __init__(self, source: SourceText, code: str, grammar: Grammar, mark: str = "#") -> None:
        self._source, self._grammar, self._mark = source, grammar, mark
        self._open = [_Conditional()]  # the first is the whole file
        self._known = {"true": Macro("1"), "false": Macro("0")}  # what names stand for, at this point
        self._meanings: dict[str, set[Macro]] = {}  # all that each name is ever given
        self._undecided: list[tuple[int, str]] = []  # each undecided directive's line, and what to say of it
        self._conditions: list[tuple[int, str]] = [(0, "")]  # from each line on, the macro that the code depends on
        self.definitions: list[tuple[str, Item]] = []  # of macros without parameters

        pattern = (_C_DIRECTIVE if mark == "#" else _VERILOG_DIRECTIVE).format(line=_REST_OF_LINE)
        directives = list(re.finditer(pattern, code, re.M))
        pieces, start = [], 0
        for match, following in zip(directives, [*directives[1:], None], strict=False):
            pieces += [self._if_live(code[start : match.start()]), spaces(match[0])]
            start = match.end()
            last = match.lastindex or 0
            rest = re.sub(r"\\(?=[ \t]*\n)", " ", match[last])
            self._follow(match[last - 1], Item(rest, match.start(last)), following[0] if following else "")
        self.code = "".join(pieces) + self._if_live(code[start:])

    @property
    def macros(self) -> dict[str, Macro]:
        """Those that have one value throughout the file."""
        prefix = "`" if self._mark == "`" else ""
        return {prefix + name: min(each) for name, each in self._meanings.items() if len(each) == 1}

    def qualified(self, found: Found, span: tuple[int, int] | None = None) -> Found:
        """Add what undecided conditionals mean for an array: around it they are a condition, inside it a problem."""
        first, last = span or found.lines or (0, 0)
        index = bisect_left(self._undecided, first, key=lambda each: each[0])
        for line, message in self._undecided[index : index + 1]:
            if line <= last:
                cause = message.replace("{name}", found.name or "the list")
                return replace(found, problem=bad_file(self._source.file, cause, line))
        position = bisect_right(self._conditions, first, key=lambda each: each[0]) - 1
        return replace(found, condition=self._conditions[position][1])

    def _if_live(self, code: str) -> str:
        return code if self._open[-1].live else spaces(code)

    def _follow(self, word: str, rest: Item, following: str) -> None:
        line, current = self._source.line(rest.offset), self._open[-1]
        if word in _OPENINGS:
            self._open.append(_Conditional(settled=not current.live, around=current.depends_on))
        if word in (*_OPENINGS, *_ALTERNATIVES, "endif"):
            if len(self._open) == 1:
                raise self._source.error(f"this {self._mark}{word} follows no {self._mark}if. Fix it", rest.offset)
            conditional = self._open.pop() if word == "endif" else self._branch(word, rest.text, following)
            if name := conditional.unknown:
                remedy = f"Add {self._mark}define {name} or {self._mark}undef {name} at the top of a copy"
                cause = f"the entries of {{name}} depend on {name}, which is not set here"
                self._undecided.append((line, f"{cause}. {remedy}"))
            self._conditions.append((line, self._open[-1].depends_on))
        elif current.live and word in ("define", "undef"):
            self._define(word, rest)
        elif current.live and word in ("include", "embed"):
            cause = "some entries of {name} are in another file"
            self._undecided.append((line, f"{cause}. Name that file, or paste them in"))

    def _branch(self, word: str, text: str, following: str) -> _Conditional:
        conditional = self._open[-1]
        try:
            conditional.live = not conditional.settled and (word == "else" or self._holds(word, text, following))
            conditional.settled |= conditional.live
        except NotConstant as error:
            conditional.live, conditional.unknown = True, str(error) or " ".join(text.split())[:60] or word
        return conditional

    def _holds(self, word: str, text: str, following: str) -> bool:
        if word not in ("if", "elif"):
            text = f"{'!' if word.endswith('ndef') else ''}defined {text}"
        guard = re.fullmatch(r"\s*!\s*defined\b[\s(]*(\w+)[\s)]*", text)
        if guard and guard[1] not in self._known and re.match(rf"\s*.[ \t]*define\s+{guard[1]}\b", following):
            return True  # an include guard, or a default

        def is_defined(match: re.Match[str]) -> str:
            name = match[1] or match[2]
            if name not in self._known:
                raise NotConstant(name)
            return "0" if self._known[name] is _UNDEFINED else "1"

        return bool(Evaluator(self._grammar, self._known)(_DEFINED.sub(is_defined, text)).value)

    def _define(self, word: str, rest: Item) -> None:
        if not (match := _DEFINITION.match(rest.text)):
            return
        name, parameters, body = match.groups()
        macro = _UNDEFINED
        if word == "define":
            macro = Macro(body.strip(), None if parameters is None else tuple(re.findall(r"\w+", parameters)))
            self._meanings.setdefault(name, set()).add(macro)
            if parameters is None:
                self.definitions.append((name, Item(body, rest.offset + match.start(3)).stripped()))
        if self._open[-1].depends_on:
            self._known.pop(name, None)
        else:
            self._known[name] = macro
