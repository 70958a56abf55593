"""The flags that name a file of existing taps, and say how to read it."""

from __future__ import annotations

from functools import wraps
from typing import Any

import click

from remezcli.cli.options import FILE, Command

_HOW_TO_READ = (
    click.option("--array", metavar="NAME", help="Which array, column or channel of that file."),
    click.option(
        "--frac-bits", type=click.IntRange(-128, 128), metavar="N", help="The scale of its integers: 15 for q15."
    ),
    click.option(
        "--mirror",
        type=click.Choice(["odd", "even"], case_sensitive=False),
        metavar="[odd|even]",
        help="It holds the first half: complete it to an odd or an even length.",
    ),
    click.option(
        "--format",
        "raw_format",
        type=click.Choice(["f32"], case_sensitive=False),
        metavar="f32",
        help="It is raw little-endian float32. Other forms are recognised.",
    ),
)


def _naming_the_file_by(parameter: Command) -> Command:
    """Make a decorator that hands the command one `coeffs` for all of these flags."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_coeffs(**given: Any) -> Any:
            path, *how = (given.pop(key) for key in ("coeffs", "array", "frac_bits", "mirror", "raw_format"))
            if path is None:
                if any(each is not None for each in how):
                    flags = "--array, --frac-bits, --mirror and --format"
                    raise click.UsageError(f"{flags} describe the file given by --coeffs. Add that.")
                return command(coeffs=None, **given)
            from remezcli.formats.read.coefficients import CoefficientFile

            array, frac_bits, mirror, raw_format = how
            return command(coeffs=CoefficientFile(path, array, frac_bits, mirror, raw_format == "f32"), **given)

        for option in reversed((parameter, *_HOW_TO_READ)):
            with_coeffs = option(with_coeffs)
        return with_coeffs

    return decorate


file_options = _naming_the_file_by(click.argument("coeffs", metavar="FILE", type=FILE))
coefficient_options = _naming_the_file_by(
    click.option("--coeffs", type=FILE, metavar="FILE", help="Use these existing taps, and design none.")
)
