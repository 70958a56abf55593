"""The C for a first stage that takes packed bits. Each byte of its window has a table of the 256 sums of ± its taps."""

import numpy as np

from remezcli.implement.c.arithmetic import Arithmetic, IntegerArithmetic, register_type, stored_type
from remezcli.implement.c.stage import Field, Pace, Site, StageCode, each_output, sliding_stage
from remezcli.implement.c.text import block
from remezcli.implement.datapath import RunningStage, byte_tables
from remezcli.model.choices import BitOrder


def table_count(stage: RunningStage) -> int:
    """Count a first stage's tables. With none, its bits are unpacked into samples."""
    is_suited = stage.taps.any() and stage.stage.spread == 1 and not stage.bank
    return (byte_tables(len(stage.taps), stage.stage.factor) or 0) if is_suited else 0


def one_bit_code(stage: RunningStage, site: Site, arithmetic: Arithmetic, bit_order: BitOrder) -> StageCode:
    """Write a first stage that looks up a partial sum for each byte of its window."""
    # With whole bytes between outputs, each is due at a byte's first bit, and bytes need no shift to be indices.
    count, unused, state = table_count(stage), 0 if stage.down % 8 else 7, site.state
    taps = stage.taps if stage.widths else stage.taps.astype(float)
    in_window = np.pad(taps[::-1], (8 * count - unused - len(taps), unused)).reshape(count, 8)
    places = np.arange(8) if bit_order == "lsb-first" else np.arange(8)[::-1]
    bits_of_each_byte = (np.arange(256) >> places[:, None]) & 1
    sums = in_window @ (2 * bits_of_each_byte - 1)
    # The buffer starts with bits of 0, which are −1 and not silence. Adding the taps that meet them cancels that.
    early = np.cumsum(taps[::-1])[::-1][1 :: stage.down]

    entry, total, result = arithmetic.sample, arithmetic.sample, "sum"
    if isinstance(arithmetic, IntegerArithmetic):
        entry = stored_type(int(np.abs(sums).max()).bit_length() + 1)
        total, result = _scaled(int(np.abs(taps).sum()), arithmetic)
    definitions = ["/* For each byte of the window, oldest first: what each value of it adds to the sum. */"]
    tables = site.size("TABLES", count, "one for each byte of the window")
    definitions += site.table(entry, "name_byte_sums", sums.astype(stage.taps.dtype), (tables, "256"))

    if unused:
        pace, index = Pace(count, 1, stage.down // 8), ["const unsigned byte = samples[next + k];"]
    else:
        pace = Pace(count + 1, 8, stage.down)
        older, newer = "samples[next + k]", "samples[next + k + 1]"
        high, low, shift = (newer, older, "phase + 1") if bit_order == "lsb-first" else (older, newer, "7 - phase")
        index = [f"const unsigned byte = (((unsigned){high} << 8 | {low}) >> ({shift})) & 255;"]
    output = [f"{total} sum = 0;"]
    output += block(f"NAME_UNROLLED_FOR(k, {tables})", [*index, "sum += name_byte_sums[k][byte];"])
    if len(early):
        comment = "/* The first windows reach back before the input, to bits of 0. These make silence of them. */"
        youth = site.size("EARLY", len(early), "the outputs whose windows reach back before the input")
        definitions += ["", comment, *site.table(total, "name_silence", early.astype(stage.taps.dtype), (youth,))]
        output += block(f"if ({state}.age < {youth})", [f"sum += name_silence[{state}.age++];"])
    output.append(f"output[{site.output_at('written')}] = {result};")
    code = sliding_stage(site, "uint8_t", pace, definitions, each_output(site, pace, output))
    age = [Field("size_t", "age", "the outputs so far, while they reach back before the input")] * bool(len(early))
    method = "Its samples are bytes of eight bits, and it looks up what each byte of the window adds to the sum."
    if stage.widths:
        method += f" It sums +-taps in {total}, and scales that to full scale without forming the wide product."
    return code._replace(fields=[*age, *code.fields], method=method)


def _scaled(largest: int, arithmetic: IntegerArithmetic) -> tuple[str, str]:
    """Give a type for the `sum` of ± the taps, and the output: that times full scale, rounded.

    Full scale is 2^b − 1. For k ≤ b, ⌊(sum × (2^b − 1) + half) / 2^k⌋ = sum × 2^(b − k) + ⌊(half − sum) / 2^k⌋, so
    the wide product is never formed.
    """
    scale_bits, shift = arithmetic.widths.input.bits - 1, arithmetic.widths.shift
    early_shift = min(scale_bits, shift)
    scale = 1 << (scale_bits - early_shift)
    bits = (largest * (scale + 1) + arithmetic.half).bit_length() + 1
    rest = arithmetic.floor(f"{arithmetic.rounding} - sum", early_shift, bits)
    value = f"sum + {rest}" if scale == 1 else f"sum * {scale} + {rest}"
    return register_type(bits), arithmetic.output(value, shift - early_shift, bits)
