"""`remez plot`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from remezcli.cli.options import FILE, SpecFlags, quiet_option, spec_options
from remezcli.cli.reading import coefficient_options
from remezcli.report.messages import explain, say

if TYPE_CHECKING:
    from remezcli.formats.read.coefficients import CoefficientFile


@click.command("plot", short_help="Draw a filter against its spec.")
@spec_options
@coefficient_options
@click.option(
    "-o", "--output", multiple=True, required=True, type=FILE, metavar="FILE", help="PNG, SVG or PDF; repeatable."
)
@click.option("--zeros", is_flag=True, help="Add the zeros in the z-plane.")
@click.option("--group-delay", is_flag=True, help="Add the group delay.")
@click.option("--iterations", is_flag=True, help="Add the error at each iteration.")
@quiet_option
def command(
    flags: SpecFlags, coeffs: CoefficientFile | None, output: tuple[str, ...], quiet: bool, **panels: bool
) -> None:
    """Draw SPEC's filter: its magnitude against the limits, its passband, its weighted error and its taps.

    Any miss is marked. It needs the plot extra.

    \b
    Example:
      remez plot specs/papers/ahsan_7.toml -o ahsan_7.png --zeros --iterations
    """
    from remezcli import api
    from remezcli.diagnostics.wording import every_miss
    from remezcli.formats.write.files import check_outputs, write_all
    from remezcli.report.plot.sheet import picture, picture_format
    from remezcli.report.progress import progress

    coeffs = coeffs or flags.own_taps
    if coeffs and panels["iterations"]:
        raise click.UsageError("Existing taps have no iterations. Leave out --iterations, or --coeffs.")
    with progress(not quiet):
        spec = flags.load(output)
    if spec.change and panels["iterations"]:
        raise click.UsageError("A chain has no one run of iterations to draw. Leave out --iterations.")
    check_outputs(output, [*flags.files, *spec.tables, *([coeffs.path] if coeffs else [])])
    for path in output:
        picture_format(path)
    with progress(not quiet, "reading the taps" if coeffs else "designing") as options:
        options = options._replace(keep_iterates=panels["iterations"])
        result = api.check_taps(coeffs.read_all(spec), spec, options) if coeffs else api.design(spec, options)
        options.announce("drawing")
        contents = {path: picture(result, path, list(filter(panels.get, panels))) for path in output}
    write_all(contents)
    for warning in result.warnings:
        explain("warning", warning)
    for note in () if quiet else result.notes:
        explain("note", note)
    for miss in every_miss(result):
        explain("miss", miss)
    if not quiet:
        say("ok", f"wrote {', '.join(output)}.")
