"""What a caller of the generated C sees: its macros, its state, its functions, and how to use them."""

import textwrap
from collections.abc import Iterator
from math import ceil, floor

from remezcli.implement.c.text import integer_type, remark
from remezcli.implement.datapath import Datapath
from remezcli.model.chain import Factor, rates

INIT = "void name_init(name_state *state)"
SELECT = "int name_select(name_state *state, size_t member)"
TRIM = "void name_trim(name_state *state, int32_t ppb)"
_EXAMPLE_BLOCK = 256
_ON_SELECTING = (
    "/* Filter the next blocks by another member, as if it had always been in use: the history is kept. The first",
    " * is 0, with which name_init starts. Returns 1, or 0 and changes nothing if there is no such member. */",
)
_ON_TRIMMING = remark(
    "Set the output's rate to NAME_OUTPUT_RATE * (1 + ppb / 10^9), from the next output on. The time runs on "
    "unbroken, so there is no click. ppb is first limited to NAME_MOST_PPB, either way, and name_init sets it to 0."
)


def output_type(datapath: Datapath) -> str:
    """Give the C type of an output sample."""
    return integer_type(datapath.sample_bits) if datapath.sample_bits else datapath.numbers


def input_type(datapath: Datapath) -> str:
    """Give the C type of an input sample, or of a byte of one-bit samples."""
    return "uint8_t" if datapath.is_one_bit else output_type(datapath)


def block_parameters(datapath: Datapath) -> str:
    """Declare the parameters that pass a block: its input, its count and its output."""
    return f"const {input_type(datapath)} *input, size_t count, {output_type(datapath)} *output"


def process_signature(datapath: Datapath) -> str:
    """Give the signature of the function that filters a block."""
    return f"size_t name_process(\n    name_state *state, {block_parameters(datapath)})"


def usage(datapath: Datapath) -> list[str]:
    """Give the lines of a comment that shows how to call it."""
    size = "" if datapath.frame_size == 1 else f"{datapath.frame_size} * "
    return [
        "To run it:",
        "",
        "  static name_state state;",
        f"  static {input_type(datapath)} input[{size}{_EXAMPLE_BLOCK}];",
        f"  static {output_type(datapath)} output[{size}NAME_MAX_OUTPUT({_EXAMPLE_BLOCK})];",
        "  name_init(&state);",
        *["  name_select(&state, 0); // or another member, between any two blocks"] * bool(datapath.members),
        *["  name_trim(&state, 0); // or up to NAME_MOST_PPB either way, between any two blocks"] * datapath.trims,
        f"  size_t written = name_process(&state, input, {_EXAMPLE_BLOCK}, output);",
        "",
        *textwrap.wrap(" ".join(_prose(datapath)), 80),
        "",
    ]


def _prose(datapath: Datapath) -> Iterator[str]:
    """Say how the samples are laid out, and what is done to them."""
    yield "Call name_process for each block."
    yield "Blocks may have any size, and the output is the same however the signal is split."
    if datapath.is_one_bit:
        bit = "top" if datapath.bit_order == "msb-first" else "bottom"
        yield f"The input is counted in bytes of eight samples, the earliest in the {bit} bit."
        yield f"A 1 stands for {datapath.full_scale}, and a 0 for its negative."
    if datapath.is_complex:
        yield "A sample is two numbers: its real part, then its imaginary part."
    if datapath.channels == 1:
        yield "Give each channel its own state."
    else:
        unit = "a byte or a sample" if datapath.is_one_bit else "a sample"
        yield f"Counts are of frames, which have {unit} of each of {datapath.channels} channels in turn."
    if not datapath.sample_bits:
        yield f"Samples, taps and sums are {datapath.numbers}."
        return
    inner = f", and {datapath.inner_bits} between stages" if datapath.inner_bits != datapath.sample_bits else ""
    yield f"Samples have {datapath.sample_bits} bits{inner}."
    yield f"Sums need {datapath.accumulator_bits} bits, and no input overflows them."
    yield "Each stage rounds its output to the nearest integer, with halves going up, and saturates it."
    if has_spare_bits(datapath):
        yield f"An input beyond {datapath.sample_bits} bits is saturated first."


