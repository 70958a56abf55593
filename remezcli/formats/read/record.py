"""JSON: our own record, a bare list, or an object with lists in it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import LARGEST_TAP, Found, SourceText
from remezcli.formats.read.notes import EquivalentOfChain
from remezcli.formats.read.pairs import interleaved
from remezcli.formats.read.recursive import refusal
from remezcli.model.chain import Factor

_FEEDBACK_KEYS = ("a", "den", "denominator", "feedback")
_DEEPEST = 3  # objects within objects


def read(source: SourceText) -> list[Found]:
    try:
        record: Any = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        cause = f"not valid JSON: {getattr(error, 'msg', 'too deep')}"
        raise bad_file(source.file, cause, getattr(error, "lineno", None)) from None
    if not isinstance(record, dict) or "coefficients" not in record:
        return list(_lists("", record, 0))
    for key in _FEEDBACK_KEYS:
        if (feedback := _numbers(key, record.get(key))) and np.count_nonzero(feedback.values) > 1:
            raise refusal(source.file, f"it has the key {key}")
    found = _numbers("coefficients", record["coefficients"])
    if found is None:
        raise source.error("its coefficients are not all finite numbers. Write it again")
    if "coefficients_imag" in record:
        imaginary = _numbers("", record["coefficients_imag"])
        if imaginary is None or len(imaginary.values) != len(found.values):
            raise source.error("its coefficients_imag are not one finite number for each tap. Write it again")
        whole = found.whole and imaginary.whole
        found = replace(found, values=interleaved(found.values, imaginary.values), whole=whole, is_complex=True)
    fs, stages = record.get("equivalent_fs", record.get("fs")), record.get("stages")
    found = replace(_as_quantised(found, record), fs=float(fs) if _is_number(fs) else None)
    if isinstance(stages, list) and "equivalent_fs" in record:
        found = replace(found, stages=tuple(_stage(source, stage, number) for number, stage in enumerate(stages, 1)))
        found = replace(found, notes=(EquivalentOfChain(),))
    return [found]


def _as_quantised(found: Found, record: dict[str, Any]) -> Found:
    quantization = record.get("quantization")
    bits, frac_bits = (
        quantization.get(key) if isinstance(quantization, dict) else None for key in ("bits", "frac_bits")
    )
    if not isinstance(frac_bits, int) or abs(frac_bits) > 128:
        return found
    bits = bits if isinstance(bits, int) and 0 < bits <= 64 else None
    return replace(found, values=found.values * 2.0**frac_bits, whole=True, bits=bits, frac_bits=frac_bits)


def _stage(source: SourceText, record: Any, number: int) -> Found:
    found = _numbers("coefficients", record.get("coefficients")) if isinstance(record, dict) else None
    if found is None or not all(type(record.get(key)) is int for key in ("up", "down")):
        raise source.error(f"stage {number} needs a whole `up` and `down`, and finite coefficients. Write it again")
    return replace(_as_quantised(found, record), factor=Factor(record["up"], record["down"]))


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
