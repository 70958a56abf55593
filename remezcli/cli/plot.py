"""`remez plot`."""

from typing import Any

import click

from remezcli import api
from remezcli.cli.inputs import Inputs
from remezcli.cli.options import COEFFS, QUIET, SPEC, option, repeatable
from remezcli.diagnostics.wording import every_miss
from remezcli.formats.write.files import check_outputs, write_all
from remezcli.report.messages import say
from remezcli.report.progress import progress
from remezcli.report.screen import explain

_FLAGS = (
    repeatable("-o --output", "FILE", "PNG, SVG or PDF; repeatable.", required=True),
    option("--zeros", "", "Add the zeros in the z-plane."),
    option("--group-delay", "", "Add the group delay."),
    option("--iterations", "", "Add the error at each iteration."),
)


@click.command("plot", params=[*SPEC, *COEFFS, *_FLAGS, QUIET])
def command(output: tuple[str, ...], quiet: bool, **flags: Any) -> None:
    """Draw SPEC's filter: its magnitude against the limits, its passband, its weighted error and its taps.

    Any miss is marked. It needs the plot extra.

    \b
    Example:
      remez plot specs/papers/ahsan_7.toml -o ahsan_7.png --zeros --iterations
    """
    from remezcli.report.plot.sheet import picture, picture_format  # late, so that --help needs no Matplotlib

    panels = [name for name in ("zeros", "group_delay", "iterations") if flags.pop(name)]
    inputs = Inputs(**flags)
    if (coeffs := inputs.coeffs) and "iterations" in panels:
        raise click.UsageError("Existing taps have no iterations. Leave out --iterations, or --coeffs.")
    with progress(not quiet) as options:
        spec = inputs.spec(output)
        if spec.change and "iterations" in panels:
            raise click.UsageError("A chain has no one run of iterations to draw. Leave out --iterations.")
        check_outputs(output, [*inputs.files, *spec.tables])
        for path in output:
            picture_format(path)
        options.announce("reading the taps" if coeffs else "designing")
        options = options._replace(keep_iterates="iterations" in panels)
        result = api.check_taps(coeffs.read_all(spec), spec, options) if coeffs else api.design(spec, options)
        options.announce("drawing")
        contents = {path: picture(result, path, panels) for path in output}
    write_all(contents)
    explain(() if quiet else result.notes, result.warnings, every_miss(result))
    if not quiet:
        say("ok", f"wrote {', '.join(output)}.")
