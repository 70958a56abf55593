"""Integer taps for FPGA tools."""

from __future__ import annotations

import numpy as np

from remezcli.design.result import Design, Quantization
from remezcli.formats.write.preamble import comment_lines, commented, identifier


def _start(design: Design, mark: str) -> tuple[Quantization, list[str]]:
    assert design.quantization is not None
    return design.quantization, commented(mark, comment_lines(design, design.measurement, "integers"))


def coe(design: Design) -> str:
    """For AMD's FIR Compiler (PG149)."""
    quantization, lines = _start(design, ";")
    integers = quantization.integers
    if design.target.structure.nyquist_factor == 2 and integers[0] == 0:
        integers = np.trim_zeros(integers)
        lines.append(f"; A half-band set may not begin or end with zero: the {len(integers)} taps between them follow.")
    return "\n".join([*lines, "radix=10;", "coefdata=", ",\n".join(map(str, integers.tolist())) + ";"]) + "\n"


def mem(design: Design) -> str:
    """For Verilog's $readmemh."""
    (bits, _, integers, *_), lines = _start(design, "//")
    return "\n".join([*lines, *(f"{value % (1 << bits):0{-(-bits // 4)}x}" for value in integers.tolist())]) + "\n"


def vhdl(design: Design) -> str:
    (bits, frac_bits, integers, *_), lines = _start(design, "--")
    name = identifier(design.spec.name).lower()
    prefix = name.upper()
    # 2147483648 is not an integer in VHDL, so its negative cannot be written plainly.
    values = [str(value) if value > -(2**31) else f"{value + 1} - 1" for value in integers.tolist()]
    lines += [
        "library ieee;",
        "use ieee.std_logic_1164.all;",
        "use ieee.numeric_std.all;",
        "",
        f"package {name}_pkg is",
        f"  constant {prefix}_TAPS : positive := {design.taps};",
        f"  constant {prefix}_BITS : positive := {bits};",
        f"  constant {prefix}_FRAC_BITS : integer := {frac_bits};",
        f"  type {name}_array is array (0 to {prefix}_TAPS - 1) of signed({bits - 1} downto 0);",
        f"  constant {prefix}_COEFFICIENTS : {name}_array := (",
        ",\n".join(f"    {index} => to_signed({value}, {bits})" for index, value in enumerate(values)),
        "  );",
        f"end package {name}_pkg;",
    ]
    return "\n".join(lines) + "\n"
