"""A curve's points from a file: a spreadsheet's, an instrument's or a simulator's table, or a GraphicEQ line."""

import re
from collections.abc import Sequence
from itertools import takewhile
from math import tau
from typing import Literal, NamedTuple

import numpy as np

from remezcli.errors import bad_file
from remezcli.model.arrays import Array
from remezcli.model.notes import Note
from remezcli.spec.keys import MOST_CURVE_POINTS
from remezcli.text.cells import GROUPED, in_table, plain_typography, split_cells
from remezcli.text.files import decode, read_bytes
from remezcli.text.table import TextTable, uncommented, without_block_comments

MOST_TABLE_BYTES = 8 << 20
_EXPONENTS = {"k": 3, "khz": 3, "mhz": 6, "ghz": 9}
_WITH_UNIT = re.compile(r"(?<![\w.,])([-+]?[\d.,]*\d)(?:e([-+]?\d{1,3}))? ?([kmg]?hz|k|db|deg|°)(?!\w)", re.I)
_GRAPHIC_EQ = re.compile(r"^[ \t]*GraphicEQ:(.*(?:\n[ \t]*\d.*)*)", re.I | re.M)
_PREAMP = re.compile(r"^[ \t]*Preamp[ \t]*:[ \t]*([^\s;d]*)", re.I | re.M)
# Equalizer APO's other commands that change the gain
_OTHER_COMMANDS = re.compile(r"^[ \t]*(Filter|Convolution|Include)[ \d]*:(?![ \t]*(?:OFF|ON[ \t]+None)\b)", re.I | re.M)
_HERTZ = r"(?<![\dkmg])(?<!\d )[kmg]?hz"  # as a column's unit, and not as in a title's "48 kHz"
_FREQUENCY_NAME = rf"fr[eé]q|{_HERTZ}|^f\b|rad/s"
_REAL, _IMAGINARY = r"(?<![a-z])re(?:al(?:teil)?)?(?![a-z])", r"(?<![a-z])im(?:ag\w*)?(?![a-z])"
_TOUCHSTONE_PAIRS = {"db": ("dB", "deg"), "ma": ("linear mag", "deg"), "ri": ("re", "im")}


class Quantity(NamedTuple):
    """What a table's column holds, as far as is needed to find it."""

    title: str
    named: str  # a pattern for the names that it goes by
    never_named: str  # and for the names of other things


GAIN = Quantity("gain", "gain|spl|mag|ampl|db", "phase|deg|°|angle|delay|coher|index")
PHASE = Quantity("phase", "phase|deg|°|angle", "gain|mag|ampl|db|spl|delay|coher|index")


class CurveTable(NamedTuple):
    """A curve as a file gives it."""

    points: Array  # rows of a frequency in hertz and a value; a phase is in degrees
    unit: Literal["dB", "linear", "complex"] | None  # of a gain, by the file's own word
    notes: Sequence[Note] = ()
    name: str = ""  # of the column, in lower case


