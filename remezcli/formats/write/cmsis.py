"""Taps laid out for the FIR, decimating and interpolating kernels of CMSIS-DSP."""

from collections.abc import Sequence
from dataclasses import replace
from math import floor, lcm

import numpy as np

from remezcli.design.result import Design
from remezcli.diagnostics.response_notes import inner_word_notes
from remezcli.errors import bad_file
from remezcli.formats.write.header import HeaderArray, header_of, plain_array
from remezcli.implement.datapath import Datapath
from remezcli.implement.parts import Part, Unit
from remezcli.model.chain import Factor, Stage
from remezcli.model.choices import FORMAT_BITS
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.notes import Caution, Note
from remezcli.spec.model import Spec

_MOST_TAPS = 65535  # numTaps is a uint16_t
_MOST_FACTOR = 255  # M and L are uint8_t
_KERNELS = {"float": "f32", "double": "f64", "int8_t": "q7", "int16_t": "q15", "int32_t": "q31"}
_HELIUM_LANES = {"int8_t": 16, "int16_t": 8}  # 4 for the other types
# The blocks of state that Helium's arm_fir_* use, from their source in cmsisdsp 1.10.3. Beside the input, f32 keeps a
# block of partial sums, and q31 a block of 64-bit ones. q15 and q7 store a whole vector for each four inputs.
_FIR_STATE_BLOCKS = {"float": 2, "double": 1, "int8_t": 4, "int16_t": 2, "int32_t": 3}
_OTHER_FORMATS = "Leave out --format cmsis, and write C that runs it with -o NAME.c"


def cmsis_warnings(design: Design) -> list[Note]:
    """Name what the header holds, or the spec asks for, that the kernels cannot run."""
    options, usual = design.spec.datapath, (None, design.tap_bits)
    differs = {
        "sample_bits": options.sample_bits not in usual,
        "inner_bits": options.inner_bits not in usual,
        "input_bits": options.input_bits is not None,
        "channels": options.channels > 1,
    }
    notes: list[Note] = []
    for number in (number for number, stage in enumerate(design.stages, 1) if stage.kind == "cic"):
        cause = f"stage {number} is a CIC filter, which CMSIS-DSP cannot run"
        notes.append(Caution(f"{cause}. Remove [resample] cic, or write C that runs it with -o NAME.c"))
    for key in (key for key, is_set in differs.items() if is_set):
        cause = f"CMSIS-DSP's kernels cannot follow [datapath] {key}: each takes one channel of samples as wide as its"
        notes.append(Caution(f"{cause} taps. Remove the key, or write C that follows it with -o NAME.c"))
    if notes or len(design.chain) == 1 or not design.tap_bits or options.inner_bits:
        return notes
    as_the_kernels_run = Datapath.of(design.chain, DatapathOptions(design.tap_bits), design.tap_bits)
    return inner_word_notes(design, as_the_kernels_run, "CMSIS-DSP has no wider ones: write C with -o NAME.c")


def with_binary_point(spec: Spec) -> Spec:
    """Read 8, 16 or 32 bits with a free binary point as q7, q15 or q31, since the kernels take no shift."""
    quantize = spec.quantize
    if quantize and quantize.bits and quantize.bits in FORMAT_BITS.values() and quantize.frac_bits is None:
        quantize = quantize._replace(frac_bits=quantize.bits - 1)
    return replace(spec, quantize=quantize, bank=tuple(map(with_binary_point, spec.bank)))


def objection(spec: Spec, c_type: str) -> str | None:
    """Say why the kernels could not run this spec's taps, if that is known before they are designed.

    What no number format would mend is said first.
    """
    quantize = spec.quantize
    if spec.cascade:
        return f"CMSIS-DSP's FIR kernels would multiply every zero between a cascade's taps. {_OTHER_FORMATS}"
    if change := spec.change:
        for factor in change.factors or [Factor(change.up, change.down)]:
            if min(factor) > 1:
                cause = f"CMSIS-DSP has no kernel for a fractional change of rate, and this has {factor}"
                return f"{cause}. {_OTHER_FORMATS}"
        if quantize.bits not in (FORMAT_BITS["q15"], FORMAT_BITS["q31"]) if quantize else c_type != "float":
            remedy = "Use --bits q15 or q31" if quantize else "Leave out --c-type"
            return f"a chain for CMSIS-DSP is in float, q15 or q31. {remedy}. Or: {_OTHER_FORMATS}"
    if quantize and not (quantize.bits in FORMAT_BITS.values() and quantize.frac_bits in range(quantize.bits or 0)):
        return (
            "CMSIS-DSP's FIR functions take integers of 8, 16 or 32 bits, with fewer than that fractional. "
            'Set [quantize] format = "q15" (or q7, q31), or use --bits q15'
        )
    return None


