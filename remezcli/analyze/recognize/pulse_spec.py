"""The [pulse] spec of taps that were recognised as a textbook pulse."""

from typing import Any, NamedTuple

import numpy as np

from remezcli.analyze.recognize.facts import Analysis
from remezcli.errors import SpecError
from remezcli.measure.time_domain import interference_db
from remezcli.measure.verdict import measure
from remezcli.spec.parse.loading import load_spec
from remezcli.spec.resolve import resolve

_ANY_BT = 0.5  # a Gaussian's taps fix only its ratio to the samples a symbol
_MOST_ISI_DB = 100.0  # a raised cosine has none but rounding


class PulseSpec(NamedTuple):
    """The keys of a spec for a pulse that was recognised, and its interference in dB below a symbol."""

    keys: dict[str, Any]
    isi_db: float  # that the taps reach


def as_a_textbook_pulse(analysis: Analysis) -> PulseSpec | None:
    """Give the spec, if the taps meet it. They may not, as when their centre is not the middle one."""
    found, taps, fs = analysis.pulse, analysis.measured.equivalent, analysis.measured.spec.fs
    if found is None:
        return None
    own = {"rolloff": found.rolloff} if found.rolloff is not None else {"bt": found.bt or _ANY_BT}
    samples_per_symbol = found.samples_per_symbol or _ANY_BT / (found.bandwidth or 1.0)
    keys = {key: value for key, value in analysis.limits.items() if key in ("name", "fs", "quantize")}
    if analysis.measured.measurement.taps < len(taps.values):  # zeros pad one end, and would move the pulse's centre
        taps = taps._replace(values=np.trim_zeros(taps.values))
    keys |= {"taps": len(taps.values), "pulse": {"shape": found.kind, "symbol_rate": fs / samples_per_symbol, **own}}
    for points in ({}, {"point": [{"frequency": 0, "gain": float(taps.values.sum())}]}):
        try:
            target = resolve(load_spec(keys | points))
        except SpecError:
            return None
        if target.pulse and measure(taps, target).met:
            return PulseSpec(keys | points, min(interference_db(taps.values, target.pulse), _MOST_ISI_DB))
    return None
