"""The kinds of filter, one in each module. To add one, write its module and register it in `KINDS`."""

from __future__ import annotations

from remezcli.model.structures.base import Structure
from remezcli.model.structures.differentiator import Differentiator
from remezcli.model.structures.halfband import HalfBand
from remezcli.model.structures.hilbert import Hilbert
from remezcli.model.structures.multiband import Multiband
from remezcli.model.structures.nyquist import Nyquist

# By the spec's `kind`.
KINDS: dict[str, type[Structure]] = {
    "multiband": Multiband,
    "lowpass": Multiband,
    "highpass": Multiband,
    "bandpass": Multiband,
    "bandstop": Multiband,
    "hilbert": Hilbert,
    "differentiator": Differentiator,
    "halfband": HalfBand,
    "nyquist": Nyquist,
}