def header(unit: Unit) -> str:
    """Write a header with the taps reversed and padded, as the kernels take them."""
    arrays, prefix, macros = [_kernel_array(part, unit) for part in unit.parts], unit.name.upper(), []
    notes = ["For CMSIS-DSP: time-reversed, and padded at the end for Helium builds."]
    if unit.is_chain:
        notes += [line for array in arrays for line in _usage(array, array.name)]
        notes.append("Each stage has its own state and block_size, which is a multiple of its DOWN.")
        notes.append("That state is a zeroed array of the stage's STATE_SIZE(block_size) samples, in any build.")
    else:
        notes += _usage(arrays[0], arrays[0].name + "[member]" * bool(unit.datapath.members))
        notes.append(f"The state is a zeroed array of {prefix}_STATE_SIZE(block_size) samples, in any build.")
    if bits := unit.tap_bits:
        stages = [part.stage for part in unit.parts]
        safe = _safe_input(stages, bits) if unit.is_chain else min(_safe_input([stage], bits) for stage in stages)
        overflow = "can wrap" if bits == 32 else "can saturate"
        fraction = floor(1e4 * safe / 2 ** (bits - 1)) / 1e4
        notes.append(f"The output {overflow} unless the input stays within {fraction} of full scale,")
        notes.append(f"which is the sample {prefix}_CMSIS_SAFE_INPUT.")
        macros.append(f"#define {prefix}_CMSIS_SAFE_INPUT {safe}")
    return header_of(unit, arrays, [*notes, ""], macros)


def _kernel_array(part: Part, unit: Unit) -> HeaderArray:
    """Reverse an array, and pad it as its kernel needs."""
    plain = plain_array(part, unit)
    stage, length = part.stage, len(plain.values)
    if stage.kind == "cic":
        return plain
    # The count that the kernel is told: a multiple of an interpolator's L, and for arm_fir_q15 even and 4 or more.
    count, multiple = length, stage.up if part.number else unit.multiple_of
    if plain.c_type == "int16_t" and stage.factor == (1, 1):
        count, multiple = max(count, 4), lcm(multiple, 2)
    count += -count % multiple
    if count > _MOST_TAPS:
        raise bad_file("", f"CMSIS-DSP takes at most {_MOST_TAPS:,} taps, and this has {count:,}. Use --format c")
    if max(stage.factor) > _MOST_FACTOR:
        cause = f"CMSIS-DSP takes factors up to {_MOST_FACTOR}, and stage {part.number} is {stage.factor}"
        raise bad_file("", f"{cause}. Choose smaller ones with [resample] factors. Or: {_OTHER_FORMATS}")
    # Zeros before the reversed taps come last in time, so they leave the delay as it is.
    stored = np.pad(plain.values[::-1], (count - length, -count % _HELIUM_LANES.get(plain.c_type, 4)))
    macros = plain.macros | {"TAPS": count, "PADDED_TAPS": len(stored), "REVERSED_TAPS": length}
    if stage.quantization:
        macros["FRAC_BITS"] = macros.pop("FRAC_BITS")  # it stays after the counts
        bits, frac_bits = part.widths
        if shift := bits - 1 - frac_bits:
            macros["POST_SHIFT"] = shift
    macros["STATE_SIZE(block_size)"] = _state_size(plain)
    return plain._replace(values=stored, macros=macros, sizes=[f"{plain.prefix}_PADDED_TAPS"])


def _state_size(array: HeaderArray) -> str:
    """Give the formula for the samples of state that the most demanding build, Helium's, writes or reads.

    That is more than CMSIS-DSP's manual states: its loads and stores are whole vectors, and its FIR kernels take the
    block four samples at a time.
    """
    stage, prefix = array.part.stage, array.prefix
    if stage.up > 1:
        return f"{prefix}_TAPS / {prefix}_UP + {_HELIUM_LANES.get(array.c_type, 4)} + (block_size)"
    if stage.down > 1:
        return f"{prefix}_PADDED_TAPS + (block_size)"
    return f"{prefix}_PADDED_TAPS + {4 * _FIR_STATE_BLOCKS[array.c_type]} * (((block_size) + 3) / 4)"


def _safe_input(chain: Sequence[Stage], bits: int) -> int:
    """Give the largest sample, of either sign, with which no kernel overflows. They truncate, before any shift."""
    datapath = Datapath.of(chain, DatapathOptions(sample_bits=bits), bits)
    shifts = [
        bits - 1 - each.widths.shift if each.widths and each.stage.kind != "cic" else 0 for each in datapath.stages
    ]
    return datapath.safe_input_with([2.0**shift for shift in shifts])


def _usage(array: HeaderArray, name: str) -> list[str]:
    prefix, stage, number = array.prefix, array.part.stage, array.part.number
    if stage.kind == "cic":
        return [f"  Stage {number} is a CIC filter, which CMSIS-DSP lacks."]
    kernel, instance = _KERNELS[array.c_type], f"stage{number}" if number else "instance"
    rest = f"{name}, state, block_size);"
    if stage.down > 1:
        lines = [f"  arm_fir_decimate_init_{kernel}(&{instance}, {prefix}_TAPS,", f"      {prefix}_DOWN, {rest}"]
    elif stage.up > 1:
        lines = [f"  arm_fir_interpolate_init_{kernel}(&{instance}, {prefix}_UP,", f"      {prefix}_TAPS, {rest}"]
    else:
        on_helium = f"  With Helium, arm_fir_{kernel} can give wrong outputs unless block_size is a multiple of 4."
        lines = [f"  arm_fir_init_{kernel}(&{instance}, {prefix}_TAPS, {rest}", *[on_helium] * bool(stage.quantization)]
    if "POST_SHIFT" in array.macros:
        lines.append("  Its taps are scaled down to fit, so follow each block with")
        lines.append(f"  arm_shift_{kernel}(output, {prefix}_POST_SHIFT, output, count);")
    if not number and array.macros["TAPS"] != array.macros["REVERSED_TAPS"]:
        lines.append("The leading zeros give arm_fir_q15 the even count, of 4 or more, that it needs.")
    return lines
