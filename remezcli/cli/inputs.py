"""The spec and the existing taps that a command line gives."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from remezcli.cli.options import HOW_TO_READ
from remezcli.errors import bad_file
from remezcli.formats.write.catalog import FORMATS
from remezcli.model.choices import FORMAT_BITS
from remezcli.spec.model import Spec
from remezcli.spec.parse.cutoffs import Cutoffs
from remezcli.spec.parse.flags import overridden, spec_from_flags, with_settings
from remezcli.spec.parse.loading import build_spec, read_keys
from remezcli.spec.parse.tables import DEFAULT_NAME, value_of

if TYPE_CHECKING:
    from remezcli.formats.read.coefficients import CoefficientFile

# The table and the key that each of these flags overrides.
_IN_TABLES = {
    "transition": ("transition", "constraint"),
    "algorithm": ("solver", "algorithm"),
    "to": ("resample", "to"),
    "clock": ("datapath", "clock"),
}


class Inputs:
    """A spec's file, and the flags that were given, as they were typed."""

    def __init__(self, path: str | None = None, **flags: Any) -> None:
        self.path = path
        self.given = {name: value for name, value in flags.items() if value not in (None, ()) and value is not False}
        self.files = [file for file in (path, self.given.get("coeffs")) if file]  # those that are read

    @property
    def coeffs(self) -> CoefficientFile | None:
        """The file that --coeffs names; or else the spec's, if that was generated, and so holds taps too."""
        how = {flag.name: self.given[flag.name] for flag in HOW_TO_READ if flag.name and flag.name in self.given}
        if how and "coeffs" not in self.given:
            flags = "--array, --frac-bits, --mirror, --phases and --format"
            raise click.UsageError(f"{flags} describe the file given by --coeffs. Add that.")
        if (path := self.given.get("coeffs", self.path if self._is_generated else None)) is None:
            return None
        from remezcli.formats.read.coefficients import CoefficientFile  # late: every reader

        return CoefficientFile(path, **how)

    @property
    def _is_generated(self) -> bool:
        """Whether the spec's file is one of taps, by its name. Either may end in .txt, which is taken for a spec."""
        extension = os.path.splitext(self.path or "")[1].lower()
        return extension != ".txt" and any(extension in each.extensions for each in FORMATS.values())

    def spec(self, outputs: Sequence[str] = (), fs: float | None = None) -> Spec:
        """Load the spec. One with no file is named after the first output, and one with no rate gets `fs`."""
        stems = (os.path.splitext(os.path.basename(path))[0] for path in outputs if path != "-")
        unnamed, keys, cutoffs = next(stems, DEFAULT_NAME), self._keys(), self._cutoffs()
        bands = [(f"--{flag}", text) for flag in ("pass", "stop") for text in self.given.get(flag, ())]
        is_inline, settings = "fs" in keys or bands or cutoffs, _parameters(self.given.get("set", ()))
        rate = {"fs": fs} if fs else {}
        if self.path is None:
            keys = rate | keys
            if not is_inline:
                example = "as in --fs 48k --lowpass 8k"
                raise click.UsageError(f"Give a SPEC file (- for standard input), or flags, {example}.")
            if cutoffs and "fs" not in keys:
                raise click.UsageError(f"{cutoffs.flag} needs the sample rate. Add it, as in --fs 48k.")
            return spec_from_flags(keys | {"parameters": settings} if settings else keys, cutoffs or bands, unnamed)
        if is_inline:
            flags = f"--fs and {cutoffs.flag}" if cutoffs else "--fs, --pass and --stop"
            stray = "" if os.path.exists(self.path) else ". A flag's value has no space in it: 8kHz, or 300:3400"
            raise bad_file(self.path, f"{flags} stand in for a spec file. Give one or the other{stray}")
        if self._is_generated:
            from remezcli.formats.read.own_spec import read_own_keys

            raw, source = read_own_keys(self.path, unnamed)
        else:
            raw, source = read_keys(self.path, unnamed)
        keys |= rate if value_of(raw, "fs") is None else {}
        return build_spec(with_settings(overridden(raw, keys), settings), source)

    def _keys(self) -> dict[str, Any]:
        """Give the spec's keys that the flags stand for."""
        given = self.given
        keys: dict[str, Any] = {key: given[key] for key in ("name", "taps", "phase", "fs") if key in given}
        keys |= {table: {key: given[flag]} for flag, (table, key) in _IN_TABLES.items() if flag in given}
        if "bits" in given:
            keys["quantize"] = {"format" if given["bits"].lower() in FORMAT_BITS else "bits": given["bits"]}
        return keys | {"cascade": {}} if "cascade" in given else keys

    def _cutoffs(self) -> Cutoffs | None:
        shapes = [key for key in ("lowpass", "highpass", "bandpass", "bandstop") if key in self.given]
        limits = {key: self.given[key] for key in ("width", "ripple", "attenuation") if key in self.given}
        if not shapes:
            for key in limits:
                remedy = "Otherwise each band has its own edges and limit, as in --stop 10k:24k:80dB"
                raise click.UsageError(f"--{key} goes with --lowpass, --highpass, --bandpass or --bandstop. {remedy}.")
            return None
        if shapes == ["lowpass", "highpass"]:
            raise click.UsageError("For --lowpass and --highpass in one filter, use --bandpass LO:HI.")
        if "set" in self.given:
            raise click.UsageError("--set changes a spec's [parameters]. Edit what `remez expand` prints instead.")
        for other in (key for key in (*shapes[1:], "pass", "stop") if key in self.given):
            raise click.UsageError(f"--{shapes[0]} does not go with --{other}. Give every band by --pass and --stop.")
        return Cutoffs(f"--{shapes[0]}", self.given[shapes[0]], **limits)


def _parameters(settings: Sequence[str]) -> Mapping[str, object]:
    parameters: dict[str, object] = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals or not text.strip(", "):
            raise bad_file("--set", f"{setting[:60]}: write NAME=VALUE, or NAME=VALUE,VALUE for a bank")
        values = re.split(r",(?![^()]*\))", text)  # a comma inside brackets is a function's
        parameters[name.strip()] = [each for each in values if each.strip()] if len(values) > 1 else text
    return parameters


def member_number(spec: Spec, asked: int | None) -> int:
    """Check `--member`, for a command that takes one filter."""
    if asked is not None and not spec.bank:
        raise bad_file("--member", "the spec's parameters have no lists, so it is one filter. Leave the flag out")
    if spec.bank and (asked is None or asked >= len(spec.bank)):
        raise spec.error("parameters", f"this is a bank. Choose a filter with --member, from 0 to {len(spec.bank) - 1}")
    return asked or 0


def check_standard_input(readings: Sequence[str]) -> None:
    """Refuse a list of the files to be read that has standard input twice."""
    if readings.count("-") > 1:
        raise click.UsageError("Standard input can be read only once. Give the others as files.")
