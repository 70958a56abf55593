"""Finding the arrays of numbers in a coefficient file's text."""

from __future__ import annotations

import json
import re
from typing import Any, NamedTuple

from remezcli.errors import bad_file
from remezcli.spec.parse.columns import Cell, read_cell, read_columns, without_comments
from remezcli.spec.parse.values import shown

_ARRAY = re.compile(
    r"(?<![\w.])(?:([\w:<>, *&]{0,120}?)[ *&>]\s*)?(\w{1,200})\s*(?:\[([\w +*()]{0,200})\])?\s*"
    r"(?:(?:__attribute__\s*\(\(.{0,100}?\)\)|PROGMEM)\s*)?(?:=\s*(?:[\w.]{1,40}\()?[{\[]|\{)\{?([^{}\[\]=]*)[}\]]"
)
_DEFINE = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+\(?(-?\d{1,9})[uU]?\)?", re.M)
_FIXED_POINT = re.compile(r"^\W*Fixed point: bits = (\d{1,2}), frac_bits = (-?\d{1,3})$", re.M)
_CAST = re.compile(r"\(\s*[A-Za-z_][\w ]*\)")


class Found(NamedTuple):
    cells: list[Cell]
    bits: int | None = None
    frac_bits: int | None = None  # 0 for numbers that the file declares as floats
    fs: float | None = None


def find_arrays(text: str, file: str) -> dict[str, Found]:
    """By name; a column without one has its number."""
    stated = _FIXED_POINT.search(text)
    bits, frac_bits = map(int, stated.groups()) if stated else (None, None)
    if re.match(r'\s*\{\s*"', text) or file.lower().endswith(".json"):
        return _json(text, file)
    if re.search(r"^[ \t]*coefdata\s*=", text, re.I | re.M):
        return {"1": _coe(text, file, bits, frac_bits)}
    if re.search(r"^[ \t]*package\s+\w+\s+is\b", text, re.I | re.M):
        return {"1": _vhdl(text, file)}
    code = without_comments(text)
    if file.lower().endswith((".mem", ".hex")) or (stated and text.startswith("//")):
        return {"1": Found(_cells(code, file, text, radix=16), bits, frac_bits)}
    if re.search(r"[{\[]\s*[-+.\d(][^{}\[\]]*[}\]]", code):
        if arrays := _source_arrays(text, code, file):
            return arrays
        if bare := re.fullmatch(r"\s*(?:array\()?[{\[]([^{}\[\]]*)[}\]][\s;)]*", code):
            return {"1": Found(_cells(bare[1], file, text))}
    return _table(text, file)


