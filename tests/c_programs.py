"""Compile and run the C that we write, and model its integer arithmetic."""

import subprocess
from pathlib import Path

import numpy as np
from helpers import need, shell

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wmissing-prototypes", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
DTYPES = {"float": np.float32, "double": np.float64, "int16_t": np.int16, "int32_t": np.int32}

# Each block has buffers of its own, of exactly the stated sizes, so that the sanitizer sees any overrun.
RUNNER = """
static void run_{name}(size_t largest)
{{
    {name}_state *state = malloc(sizeof *state);
    {name}_init(state);
    while (!feof(stdin)) {{
        const size_t wanted = largest > 100 ? largest : (size_t)rand() % (largest + 1);
        {sample} *input = malloc(wanted * sizeof *input);
        const size_t count = fread(input, sizeof *input, wanted, stdin);
        {sample} *output = malloc({NAME}_MAX_OUTPUT(count) * sizeof *output);
        fwrite(output, sizeof *output, {name}_process(state, input, count, output), stdout);
        free(input);
        free(output);
    }}
    free(state);
}}
"""

STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror")


class Executable:
    """One program that runs any of several generated filters, from standard input to standard output."""

    def __init__(self, folder, samples, files, includes):
        need("gcc")
        self.samples, self.path = samples, str(Path(folder, "run").resolve())
        text = "".join(f"#include <{header}.h>\n" for header in ("stdio", "stdlib", "string"))
        text += "".join(f'#include "{file}"\n' for file in includes)
        text += "".join(RUNNER.format(name=name, NAME=name.upper(), sample=sample) for name, sample in samples.items())
        calls = "".join(f'if (!strcmp(argv[1], "{name}")) run_{name}((size_t)atoi(argv[2]));\n' for name in samples)
        Path(folder, "run.c").write_text(f"{text}int main(int argc, char **argv) {{\n{calls}return argc != 3; }}\n")
        shell("gcc", "-std=c99", *WARNINGS, *SANITIZERS, "run.c", *files, "-o", "run", cwd=folder)

    def __call__(self, name, signal, largest_block=1 << 20):
        dtype = DTYPES[self.samples[name]]
        command = [self.path, name, str(largest_block)]
        options = {"ASAN_OPTIONS": "detect_leaks=0"}
        done = subprocess.run(command, input=signal.astype(dtype).tobytes(), capture_output=True, env=options)
        assert done.returncode == 0 and not done.stderr, done.stderr.decode()
        return np.frombuffer(done.stdout, dtype)


def integer_model(signal, stages, width):
    """Each stage is (integers, frac_bits, up, down). Python's own integers cannot overflow."""
    signal = [int(sample) for sample in signal]
    for integers, frac_bits, up, down in stages:
        stuffed = np.zeros(len(signal) * up, object)
        stuffed[::up] = signal
        sums = np.convolve(stuffed, np.array([int(tap) for tap in integers], object))[: len(stuffed) : down]
        rounded = [(2 * total + 2**frac_bits) // 2 ** (frac_bits + 1) for total in sums]
        signal = [min(max(sample, -(2 ** (width - 1))), 2 ** (width - 1) - 1) for sample in rounded]
    return np.array(signal)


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
