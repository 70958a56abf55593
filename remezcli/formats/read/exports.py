"""The text that other programs export: GNU Radio, miniDSP, REW, the AD9361's tools, MATLAB and SEED."""

import re
from dataclasses import replace
from math import isfinite

import numpy as np

from remezcli.formats.read.found import Found, SourceText, blanked
from remezcli.formats.read.languages.expressions import NotConstant
from remezcli.formats.read.languages.lists import Entry, Item, indexed_arrays, sections
from remezcli.formats.read.not_taps import iir_error
from remezcli.formats.read.stated import agreed
from remezcli.formats.read.words import read_words
from remezcli.text.cells import Cell, in_table, read_cell

_NUMBERED_LINE = r"\s*([A-Za-z_]+)\s*(?:[\[(]\s*)?(\d{1,7})\s*(?:[\])]\s*)?=\s*([^\s,;]+)\s*(?:[,;]\s*)?"
_REMARKS = re.compile(r"(?:#|//|%)[^\n]*")


def _number(text: str) -> float | None:
    cell = in_table(text.strip())
    return cell.value if cell and isfinite(cell.value) else None


def read_gnu_radio(source: SourceText) -> list[Found]:
    """Read what gr_filter_design saves: a line for each setting, and one of taps."""
    code = source.text.replace('"', " ").replace(";", ",")
    rows = {match[1]: Item(match[2], match.start(2)) for match in re.finditer(r"^ *(\w+) *[,\t](.*)", code, re.M)}
    settings = {name: row.text.strip(" ,\t") for name, row in rows.items()}
    if settings.get("restype") == "iir":
        raise iir_error(source.file, "its restype is iir")
    if "taps" not in rows:
        return []
    if "j" in rows["taps"].text:
        raise source.error("its taps are complex. Save them as .npy, or in two columns", rows["taps"].offset)
    found = agreed(source, read_words(source, rows["taps"], 10), "ntaps", _number(settings.get("ntaps", "")))
    return [replace(found, fs=_number(settings.get("fs", "")))]


def is_numbered_lines(source: SourceText) -> bool:
    """Tell whether the first lines with an equals sign are all like `b0 = 0.25`."""
    lines = [line for line in blanked(source.text[:5000], _REMARKS).split("\n")[:40] if "=" in line]
    return len(lines) > 1 and all(re.fullmatch(_NUMBERED_LINE, line) for line in lines[: max(len(lines) - 1, 2)])


def read_numbered_lines(source: SourceText) -> list[Found]:
    """Read miniDSP's `b0 = 0.1,` lines, and their like with `h[0]` or `h(1)`."""
    code = blanked(source.text, _REMARKS)
    if source.has(r"^[ \t]*a1[ \t]*=") and source.has(r"^[ \t]*b0[ \t]*="):
        raise iir_error(source.file, "it has the feedback coefficient a1")
    entries: list[Entry] = []
    for line in re.finditer(r"^.+", code, re.M):
        if match := re.fullmatch(_NUMBERED_LINE, line[0]):
            entries.append(Entry(match[1], int(match[2]), Item(match[3], line.start() + match.start(3))))
        elif (entries or "=" in line[0]) and re.search(r"\d", line[0]):
            raise source.error("this line is not like b0 = 0.25. Fix it, or start it with #", line.start())
    return indexed_arrays(source, entries, _plain_number)


def _plain_number(text: str) -> Cell:
    if (cell := read_cell(text)) is None:
        raise NotConstant
    return cell


def read_rew(source: SourceText) -> list[Found]:
    """Read Room EQ Wizard's impulse response, whose header has numbers with their meaning after //."""
    fields = list(re.finditer(r"^[ \t]*(\S+)[ \t]*//[ \t]*([A-Za-z ]*[a-z]).*", source.text[:10_000], re.M))
    header = {field[2].lower(): _number(field[1]) for field in fields}
    marker = source.has(r"^\*[ \t]*Data start.*")
    start = marker.end() if marker else max((field.end() for field in fields), default=0)
    body = blanked(source.text[start:], re.compile(r"^\*.*", re.M))
    found = read_words(source, Item(re.sub(r"(?<=\d),(?=\d)", ".", body), start), 10)
    found = agreed(source, found, "Response length", header.get("response length"))
    interval, peak = header.get("sample interval"), header.get("peak value before normalisation")
    if peak and source.has(r"^\*.*\bis normali[sz]ed"):
        scale = f"The response that was measured is {peak:g} times it"
        found = found.noting(f"the export is normalised, and was read so. {scale}")
    return [replace(found, whole=False, fs=float(f"{1 / interval:.7g}") if interval else None)]


