"""What flags do to a spec: override its keys and parameters, or give its bands."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from remezcli.errors import Mistake, SpecError
from remezcli.model.place import Place
from remezcli.spec.model import Spec
from remezcli.spec.parse.cutoffs import Cutoffs
from remezcli.spec.parse.loading import build_spec
from remezcli.spec.parse.tables import Source, folded, value_of
from remezcli.spec.parse.values import nearest, number

_FILE = "command line"
_REPLACES = {
    "taps": ("order", "parity", "multiple_of", "max_taps"),
    "bits": ("format", "frac_bits"),
    "format": ("bits", "frac_bits"),
}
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


def overridden(raw: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Put these keys in place of a spec's own, and of those that they would conflict with."""
    replaced = {*overrides, *(other for key in overrides for other in _REPLACES.get(key, ()))}
    merged = {key: value for key, value in raw.items() if folded(key) not in replaced}
    for key, value in merged.items():
        if folded(key) == "pulse" and "taps" in overrides and isinstance(value, dict):
            merged[key] = {name: each for name, each in value.items() if folded(name) != "span"}
    for key, value in overrides.items():
        old = value_of(raw, key)
        merged[key] = overridden(old, value) if isinstance(old, dict) and isinstance(value, dict) else value
    return merged


def with_settings(raw: Mapping[str, Any], settings: Mapping[str, object]) -> Mapping[str, Any]:
    """Override parameters, as `--set` does."""
    key = next((key for key in raw if folded(key) == "parameters"), "parameters")
    if not settings or not isinstance(given := raw.get(key, {}), Mapping):
        return raw
    for name in (name for name in settings if name not in given):
        known = f"It has {', '.join(given)}" if given else "Add it to [parameters]"
        remedy = f"Did you mean {guess}?" if (guess := nearest(name, given)) else known
        raise Place("--set").error(name[:60], f"the spec has no such parameter. {remedy}")
    return {**raw, key: {**given, **settings}}


def spec_from_flags(keys: Mapping[str, Any], bands: Cutoffs | Sequence[tuple[str, str]], name: str) -> Spec:
    """Make a spec of these keys, with cutoffs or each --pass and --stop. Mistakes are worded for the command line."""
    source = Source(_FILE, name=name)
    if isinstance(bands, Cutoffs):
        tables = bands.bands(keys, source)
    else:
        tables, source.band_labels = [_band(*each, source) for each in bands], list(map(" ".join, bands))
    if source.mistakes:
        raise SpecError(*source.mistakes)
    try:
        return build_spec({**keys, "band": tables} if tables else keys, source)
    except SpecError as error:
        raise SpecError(*dict.fromkeys(map(_in_flags, error.mistakes))) from None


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
        with suppress(ValueError):  # which the band's table then reports
            if abs(number(parts[2])) >= 1:
                message = f"a limit without a unit is a deviation, and {parts[2]} allows anything. Write {parts[2]}dB"
                source.mistakes.append(Mistake(_FILE, None, f"{flag} {text}", message))
    return band


def _in_flags(mistake: Mistake) -> Mistake:
    message = mistake.message
    for in_spec, in_flags in _FLAG_WORDS.items():
        message = message.replace(in_spec, in_flags)
    return mistake._replace(message=message)
