"""The flags that give or change a spec, the same in every command."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

import click

from remezcli.cli.spec_files import is_generated
from remezcli.errors import bad_file
from remezcli.model.choices import ALGORITHMS, CONSTRAINTS, FORMAT_BITS, Phase

if TYPE_CHECKING:
    from remezcli.formats.read.coefficients import CoefficientFile
    from remezcli.spec.model import Spec
    from remezcli.spec.parse.cutoffs import Cutoffs

Command = Callable[..., Any]
FILE = click.Path(readable=False)  # for completion only: our own messages say what is wrong with a file


class SpecFlags(NamedTuple):
    """The spec's file, and the flags that write or override its keys, as they were typed."""

    path: str | None = None
    fs: str | None = None
    passbands: tuple[str, ...] = ()
    stopbands: tuple[str, ...] = ()
    lowpass: tuple[str, ...] = ()
    highpass: tuple[str, ...] = ()
    bandpass: tuple[str, ...] = ()
    bandstop: tuple[str, ...] = ()
    width: str | None = None
    ripple: str | None = None
    attenuation: str | None = None
    name: str | None = None
    phase: str | None = None
    taps: str | None = None
    transition: str | None = None
    bits: str | None = None
    algorithm: str | None = None
    to: str | None = None
    cascade: bool = False
    clock: str | None = None
    settings: tuple[str, ...] = ()

    @property
    def files(self) -> list[str]:
        """The input files that the flags name."""
        return [self.path] if self.path else []

    @property
    def own_taps(self) -> CoefficientFile | None:
        """The file, if it is a generated one, which holds taps beside its spec."""
        if self.path is None or not is_generated(self.path):
            return None
        from remezcli.formats.read.coefficients import CoefficientFile

        return CoefficientFile(self.path)

    def load(self, outputs: Sequence[str] = ()) -> Spec:
        """A spec with no file of its own is named after the first output."""
        from remezcli.spec.parse.loading import DEFAULT_NAME, read_spec

        stems = (os.path.splitext(os.path.basename(path))[0] for path in outputs if path != "-")
        unnamed = next(stems, DEFAULT_NAME)
        overrides: dict[str, Any] = {
            key: getattr(self, key) for key in ("name", "taps", "phase") if getattr(self, key) is not None
        }
        if self.transition:
            overrides["transition"] = {"constraint": self.transition}
        if self.bits is not None:
            overrides["quantize"] = {"format" if self.bits.lower() in FORMAT_BITS else "bits": self.bits}
        if self.algorithm:
            overrides["solver"] = {"algorithm": self.algorithm}
        if self.to is not None:
            overrides["resample"] = {"to": self.to}
        if self.cascade:
            overrides["cascade"] = {}
        if self.clock is not None:
            overrides["datapath"] = {"clock": self.clock}
        cutoffs = self._cutoffs()
        inline = self.fs is not None or self.passbands or self.stopbands or cutoffs
        if self.path is not None and inline:
            flags = f"--fs and {cutoffs.flag}" if cutoffs else "--fs, --pass and --stop"
            stray = "" if os.path.exists(self.path) else ". A flag's value has no space in it: 8kHz, or 300:3400"
            raise bad_file(self.path, f"{flags} stand in for a spec file. Give one or the other{stray}")
        if self.path is not None and is_generated(self.path):
            from remezcli.formats.read.own_spec import read_own_spec

            return read_own_spec(self.path, overrides, unnamed, self._parameters())
        if self.path is not None:
            return read_spec(self.path, overrides, unnamed, self._parameters())
        if not inline:
            raise click.UsageError("Give a SPEC file (- for standard input), or flags, as in --fs 48k --lowpass 8k.")
        if cutoffs and self.fs is None:
            raise click.UsageError(f"{cutoffs.flag} needs the sample rate. Add it, as in --fs 48k.")
        from remezcli.spec.parse.flags import spec_from_flags

        overrides |= {"parameters": self._parameters()} if self.settings else {}
        overrides |= {"fs": self.fs} if self.fs is not None else {}
        return spec_from_flags(overrides, self.passbands, self.stopbands, cutoffs, unnamed)

    def _cutoffs(self) -> Cutoffs | None:
        shapes = [key for key in ("lowpass", "highpass", "bandpass", "bandstop") if getattr(self, key)]
        if not shapes:
            for key in (key for key in ("width", "ripple", "attenuation") if getattr(self, key) is not None):
                remedy = "Otherwise each band has its own edges and limit, as in --stop 10k:24k:80dB"
                raise click.UsageError(f"--{key} goes with --lowpass, --highpass, --bandpass or --bandstop. {remedy}.")
            return None
        if shapes == ["lowpass", "highpass"]:
            raise click.UsageError("For --lowpass and --highpass in one filter, use --bandpass LO:HI.")
        others = {"--pass": self.passbands, "--stop": self.stopbands, "--set": self.settings}
        for other in [*(f"--{key}" for key in shapes[1:]), *filter(others.get, others)]:
            raise click.UsageError(f"--{shapes[0]} does not go with {other}. Give every band by --pass and --stop.")
        from remezcli.spec.parse.cutoffs import Cutoffs

        return Cutoffs(f"--{shapes[0]}", getattr(self, shapes[0]), self.width, self.ripple, self.attenuation)

    def _parameters(self) -> dict[str, object]:
        parameters: dict[str, object] = {}
        for setting in self.settings:
            name, equals, text = setting.partition("=")
            if not equals or not text.strip(", "):
                raise bad_file("--set", f"{setting[:60]}: write NAME=VALUE, or NAME=VALUE,VALUE for a bank")
            values = re.split(r",(?![^()]*\))", text)  # a comma inside brackets is a function's
            parameters[name.strip()] = [each for each in values if each.strip()] if len(values) > 1 else text
        return parameters


