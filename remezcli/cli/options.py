"""The flags that several commands share."""

from collections.abc import Collection
from typing import Any, get_args

import click

from remezcli.formats.write.files import STANDARD_OUTPUT, write_all
from remezcli.model.choices import ALGORITHMS, CONSTRAINTS, MOST_FRAC_BITS, Phase

_PATH = click.Path(readable=False)  # for completion only: our own messages say what is wrong with a file


def argument(name: str, metavar: str, **settings: Any) -> click.Parameter:
    """Declare an argument that names files."""
    return click.Argument([name], metavar=metavar, type=_PATH, **settings)


def option(names: str, metavar: str, meaning: str, **settings: Any) -> click.Parameter:
    """Declare a flag, by its spellings and any name for its value. With no `metavar` it is a switch."""
    settings |= {"type": _PATH} if metavar == "FILE" else {} if metavar else {"is_flag": True}
    return click.Option(names.split(), metavar=metavar or None, help=meaning, **settings)


def choice(names: str, words: Collection[str], meaning: str, metavar: str = "", **settings: Any) -> click.Parameter:
    """Declare a flag that takes one of these words, in either case."""
    kind = click.Choice(list(words), case_sensitive=False)
    return option(names, metavar or f"[{'|'.join(words)}]", meaning, type=kind, **settings)


def repeatable(names: str, metavar: str, meaning: str, **settings: Any) -> click.Parameter:
    """Declare a flag whose values are gathered."""
    return option(names, metavar, meaning, multiple=True, **settings)


INLINE = (
    option("--fs", "RATE", "The sample rate, for a filter given by flags: 48k."),
    repeatable("--lowpass", "F", "Pass what is under this cutoff, where the gain is a half."),
    repeatable("--highpass", "F", "Pass what is over this cutoff."),
    repeatable("--bandpass", "LO:HI", "Pass what is between these cutoffs; repeatable."),
    repeatable("--bandstop", "LO:HI", "Stop what is between them, as a notch; repeatable."),
    option("--ripple", "DB", "With cutoffs, the passband's ripple. Default: 0.1."),
    option("--attenuation", "DB", "With cutoffs, the stopband's attenuation. Default: 60."),
    option(
        "--width",
        "F",
        "With cutoffs, the transition band's width. Default: the least that --taps allows, or else a fifth of the "
        "least distance from a cutoff to another, to 0 or to Nyquist.",
    ),
    repeatable("--pass", "LO:HI[:LIMIT]", "A passband, with its ripple (0.1dB) or deviation (0.01)."),
    repeatable("--stop", "LO:HI[:LIMIT]", "A stopband, with its attenuation (80dB) or deviation."),
    option("--name", "TEXT", "The filter's name, and its C array's."),
)
OVERRIDES = (
    repeatable("--set", "NAME=VALUE", "Override a parameter; repeatable. Values parted by commas make a bank."),
    option("--to", "RATE", "Change the rate to this, by the cheapest chain of stages: 48k."),
    option("--cascade", "", "Build a narrow filter from short stages with spread taps."),
    option("--taps", "N", "The length, in place of the spec's or of a search."),
    choice(
        "--phase",
        get_args(Phase),
        "Minimum phase has less delay and fewer taps, and changes a pulse's shape. Default: linear.",
    ),
    choice("--transition", CONSTRAINTS, "Bound the transition bands in another way than the default."),
    option("--clock", "RATE", "The Verilog's clock: 12M."),
    option("--bits", "N", "Quantise: 4 to 32, min, q7, q15 or q31."),
    choice("--algorithm", ALGORITHMS, f"One of {', '.join(ALGORITHMS)}.", "NAME"),
)
SPEC = (argument("path", "[SPEC]", required=False), *INLINE, *OVERRIDES)
HOW_TO_READ = (  # each has the name of a field of `CoefficientFile`
    option("--array", "NAME", "Which array, column or channel of that file."),
    option(
        "--frac-bits",
        "N",
        "The scale of its integers: 15 for q15.",
        type=click.IntRange(-MOST_FRAC_BITS, MOST_FRAC_BITS),
    ),
    choice("--mirror", ["odd", "even"], "It holds the first half: complete it to an odd or an even length."),
    option("--phases", "N", "Its bare numbers are a polyphase table of N rows.", type=click.IntRange(2)),
    choice(
        "--format form",
        ["f32", "hex", "binary", "decimal"],
        "f32 for raw little-endian float32; hex, binary or decimal for bare words. Other forms are recognised.",
        "FORM",
    ),
)
COEFFS = (option("--coeffs", "FILE", "Use these existing taps, and design none."), *HOW_TO_READ)
C_TYPE = choice("--c-type", ["float", "double"], "For C in floating point. Default: float.", default="float")
MEMBER = option("--member", "N", "Which member of a bank, from 0.", type=click.IntRange(0))
PLOT = option("--plot", "FILE", "Also draw the filter: PNG, SVG or PDF.")
JSON = option("--json as_json", "", "Print JSON.")
STRICT = option("--strict", "", "Count a warning as a miss.")
VERBOSE = option("-v --verbose", "", "Report past one screen; from design, with each iteration and the proof.")
QUIET = option("-q --quiet", "", "Print only warnings, misses and errors.")


def print_text(text: str) -> None:
    """Write text to standard output."""
    write_all({STANDARD_OUTPUT: text.encode()})
