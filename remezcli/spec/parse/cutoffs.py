"""The bands of a filter that is given by its cutoffs: the frequencies at which its gain is a half."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from math import floor, log, log10, tanh
from typing import Any, NamedTuple

from remezcli.errors import SpecError, bad_file
from remezcli.model.figures import figure
from remezcli.model.precision import tidied
from remezcli.spec.model import AutoEdge
from remezcli.spec.parse import values
from remezcli.spec.parse.formulas import evaluated
from remezcli.spec.parse.tables import Source

_DEFAULT_WIDTH = 0.2  # of the least distance from a cutoff to another, to 0 or to Nyquist
_NEPERS = log(10) / 20  # in a decibel
_LEAST_ATTENUATION, _MOST_RIPPLE = 10.0, 6.0  # dB: past these, a band's own ripple comes near a gain of a half
# How far across its transition band an equiripple filter's gain falls to a half, as (a p + b s + c) / (p + d s + e).
# p and s are the deviations of passband and stopband, in nepers under 1. Fitted to the shortest lowpasses of 0.001 to
# 3 dB by 20 to 100 dB, which it follows to 1.8% of the width.
_HALF_GAIN_FIT = {False: (0.865, 0.085, -0.507, 0.881, -0.976), True: (0.833, 0.105, -0.456, 1.052, -1.263)}


class Cutoffs(NamedTuple):
    """The flags that give a filter by its cutoffs, as they were typed."""

    flag: str  # --lowpass, --highpass, --bandpass or --bandstop
    texts: tuple[str, ...]  # one for each time that it was given
    width: str | None = None
    ripple: str = "0.1"
    attenuation: str = "60"

    @property
    def label(self) -> str:
        """The flags that give the cutoffs, for a message."""
        return " ".join(f"{self.flag} {text}" for text in self.texts)

    def bands(self, keys: Mapping[str, Any], source: Source) -> list[dict[str, Any]]:
        """Write the [[band]] tables for a spec with these keys. With a length and no width, their edges are to move."""
        fs = _read("--fs", keys["fs"], values.sample_rate)
        to = _read("--to", keys["resample"]["to"], values.sample_rate, fs) if "resample" in keys else fs
        cutoffs = self._frequencies(fs, to)
        ripple, attenuation = self._limits()
        in_passband = _half_gain_share(ripple, attenuation, is_minimum_phase=keys.get("phase") == "minimum")
        passes = [(self.flag in ("--lowpass", "--bandstop")) == (index % 2 == 0) for index in range(len(cutoffs) + 1)]
        shares = [in_passband if is_passband else 1 - in_passband for is_passband in passes]
        width = self._width([0.0, *cutoffs, max(fs, to) / 2], shares, fs)

        digits = 3 - floor(log10(width))
        bands: list[dict[str, Any]] = []
        for index, (is_passband, share) in enumerate(zip(passes, shares, strict=True)):
            reach = round(share * width, digits)
            low = tidied(cutoffs[index - 1] + reach) if index else 0
            high = tidied(cutoffs[index] - reach) if index < len(cutoffs) else "nyquist"
            limit = {"ripple_db": ripple} if is_passband else {"attenuation_db": attenuation}
            bands.append({"edges": [low, high], "gain": int(is_passband), **limit})
        source.cutoffs, source.band_labels = tuple(cutoffs), [self.label] * len(bands)
        if self.width is None and "taps" in keys:
            sides = [(index + above, 1 - above, cutoff) for index, cutoff in enumerate(cutoffs) for above in (0, 1)]
            source.auto_edges = tuple(AutoEdge(band, side, cutoff, shares[band]) for band, side, cutoff in sides)
        return bands

    def _frequencies(self, fs: float, to: float) -> list[float]:
        is_pair = self.flag.startswith("--band")
        if any(text.count(":") != is_pair for text in self.texts) or (len(self.texts) > 1 and not is_pair):
            remedy = "write LO:HI, as in 300:3400" if is_pair else "give one frequency. For two, use --bandpass LO:HI"
            raise _error(self.label, remedy)
        groups = [[_read(self.label, each, values.frequency, fs) for each in text.split(":")] for text in self.texts]
        cutoffs = [each for group in sorted(groups) for each in group]
        if any(low >= high for low, high in pairwise(cutoffs)):
            raise _error(self.label, "write the lower frequency first, and let no two bands touch")
        if not cutoffs[0]:
            raise _error(self.label, "a cutoff must be above 0. For a band from 0, use --lowpass or --highpass")
        if cutoffs[-1] > min(fs, to) / 2 or cutoffs[-1] == max(fs, to) / 2:
            nyquist = f"{figure(min(fs, to) / 2)}, which is half of {'--to' if to < fs else '--fs'}"
            raise _error(self.label, f"a cutoff must be under {nyquist}. Lower it, or raise the rate")
        return cutoffs

    def _limits(self) -> tuple[float, float]:
        ripple = _read("--ripple", self.ripple, values.positive_decibels)
        attenuation = _read("--attenuation", self.attenuation, values.fall_in_decibels)
        if ripple > _MOST_RIPPLE:
            raise _error("--ripple", f"it is in dB, and so much would hide the cutoff. Give {_MOST_RIPPLE:g} or less")
        if attenuation < _LEAST_ATTENUATION:
            cause = "it is in dB, and the cutoff itself is 6 dB down"
            raise _error("--attenuation", f"{cause}. Give {_LEAST_ATTENUATION:g} or more")
        return ripple, attenuation

    def _width(self, marks: list[float], shares: list[float], fs: float) -> float:
        """Choose the transition bands' width. `marks` are 0, the cutoffs and Nyquist, with a band between each two."""
        distances = [high - low for low, high in pairwise(marks)]
        if self.width is None:
            return _DEFAULT_WIDTH * min(distances)
        width = _read("--width", self.width, values.sample_rate, fs)
        sides = [1, *[2] * (len(shares) - 2), 1]
        most = min(distance / (count * share) for distance, count, share in zip(distances, sides, shares, strict=True))
        if width >= 0.999 * most:  # the rest is for the edges' rounding
            cause = "so wide a transition band leaves no room for the bands"
            raise _error("--width", f"{cause}. Keep under {figure(0.99 * most, 3)}")
        return width


def _half_gain_share(ripple_db: float, attenuation_db: float, is_minimum_phase: bool) -> float:
    """Give the share of a transition band that lies on the passband's side of the cutoff."""
    p, s = -log(tanh(ripple_db * _NEPERS / 2)), attenuation_db * _NEPERS
    a, b, c, d, e = _HALF_GAIN_FIT[is_minimum_phase]
    return (a * p + b * s + c) / (p + d * s + e)


def _read(flag: str, text: object, reader: Callable[[object], float], fs: float | None = None) -> float:
    try:
        return reader(evaluated(text, {"fs": fs} if fs else {}))
    except ValueError as error:
        raise _error(flag, str(error)) from None


def _error(flag: str, message: str) -> SpecError:
    return bad_file("command line", f"{flag}: {message}")
