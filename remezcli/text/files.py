"""Files as people save them, read as text."""

from __future__ import annotations

import os
import re
import sys
from difflib import get_close_matches
from math import inf
from typing import TYPE_CHECKING

from remezcli.errors import SpecError, bad_file

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

STANDARD_INPUT = "-"
# The last takes any byte. Text in another code page, such as Shift-JIS, keeps its ASCII and has its comments garbled.
_BYTE_ENCODINGS = ["utf_8", "cp1252", "latin_1"]
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_MOST_DISORDER = 0.8  # in UTF-16, specs and tables of numbers scored up to 0.67, and a ramp of bytes 0.93
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def label(path: str) -> str:
    """Give what messages call a file."""
    return "<stdin>" if path == STANDARD_INPUT else path


def read_bytes(path: str, most: int, what: str) -> bytes:
    """Read a file or standard input, of at most `most` bytes; `what` names the kind of file, for messages."""
    try:
        if path == STANDARD_INPUT:
            data = sys.stdin.buffer.read(most + 1) if sys.stdin else b""
        else:
            with open(path, "rb") as file:
                data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error, what) from None
    if len(data) > most:
        raise bad_file(label(path), f"larger than {most >> 20} MiB, the limit for a {what}. Is it the right file?")
    return data


def unreadable(path: str, error: Exception, what: str) -> SpecError:
    """Give the error for a file that could not be opened or read; `what` names its kind."""
    if isinstance(error, FileNotFoundError):
        return bad_file(path, f"no such file. Check the {what}'s path{_near_miss(path)}")
    if os.path.isdir(path):
        return bad_file(path, f"this is a folder. Name a {what} in it")
    return bad_file(label(path), f"cannot read it: {getattr(error, 'strerror', error)}")


def _near_miss(path: str) -> str:
    folder, name = os.path.split(path)
    try:
        close = get_close_matches(name, os.listdir(folder or "."), n=1, cutoff=0.75)
    except OSError:
        return ""
    return f": did you mean {os.path.join(folder, close[0])}?" if close else ""


def as_text(data: bytes) -> CharsetMatch | None:
    """Find the encoding of these bytes, and their text. None if they are no text."""
    from charset_normalizer import from_bytes  # late: most files are ASCII

    # Columns of numbers and garbled comments read as no language does, so there is no limit on a text's disorder.
    matches = from_bytes(data, cp_isolation=_BYTE_ENCODINGS + _WIDE_ENCODINGS, threshold=inf)
    # They come best first, but such text can score worse than its misreading in Windows-1252 or UTF-16.
    ranked = sorted(matches, key=lambda each: [each.encoding != name for name in _BYTE_ENCODINGS])
    # Binary data shows control characters in an encoding of bytes, but in a wide one only its disorder.
    texts = (each for each in ranked if each.encoding in _BYTE_ENCODINGS or each.bom or each.chaos < _MOST_DISORDER)
    return next((each for each in texts if not _CONTROL.search(str(each))), None)


def decode(data: bytes, file: str, what: str, remedy: str = "Save it as plain text (UTF-8)") -> str:
    """Give a file's text, with every line ending in LF; `what` names the kind of file, for messages."""
    is_ascii = data.isascii() and not _CONTROL.search(data.decode())
    if (match := data.decode() if is_ascii else as_text(data)) is None:
        raise bad_file(file, f"this is a binary file, or text in an unusual encoding, and a {what} is text. {remedy}")
    text = str(match).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise bad_file(file, f"the {what} is empty" + (". `remez init lowpass` writes one" if what == "spec" else ""))
    return text
