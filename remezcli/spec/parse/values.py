"""Single values as people type them. Each reader raises ValueError, with the cause and the remedy."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from numbers import Real
from typing import NamedTuple, cast

SMALLEST, LARGEST = 1e-30, 1e30  # a product of a few such numbers stays inside float64's range
MOST_DECIBELS = 400
_QUANTITY = r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([-+]?[0-9]{1,4}))?\s*(\S*)"
_PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "g": 9, "G": 9}
_MULTIPLES = {"%": 1e-2, "ppm": 1e-6, "k": 1e3, "K": 1e3}
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9}
_BYTES = {"": 1, "B": 1, "bytes": 1, "k": 1000, "kB": 1000, "MB": 10**6}
_BYTES |= {"K": 1024, "KB": 1024, "KiB": 1024, "MiB": 1 << 20}  # as a datasheet means them
_HERTZ = r"(?i)(.?)(?:hz|sps|s/s)?"


class Duration(NamedTuple):
    """A time, which becomes a count of samples once the rate is known."""

    seconds: float
    written: str


def shown(value: object) -> str:
    """Write a value as it would stand in a spec, cut short if it is long."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and abs(value) > LARGEST:
        return "a huge number"
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list | tuple):
        rest = ", ..." if len(value) > 6 else ""
        text = f"[{', '.join(map(shown, value[:6]))}{rest}]"
    else:
        text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _split(text: str) -> tuple[str, int, str]:
    """A quantity's digits, its exponent and its unit."""
    cleaned = text.strip().replace("\u2212", "-").replace("\u2013", "-")
    if re.search(r"\d,\d", cleaned):
        raise ValueError(
            f"{shown(text)} is ambiguous: a comma may mark thousands or decimals. "
            f"Write {cleaned.replace(',', '')[:30]} or {cleaned.replace(',', '.')[:30]}"
        )
    match = re.fullmatch(_QUANTITY, cleaned) if len(cleaned) < 100 else None
    if not match:
        raise ValueError(f"{shown(text)} is not a number. Write one such as 0.5 or 1e-3")
    return match[1], int(match[2] or 0), match[3]


def _without_unit(size: float, unit: str, units: Collection[str]) -> str:
    """Say how to write a quantity whose unit a key does not take. Only dropping the unit would change its meaning."""
    if unit.lower() == "db":
        return "Decibels go in gain_db, ripple_db or attenuation_db"
    if "deg" in units and unit.lower() in ("rad", "radians"):
        return f"Write it in degrees: {math.degrees(size):.12g}"
    if not units and unit in _MULTIPLES:
        return f"Write {size * _MULTIPLES[unit]:.12g}"
    return f"Convert it to {next(iter(units), 'a plain number').replace('db', 'dB')}"


def number(value: object, units: Collection[str] = ()) -> float:
    """Read a finite number. Text may end in one of `units`, which is dropped and scales nothing."""
    if isinstance(value, str):
        digits, exponent, unit = _split(value)
        if unit and unit.lower() not in units:
            remedy = _without_unit(float(f"{digits}e{exponent}"), unit, units)
            raise ValueError(f"{shown(value)} has a unit, {unit}, that this key does not take. {remedy}")
        value = float(f"{digits}e{exponent}")
    if isinstance(value, bool) or not isinstance(value, (float, int, Real)):
        raise ValueError(f"{shown(value)} is not a number. Write one such as 0.5 or 1e-3")
    size = abs(cast(float, value))  # not yet float(), which a huge integer would overflow
    if size != size or size == math.inf:
        raise ValueError(f"{shown(value)} is not a finite number. Give a real value")
    if size > LARGEST or 0 < size < SMALLEST:
        raise ValueError(f"{shown(value)} is out of range. Keep its size between {SMALLEST:g} and {LARGEST:g}")
    return float(value) + 0.0  # which is not −0


def positive(value: object) -> float:
    """Read a number above 0."""
    if (result := number(value)) <= 0:
        raise ValueError(f"must be above 0, and is {shown(value)}")
    return result


def decibels(value: object) -> float:
    """Read a figure in dB, of either sign."""
    if abs(result := number(value, ("db", "db/oct", "db/octave"))) > MOST_DECIBELS:
        raise ValueError(f"{shown(value)} dB is past what float64 can tell apart. Keep within {MOST_DECIBELS} dB")
    return result


def positive_decibels(value: object) -> float:
    """Read a figure above 0 dB."""
    if (result := decibels(value)) <= 0:
        raise ValueError(f"must be above 0 dB, and is {shown(value)}. Give its size, without a sign")
    return result


def fall_in_decibels(value: object) -> float:
    """Read an attenuation in dB, as a positive figure: people write 60 or −60, and mean the same."""
    if (result := abs(decibels(value))) == 0:
        raise ValueError("0 dB asks for nothing. Give a figure such as 60, or remove the key")
    return result


def samples_or_time(value: object) -> float | Duration:
    """Read a delay: a number of samples, or a time such as "3 ms"."""
    if isinstance(value, str):
        digits, exponent, unit = _split(value)
        if unit.lower() in _SECONDS:
            return Duration(number(f"{digits}e{exponent}") * _SECONDS[unit.lower()], value.strip())
    return number(value, ("samples", "sample"))


def in_samples(delay: float | Duration | None, fs: float | None) -> float | None:
    """Give a delay in samples at this rate."""
    return float(f"{delay.seconds * (fs or 0.0):.15g}") if isinstance(delay, Duration) else delay


def longest_delay(value: object) -> float | Duration:
    """Read a limit on the delay."""
    delay = samples_or_time(value)
    if (delay.seconds if isinstance(delay, Duration) else delay) <= 0:
        raise ValueError(f'{shown(value)} is no delay that a filter can have. Write one such as 64 or "2 ms"')
    return delay


