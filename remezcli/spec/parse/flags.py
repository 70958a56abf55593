"""A spec from --fs, with --pass and --stop or with cutoffs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from remezcli.errors import Mistake, SpecError
from remezcli.spec.model import Spec
from remezcli.spec.parse.cutoffs import Cutoffs
from remezcli.spec.parse.loading import build_spec
from remezcli.spec.parse.tables import Source
from remezcli.spec.parse.values import number

_FILE = "command line"
_FLAG_WORDS = {
    "as in fs = 48000": "as in --fs 48k",
    "Add taps = 101, say, or give each band ripple_db, attenuation_db or deviation": (
        "Add --taps 101, say, or end each band with a limit, as in --stop 10k:24k:80dB"
    ),
    "Add a [[band]] table with edges and gain for each band; `remez init lowpass` shows how": (
        "Add a cutoff, as in --lowpass 8k, or --pass and --stop"
    ),
    '"min" and an "auto" edge would both use up the margin. Give one a number': (
        "--bits min and the narrowest transition would both use up the margin. Add --width, or give --bits a number"
    ),
    "give the edge a frequency": "add --width",
    "taps = ": "--taps ",
    "mean fs = ": "mean --fs ",
}


def spec_from_flags(
    keys: Mapping[str, Any], passbands: Sequence[str], stopbands: Sequence[str], cutoffs: Cutoffs | None, name: str
) -> Spec:
    """Make a spec of these keys, and of the bands that the flags give. Any mistakes are worded for the command line."""
    source, frequencies = Source(_FILE), tuple[float, ...]()
    if cutoffs:
        bands, frequencies, source.auto_edges = cutoffs.bands(keys)
        source.band_labels = [cutoffs.label] * len(bands)
    else:
        given = [("--pass", text) for text in passbands] + [("--stop", text) for text in stopbands]
        bands = [_band(flag, text, source) for flag, text in given]
        source.band_labels = [f"{flag} {text}" for flag, text in given]
    if source.mistakes:
        raise SpecError(*source.mistakes)
    try:
        spec = build_spec({**keys, **({"band": bands} if bands else {})}, source, name, "")
    except SpecError as error:
        raise SpecError(*dict.fromkeys(map(_in_flags, error.mistakes))) from None
    return replace(spec, cutoffs=frequencies)


def _band(flag: str, text: str, source: Source) -> dict[str, Any]:
    passing, parts = flag == "--pass", text.split(":")
    band: dict[str, Any] = {"edges": parts[:2], "gain": int(passing)}
    example = "0:8k:0.1dB" if passing else "10k:24k:80dB"
    if len(parts) not in (2, 3):
        source.mistakes.append(Mistake(_FILE, None, f"{flag} {text}", f"write LO:HI or LO:HI:LIMIT, as in {example}"))
    elif len(parts) == 3 and parts[2].strip().lower().endswith("db"):
        band["ripple_db" if passing else "attenuation_db"] = parts[2]
    elif len(parts) == 3:
        band["deviation"] = parts[2]
        try:
            decibels_likely = abs(number(parts[2])) >= 1
        except ValueError:
            decibels_likely = False
        if decibels_likely:
            message = f"a limit without a unit is a deviation, and {parts[2]} allows anything. Write {parts[2]}dB"
            source.mistakes.append(Mistake(_FILE, None, f"{flag} {text}", message))
    return band


def _in_flags(mistake: Mistake) -> Mistake:
    message = mistake.message
    for in_spec, in_flags in _FLAG_WORDS.items():
        message = message.replace(in_spec, in_flags)
    return mistake._replace(message=message)