def _cells(body: str, file: str, text: str, radix: int = 10) -> list[Cell]:
    cells = []
    for token in re.sub(r"(?<=[-+])\s+", "", re.sub(r"[,;]|\.\.\.", " ", body)).split():
        cell = read_cell(token)
        if radix == 16:
            cell = read_cell("0x" + token.replace("_", ""))
        elif radix == 2:
            cell = Cell(int(token, 2), True, -(-len(token) // 4)) if re.fullmatch("[01]{1,32}", token) else None
        if cell is None or not abs(cell.value) < 1e100:
            line = text.count("\n", 0, max(text.find(token), 0)) + 1
            raise bad_file(file, f"{shown(token)} is not a plain, finite number. Write its value out", line)
        cells.append(cell)
    return cells


def _source_arrays(text: str, code: str, file: str) -> dict[str, Found]:
    macros = {name.upper(): int(value) for name, value in _DEFINE.findall(text)}
    arrays = {}
    for declared, name, size, body in _ARRAY.findall(code):
        body = re.sub(r"(?<!\w)\(([^()]*)\)", r"\1", _CAST.sub(" ", body))
        if not re.match(r"\s*[-+.\d]", body):
            continue
        if octal := re.search(r"(?<![\w.])(?<![eE][-+])0\d+(?![\w.])", body):
            raise bad_file(file, f"{octal[0]} in {name} is octal to a C compiler. Remove the leading zero")
        cells, prefix = _cells(body, file, text), name.upper()
        count = int(size) if size.strip().isdigit() else macros.get(size.strip().upper(), len(cells))
        if count != len(cells):
            raise bad_file(file, f"{name} is declared with {count} entries and has {len(cells)}. Mend one or the other")
        if f"{prefix}_REVERSED_TAPS" in macros:
            cells = cells[: macros.get(f"{prefix}_TAPS")][::-1][: macros[f"{prefix}_REVERSED_TAPS"]]
        fractional = re.search(r"\bq(7|15|31)_t\b", declared)
        sized = re.search(r"int(8|16|32)_t|\b(short)\b", declared)
        bits = int(fractional[1]) + 1 if fractional else int(sized[1] or 16) if sized else None
        implied = bits - 1 if fractional and bits else 0 if re.search("float|double", declared) else None
        arrays[name] = Found(cells, bits, macros.get(f"{prefix}_FRAC_BITS", implied))
    return arrays


def _coe(text: str, file: str, bits: int | None, frac_bits: int | None) -> Found:
    code = re.sub(r"^[ \t]*;.*", "", text, flags=re.M)
    radix, data = re.search(r"radix\s*=\s*(2|10|16)\b", code, re.I), re.search(r"coefdata\s*=([^;]*)", code, re.I)
    width = re.search(r"coefficient_width\s*=\s*(\d{1,2})", code, re.I)
    if not radix or not data:
        raise bad_file(file, "a .coe file needs radix=10; (or 2 or 16) before its coefdata")
    return Found(_cells(data[1], file, text, int(radix[1])), int(width[1]) if width else bits, frac_bits)


def _vhdl(text: str, file: str) -> Found:
    code = re.sub(r"--.*", "", text)
    values = re.findall(r"to_signed\(\s*(-?\d{1,10})( - 1)?\s*,", code, re.I)
    frac_bits = re.search(r"_FRAC_BITS\s*:\s*\w+\s*:=\s*(-?\d{1,3})", code, re.I)
    cells = [Cell(int(value) - bool(less), True) for value, less in values]
    return Found(cells, None, int(frac_bits[1]) if frac_bits else None)


def _json(text: str, file: str) -> dict[str, Found]:
    try:
        record: Any = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise bad_file(
            file, f"not valid JSON: {getattr(error, 'msg', 'too deep')}", getattr(error, "lineno", None)
        ) from None
    record = record if isinstance(record, dict) else {"1": record}
    arrays = {
        key: Found([Cell(float(value), isinstance(value, int)) for value in values])
        for key, values in record.items()
        if isinstance(values, list)
        and values
        and all(type(value) in (int, float) and abs(value) < 1e100 for value in values)
    }
    if "coefficients" not in record:
        return arrays
    if "coefficients" not in arrays:
        raise bad_file(file, "its coefficients are not all finite numbers. Write it again")
    fs, quantization = record.get("fs"), record.get("quantization")
    found = arrays["coefficients"]._replace(fs=fs if isinstance(fs, int | float) else None)
    frac_bits = quantization.get("frac_bits") if isinstance(quantization, dict) else None
    if isinstance(frac_bits, int) and abs(frac_bits) < 999:
        found = found._replace(
            cells=[Cell(cell.value * 2.0**frac_bits, True) for cell in found.cells], frac_bits=frac_bits
        )
    return {"coefficients": found}


def _table(text: str, file: str) -> dict[str, Found]:
    header, rows, lines, wrapped, _ = read_columns(text, file, one_column_likely=True)
    widths = [len(row) for row in rows]
    flat = [cell for row in rows for cell in row]
    values = [abs(cell.value) for cell in flat]
    if len(rows) == 1 or max(widths) == 1 or wrapped or (len(set(widths[:-1])) == 1 and values == values[::-1]):
        return {"1": Found(flat)}
    if len(rows) == 2 and widths[0] == widths[1] > 2 and _counts(rows[0]):
        return {"1": Found(rows[1])}
    if len(set(widths)) > 1:
        if len(set(widths[:-1])) == 1 and widths[0] > max(widths[-1], 2):
            return {"1": Found(flat)}
        line = next(line for line, width in zip(lines, widths, strict=True) if width != widths[0])
        raise bad_file(file, f"this row does not have the {widths[0]} numbers of the first. Give one tap a line", line)
    columns = [list(column) for column in zip(*rows, strict=True)]
    numbers = [str(number) for number in range(1, len(columns) + 1)]
    names = [*[""] * (len(columns) - len(header)), *header] if len(header) <= len(columns) else numbers
    named = {
        name if name and names.count(name) == 1 else number: column
        for name, number, column in zip(names, numbers, columns, strict=True)
    }
    return {name: Found(column) for name, column in named.items() if not _counts(column)}


def _counts(cells: list[Cell]) -> bool:
    """Whether these are an index: 0, 1, 2 or 1, 2, 3 and so on."""
    return all(cell.value == cells[0].value + n for n, cell in enumerate(cells)) and cells[0].value == int(
        cells[0].value
    )
