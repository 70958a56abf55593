"""JSON: our own record, a bare list, or an object with lists in it."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from remezcli.errors import SpecError
from remezcli.formats.read.found import LARGEST_TAP, Found, SourceText
from remezcli.formats.read.layouts import interleaved, joined
from remezcli.formats.read.not_taps import iir_error
from remezcli.formats.read.stages import as_its_stages_make
from remezcli.formats.read.stated import counted
from remezcli.model.chain import Factor, Term
from remezcli.model.choices import MOST_FRAC_BITS

_FEEDBACK_KEYS = ("a", "den", "denominator", "feedback")
_DEEPEST = 3  # objects within objects


def read(source: SourceText) -> list[Found]:
    """Read a record of ours, or else find the lists of numbers nearest the top."""
    try:
        record: Any = json.loads(source.text, object_pairs_hook=lambda pairs: _object(source, pairs))
    except SpecError:
        raise
    except (ValueError, RecursionError) as error:
        raise source.error(f"not valid JSON: {getattr(error, 'msg', 'too deep')}", vars(error).get("pos")) from None
    members = record.get("members") if isinstance(record, dict) and "schema" in record else None
    if isinstance(members, list) and all(isinstance(each, dict) for each in members):
        return [replace(_recorded(source, each), name=f"members[{number}]") for number, each in enumerate(members)]
    if not isinstance(record, dict) or "coefficients" not in record:
        return list(_lists("", record, 0))
    return [_recorded(source, record)]


def _recorded(source: SourceText, record: dict[str, Any]) -> Found:
    """Read the record of one filter or chain."""
    for key in _FEEDBACK_KEYS:
        if (feedback := _numbers(key, record.get(key))) and np.count_nonzero(feedback.values) > 1:
            raise iir_error(source.file, f"it has the key {key}")
    found = _filter(source, record, "its")
    for key in ("taps", "ntaps", "numtaps", "num_taps"):
        if _is_number(record.get(key)):
            found = counted(source, found, f'"{key}"', int(record[key]), is_ours="schema" in record)
    fs, stages = record.get("equivalent_fs", record.get("fs")), record.get("stages")
    found = replace(found, fs=float(fs) if _is_number(fs) else None)
    if isinstance(stages, list) and "equivalent_fs" in record:
        each = [_stage(source, stage, number) for number, stage in enumerate(stages, 1)]
        each[-1:] = [replace(last, output=_terms(source, record, "output")) for last in each[-1:]]
        found = as_its_stages_make(source, replace(found, stages=tuple(each))).noting(
            "the file holds a chain, and these taps are its equivalent filter: one filter with the response of all "
            "the stages together. The chain costs what its stages do, whatever this length"
        )
    return found


def _object(source: SourceText, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if twice := [key for key, value in pairs if record[key] is not value and record[key] != value]:
        raise source.error(f"the key {twice[0][:60]} has two values. Keep one", source.text.rfind(f'"{twice[0]}"'))
    return record


def _parts(source: SourceText, record: dict[str, Any], key: str, whose: str) -> Found:
    """Read the numbers under a key, with any imaginary parts."""
    found, imaginary = _numbers(key, record.get(key)), _numbers("", record.get(f"{key}_imag"))
    if found is None:
        raise source.error(f"{whose} {key} are not all finite numbers. Write it again")
    if f"{key}_imag" not in record:
        return found
    if imaginary is None or imaginary.count != found.count:
        raise source.error(f"{whose} {key}_imag are not one finite number for each tap. Write it again")
    return joined([found, imaginary], interleaved(found.values, imaginary.values), key)


def _filter(source: SourceText, record: dict[str, Any], whose: str) -> Found:
    """Read the coefficients. If they are quantised, they must be the integers that stand beside them."""
    found, quantization = _parts(source, record, "coefficients", whose), record.get("quantization")
    if not isinstance(quantization, dict) or not quantization.keys() & {"frac_bits", "integers"}:
        return found
    bits, frac_bits = quantization.get("bits"), quantization.get("frac_bits")
    if not _is_number(frac_bits) or frac_bits not in range(-MOST_FRAC_BITS, MOST_FRAC_BITS + 1):
        raise source.error(f"{whose} frac_bits is not a whole number within ±{MOST_FRAC_BITS}. Write it again")
    bits = bits if isinstance(bits, int) and 0 < bits <= 64 else None
    found = replace(found, values=found.values * 2.0**frac_bits, whole=True, bits=bits, frac_bits=int(frac_bits))
    if "integers" in quantization:
        integers = _parts(source, quantization, "integers", whose)
        if (integers.is_complex, integers.count) != (found.is_complex, found.count):
            raise source.error(f"{whose} integers and coefficients differ in number. Write it again")
        if len(wrong := np.flatnonzero(integers.values != found.values)):
            tap, said, scaled = wrong[0] // (1 + found.is_complex), integers.values[wrong[0]], found.values[wrong[0]]
            cause = f"tap {tap} is {said:.12g} in {whose} integers, and {scaled:.12g} by the coefficients"
            raise source.error(f"{cause}. Make the two agree, or write it again", source.text.find('"integers"'))
    return found


def _stage(source: SourceText, record: Any, number: int) -> Found:
    whose = f"stage {number}'s"
    factor = Factor(*(_whole(source, record, key, whose) for key in ("up", "down")))
    spread = _whole(source, record, "spread", whose) if "spread" in record else 1
    phases = _whole(source, record, "phases", whose) if record.get("kind") == "interpolated" else None
    found, inputs = _filter(source, record, whose), _terms(source, record, "inputs")
    return replace(found, factor=factor, spread=spread, inputs=inputs, interpolated_phases=phases)


def _terms(source: SourceText, record: dict[str, Any], key: str) -> tuple[Term, ...] | None:
    if (terms := record.get(key)) is None:
        return None
    return tuple(
        Term(*(_whole(source, term, name, f"in `{key}`, a term's") for name in ("from", "delay", "sign")))
        for term in (terms if isinstance(terms, list) else [None])
    )


def _whole(source: SourceText, record: Any, key: str, whose: str) -> int:
    if not isinstance(record, dict) or type(value := record.get(key)) is not int:
        raise source.error(f"{whose} `{key}` is not a whole number. Write it again")
    return value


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
        keyed = value.items() if isinstance(value, dict) else enumerate(value)
        inner = {f"{name}[{key}]" if isinstance(key, int) else f"{name}.{key}".lstrip("."): each for key, each in keyed}
        direct = [found for label, each in inner.items() if (found := _numbers(label, each))]
        yield from direct or (found for label, each in inner.items() for found in _lists(label, each, depth + 1))
