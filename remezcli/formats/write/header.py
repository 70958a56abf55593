"""C99 and C++ headers: the plain one, and one laid out for CMSIS-DSP."""

from __future__ import annotations

import numpy as np

from remezcli.design.result import Design
from remezcli.errors import bad_file
from remezcli.formats.write.preamble import comment_lines, commented, identifier
from remezcli.model.problem import Array

_COLUMNS = 76
_CMSIS_MOST_TAPS = 65535
_CMSIS_KERNELS = {"float": "f32", "double": "f64", "int8_t": "q7", "int16_t": "q15", "int32_t": "q31"}
_HELIUM_LANES = {"int8_t": 16, "int16_t": 8}  # 4 for the other types


def plain(design: Design, c_type: str) -> str:
    c_type, values = _typed(design, c_type)
    return _header(design, c_type, values, {"TAPS": design.taps}, "TAPS", [])


def cmsis(design: Design, c_type: str) -> str:
    c_type, values = _typed(design, c_type)
    count = max(4, design.taps + design.taps % 2) if c_type == "int16_t" else design.taps
    if count > _CMSIS_MOST_TAPS:
        raise bad_file("", f"CMSIS-DSP takes at most {_CMSIS_MOST_TAPS:,} taps, and this has {count:,}. Use --format c")
    # Zeros before the reversed taps come last in time, so they leave the delay as it is.
    stored = np.pad(values[::-1], (count - design.taps, -count % _HELIUM_LANES.get(c_type, 4)))
    name = identifier(design.spec.name)
    notes = [
        "For CMSIS-DSP: time-reversed, and padded at the end for Helium builds.",
        f"  arm_fir_init_{_CMSIS_KERNELS[c_type]}(&instance, {name.upper()}_TAPS, {name}, state, block_size);",
        *["The leading zeros give arm_fir_q15 the even count, of 4 or more, that it needs."] * (count > design.taps),
        *["arm_fir_q31 wraps on overflow: keep the input below 1 / (sum of |taps|)."] * (c_type == "int32_t"),
        "",
    ]
    macros = {"TAPS": count, "PADDED_TAPS": len(stored), "REVERSED_TAPS": design.taps}
    return _header(design, c_type, stored, macros, "PADDED_TAPS", notes)


def _typed(design: Design, c_type: str) -> tuple[str, Array]:
    if quantization := design.quantization:
        return f"int{next(width for width in (8, 16, 32) if width >= quantization.bits)}_t", quantization.integers
    return c_type, design.coefficients.astype(np.float32 if c_type == "float" else float)


def _literal(value: float, c_type: str) -> str:
    if c_type.startswith("int"):
        return str(value)
    digits = f"{value:.9g}" if c_type == "float" else f"{value:.17g}"
    return digits + ".0" * digits.lstrip("-").isdigit() + "f" * (c_type == "float")


def _header(design: Design, c_type: str, values: Array, macros: dict[str, int], size: str, notes: list[str]) -> str:
    name = identifier(design.spec.name)
    prefix = name.upper()
    measured = design.float32_measurement if c_type == "float" else design.measurement
    assert measured is not None
    if design.quantization:
        macros = macros | {"FRAC_BITS": design.quantization.frac_bits}
    literals = [_literal(value, c_type) + "," for value in values.tolist()]
    width = max(map(len, literals))
    across = _COLUMNS // (width + 1)
    rows = (literals[first : first + across] for first in range(0, len(literals), across))
    comment = comment_lines(design, measured, c_type)
    lines = [
        "/*",
        *commented(" *", comment[:2] + notes + comment[2:]),
        " */",
        f"#ifndef REMEZ_{prefix}_H",
        f"#define REMEZ_{prefix}_H",
        "",
        *["#include <stdint.h>", ""] * bool(design.quantization),
        *(f"#define {prefix}_{key} {value if value >= 0 else f'({value})'}" for key, value in macros.items()),
        "",
        f"static const {c_type} {name}[{prefix}_{size}] = {{",
        *("    " + " ".join(literal.rjust(width) for literal in row) for row in rows),
        "};",
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"