def read_ftr(source: SourceText) -> list[Found]:
    """Read an AD9361's filter: settings, then a line for each tap, with the transmitter's before the receiver's."""
    code = blanked(source.text, _REMARKS)
    rows = [row for row in re.finditer(r"^[ \t]*(\S.*)", code, re.M) if not re.match(r"(?:R|BW)?[RT]X\b", row[1])]
    taps = [read_words(source, Item(row[1], row.start(1)), 10) for row in rows]
    for row, each in zip(rows, taps, strict=True):
        if len(each.values) != len(taps[0].values) or len(each.values) > 2 or not each.whole:
            raise source.error("each line needs one integer, or one each for TX and RX. Fix this one", row.start())
    if not rows:
        return []
    columns, lines = np.array([each.values for each in taps]).T, source.lines(rows[0].start(), rows[-1].start())
    arrays = []
    for number, (name, column) in enumerate((("TX", columns[0]), ("RX", columns[-1])), 1):
        setting = source.has(rf"^{name} +\d +GAIN +(-?\d\d?) +(?:INT|DEC) +(\d)")
        clocks = source.has(rf"^R{name}(?: +\d+){{5}} +(\d{{1,12}})")
        fs = float(int(clocks[1]) * int(setting[2])) if clocks and setting else None  # the filter's own, higher rate
        found = Found(name.lower(), column, lines, number, whole=True, bits=16, fs=fs)
        if setting and (gain := int(setting[1])):
            found = found.noting(f"the file also sets a gain of {gain:+d} dB, which is not in the taps")
        arrays.append(found)
    return arrays


def read_fcf(source: SourceText) -> list[Found]:
    """Read the coefficient file of MATLAB's Filter Designer."""
    code = blanked(source.text, _REMARKS)
    parts = sections(code, r"^[ \t]*([A-Za-z][A-Za-z ]*):[ \t]*$")
    if recursive := next((name for name, _ in parts if re.match("Denominator|SOS", name, re.I)), None):
        raise iir_error(source.file, f"it has a {recursive}")
    stated = source.has(r"Coefficient Format: *(Hex|Binary)")
    radix = {"hex": 16, "binary": 2}[stated[1].lower()] if stated else 10
    return [replace(read_words(source, body, radix), name=name) for name, body in parts if name == "Numerator"]


def read_seed(source: SourceText) -> list[Found]:
    """Read the digital stages of a seismometer's SEED response (RESP), from blockettes 41, 54 and 61."""
    stages: list[dict[str, list[Item]]] = []
    last = ""
    for match in re.finditer(r"^(B0(?:41|54|61)F\d\d)\S*[ \t]+(?:[^:\n]*:)?[ \t]*(.*)", source.text, re.M):
        code = match[1]  # as in B061F09: a blockette, and a field of it
        starts_again = code < last and code[5:] <= "05"
        if code[:4] != last[:4] or starts_again:
            stages.append({})
        stages[-1].setdefault(code, []).append(Item(match[2], match.start(2)))
        last = code
    arrays = (_seed_stage(source, number, fields) for number, fields in enumerate(stages, 1))
    return [found for found in arrays if found]


def _seed_stage(source: SourceText, number: int, fields: dict[str, list[Item]]) -> Found | None:
    def value(*names: str) -> str:
        return next((fields[name][0].text.strip() for name in names if name in fields), "")

    name = f"stage{value('B061F03', 'B054F04') or number}"
    rows = fields.get("B061F09") or fields.get("B041F09") or fields.get("B054F08")
    if not rows:
        return None
    columns = [read_words(source, row, 10).values for row in rows]
    if any(len(row) < 2 or row[0] != index for index, row in enumerate(columns)):
        raise source.error("each SEED coefficient needs its index, in order, and its value", rows[0].offset)
    found = Found(name, np.array([row[1] for row in columns]), source.lines(rows[0].offset, rows[-1].offset))
    if _number(value("B054F10")):
        return replace(found, problem=iir_error(source.file, f"{name} has denominators"))
    found = agreed(source, found, "Number of numerators", _number(value("B061F08", "B041F08", "B054F07")))
    symmetry = value("B061F05", "B041F05")[:1]
    # Symmetry B and C store the first half of an odd and an even length.
    second_half = {"B": found.values[::-1][1:], "C": found.values[::-1]}.get(symmetry, np.zeros(0))
    return replace(found, values=np.concatenate([found.values, second_half]))
