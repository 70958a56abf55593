"""A deviation as the decibels that a spec would write for it."""

from typing import Literal, NamedTuple

from remezcli.model.gains import to_decibels
from remezcli.model.region import Region
from remezcli.model.target import Target

_DECIMALS_OF_A_DECIBEL = 12  # past these, a gain of 1 would show float64's rounding as an attenuation


class Decibels(NamedTuple):
    """An attenuation, or a peak-to-peak ripple, in dB."""

    value: float
    of: Literal["attenuation", "ripple"]


def in_decibels(target: Target, region: Region, deviation: float) -> Decibels | None:
    """Give a deviation as the attenuation, or the peak-to-peak ripple, that a spec would write for it.

    A band whose gain varies has no one ripple, unless its deviation is relative to the gain.
    """
    if region.is_transition or (region.flat_gain is None and not region.deviation_is_relative):
        return None
    if region.is_stopband or (region.limit and region.limit.key == "attenuation_db"):
        attenuation = round(-to_decibels(deviation / target.reference_gain), _DECIMALS_OF_A_DECIBEL)
        return Decibels(attenuation + 0.0, "attenuation")  # the sum turns −0.0 into 0.0
    gain = 1.0 if region.deviation_is_relative else abs(region.flat_gain or 0.0)
    return Decibels(to_decibels((gain + deviation) / (gain - deviation)), "ripple") if deviation < gain else None
