"""A spec's TOML: its values, and the line that each key is on."""

import os
import re
from collections.abc import Mapping
from functools import cached_property
from itertools import islice
from typing import Any

import tomli

from remezcli.errors import Mistake, SpecError, bad_file
from remezcli.spec.keys import MOST_BANDS, too_many

MOST_BYTES = 1 << 20
MOST_NESTING = 16

Path = tuple[str | int, ...]

_STRING_OR_COMMENT = re.compile(
    r""""{3}[^"\\]*(?:(?:\\.|"(?!""))[^"\\]*)*(?:"{3,5})?|'{3}.*?(?:'{3,5}|\Z)"""
    r"""|"[^"\\\n]*(?:\\[^\n][^"\\\n]*)*"?|'[^'\n]*'?|\#[^\n]*""",
    re.DOTALL,
)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_DEEP_KEY = re.compile(rf"\.(?:[\w \t-]*\.){{{MOST_NESTING}}}")
_TOKEN = r"(?m)^[ \t]*(\[\[?)([\w.\- \t]+)\]\]?[ \t]*$|(?<![\w.-])([\w.-]+)[ \t]*=|[\[\]{}]"
_SINGLE_BRACKETS = re.compile(r"^[ \t]*(\[[ \t]*(band|point)[ \t]*\])", re.I | re.M)
_BAND_HEADER = re.compile(r"^[ \t]*\[\[[ \t]*band[ \t]*\]\]", re.I | re.M)
_MOST_CORRECTED = 200  # headers: each correction copies the text, so without a limit the time would be quadratic
_HINTS = (
    (r"^\s*(?:```|~~~)", "Remove the lines of Markdown's fence"),
    (r"[“”‘’]", 'Use straight quotes ("), not curly ones'),
    (r"=\s*-?\d+,\d+\s*$", "Write a decimal point, and no comma in a number: 0.1, or 48000"),
    (r"[=,\[]\s*-?\.\d|\d\.\s*(?:[,\]]|$)", "TOML wants a digit on both sides of the point: 0.5, 1.0"),
    (r"[=,\[]\s*-?[\d.]+\s*(?![eE][-+\d])[A-Za-z]", 'Put a value with a unit in quotes: "48 kHz", "60 dB"'),
    (r"[=,\[]\s*[A-Za-z]", 'Put a word in quotes: "nyquist"'),
    (r"^\s*\w+\s*:", "Write key = value, with an equals sign"),
)


class Document:
    """A spec's parsed TOML. Making one raises SpecError, with a hint, for a mistake of syntax."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        if (bands := len(_BAND_HEADER.findall(text))) > MOST_BANDS:  # counted first, as parsing so many is slow
            raise bad_file(file, f"band: {too_many(bands, MOST_BANDS)}")
        code = _STRING_OR_COMMENT.sub(_blanked, text)
        self._code = code.translate(_TYPOGRAPHY)
        if self._code != code:
            text = "".join(new if new != old else kept for kept, old, new in zip(text, code, self._code, strict=True))
        self._check_nesting()
        self.mistakes: list[Mistake] = []
        text = self._with_double_brackets(text)
        try:
            self.values: dict[str, Any] = tomli.loads(text)
        except tomli.TOMLDecodeError as error:
            raise SpecError(*self.mistakes[::-1][:20], *self._syntax_error(error).mistakes) from None
        except (ValueError, RecursionError):
            raise bad_file(file, "a number or a key is too long to read. Shorten it") from None

    def _with_double_brackets(self, text: str) -> str:
        """A second [band] is a syntax error. Correcting it here lets the spec's other mistakes be found too."""
        for header in reversed(list(islice(_SINGLE_BRACKETS.finditer(self._code), _MOST_CORRECTED))):
            (start, end), name = header.span(1), header[2]
            line = self._code.count("\n", 0, start) + 1
            self.mistakes.append(Mistake(self.file, line, name, f"write [[{name}]], not [{name}]"))
            text, self._code = (f"{each[:start]}[[{name}]]{each[end:]}" for each in (text, self._code))
        return text

    def _check_nesting(self) -> None:
        depth = 0
        deep = _DEEP_KEY.search(self._code)
        for bracket in re.finditer(r"[\[\]{}]", self._code):
            depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
            if depth > MOST_NESTING:
                deep = bracket
                break
        if deep:
            message = f"nested more than {MOST_NESTING} deep, which no spec needs. Check the brackets and dots"
            raise bad_file(self.file, message, self._code.count("\n", 0, deep.start()) + 1)

    def _syntax_error(self, error: tomli.TOMLDecodeError) -> SpecError:
        line = self._code.split("\n")[error.lineno - 1][:500]
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line, re.I)), "")
        if "overwrite" in error.msg and "=" in line:
            hint = "The key is given twice: remove one, or start a new [[band]] above it"
        key = re.match(r"\s*([\w-]{1,40})\s*=", line)
        message = f"not valid TOML at column {error.colno}: {error.msg[:200]}. {hint or 'Write key = value lines'}"
        return bad_file(self.file, f"{key[1]}: {message}" if key else message, error.lineno)

    @cached_property
    def _lines(self) -> dict[Path, int]:
        lines: dict[Path, int] = {}
        counts: dict[Path, int] = {}
        scopes: list[Path] = [()]
        last: Path = ()
        line, position = 1, 0
        for token in re.finditer(_TOKEN, self._code):
            line, position = line + self._code.count("\n", position, token.start()), token.start()
            opener, header, key = token.groups()
            if header and len(scopes) > 1:
                continue
            if header:
                last = tuple(part.strip() for part in header.split("."))
                if opener == "[[":
                    counts[last] = counts.get(last, -1) + 1
                    lines.setdefault(last, line)
                    last = (*last, counts[last])
                scopes = [last]
            elif key:
                last = (*scopes[-1], *key.split("."))
            elif token[0] in "]}":
                last = scopes.pop() if len(scopes) > 1 else last
                last = scopes[-1] if last and isinstance(last[-1], int) else last
            else:
                if token[0] == "{" and last == scopes[-1]:
                    counts[last] = counts.get(last, -1) + 1
                    last = (*last, counts[last])
                scopes.append(last)
            lines.setdefault(last, line)
        return lines

    def line(self, path: Path) -> int | None:
        """Give the line of this key, or of the nearest table that holds it."""
        return next((self._lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self._lines), None)


def as_in_toml(value: Any, depth: int = 0) -> Any:
    """Turn the arrays, NumPy's numbers, tuples and paths in a mapping into what TOML would have given."""
    if depth > MOST_NESTING:
        raise bad_file("spec", f"nested more than {MOST_NESTING} deep, which no spec needs. Does it hold itself?")
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {key: as_in_toml(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_in_toml(each, depth + 1) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _blanked(match: re.Match[str]) -> str:
    """A string or comment as filler of the same shape, so that what remains is all syntax."""
    filler = " " if match[0].startswith("#") else "_"
    return "\n".join(filler * len(part) for part in match[0].split("\n"))