def read_table(path: str, column: str | int | None, quantity: Quantity) -> CurveTable:
    """Read the frequencies and one other column: the one given by its name or its number, or else the only likely one.

    A pair of real and imaginary columns counts as one, and gives its magnitude or its phase.
    """
    data = read_bytes("./-" if path == "-" else path, MOST_TABLE_BYTES, "table")  # a table is never standard input
    text = plain_typography(decode(data, path, "table"))
    if text.count("\n") > 2 * MOST_CURVE_POINTS:
        raise bad_file(path, f"it has more than {MOST_CURVE_POINTS:,} rows, the limit. Thin them out")
    if _GRAPHIC_EQ.search(text):
        return _graphic_eq(text, path, column, quantity)
    if preamp := _PREAMP.search(text):
        remedy = "Start the line with #, and give its gain as offset_db if the filter is to have it"
        raise bad_file(path, f"this Preamp may be part of the curve, or a setting. {remedy}", _line(preamp))
    if ports := re.search(r"\.s([12])p$", path, re.I):
        text, column = _from_touchstone(text, int(ports[1]), path), column or f"S{ports[1]}1"
    elif re.match(r"Freq\.\t.*\n(?:Step .*\n)?[-+.\de]+\t\S+,", text):
        text = _from_ltspice(text)
    lines = [_ungrouped(line) for line in without_block_comments(text)]
    footer = _footer(lines)
    table = TextTable(map(_without_units, lines[: footer[0] - 1] if footer else lines), path, "several columns")
    values = _values(table, lines, path)
    names, units = _column_names(table), _units(lines[table.sample.lines[0] - 1], table)
    is_frd = path.lower().endswith(".frd")
    if is_frd and not any(names) and len(names) <= 3:
        names = ["frequency", "dB", "phase"][: len(names)]
    labels = [f"{name} {unit}".strip().lower() for name, unit in zip(names, units, strict=True)]
    frequency = next((index for index, label in enumerate(labels) if re.search(_FREQUENCY_NAME, label)), 0)
    hertz = values[:, frequency] * (1.0 if units[frequency] else _hertz_in(names[frequency], table.above))
    notes = []
    if footer:
        where = f"lines {footer[0]} to {footer[-1]}" if footer[1:] else f"line {footer[0]}"
        notes.append(Note(f"the text under the numbers in {path} ({where}) was passed over"))
    picked = _picked(column, [name.lower() for name in names], labels, table, frequency, quantity, path)
    if len(picked) == 2:
        response = values[:, picked] @ [1, 1j]
        curve = np.abs(response) if quantity == GAIN else np.angle(response, deg=True)
        return CurveTable(np.column_stack([hertz, curve]), "complex", notes)
    label, curve = labels[picked[0]], values[:, picked[0]]
    if quantity == PHASE and re.search(r"(?<![a-z])rad", label):
        curve = np.degrees(curve)
    read = CurveTable(np.column_stack([hertz, curve]), None, notes, label)
    if re.search(r"(?<![a-z])lin(?:ear)?\b|v/v", label) and "db" not in label:
        return read._replace(unit="complex" if ports else "linear")  # a magnitude, which either key takes
    return read._replace(unit="dB") if re.search(r"(?<![a-z])db", label) or (is_frd and picked == [1]) else read


def _from_touchstone(text: str, ports: int, path: str) -> str:
    """Rewrite network parameters as a plain table, line for line. The option line becomes its header."""
    order = "11 12 21 22" if re.search(r"(?im)^\[Two-Port Data Order\]\s*12_21", text) else "11 21 12 22"
    lines = [re.sub(r"!.*|^\s*\[.*", "", line).lower().split() for line in text.split("\n")]
    at = next((at for at, words in enumerate(lines) if words[:1] and words[0].startswith("#")), None)
    options = re.findall(r"[a-z]+", " ".join(lines[at])) if at is not None else []
    if at is None or set(options) & set("yzgh"):
        raise bad_file(path, 'it needs S-parameters, under an option line such as "# MHz S DB R 50". Export it so')
    unit = next((word for word in options if word.endswith("hz")), "ghz")
    pair = next((_TOUCHSTONE_PAIRS[word] for word in options if word in _TOUCHSTONE_PAIRS), _TOUCHSTONE_PAIRS["ma"])
    lines[at] = [f"frequency ({unit})", *(f"S{each} ({part})" for each in order.split()[: ports**2] for part in pair)]
    while len(lines[-1]) in (0, 5):  # a table of noise parameters may come last
        lines.pop()
    return "\n".join(map("\t".join, lines))


def _from_ltspice(text: str) -> str:
    """Give each part of an AC analysis's pairs, `(-3dB,-45°)` or `0.5,-0.5`, a column of its own."""
    header, rows = text.split("\n", 1)
    first, second = ("dB", "deg") if "dB," in rows else ("re", "im")
    header = re.sub(r"\t([^\t]+)", rf"\t\1 {first}\t\1 {second}", header.rstrip())
    return header + "\n" + re.sub(r"\AStep .*|\(|dB|[^\d\s]*\)", "", rows).replace(",", "\t")


