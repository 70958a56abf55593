"""The words between a chain's stages: scaled so that no tone clips, and as narrow as the noise of rounding allows.

Each word is scaled by the largest gain that a tone can have up to it, which is L∞ scaling. The noise of its rounding
adds in power to what a full-scale tone leaves in a stopband, so it may use what the taps leave of that limit. Bits are
added one at a time, where they take away most noise for the least work, until it does.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from remezcli.implement.datapath import Datapath, guard_bits
from remezcli.measure.measurement import BandResult, Measurement
from remezcli.model.arrays import Array
from remezcli.model.chain import CIC_REGISTER_BITS, Stage, filters_of, is_series, stage_costs, terms_of
from remezcli.model.datapath_options import MOST_SAMPLE_BITS, DatapathOptions
from remezcli.model.equivalent import paths_to_the_output, tone_gains
from remezcli.model.gains import from_decibels
from remezcli.model.precision import EPSILON
from remezcli.model.problem import tightest_limit

_ROUNDING_RMS = 12**-0.5  # in LSBs
_NEGLIGIBLE = 0.25  # of a limit, or of the output's own rounding: so much noise adds a quarter of a decibel to either
_MOST_NOISE_SHARE = 0.6  # of a limit: 2 dB more attenuation takes 2% more taps, where long words halve the speed
_SUMMED_FRAC_BITS = 4  # in each path's last word, whose rounding then adds 0.02 dB to the output's own
_SHORT_WORD = 16  # bits: a longer sample takes twice the memory in C, and has no SIMD multiply on a Cortex-M
_COST_OF_A_LONG_WORD = 16  # in bits, so that a word passes 16 only when the short ones have no more to give
# A half-band stage cannot be scaled, and its passband ripples by as much as its stopband does. A guard bit for so
# little would double the noise, so a word may be passed by this much, or by twice the tightest limit if that is less.
# What a tone at full scale then loses has an rms 7 dB or more under that limit.
_RIPPLE_WITH_NO_GUARD = from_decibels(0.02) - 1


def chosen_datapath(
    chain: Sequence[Stage],
    measured: Measurement,
    options: DatapathOptions,
    tap_bits: int | None,
    delay: float | None = None,
) -> Datapath:
    """Describe how a measured chain runs. Unless `inner_bits` is given, the words between its stages are chosen."""
    if not tap_bits or options.inner_bits or len(chain) == 1:
        return Datapath.of(chain, options, tap_bits, delay)
    sample_bits, _ = options.widths(tap_bits)
    guards = _guard_bits(chain, _tightest_limit(measured))
    costs = stage_costs(chain)
    work = np.array(costs[1:]) + max(*costs, EPSILON) / MOST_SAMPLE_BITS  # a stage that only adds is not free
    # A CIC stage's registers hold its input, its growth and the half that rounds it.
    widest = [CIC_REGISTER_BITS - 1 - (stage.cic_growth if stage.kind == "cic" else 0) for stage in chain[1:]]
    most = np.minimum(widest, MOST_SAMPLE_BITS)
    bits = np.minimum(sample_bits + _free_bits(chain, guards, measured), most)
    noise, allowed = _noise_powers(chain, bits - sample_bits - guards), _allowed_noise(measured, sample_bits) ** 2
    while noise.sum() > allowed and (bits < most).any():
        cost = work * np.where(bits == _SHORT_WORD, _COST_OF_A_LONG_WORD, 1)
        best = int(np.argmax(np.where(bits < most, noise / cost, -1)))
        bits[best] += 1
        noise[best] /= 4
    return Datapath.of(chain, options, tap_bits, delay, list(zip(bits.tolist(), guards, strict=True)))


def _free_bits(chain: Sequence[Stage], guards: Sequence[int], measured: Measurement) -> Array:
    """Give the bits that each word has beyond a sample's, whatever the noise.

    A word that goes only to the sum of the paths is in no delay line, so its bits cost nothing. And paths cancel a
    steady input exactly only if no word's LSB is coarser than the input's.
    """
    if is_series(chain):
        return np.zeros(len(guards), int)
    filtered = {term.source for terms in terms_of(filters_of(chain)) for term in terms}
    cancels_dc = any(point.frequency == 0 for point in measured.points)
    numbered = enumerate(guards, 1)
    return np.array([guard * cancels_dc if each in filtered else guard + _SUMMED_FRAC_BITS for each, guard in numbered])


def share_left_by_noise(chain: Sequence[Stage], limit: float, sample_bits: int) -> float:
    """Give the share of a stopband's limit that the taps may use, if the words are to stay as narrow as the samples.

    It is 1 where the noise is negligible, and where it is so much that the words must be widened in any case.
    """
    noise = _noise_powers(chain, [-guard for guard in _guard_bits(chain, limit)])
    used = sqrt(noise.sum()) / _in_lsbs(limit, sample_bits)
    return sqrt(1 - used**2) if _NEGLIGIBLE < used < _MOST_NOISE_SHARE and sample_bits == _SHORT_WORD else 1.0


def clips_a_tone(datapath: Datapath, measured: Measurement) -> bool:
    """Tell whether a tone that fits the input and the output can overflow a word between stages."""
    needed = _guard_bits(datapath.chain, _tightest_limit(measured))
    return any(guard > datapath.guard_bits(each) for guard, each in zip(needed, datapath.stages, strict=False))


def is_too_noisy(datapath: Datapath, measured: Measurement, counts_margin: bool) -> bool:
    """Tell whether the noise of rounding between stages is more than negligible, or than the taps' margin holds."""
    assert datapath.sample_bits
    widths = [each.widths for each in datapath.stages[:-1] if each.widths]
    noise = _noise_powers(datapath.chain, [each.output.frac_bits for each in widths])
    rounded = noise[[each.shift > 0 for each in widths]]
    return sqrt(rounded.sum()) > _allowed_noise(measured, datapath.sample_bits, counts_margin)


