"""Single values as people type them. Each reader raises ValueError, with the cause and the remedy."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from difflib import get_close_matches
from numbers import Real
from typing import NamedTuple, cast

from remezcli.model.precision import tidied

SMALLEST, LARGEST = 1e-30, 1e30  # a product of a few such numbers stays inside float64's range
MOST_DECIBELS = 400
_QUANTITY = r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?)\s*(\S*)"
_PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "g": 9, "G": 9}
_MULTIPLES = {"%": 1e-2, "ppm": 1e-6, "k": 1e3, "K": 1e3}
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9}
_BYTES = {"": 1, "B": 1, "bytes": 1, "k": 1000, "kB": 1000, "MB": 10**6}
_BYTES |= {"K": 1024, "KB": 1024, "KiB": 1024, "MiB": 1 << 20}  # as a datasheet means them
_HERTZ = r"(?i)(?:hz|sps|s/s)$"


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


def _split(value: object) -> tuple[float, str]:
    """Read a number, and the unit after it if it is text."""
    size, unit = value, ""
    if isinstance(value, str):
        cleaned = value.strip().replace("\u2212", "-").replace("\u2013", "-")
        if re.search(r"\d,\d", cleaned):
            remedy = f"Write {cleaned.replace(',', '')[:30]} or {cleaned.replace(',', '.')[:30]}"
            raise ValueError(f"{shown(value)} is ambiguous: a comma may mark thousands or decimals. {remedy}")
        if match := len(cleaned) < 100 and re.fullmatch(_QUANTITY, cleaned):
            size, unit = float(match[1]), match[2]
    if isinstance(size, bool) or not isinstance(size, (float, int, Real)):
        raise ValueError(f"{shown(value)} is not a number. Write one such as 0.5 or 1e-3")
    magnitude = abs(cast(float, size))  # not yet float(), which a huge integer would overflow
    if not magnitude < math.inf:
        raise ValueError(f"{shown(value)} is not a finite number. Give a real value")
    if magnitude > LARGEST or 0 < magnitude < SMALLEST:
        raise ValueError(f"{shown(value)} is out of range. Keep its size between {SMALLEST:g} and {LARGEST:g}")
    return float(size) + 0.0, unit  # which is not −0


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
    size, unit = _split(value)
    if unit and unit.lower() not in units:
        remedy = _without_unit(size, unit, units)
        raise ValueError(f"{shown(value)} has a unit, {unit}, that this key does not take. {remedy}")
    return size


def degrees(value: object) -> float:
    """Read a phase."""
    return number(value, ("degrees", "deg"))


def between(value: object, least: float, most: float, read: Callable[[object], float] = number) -> float:
    """Read a number from `least` to `most`, inclusive."""
    if not least <= (result := read(value)) <= most:
        raise ValueError(f"{shown(value)} is out of range: the limit is {least} to {most:,}")
    return result


def whole(value: object, least: int, most: int) -> int:
    """Read an integer from `least` to `most`, inclusive."""
    if (result := number(value)) % 1:
        raise ValueError(f"{shown(value)} is not a whole number. Write {math.floor(result)} or {math.ceil(result)}")
    return int(between(value, least, most))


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
    size, unit = _split(value)
    if unit.lower() in _SECONDS:
        return Duration(size * _SECONDS[unit.lower()], str(value).strip())
    return number(value, ("samples", "sample"))


def in_samples(delay: float | Duration | None, fs: float) -> float | None:
    """Give a delay in samples at this rate."""
    return tidied(delay.seconds * fs) if isinstance(delay, Duration) else delay


def longest_delay(value: object) -> float | Duration:
    """Read a limit on the delay."""
    delay = samples_or_time(value)
    if (delay.seconds if isinstance(delay, Duration) else delay) <= 0:
        raise ValueError(f'{shown(value)} is no delay that a filter can have. Write one such as 64 or "2 ms"')
    return delay


def byte_count(value: object) -> int:
    """Read a size: a number of bytes, or one with a unit, such as "12 KiB"."""
    size, unit = _split(value)
    if unit not in _BYTES:
        raise ValueError(f"{shown(value)} has no clear unit of size. Use B, kB (1,000), KiB (1,024), MB or MiB")
    return math.ceil(positive(size * _BYTES[unit] if unit else value) * (1 - 1e-12))


def frequency(value: object) -> float:
    """Read a frequency of 0 or more, and apply any prefix: "8 kHz" is 8000."""
    size, unit = _split(value)
    if (prefix := re.sub(_HERTZ, "", unit)) == "m":
        remedy = f'Write "{size:.12g}M" for megahertz, or {size:.12g}e-3 for millihertz'
        raise ValueError(f"{shown(value)} is ambiguous: m may mean milli or mega. {remedy}")
    if prefix not in _PREFIXES:
        raise ValueError(f'{shown(value)} has an unknown unit. Write 8000, "8k", "8 kHz" or "1.5 MHz"')
    if size < 0:
        raise ValueError(f"{size * 10 ** _PREFIXES[prefix]:g} is negative. Frequencies run from 0 to fs/2")
    return number(float(Decimal(repr(size)).scaleb(_PREFIXES[prefix])))  # in decimal, so that 4.35k is exactly 4350


def sample_rate(value: object) -> float:
    """Read a frequency above 0."""
    return positive(frequency(value))


def signed_frequency(value: object, words: Collection[str] = ()) -> float | str:
    """Read a frequency that may be negative, as a complex filter's may, or one of `words`.

    Where there are words, "dc" is 0, "fs/2" is "nyquist", and that may be "-nyquist" too.
    """
    if not isinstance(value, str):
        return number(value)
    is_negative = value.strip().startswith(("-", "\u2212"))
    unsigned = value.strip()[1:] if is_negative else value
    word = unsigned.strip().lower() if words else ""
    if word == "dc":
        return 0.0
    if word.isalpha() or word.replace(" ", "") == "fs/2":
        word = one_of(word, words) if word.isalpha() else "nyquist"
        return "-nyquist" if is_negative and word == "nyquist" else word
    return 0.0 - frequency(unsigned) if is_negative else frequency(unsigned)  # which is not −0


def any_quantity(value: object) -> float:
    """Read a parameter: a number, a frequency, or decibels. A time would be taken for samples where it is used."""
    size, unit = _split(value)
    if seconds := _SECONDS.get(unit.lower()):
        cause = f"{shown(value)} has a unit of time, which a formula would lose"
        raise ValueError(f"{cause}. In seconds it is {size * seconds:.12g}")
    return decibels(value) if unit.lower().endswith("db") else float(signed_frequency(value))


def boolean(value: object) -> bool:
    """Read true or false."""
    if not isinstance(value, bool):
        raise ValueError(f"{shown(value)} is neither true nor false. Write one of those, without quotes")
    return value


def one_of(value: object, choices: Collection[str]) -> str:
    """Read one of these words, in which case, spaces, hyphens and underscores do not count."""
    by_spelling = {choice.lower().replace("-", ""): choice for choice in choices}
    spelling = re.sub(r"[\s_-]", "", value.lower()) if isinstance(value, str) else ""
    if spelling in by_spelling:
        return by_spelling[spelling]
    guess = nearest(spelling, by_spelling)
    remedy = f'Did you mean "{by_spelling[guess]}"? ' if guess else ""
    raise ValueError(f"{shown(value)} is not known. {remedy}Choose from {', '.join(choices)}")


def text(value: object) -> str:
    """Read text that is not blank. An integer is taken as its digits."""
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < LARGEST:
        return str(value)
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f'{shown(value)} is not a name. Put some text in quotes, as in "anti_alias"')
    if len(value) > 1000:
        raise ValueError("longer than 1,000 characters, the limit. Shorten it")
    return value


def line(value: object, read: Callable[[object], float]) -> tuple[float, float]:
    """Read a number or [start, end], and give the value at each end."""
    if not isinstance(value, list | tuple):
        value = [value, value]
    if len(value) != 2:
        raise ValueError(f"{shown(value)} has {len(value)} entries. Give one number, or [start, end]")
    return read(value[0]), read(value[1])


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Find the known word that this may be a misspelling of."""
    return next(iter(get_close_matches(word[:60], list(known), n=1, cutoff=0.6)), None)
