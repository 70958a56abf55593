"""How each reader's time grows when its file is ten times the size. Linear is a ratio of 10, and quadratic is 100."""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import io
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from remezcli import SpecError
from remezcli.formats.read.coefficients import CoefficientFile
from remezcli.spec.parse.curve_tables import GAIN, read_table


def each(pattern, count, between=""):
    return between.join(pattern.format(n=n, x=(n % 97 + 1) / 997, i=n % 97 * 3 + 5) for n in range(count))


def row(count):
    return each("{x:.6f}", count, ", ")


def saved(save, count):
    stream = io.BytesIO()
    save(stream, np.cos(np.arange(count), dtype="f4"))
    return stream.getvalue()


def vhdl(count, entries):
    return f"type t is array (0 to {count - 1}) of integer;\nconstant h : t := ({entries});\n"


H, ROW = "float h[] = {0.25, 0.5, 0.25};\n", "0.1, 0.2, 0.3, 0.4, 0.4, 0.3, 0.2, 0.1"
# What the file is: its extension, the smaller size, the array to read, and the content for a size.
FILES = {
    "C, one list": ("h", 4000, None, lambda n: f"float h[] = {{{row(n)}}};"),
    "C, rows of 8": ("h", 1024, "h[1]", lambda n: f"float h[{n}][8] = {{" + f"{{{ROW}}},\n" * n + "};"),
    "C, constants": ("h", 3200, None, lambda n: each("const int k{n} = {i};\n", n) + H),
    "C, macros and #if": ("h", 1000, None, lambda n: each("#define K{n} 1\n#if K{n}\n#endif\n", n) + H),
    "C, nested braces": ("h", 8000, None, lambda n: "float h[] = " + "{" * n + "0.5" + "}" * n + ";"),
    "C++, structures": ("hpp", 300, "s1", lambda n: each("K s{n} = {{ .taps = {{{x}, 0.5, {x}}} }};\n", n)),
    "Rust, constants": ("rs", 3200, None, lambda n: each("const K{n}: i32 = {i};\n", n) + f"let h = [{ROW}];"),
    "Python, rows of 8": ("py", 800, "h[1]", lambda n: "h = [" + f"[{ROW}],\n" * n + "]\n" + "x = 1\n" * n),
    "MATLAB, arrays": ("m", 400, "h1", lambda n: each("h{n} = [{x} 0.5 {x}];\n", n)),
    "VHDL, one list": ("vhd", 2000, None, lambda n: vhdl(n, each("{n} => {i}", n, ",\n"))),
    "VHDL, others": ("vhd", 200_000, None, lambda n: vhdl(n, "0 => 3, 1 => 9, others => 1")),
    "Verilog, arrays": ("v", 300, "h1", lambda n: each("localparam signed [7:0] h{n} [3] = '{{1, 9, 1}};\n", n)),
    "a column": ("txt", 8000, None, lambda n: each("{x}\n", n)),
    "a table of 8 columns": ("csv", 800, "2", lambda n: each("{x},0.5,{x},{i},0.1,0.2,0.3,{x}\n", n)),
    "digits, then a letter": ("txt", 40_000, None, lambda n: "0.5\n" + "1" * n + "x\n"),
    "JSON": ("json", 8000, None, lambda n: f'{{"coefficients": [{row(n)}]}}'),
    ".mem": ("mem", 4000, None, lambda n: each("{i:04x}\n", n)),
    ".coe": ("coe", 4000, None, lambda n: f"radix=10;\ncoefdata={each('{i}', n, ',')};"),
    "numbered lines": ("txt", 2000, None, lambda n: each("b{n} = {x},\n", n)),
    "GNU Radio": ("csv", 4000, None, lambda n: f"restype,fir\ntaps,{row(n)}\n"),
    "REW": ("txt", 4000, None, lambda n: "* Data start\n" + each("{x}\n", n)),
    ".fcf": ("fcf", 4000, None, lambda n: "% MATLAB\nNumerator:\n" + each("{x}\n", n)),
    ".ftr": ("ftr", 1000, None, lambda n: "TX 3 GAIN 0 INT 1\n" + each("{i},{i}\n", n)),
    "SEED": ("resp", 1000, None, lambda n: each("B061F09  {n} {x}\n", n)),
    ".npy": ("npy", 50_000, None, partial(saved, np.save)),
    "WAV": ("wav", 50_000, None, partial(saved, lambda stream, taps: wavfile.write(stream, 8000, taps))),
    "raw float32": ("f32", 50_000, None, partial(saved, lambda stream, taps: stream.write(taps.tobytes()))),
    "a gain table": ("frd", 800, None, lambda n: each("{n} {x} {i}\n", n)),
}


def outcome(path, array):
    try:
        if path.suffix == ".frd":
            read_table(str(path), None, GAIN)
        else:
            CoefficientFile(str(path), array).read_array()
    except SpecError:
        return "refused"
    return "read"


def measured(name, scale, folder):
    """Give the processor time, as the best of three runs, and whether the file was read."""
    extension, size, array, content = FILES[name]
    path, data = Path(folder, f"taps.{extension}"), content(round(size * scale))
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    said = []
    times = timeit.repeat(lambda: said.append(outcome(path, array)), timer=time.process_time, number=1, repeat=3)
    return min(times), said[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a part of a row's name")
    only = parser.parse_args().only
    print("| File | Size | Time | At ten times the size | Ratio |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in (name for name in FILES if only in name):
            (small, _), (large, said) = measured(name, 1, folder), measured(name, 10, folder)
            title = name if said == "read" else f"{name} ({said})"
            times = f"{1000 * small:,.1f} ms | {1000 * large:,.1f} ms"
            print(f"| {title} | {FILES[name][1]:,} | {times} | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