def _line(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _footer(lines: list[str]) -> list[int]:
    """Give the numbers of the lines of text after the last that starts as a number does."""
    footer: list[int] = []
    for number in range(len(lines), 0, -1):
        if re.match(r'[\s,;"]*[-+]?[.,]?\d', line := uncommented(lines[number - 1])):
            return footer[::-1]
        footer += [number] * bool(line.strip(' \t,;"'))
    return []


def _values(table: TextTable, lines: list[str], path: str) -> Array:
    """Read the rows, and refuse any that is unlike the others."""
    rows = {row.line: [cell.value for cell in table.read(row)] for row in table.rows()}
    for line, row in rows.items():
        if len(row) > 2 and (group := re.match(r"\s*([1-9]\d{0,2} 0\d\d)\s", lines[line - 1])):
            raise bad_file(path, f'"{group[1]}" has its digits in groups. Write it with no separator', line)
    for line, row in rows.items():
        if len(row) < 2 or len(row) != len(table.columns):
            raise bad_file(path, "each row needs a frequency and a gain, and as many columns as the others", line)
    values, last = np.array(list(rows.values())), list(table.sample.rows())[-1]
    if 0 in table.text_columns and re.fullmatch(r"\d[\d '.,]*\w*", last.cells[0]):
        raise bad_file(path, "its first column has numbers that cannot be read. Write 8000 or 8 kHz", last.line)
    # A calibration file may start with the sensitivity, as in "1000Hz -38.2".
    if len(table.sample.lines) > 2 and values[0, 0] > values[1, 0] < values[2, 0]:
        first, second = (any(_units(lines[line - 1], table)) for line in table.sample.lines[:2])
        if first and not second:
            message = "this line is unlike the rows under it. If it is a title, start it with #"
            raise bad_file(path, message, table.sample.lines[0])
    return values


def _picked(
    column: str | int | None,
    names: list[str],
    labels: list[str],
    table: TextTable,
    frequency: int,
    quantity: Quantity,
    path: str,
) -> list[int]:
    """Give the one column that is meant, or the real and the imaginary one, among the columns of numbers."""
    matches = _likely(labels, frequency, quantity) if column is None else _asked_for(column, names, table.columns)
    real, imaginary = ([at for at in matches if re.search(part, labels[at])] for part in (_REAL, _IMAGINARY))
    if len(matches) == 2 and len(real) == len(imaginary) == 1 and real != imaginary:
        return real + imaginary
    if len(matches) == 2 and not imaginary:  # they may be the magnitude and the phase of one name
        matches = [at for at in matches if not re.search(quantity.never_named, labels[at])] or matches
    if len(matches) == 1 and matches != [frequency]:
        return matches
    if column is not None:
        causes = {0: "is not among its numbers", 1: "is the frequency"}
        cause = f"column {column} {causes.get(len(matches), 'names several')}"
    else:
        cause = f"several columns could be the {quantity.title}" if matches else f"no column is a {quantity.title}"
        if not any(labels) and table.delimiter == ",":
            cause += ", unless a comma inside a number has split it"
    choices = [f"{table.columns[at] + 1} {name}".strip() for at, name in enumerate(names) if at != frequency]
    raise bad_file(path, f"{cause}. Give column = a number or a name from: {', '.join(choices[:20])}")


def _likely(labels: list[str], frequency: int, quantity: Quantity) -> list[int]:
    """List the columns that could hold the quantity: by their names, or else as the parts of a complex response."""
    others = [at for at in range(len(labels)) if at != frequency]
    parts = [at for at in others if re.search(f"{_REAL}|{_IMAGINARY}", labels[at])]
    parts = parts if any(re.search(_IMAGINARY, labels[at]) for at in parts) else []
    possible = [at for at in others if at not in parts and not re.search(quantity.never_named, labels[at])]
    named = [at for at in possible if re.search(quantity.named, labels[at])]
    return named or (parts if len(parts) > 1 else possible)


def _asked_for(column: str | int, names: list[str], positions: list[int]) -> list[int]:
    if isinstance(column, int):
        return [at for at, position in enumerate(positions) if position + 1 == column]
    wanted = column.strip().lower()
    return (
        [at for at, name in enumerate(names) if name == wanted]
        or [at for at, name in enumerate(names) if re.sub(r"\s*[(\[].*| (?:db|deg|mag|phase)$", "", name) == wanted]
        or [at for at, name in enumerate(names) if name.startswith(f"{wanted} ")]  # and then a unit
        or [at for at, name in enumerate(names) if re.sub(f"{_REAL}|{_IMAGINARY}", "", name).strip(" _:()") == wanted]
    )


def _exponent(unit: str) -> int:
    """Give the power of ten of a unit. Only mHz, in just that case, is millihertz: people write MHz as mhz too."""
    return -3 if unit == "mHz" else _EXPONENTS.get(unit.lower(), 0)


def _hertz_in(name: str, titles: list[str]) -> float:
    """Give the hertz in a column's unit, from its name or from a title such as "frequency in kHz"."""
    if "rad/s" in name.lower() and "rad/sam" not in name.lower():
        return 1 / tau
    stated = re.search(f"({_HERTZ})", name, re.I) or re.search(r"freq\w*\W+in ([kmg]?hz)", " ".join(titles), re.I)
    return 10.0 ** _exponent(stated[1]) if stated else 1.0


def _graphic_eq(text: str, path: str, column: str | int | None, quantity: Quantity) -> CurveTable:
    """Read Equalizer APO's `GraphicEQ: 20 -1.5; 25 -1.2`, which is in hertz and dB, and add its `Preamp`."""
    curves, preamps = list(_GRAPHIC_EQ.finditer(text)), list(_PREAMP.finditer(text))
    for command, matches in (("GraphicEQ", curves), ("Preamp", preamps)):
        if len(matches) > 1:
            raise bad_file(path, f"this is a second {command} line. Keep one in the file", _line(matches[1]))
    if other := _OTHER_COMMANDS.search(text):
        message = f"only GraphicEQ and Preamp are read, and this {other[1]} changes the gain too"
        raise bad_file(path, f"{message}. Work it into the curve, or start its line with #", _line(other))
    if column not in (None, 2) or quantity != GAIN:
        raise bad_file(path, "a GraphicEQ line has only frequencies and gains. Remove column, or use another file")
    try:
        points = np.array([pair.replace(",", ".").split() for pair in curves[0][1].split(";") if pair.strip()], float)
    except ValueError:
        points = np.zeros(0)
    if points.shape[1:] != (2,) or not np.isfinite(points).all():
        message = "a GraphicEQ line needs pairs such as 1000 -2.5, with ; between them. Fix it"
        raise bad_file(path, message, _line(curves[0]))
    for preamp in preamps:
        if not (decibels := in_table(preamp[1])) or not np.isfinite(decibels.value):
            raise bad_file(path, "a Preamp line needs a gain such as -4.5 dB. Fix it", _line(preamp))
        points[:, 1] += decibels.value
    return CurveTable(points, "dB")


def _ungrouped(line: str) -> str:
    """Turn `1 000;1,25` into `1000;1,25`. Only a semicolon or a tab shows that the space parts no two numbers."""
    cells = re.split(r"([;\t])", line)
    if len(cells) == 1:
        return line
    return "".join(re.sub(r"[ '\u2019]", "", cell) if GROUPED.fullmatch(cell.strip(' "')) else cell for cell in cells)


def _without_units(line: str) -> str:
    """Turn `1.5 kHz, -2 dB` into `1.5e3, -2`. A line with other words in it is a title, and stays as it is."""

    def bare(match: re.Match[str]) -> str:
        exponent = int(match[2] or 0) + _exponent(match[3])
        return f"{match[1]}e{exponent}" if exponent else match[1]

    stripped = _WITH_UNIT.sub(bare, re.sub(r"(?<=[A-Za-z°]),", ", ", line))
    has_units = stripped.replace(" ", "") != line.replace(" ", "")
    return stripped if has_units and not re.search("[a-df-z]", stripped, re.I) else line


def _units(line: str, table: TextTable) -> list[str]:
    """Give the unit in each cell of numbers of a row, or nothing."""
    cells = split_cells(re.sub(r"(?<=\d) (?=[A-Za-z°])", "", line), table.delimiter) + [""] * table.width
    return [match[3] if (match := _WITH_UNIT.fullmatch(cells[at])) else "" for at in table.columns]


def _column_names(table: TextTable) -> list[str]:
    """Join each name to the unit under it. A line of words is a title, unless one of them names the frequency."""
    header = takewhile(
        lambda line: not line.is_words or any(re.search(_FREQUENCY_NAME, name.lower()) for name in line.names),
        reversed(table.header),
    )
    lines = list(header)[::-1]
    return [" ".join(line.names[at] for line in lines).strip() for at in table.columns]
