"""Frequencies, counts and ratios as messages print them."""

from decimal import Context

_UNITS = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))
_PREFIXED_FROM = 1e5  # below this, a figure from a spec is given as it was typed
LEAST_IN_HERTZ = 100  # a lower rate is taken for a normalised one


def figure(frequency: float, digits: int = 17, fs: float = 0.0) -> str:
    """Print one frequency as `span` does, after rounding it to so many digits."""
    return span((float(f"{frequency:.{digits}g}"),) * 2, fs)


def span(edges: tuple[float, float], fs: float = 0.0) -> str:
    """Print a band's edges to seven digits or to the hertz: 0 to 8 kHz, 300 Hz to 3.4 kHz, or one if they are equal.

    Small figures have no unit, as they may be normalised, unless the sample rate `fs` shows that they are not.
    """
    ends = [float(f"{edge:.7g}" if abs(edge) < 1e7 else f"{edge:.0f}") for edge in dict.fromkeys(edges)]
    largest = max(map(abs, ends))
    if max(largest, fs) < LEAST_IN_HERTZ:
        return " to ".join(f"{end:.7g}" for end in ends)
    units = [next((each for each in _UNITS if abs(end or largest) >= each[0]), (1, "Hz")) for end in ends]
    texts = [f"{end / size:.13g} {unit}" for end, (size, unit) in zip(ends, units, strict=True)]
    return " to ".join(texts).replace(f" {units[-1][1]} to", " to")


def in_full(frequency: float) -> str:
    """Print a frequency from a spec with all its digits, and with a unit only if it is too long to read without."""
    size, unit = next((each for each in _UNITS if abs(frequency) >= max(each[0], _PREFIXED_FROM)), (1, ""))
    return f"{frequency / size:.12g} {unit}".rstrip()


def counted(count: int, noun: str, zero: str = "no") -> str:
    """Give a count with its noun: "no adders", "1 adder", "1,200 adders"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}" if count else f"{zero} {noun}s"


def count_of_taps(length: int) -> str:
    """Give a length as it would be typed in a spec, with no separator."""
    return "1 tap" if length == 1 else f"{length} taps"


def in_seconds(samples: float, fs: float) -> str:
    """Give a delay as a time in brackets, to follow its count of samples. A normalised rate gives nothing."""
    if fs < LEAST_IN_HERTZ or not samples:
        return ""
    for scale, unit in ((1, "s"), (1e3, "ms"), (1e6, "us")):
        if abs(samples) / fs * scale >= 1:
            return f" ({samples / fs * scale:.4g} {unit})"
    return f" ({samples / fs * 1e9:.4g} ns)"


def rounded(value: float, digits: int, direction: str) -> float:
    """Round to so many significant digits, in one of `decimal`'s directions. The last bits of float64 do not count."""
    return float(Context(digits, direction).create_decimal(f"{value:.11e}"))
