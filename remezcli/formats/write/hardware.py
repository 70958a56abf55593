"""Integer taps for FPGA tools: `.coe`, `.mem` and a VHDL package."""

import numpy as np

from remezcli.errors import bad_file
from remezcli.implement.parts import Part, commented, phases_in_words


def _comment(part: Part, mark: str) -> list[str]:
    table = phases_in_words(part)
    return commented(mark, part.comment, [*table, ""] if table else [])


def coe(part: Part) -> str:
    """Write a coefficient file for AMD's FIR Compiler (PG149), in decimal."""
    integers, lines = part.stored, _comment(part, ";")
    if part.stage.kind == "halfband" and integers[0] == 0:
        integers = np.trim_zeros(integers)
        zeros = len(part.stored) - len(integers)
        lines.append(f"; A half-band set may not begin or end with zero, so {zeros} zeros were left off its ends.")
    return "\n".join([*lines, "radix=10;", "coefdata=", ",\n".join(map(str, integers.tolist())) + ";"]) + "\n"


def mem(part: Part) -> str:
    """Write a memory image for Verilog's $readmemh, in two's complement."""
    bits, _ = part.widths
    digits = -(-bits // 4)
    words = (f"{value % (1 << bits):0{digits}x}" for value in part.laid_out(part.stored).ravel().tolist())
    return "\n".join([*_comment(part, "//"), *words]) + "\n"


def vhdl(part: Part) -> str:
    """Write a VHDL package, with the taps as a constant array of `signed`."""
    bits, frac_bits = part.widths
    if bits > 32:
        cause = f"stage {part.number}'s equivalent taps have {bits} bits, and VHDL's integers have 32"
        raise bad_file("", f"{cause}. Use .mem files, or set cic = false")
    name = part.name.lower()
    prefix = name.upper()
    # 2147483648 is not an integer in VHDL, so its negative cannot be written plainly.
    values = [str(value) if value > -(2**31) else f"{value + 1} - 1" for value in part.stored.tolist()]
    lines = [
        *_comment(part, "--"),
        "library ieee;",
        "use ieee.std_logic_1164.all;",
        "use ieee.numeric_std.all;",
        "",
        f"package {name}_pkg is",
        f"  constant {prefix}_TAPS : positive := {len(values)};",
        f"  constant {prefix}_BITS : positive := {bits};",
        f"  constant {prefix}_FRAC_BITS : integer := {frac_bits};",
        f"  type {name}_array is array (0 to {prefix}_TAPS - 1) of signed({bits - 1} downto 0);",
        f"  constant {prefix}_COEFFICIENTS : {name}_array := (",
        ",\n".join(f"    {index} => to_signed({value}, {bits})" for index, value in enumerate(values)),
        "  );",
        f"end package {name}_pkg;",
    ]
    return "\n".join(lines) + "\n"