_OVERRIDES = (
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        help="Override a parameter; repeatable. Values parted by commas make a bank.",
    ),
    click.option("--to", metavar="RATE", help="Change the rate to this, by the cheapest chain of stages: 48k."),
    click.option("--cascade", is_flag=True, help="Build a narrow filter from short stages with spread taps."),
    click.option("--taps", metavar="N", help="The length, in place of the spec's or of a search."),
    click.option(
        "--phase",
        type=click.Choice(get_args(Phase), case_sensitive=False),
        metavar=f"[{'|'.join(get_args(Phase))}]",
        help="Minimum phase has less delay and fewer taps, and changes a pulse's shape. Default: linear.",
    ),
    click.option(
        "--transition",
        type=click.Choice(CONSTRAINTS, case_sensitive=False),
        metavar=f"[{'|'.join(CONSTRAINTS)}]",
        help="Bound the transition bands in another way than the default.",
    ),
    click.option("--clock", metavar="RATE", help="The Verilog's clock: 12M."),
    click.option("--bits", metavar="N", help="Quantise: 4 to 32, min, q7, q15 or q31."),
    click.option(
        "--algorithm",
        type=click.Choice(ALGORITHMS, case_sensitive=False),
        metavar="NAME",
        help=f"One of {', '.join(ALGORITHMS)}.",
    ),
)
_SPEC = click.argument("path", metavar="[SPEC]", required=False, type=FILE)
_INLINE = (
    click.option("--fs", metavar="RATE", help="The sample rate, for a filter given by flags: 48k."),
    click.option(
        "--lowpass", multiple=True, metavar="F", help="Pass what is under this cutoff, where the gain is a half."
    ),
    click.option("--highpass", multiple=True, metavar="F", help="Pass what is over this cutoff."),
    click.option("--bandpass", multiple=True, metavar="LO:HI", help="Pass what is between these cutoffs; repeatable."),
    click.option(
        "--bandstop", multiple=True, metavar="LO:HI", help="Stop what is between them, as a notch; repeatable."
    ),
    click.option("--ripple", metavar="DB", help="With cutoffs, the passband's ripple. Default: 0.1."),
    click.option("--attenuation", metavar="DB", help="With cutoffs, the stopband's attenuation. Default: 60."),
    click.option(
        "--width",
        metavar="F",
        help="With cutoffs, the transition band's width. Default: the least that --taps allows, or else a fifth of the "
        "least distance from a cutoff to another, to 0 or to Nyquist.",
    ),
    click.option(
        "--pass",
        "passbands",
        multiple=True,
        metavar="LO:HI[:LIMIT]",
        help="A passband, with its ripple (0.1dB) or deviation (0.01).",
    ),
    click.option(
        "--stop",
        "stopbands",
        multiple=True,
        metavar="LO:HI[:LIMIT]",
        help="A stopband, with its attenuation (80dB) or deviation.",
    ),
    click.option("--name", metavar="TEXT", help="The filter's name, and its C array's."),
)


def gathering(options: tuple[Command, ...], gather: Callable[[dict[str, Any]], dict[str, Any]]) -> Command:
    """Make a decorator that adds these options, and hands the command what `gather` makes of their values."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_gathered(**given: Any) -> Any:
            return command(**gather(given), **given)

        for option in reversed(options):
            with_gathered = option(with_gathered)
        return with_gathered

    return decorate


def _spec_flags(given: dict[str, Any]) -> dict[str, SpecFlags]:
    return {"flags": SpecFlags(**{key: given.pop(key) for key in SpecFlags._fields if key in given})}


spec_options = gathering((_SPEC, *_INLINE, *_OVERRIDES), _spec_flags)
flag_options = gathering(_INLINE + _OVERRIDES, _spec_flags)
override_options = gathering(_OVERRIDES, _spec_flags)
c_type_option = click.option(
    "--c-type",
    type=click.Choice(["float", "double"]),
    metavar="[float|double]",
    default="float",
    help="For C in floating point. Default: float.",
)
member_option = click.option("--member", type=click.IntRange(0), metavar="N", help="Which member of a bank, from 0.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
strict_option = click.option("--strict", is_flag=True, help="Count a warning as a miss.")
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print only warnings, misses and errors.")


def member_number(spec: Spec, asked: int | None) -> int:
    """Check `--member`, for a command that takes one filter."""
    if asked is not None and not spec.bank:
        raise bad_file("--member", "the spec's parameters have no lists, so it is one filter. Leave the flag out")
    if spec.bank and (asked is None or asked >= len(spec.bank)):
        raise spec.error("parameters", f"this is a bank. Choose a filter with --member, from 0 to {len(spec.bank) - 1}")
    return asked or 0


def print_text(text: str) -> None:
    """Write text to standard output."""
    from remezcli.formats.write.files import STANDARD_OUTPUT, write_all

    write_all({STANDARD_OUTPUT: text.encode()})
