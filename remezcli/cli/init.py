"""`remez init`."""

import os
from importlib.resources import files

import click

from remezcli.cli.options import option, print_text
from remezcli.errors import bad_file
from remezcli.formats.write.files import check_outputs, write_all
from remezcli.model.structures import KINDS
from remezcli.report.messages import say

_STARTERS = (*KINDS, "decimator", "interpolator", "resampler", "cascade", "dc-blocker", "notch", "pulse", "bank")
_STARTERS += ("a-weighting", "de-emphasis", "crossover")
_KIND = click.Argument(["kind"], type=click.Choice(_STARTERS, case_sensitive=False), metavar="KIND")
_OUTPUT = option("-o --output", "FILE", "Where to write. It must not exist yet.")


@click.command("init", params=[_KIND, _OUTPUT], epilog=f"KIND is one of {', '.join(_STARTERS)}.")
def command(kind: str, output: str | None) -> None:
    """Write a commented spec that designs as it stands, to standard output or to a new file.

    \b
    Example:
      remez init bandpass -o voice.toml
    """
    starters = files("remezcli") / "starters"
    parts = [kind, "options"] if kind in KINDS else [kind]
    text = "".join((starters / f"{part}.toml").read_text(encoding="utf-8") for part in parts)
    if output is None or output == "-":
        print_text(text)
        return
    if os.path.lexists(output):
        raise bad_file(output, "it already exists, and was left as it is. Name another file")
    check_outputs([output], [])
    write_all({output: text.encode()})
    say("ok", f"wrote {output}. Edit it, then: remez design {output} -o {os.path.splitext(output)[0]}.h")
