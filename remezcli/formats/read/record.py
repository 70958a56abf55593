"""JSON: our own record, a bare list, or an object with lists in it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import LARGEST_TAP, Found, Source

_DEEPEST = 3  # objects within objects


def read(source: Source) -> list[Found]:
    try:
        record: Any = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        cause = f"not valid JSON: {getattr(error, 'msg', 'too deep')}"
        raise bad_file(source.file, cause, getattr(error, "lineno", None)) from None
    if not isinstance(record, dict) or "coefficients" not in record:
        return list(_lists("", record, 0))
    found = _numbers("coefficients", record["coefficients"])
    if found is None:
        raise source.error("its coefficients are not all finite numbers. Write it again")
    fs, quantization = record.get("fs"), record.get("quantization")
    found = replace(found, fs=float(fs) if _is_number(fs) else None)
    bits, frac_bits = (
        quantization.get(key) if isinstance(quantization, dict) else None for key in ("bits", "frac_bits")
    )
    if isinstance(frac_bits, int) and abs(frac_bits) <= 128:
        bits = bits if isinstance(bits, int) and 0 < bits <= 64 else None
        found = replace(found, values=found.values * 2.0**frac_bits, whole=True, bits=bits, frac_bits=frac_bits)
    return [found]


def _is_number(value: Any) -> TypeGuard[float]:
    return type(value) in (int, float) and abs(value) < LARGEST_TAP


def _numbers(name: str, values: object) -> Found | None:
    if not isinstance(values, list) or not values or not all(map(_is_number, values)):
        return None
    return Found(name, np.array(values, float), whole=all(isinstance(value, int) for value in values))


def _lists(name: str, value: object, depth: int) -> Iterator[Found]:
    """Find the lists of numbers, taking those nearest the top."""
    if found := _numbers(name, value):
        yield found
    elif depth < _DEEPEST and isinstance(value, dict | list):
        if isinstance(value, dict):
            inner = {f"{name}.{key}".lstrip("."): each for key, each in value.items()}
        else:
            inner = {f"{name}[{index}]": each for index, each in enumerate(value)}
        direct = [found for label, each in inner.items() if (found := _numbers(label, each))]
        yield from direct or (found for label, each in inner.items() for found in _lists(label, each, depth + 1))
