"""Memory images for FPGAs: `.mem` for Verilog's $readmemh and $readmemb, and both kinds of AMD's `.coe`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import isfinite

from remezcli.formats.read.found import Found, SourceText, blanked
from remezcli.formats.read.languages.lists import Item
from remezcli.formats.read.numbers import as_float_patterns
from remezcli.model.methods import MOST_TAPS
from remezcli.spec.parse.values import shown
from remezcli.text.cells import Cell, read_cell

_MEMORY_EXTENSIONS = ("mem", "hex", "memh", "memb", "vmem")
_COMMENTS = re.compile(r"/\*.*?(?:\*/|\Z)|(?://|#|--|%)[^\n]*", re.S)
_WORDS = {2: re.compile("[01]{1,64}"), 16: re.compile("(?:0[xX])?([0-9a-fA-F]{1,16})")}
_MORE_DATA = re.compile(r"coefdata|memory_initialization_vector|^[ \t]*[-+]?[.\da-f]+[ \t]*(?:[,;]|$)", re.I | re.M)
# A semicolon ends a statement and starts a comment. It is kept, as the end of the numbers.
_COE_COMMENTS = re.compile(r"^[ \t]*;.*(?=\n[\s\S])|(?<=;)(?![ \t]*(?:coef|memory_|radix)\w*[ \t]*=).*", re.M | re.I)
_SHORTEST_SURE_BINARY = 5  # digits: longer hexadecimal words that have only 0 and 1 in them do not happen
_DIGITS_WITH_A_LETTER = 20  # hexadecimal has a letter among so many significant digits 9,999 times in 10,000


def _tokens(source: SourceText, body: Item) -> list[Item]:
    source.limit(body.text, MOST_TAPS + body.text.count("@"))
    return [Item(match[0], body.offset + match.start()) for match in re.finditer(r"[^\s,]+", body.text)]


def is_memory_image(source: SourceText) -> bool:
    """Tell words from decimal numbers, in a file that has some other extension."""
    if source.radix:
        return source.radix != 10
    if source.extension in _MEMORY_EXTENSIONS:
        return not re.search(r"[-.{\[]|0[xX]", blanked(source.text[:10_000], _COMMENTS))
    if source.is_ours:
        return source.text.startswith("//") and source.stated_format[0] is not None
    words = blanked(source.text[:100_000], _COMMENTS).replace(",", " ").split()[:2000]
    if not words or not all(re.fullmatch(r"@?[0-9a-fA-F_]+", word) for word in words):
        return False
    one_length = len(words) > 1 and len(set(map(len, words))) == 1 and len(words[0]) > 1
    lettered = sum(not word.isdigit() for word in words[1:])
    is_binary = one_length and len(words[0]) >= _SHORTEST_SURE_BINARY and not "".join(words).strip("01")
    is_hexadecimal = lettered > 1 or (one_length and not "".join(words).isdigit())
    return is_binary or is_hexadecimal or words[0].startswith("@")


def read_memory(source: SourceText) -> list[Found]:
    """Read a memory image's words in the order of their addresses, none of which may be missing."""
    words: dict[int, Item] = {}
    address = 0
    for token in _tokens(source, Item(blanked(source.text, _COMMENTS), 0)):
        if token.text.startswith("@") and _WORDS[16].fullmatch(token.text[1:]):
            address = int(token.text[1:], 16)
        elif words.setdefault(address, token) is not token:
            raise source.error(f"address {address:x} is given a second word here. Keep one", token.offset)
        else:
            address += 1
    if not words:
        return []
    for before, address in pairwise(sorted(words)):
        if address != before + 1:
            message = f"there is no word at address {before + 1:x}. Keep one filter in the file, with every tap"
            raise source.error(message, words[address].offset)
    tokens = [words[address] for address in sorted(words)]
    radix = source.radix or _radix_of_memory(source, [token.text.replace("_", "") for token in tokens])
    return [_read_words(source, tokens, radix)]


def _radix_of_memory(source: SourceText, words: Sequence[str]) -> int:
    is_said_to_be_hex = source.extension in ("hex", "memh") or source.has(r"readmemh\b")
    if source.is_ours:
        return 16
    if "".join(words).strip("01"):
        significant = "".join(word.lstrip("0") for word in words[: (len(words) + 1) // 2])
        if significant.isdigit() and len(significant) >= _DIGITS_WITH_A_LETTER and not is_said_to_be_hex:
            raise source.error("no word has a letter, so they may be decimal. Say which with --format hex or decimal")
        return 16
    if max(map(len, words)) >= _SHORTEST_SURE_BINARY or source.extension == "memb" or source.has(r"readmemb\b"):
        return 2
    if is_said_to_be_hex or max(map(len, words)) == 1:
        return 16
    raise source.error("these words may be binary or hexadecimal. Say which with --format binary or hex")


def _read_words(source: SourceText, tokens: Sequence[Item], radix: int) -> Found:
    cells = []
    for token in tokens:
        cell = read_cell(token.text) if radix == 10 else _word(token.text, radix)
        if cell is None or not isfinite(cell.value):
            raise source.error(f"{shown(token.text)} is not a number in radix {radix}. Fix it", token.offset)
        cells.append(cell)
    lines = source.lines(min(token.offset for token in tokens), max(token.offset for token in tokens))
    found = as_float_patterns(Found.of_cells("", cells, lines), 64, (cell.value for cell in cells))
    return replace(found, bits=found.word_bits) if radix == 2 and found.padded and found.whole else found


def read_words(source: SourceText, body: Item, radix: int) -> Found:
    """Read a list of numbers in one radix, parted by commas or white space."""
    if not (tokens := _tokens(source, body)):
        raise source.error("there are no numbers after this. Is the file cut short?", body.offset)
    return _read_words(source, tokens, radix)


def _word(text: str, radix: int) -> Cell | None:
    digits = text.replace("_", "").removeprefix("-")
    if not (match := _WORDS[radix].fullmatch(digits)):
        return None
    value, bits = int(digits, radix), len(digits) if radix == 2 else 4 * len(match[1])
    return Cell(-value, True) if text.startswith("-") else Cell(value, True, bits)


def read_coe(source: SourceText) -> list[Found]:
    """Read a FIR Compiler's `coefdata`, or a block memory's initial vector, in the radix that it states."""
    code = blanked(source.text, _COE_COMMENTS)
    radix = re.search(r"radix\s*=\s*(2|10|16)\b", code, re.I)
    data = re.search(r"(coefdata|memory_initialization_vector)\s*=([^;]*)", code, re.I)
    width = re.search(r"coefficient_width\s*=\s*([1-9]\d?)", code, re.I)
    if not radix or not data:
        raise source.error("a .coe file needs radix=10; (or 2 or 16) before its coefdata")
    if more := _MORE_DATA.search(code, data.end()):
        raise source.error("more numbers follow the ; that ends the list. Keep one list, with one ;", more.end())
    if data[2].rstrip().endswith(",") and ";" not in code[data.end() :]:
        raise source.error("the list ends in a comma, and has no closing ;. Is the file cut short?", data.end())
    found = read_words(source, Item(data[2], data.start(2)), int(radix[1]))
    if width and not found.floats:
        found = replace(found, bits=int(width[1]))
    return [replace(found, unsigned=data[1].lower() != "coefdata")]