def has_spare_bits(datapath: Datapath) -> bool:
    """Tell whether the input's type holds numbers that are no samples."""
    return not datapath.is_one_bit and datapath.sample_bits not in (None, 8, 16, 32)


def declarations(datapath: Datapath, fs: float, state: list[str], fingerprint: str) -> list[str]:
    """Give the interface, under a guard of its own: the source and its header may both be included."""
    frames = "frames" if datapath.channels > 1 else "samples"
    inputs = "bytes" if datapath.is_one_bit and datapath.channels == 1 else frames
    if runs_in_place(datapath):
        overlap = "To filter in place, give one array as input and output, with room for NAME_MAX_OUTPUT(count)."
    else:
        overlap = "Input and output must not overlap."
    guard = f"REMEZ_NAME_FUNCTIONS_{fingerprint.upper()}"
    return [
        f"#ifndef {guard}",
        f"#define {guard}",
        "",
        "#include <stddef.h>",
        "#include <stdint.h>",
        "",
        *_facts(datapath, fs),
        "",
        f"/* The most {frames} that a block of count {inputs} can give. */",
        f"#define NAME_MAX_OUTPUT(count) {_most_output(datapath)}",
        "",
        *state,
        "",
        "/* Each design has its own symbol, so a header from another design does not link. */",
        f"#define name_init name_init_{fingerprint}",
        "",
        "#ifdef __cplusplus",
        'extern "C" {',
        "#endif",
        "",
        "/* Start from silence. It sets the state to all zeros, so a static one needs this only to start again. */",
        f"{INIT};",
        "",
        f"/* Filter count {inputs}, and return how many {frames} were written to output.",
        f" * {overlap} */",
        f"{process_signature(datapath)};",
        *["", *_ON_SELECTING, f"{SELECT};"] * bool(datapath.members),
        *["", *_ON_TRIMMING, f"{TRIM};"] * datapath.trims,
        "",
        "#ifdef __cplusplus",
        "}",
        "#endif",
        "",
        "#endif",
    ]


def runs_in_place(datapath: Datapath) -> bool:
    """Tell whether the output may be written over the input, which it then never overtakes."""
    return not datapath.is_one_bit and rates([each.stage.fastest for each in datapath.stages])[-1] <= 1


def _facts(datapath: Datapath, fs: float) -> list[str]:
    (up, down), is_bank = datapath.factor, bool(datapath.members)
    most_ppb = floor(round(1000 * datapath.chain[-1].trim_ppm, 6))
    facts = [
        ("INPUT_RATE", f"{fs:.15g}", "in the unit of the spec's fs"),
        ("OUTPUT_RATE", f"{fs * up / down:.15g}", ""),
        ("CHANNELS", str(datapath.channels), ""),
        ("DELAY", repr(round(float(datapath.delay), 4)), "in samples of the input" + ", for member 0" * is_bank),
        *[("MOST_PPB", str(most_ppb), "the furthest that name_trim moves the output's rate")] * datapath.trims,
        *[("MEMBERS", str(datapath.members), "")] * is_bank,
    ]
    limit = "nothing saturates" if datapath.sample_bits else "the output stays within 1"
    headroom = ceil(round(100 * datapath.headroom_db, 6)) / 100
    facts.append(("HEADROOM_DB", f"{headroom:.2f}", f"with the input this far under full scale, {limit}"))
    if datapath.sample_bits and not datapath.is_one_bit:
        facts.append(("SAFE_INPUT", str(datapath.safe_input), "the same, as the largest sample of either sign"))
    return [f"#define NAME_{key} {value}" + (f" /* {note} */" if note else "") for key, value, note in facts]


def _most_output(datapath: Datapath) -> str:
    whole = datapath.factor
    # In a rational chain each stage rounds up by itself, and a later `up` multiplies that.
    factors = [whole] if 1 in whole and not datapath.trims else [each.stage.fastest for each in datapath.stages]
    if datapath.is_one_bit:
        factors[0] = Factor(8 * factors[0].up, factors[0].down)
    if factors == [(1, 1)]:
        return "((size_t)(count))"
    count = "(uint64_t)(count)"  # the products may not fit a size_t, though the answer does
    for up, down in factors:
        if up > 1:
            count = f"{count} * {up}"
        if down > 1:
            count = f"({count} + {down - 1}) / {down}"
    return f"((size_t)({count}))"
