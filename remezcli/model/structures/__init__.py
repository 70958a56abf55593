"""The kinds of filter. To add one, write its class and register it in `KINDS`."""

from remezcli.model.structures.base import Differentiator, Hilbert, Multiband, Structure
from remezcli.model.structures.nyquist import HalfBand, Nyquist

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