def _guard_bits(chain: Sequence[Stage], limit: float) -> list[int]:
    ripple = min(_RIPPLE_WITH_NO_GUARD, 2 * limit)
    return [guard_bits(gain / (1 + ripple)) for gain in tone_gains(chain)]


def _noise_powers(chain: Sequence[Stage], frac_bits: Sequence[int] | Array) -> Array:
    """Give the power, in LSBs squared, that the rounding of each word between stages adds to the output."""
    gains = np.array([path.power_gain for path in paths_to_the_output(chain)[:-1]])
    powers: Array = gains * _ROUNDING_RMS**2 * 4.0 ** -np.array(frac_bits, float)
    return powers


def _allowed_noise(measured: Measurement, sample_bits: int, counts_margin: bool = True) -> float:
    """Give the most noise, in LSBs rms, with which each band keeps its limit for a tone at full scale."""
    allowed = []
    for band in (band for band in measured.limited if not band.region.is_transition):
        # Noise is no change of gain, so in a passband it does not add to the ripple.
        left = sqrt(max(1 - band.limit_used**2, 0.0)) if band.region.is_stopband else _MOST_NOISE_SHARE
        allowed.append(max(left * counts_margin, _NEGLIGIBLE) * _in_lsbs(_limit_of(band), sample_bits))
    return max(min(allowed, default=0.0), _NEGLIGIBLE * _ROUNDING_RMS)


def _limit_of(band: BandResult) -> float:
    """Give a band's limit as a gain. A rolloff shapes the taps' response, and sets no floor for noise."""
    return band.limit if band.limit and band.region.is_stopband else tightest_limit(band.region.as_band())


def _tightest_limit(measured: Measurement) -> float:
    return min((_limit_of(band) for band in measured.bands if band.limit), default=0.0)


def _in_lsbs(limit: float, sample_bits: int) -> float:
    """Give the rms of a tone that is a limit's gain times full scale."""
    return float(limit * 2 ** (sample_bits - 1) / sqrt(2))