def byte_count(value: object) -> int:
    """Read a size: a number of bytes, or one with a unit, such as "12 KiB"."""
    if isinstance(value, str):
        digits, exponent, unit = _split(value)
        if unit not in _BYTES:
            raise ValueError(f"{shown(value)} has no clear unit of size. Use B, kB (1,000), KiB (1,024), MB or MiB")
        value = number(f"{digits}e{exponent}") * _BYTES[unit]
    return math.ceil(positive(value) * (1 - 1e-12))


def frequency(value: object) -> float:
    """Read a frequency of 0 or more, and apply any prefix: "8 kHz" is 8000."""
    if isinstance(value, str):
        digits, exponent, unit = _split(value)
        match = re.fullmatch(_HERTZ, unit if unit.lower() not in ("hz", "sps", "s/s") else "")
        if match and match[1] == "m":
            raise ValueError(
                f"{shown(value)} is ambiguous: m may mean milli or mega. "
                f'Write "{digits}M" for megahertz, or {digits}e-3 for millihertz'
            )
        if not match or match[1] not in _PREFIXES:
            raise ValueError(f'{shown(value)} has an unknown unit. Write 8000, "8k", "8 kHz" or "1.5 MHz"')
        value = float(f"{digits}e{exponent + _PREFIXES[match[1]]}")
    if (result := number(value)) < 0:
        raise ValueError(f"{result:g} is negative. Frequencies run from 0 to fs/2")
    return result


def sample_rate(value: object) -> float:
    """Read a frequency above 0."""
    return positive(frequency(value))


def named_frequency(*words: str) -> Callable[[object], float | str]:
    """Make a reader of a frequency, or of one of these words. "dc" is 0, and "fs/2" is "nyquist"."""

    def read(value: object) -> float | str:
        word = value.strip().lower() if isinstance(value, str) else ""
        if word == "dc":
            return 0.0
        if word.replace(" ", "") == "fs/2":
            return "nyquist"
        return one_of(*words)(word) if word.isalpha() else frequency(value)

    return read


def signed_frequency(*words: str) -> Callable[[object], float | str]:
    """Read a frequency that may be negative, as a complex filter's may. "nyquist" may be "-nyquist" too."""
    unsigned = named_frequency(*words) if words else frequency

    def read(value: object) -> float | str:
        if isinstance(value, str) and value.strip().startswith(("-", "\u2212")):
            size = unsigned(value.strip()[1:])
            if isinstance(size, str):
                return "-nyquist" if size == "nyquist" else size
            return 0.0 - size  # which is not −0
        return unsigned(value) if isinstance(value, str) else number(value)

    return read


def any_quantity(value: object) -> float:
    """Read a parameter: a number, a frequency, or decibels. A time would be taken for samples where it is used."""
    if not isinstance(value, str):
        return number(value)
    digits, exponent, unit = _split(value)
    if unit.lower() in _SECONDS:
        seconds = float(f"{digits}e{exponent}") * _SECONDS[unit.lower()]
        raise ValueError(
            f"{shown(value)} has a unit of time, which a formula would lose. In seconds it is {seconds:.12g}"
        )
    return decibels(value) if value.strip().lower().endswith("db") else float(signed_frequency()(value))


def boolean(value: object) -> bool:
    """Read true or false."""
    if not isinstance(value, bool):
        raise ValueError(f"{shown(value)} is neither true nor false. Write one of those, without quotes")
    return value


def whole(least: int, most: int) -> Callable[[object], int]:
    """Make a reader of an integer from `least` to `most`, inclusive."""

    def read(value: object) -> int:
        result = number(value)
        if result != int(result):
            raise ValueError(f"{shown(value)} is not a whole number. Write {math.floor(result)} or {math.ceil(result)}")
        if not least <= result <= most:
            raise ValueError(f"{shown(value)} is out of range: the limit is {least} to {most:,}")
        return int(result)

    return read


def one_of(*choices: str) -> Callable[[object], str]:
    """Make a reader of one of these words, in which case, spaces, hyphens and underscores do not count."""
    by_spelling = {choice.lower().replace("-", ""): choice for choice in choices}

    def read(value: object) -> str:
        spelling = re.sub(r"[\s_-]", "", value.lower()) if isinstance(value, str) else ""
        if spelling in by_spelling:
            return by_spelling[spelling]
        guess = nearest(spelling, by_spelling)
        remedy = f'Did you mean "{by_spelling[guess]}"? ' if guess else ""
        raise ValueError(f"{shown(value)} is not known. {remedy}Choose from {', '.join(choices)}")

    return read


def text(value: object) -> str:
    """Read text that is not blank. An integer is taken as its digits."""
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < LARGEST:
        return str(value)
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f'{shown(value)} is not a name. Put some text in quotes, as in "anti_alias"')
    if len(value) > 1000:
        raise ValueError("longer than 1,000 characters, the limit. Shorten it")
    return value


def line_of(read: Callable[[object], float]) -> Callable[[object], tuple[float, float]]:
    """Make a reader of a number or of [start, end], which gives the value at each end."""

    def read_line(value: object) -> tuple[float, float]:
        if not isinstance(value, list | tuple):
            value = [value, value]
        if len(value) != 2:
            raise ValueError(f"{shown(value)} has {len(value)} entries. Give one number, or [start, end]")
        return read(value[0]), read(value[1])

    return read_line


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Find the known word that this may be a misspelling of."""
    return next(iter(get_close_matches(word[:60], list(known), n=1, cutoff=0.6)), None)
