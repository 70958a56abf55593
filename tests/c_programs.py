"""Compile and run the C that we write, and model its integer arithmetic."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

import cortex_m
import numpy as np
from helpers import need, shell

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wmissing-prototypes", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
DTYPES = {"float": np.float32, "double": np.float64, "int8_t": np.int8, "int16_t": np.int16, "int32_t": np.int32}
DTYPES["uint8_t"] = np.uint8

COMPILERS = {
    "host": ["gcc", *SANITIZERS],
    "portable": ["gcc", *SANITIZERS, "-U__SSE2__", "-U__aarch64__"],
    "optimised": ["gcc", "-O3"],
    "clang": ["clang", "-O2"],
    "aarch64": ["aarch64-linux-gnu-gcc", "-O2", "-static"],
    **{cpu: cortex_m.compiler(cpu) for cpu in cortex_m.CPUS},
    **{f"{cpu} {name}": cortex_m.compiler(cpu, name) for cpu in cortex_m.CPUS for name in cortex_m.COMPILERS},
}

# Unaligned access traps while a filter runs on a Cortex-M. The C library may make some, outside of that.
TRAP = """
#if defined(__arm__) && defined(__ARM_FEATURE_UNALIGNED)
#define TRAP_UNALIGNED(on) do { \\
    __asm__ volatile("" ::: "memory"); \\
    *(volatile uint32_t *)0xE000ED14 = (*(volatile uint32_t *)0xE000ED14 & ~8u) | (on) << 3; \\
    __asm__ volatile("isb" ::: "memory"); \\
} while (0)
#else
#define TRAP_UNALIGNED(on) (void)0
#endif
"""

# Each block has buffers of its own, which end at the stated sizes, so that the sanitizer sees any overrun. Short blocks
# start from a state of zeros in place of init, and half of them a sample past the start of a word.
RUNNER = """
static void run_{name}(size_t largest, int in_place, FILE *from, FILE *to)
{{
    {name}_state *state = calloc(1, sizeof *state);
    if (largest > 1000) {{
        memset(state, 0x7f, sizeof *state);
        {name}_init(state);
    }}
    while (!feof(from)) {{
        const size_t wanted = largest > 1000 ? largest : (size_t)rand() % (largest + 1);
        const size_t skew = largest > 1000 ? 0 : (size_t)rand() % 2;
        const size_t taken = {frame} * sizeof({input}), given = {frame} * sizeof({output});
        {input} *input = malloc((wanted + skew) * taken + (in_place ? {NAME}_MAX_OUTPUT(1) * given : 0));
        const size_t count = fread(input + skew * {frame}, taken, wanted, from);
        {output} *output = in_place ? (void *)input : malloc(({NAME}_MAX_OUTPUT(count) + skew) * given);
        TRAP_UNALIGNED(1);
        const size_t written = {name}_process(state, input + skew * {frame}, count, output + skew * {frame});
        TRAP_UNALIGNED(0);
        fwrite(output + skew * {frame}, given, written, to);
        free(in_place ? NULL : output);
        free(input);
    }}
    free(state);
}}
"""
MAIN = """
int main(int argc, char **argv)
{{
    FILE *from = fopen("input.raw", "rb"), *to = fopen("output.raw", "wb");
    {calls}
    return fclose(from) || fclose(to) || argc != 4;
}}
"""

STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror")


class Signals(NamedTuple):
    """The C types that a filter takes and gives, and the numbers in a frame."""

    input: str
    output: str
    frame: int = 1


class Executable:
    """One program that runs any of several generated filters. `samples` gives each one's C type, or its `Signals`."""

    def __init__(self, folder, samples, files, includes, target="host", flags=()):
        self.folder, self.cpu = Path(folder).resolve(), target.split()[0]
        self.is_emulated = self.cpu in cortex_m.CPUS
        self.launcher = ["qemu-aarch64"] if target == "aarch64" else []
        need(COMPILERS[target][0], *self.launcher, *cortex_m.TOOLS * self.is_emulated)
        self.signals = {name: Signals(each, each) if isinstance(each, str) else each for name, each in samples.items()}
        text = "".join(f"#include <{header}.h>\n" for header in ("stdio", "stdlib", "string"))
        text += "".join(f'#include "{file}"\n' for file in includes) + TRAP
        for name, each in self.signals.items():
            text += RUNNER.format(name=name, NAME=name.upper(), **each._asdict())
        arguments = "(size_t)atoi(argv[2]), atoi(argv[3]), from, to"
        calls = "".join(f'if (!strcmp(argv[1], "{name}")) run_{name}({arguments});\n    ' for name in samples)
        Path(folder, "run.c").write_text(text + MAIN.format(calls=calls))
        shell(*COMPILERS[target], "-std=c99", *WARNINGS, *flags, "-c", "run.c", *files, cwd=folder)
        linker = cortex_m.linker(self.cpu) if self.is_emulated else COMPILERS[target]
        shell(*linker, *(Path(file).with_suffix(".o").name for file in ("run.c", *files)), "-o", "run", cwd=folder)

    def __call__(self, name, signal, largest_block=1 << 14, in_place=False):
        signals, arguments = self.signals[name], [name, str(largest_block), str(int(in_place))]
        signal.astype(DTYPES[signals.input]).tofile(self.folder / "input.raw")
        command = [*self.launcher, "./run", *arguments]
        if self.is_emulated:
            command = cortex_m.emulator("run", *arguments, cpu=self.cpu)
        options = {"ASAN_OPTIONS": "detect_leaks=0", "PATH": os.environ["PATH"]}
        done = subprocess.run(command, capture_output=True, env=options, cwd=self.folder, timeout=300)
        assert done.returncode == 0 and (self.is_emulated or not done.stderr), done.stderr.decode()
        return np.fromfile(self.folder / "output.raw", DTYPES[signals.output])


def exact_sums(signal, taps, up=1, down=1):
    """Put in zeros, convolve, and drop samples. Python's own integers cannot overflow."""
    stuffed = np.zeros(len(signal) * up, object)
    stuffed[::up] = [int(sample) for sample in signal]
    return np.convolve(stuffed, np.array([int(tap) for tap in taps], object))[: len(stuffed) : down]


def rounded(sums, shift, width):
    nearest = [(2 * total + 2**shift) // 2 ** (shift + 1) for total in sums]
    return np.array([min(max(sample, -(2 ** (width - 1))), 2 ** (width - 1) - 1) for sample in nearest])


def integer_model(signal, stages, width):
    """Each stage is (integers, frac_bits, up, down)."""
    for integers, frac_bits, up, down in stages:
        signal = rounded(exact_sums(signal, integers, up, down), frac_bits, width)
    return signal


def compiled_arrays(arrays, compiler=("gcc", "-std=c99")):
    """`arrays` maps a header to its array's name and its count macro. Gives what a program reads from each."""
    need(compiler[0])
    includes = "".join(f'#include "{header}"\n' * 2 for header in arrays)
    loops = "".join(
        f'for (int i = 0; i < {count}; i++) printf("%.17g ", (double){name}[i]);\nputs("");\n'
        for name, count in arrays.values()
    )
    Path("main.c").write_text(f"#include <stdio.h>\n{includes}int main(void) {{\n{loops}return 0;\n}}\n")
    shell(*compiler, *STRICT, "main.c", "-o", "main")
    return [np.array(line.split(), float) for line in shell("./main").splitlines()]
