"""The ordinary linear-phase filter: lowpass, highpass, bandpass, bandstop, or any other bands."""

from remezcli.model.structures.base import Structure


class Multiband(Structure):
    """Symmetric taps, all free. Taps of another symmetry are no fault: they are judged by their magnitude."""

    kind = "multiband"
    title = "a multiband filter"
