"""The generated C beside other libraries, as Markdown tables.

`cortex-m` counts instructions on an emulator, beside CMSIS-DSP's kernels, which pip fetches as source. It needs
Debian's gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.
`builds` counts them with GCC and with Clang, at -O2 and at -Os. Set NEW_CLANG to a second Clang to add that.
`host` times floats here, beside libliquid-dev, and q15 beside those.
"""

import argparse
import json
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "tests"))

import cortex_m

DRIVERS = HERE / "firmware"
SAMPLES, BLOCKS = 4096, (256, 16, 1)
C_TYPES = {"f32": "float", "q15": "int16_t", "q31": "int32_t"}


class Job(NamedTuple):
    title: str
    spec: str
    kernel: str | None  # CMSIS-DSP's name for the type, if it can run this
    cpus: tuple[str, ...] = ("m4", "m55")


def lowpass(fs, edges, attenuation, *tables):
    bands = f"[[band]]\nedges = [0, {edges[0]}]\ngain = 1\nripple_db = 0.1\n"
    bands += f'[[band]]\nedges = [{edges[1]}, "nyquist"]\ngain = 0\nattenuation_db = {attenuation}\n'
    return "\n".join([f"fs = {fs}", bands, *tables, ""])


def notch(*tables):
    """Stop 50 Hz at 1 kHz."""
    limits = {"0, 48": "ripple_db = 0.2", "49.8, 50.2": "attenuation_db = 40", "52, 500": "ripple_db = 0.2"}
    return "\n".join(
        ["fs = 1000", *(f"[[band]]\nedges = [{at}]\n{limit}" for at, limit in limits.items()), *tables, ""]
    )


NARROW, VOICE, AUDIO, ALL = (100, 150), (8000, 10000), (20000, 28000), ("m4", "m55", "m0")
Q15, Q31, BITS_16 = '[quantize]\nformat = "q15"', '[quantize]\nformat = "q31"', "[quantize]\nbits = 16"
DOWN, AT_ONCE, UP_AT_ONCE = (
    f"[resample]\nto = {rest}" for rest in ("48000", "48000\nmax_stages = 1", "192000\nmax_stages = 1")
)
TRIMMED = f"{DOWN}\ntrim_ppm = 1000"
JOBS = [
    Job("lowpass, q15", lowpass(48000, VOICE, 70, Q15), "q15", ALL),
    Job("lowpass, `bits = 16`", lowpass(48000, VOICE, 70, BITS_16), None, ALL),
    Job("lowpass, q31", lowpass(48000, VOICE, 100, Q31), "q31"),
    Job("lowpass, float", lowpass(48000, VOICE, 80), "f32"),
    Job("÷4, q15", lowpass(192000, AUDIO, 70, AT_ONCE, Q15), "q15", ALL),
    Job("÷4, float", lowpass(192000, AUDIO, 80, AT_ONCE), "f32"),
    Job("×4, q15", lowpass(48000, AUDIO, 70, UP_AT_ONCE, Q15), "q15", ALL),
    Job("×4, float", lowpass(48000, AUDIO, 80, UP_AT_ONCE), "f32"),
    Job("×3/2, float", lowpass(32000, (13000, 19000), 80, AT_ONCE), None),
    Job("÷64, q15", lowpass(3072000, AUDIO, 90, DOWN, Q15), "q15", ALL),
    Job("÷64, float", lowpass(3072000, AUDIO, 90, DOWN), "f32"),
    Job("÷64, one-bit input", lowpass(3072000, AUDIO, 90, DOWN, BITS_16, "[datapath]\ninput_bits = 1"), None, ALL),
    Job("narrow lowpass, float", lowpass(48000, NARROW, 80), "f32"),
    Job("narrow cascade, float", lowpass(48000, NARROW, 80, "[cascade]"), None),
    Job("narrow cascade, `bits = 16`", lowpass(48000, NARROW, 70, "[cascade]", BITS_16), None, ALL),
    Job("notch, float", notch(), "f32", ("m4",)),
    Job("notch in paths, float", notch("[cascade]"), None, ("m4",)),
    Job("notch, `bits = 16`", notch(BITS_16), None, ("m4",)),
    Job("notch in paths, `bits = 16`", notch("[cascade]", BITS_16), None, ("m4",)),
    Job("trimmed rate, float", lowpass(48000, AUDIO, 90, TRIMMED), None),
    Job("trimmed rate, `bits = 16`", lowpass(48000, AUDIO, 70, TRIMMED, BITS_16), None, ALL),
]
IN_EACH_BUILD = ("lowpass, q15", "lowpass, q31", "lowpass, float", "÷4, q15", "÷4, float")


class Build(NamedTuple):
    cpu: str
    compiler: str = "gcc"
    flags: str = "-O2"

    @property
    def command(self):
        return [*cortex_m.compiler(self.cpu, self.compiler), *self.flags.split()]


def run(*command, folder=None):
    done = subprocess.run([str(word) for word in command], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def design(job, folder, remez, *outputs):
    """Write the job's files, and give its stages."""
    (folder / "f.toml").write_text(job.spec)
    run(*remez, "design", "f.toml", "-q", "-o", "f.json", "-o", "f.c", *outputs, folder=folder)
    record = json.loads((folder / "f.json").read_text())
    return record.get("stages") or [{"up": 1, "down": 1, "coefficients": record["coefficients"]}]


def taps_of(stages):
    return " + ".join(str(len(stage["coefficients"])) for stage in stages)


def heading(*cells, texts):
    print(row(*cells), row(*["---"] * texts, *["--:"] * (len(cells) - texts)), sep="\n")


def row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def cmsis_filter(stages, kernel, is_chain, is_fast):
    """Give C that runs the CMSIS header's stages in blocks of BLOCK, and the kernels' files."""
    declared, started, called, files = [], [], [], set()
    source, block = "input", BLOCKS[0]
    for number, stage in enumerate(stages, 1):
        name = f"f_stage{number}" if is_chain else "f"
        up, down, taps = stage["up"], stage["down"], f"{name.upper()}_TAPS"
        family = "arm_fir" + ("_decimate" if down > 1 else "_interpolate" if up > 1 else "")
        sizes = f"{taps}, {down}" if down > 1 else f"{up}, {taps}" if up > 1 else taps
        function = f"{family}_fast_{kernel}" if is_fast else f"{family}_{kernel}"
        target = "output" if number == len(stages) else f"between{number}"
        declared.append(f"static {family}_instance_{kernel} instance{number};")
        declared.append(
            f"static OUTPUT state{number}[{name.upper()}_STATE_SIZE({block})], between{number}[{block * up}];"
        )
        started.append(f"{family}_init_{kernel}(&instance{number}, {sizes}, {name}, state{number}, {block});")
        called.append(f"{function}(&instance{number}, {source}, {target}, {block});")
        files |= {f"{family}_init_{kernel}.c", f"{function}.c"}
        source, block = target, block * up // down
    lines = ['#include "arm_math.h"', *declared, "static void start(void) {", *started, "}"]
    lines += ["static void filter(const INPUT *input, size_t count, OUTPUT *output) {", *called, "}"]
    return "\n".join(lines), sorted(files)


OUR_FILTER = """
static f_state state;
static void start(void) { f_init(&state); }
static void filter(const INPUT *input, size_t count, OUTPUT *output) { f_process(&state, input, count, output); }
"""


def count(job, build, folder, text, sources, flags=(), blocks=BLOCKS[:1]):
    """Give the instructions for each input sample, in blocks of each size."""
    output = C_TYPES[job.kernel or ("q15" if "[quantize]" in job.spec else "f32")]
    packing = 8 if "input_bits" in job.spec else 1
    types = f"#define INPUT {'uint8_t' if packing > 1 else output}\n#define OUTPUT {output}\n"
    (folder / "filter.h").write_text(f'#include "f.h"\n{types}{text}\n')
    sources = [DRIVERS / "count.c", *sources]
    run(*build.command, *flags, "-I.", f"-DCOUNT={SAMPLES // packing}", "-c", *sources, folder=folder)
    run(*cortex_m.linker(build.cpu), *(f"{Path(each).stem}.o" for each in sources), "-o", "count", folder=folder)
    sizes = (max(block // packing, 1) for block in blocks)
    ticks = run(*cortex_m.emulator("count", *sizes, cpu=build.cpu), folder=folder)
    return [int(each) / cortex_m.TICKS_FOR_AN_INSTRUCTION[build.cpu] / SAMPLES for each in ticks.split()]


def count_cmsis(job, build, folder, stages, cmsis, is_fast=False):
    text, files = cmsis_filter(stages, job.kernel, "[resample]" in job.spec, is_fast)
    kernels, includes = cmsis
    sources = [kernels / file for file in files]
    if not all(source.exists() for source in sources):
        return None
    # It is built with and without its own unrolling, and the better is taken.
    flags = [*includes, "-flax-vector-conversions"]
    return min(count(job, build, folder, text, sources, flags + more)[0] for more in ([], ["-DARM_MATH_LOOPUNROLL"]))


def on_cortex_m(jobs, folder, remez, cmsis):
    sizes = [f"Blocks of {BLOCKS[0]}", *(f"of {block}" for block in BLOCKS[1:])]
    heading("Core", "Filter", "Taps", *sizes, "CMSIS-DSP", "its `fast` kernel", "Flash", "State", texts=3)
    for build, job in [(Build(cpu), job) for cpu in ALL for job in jobs if cpu in job.cpus]:
        stages = design(job, folder, remez, "-o", "f.h", *["--format", "cmsis"] * bool(job.kernel))
        (folder / "state.c").write_text('#include "f.c"\nf_state state;\n')
        run(*build.command, "-c", "state.c", folder=folder)
        flash, _, state = run("arm-none-eabi-size", "state.o", folder=folder).splitlines()[1].split()[:3]
        counts = count(job, build, folder, OUR_FILTER, ["f.c"], blocks=BLOCKS)
        counts += [job.kernel and count_cmsis(job, build, folder, stages, cmsis, is_fast) for is_fast in (False, True)]
        shown = [f"{each:,.1f}" if each else "" for each in counts]
        print(
            row(build.cpu.upper(), job.title, taps_of(stages), *shown, f"{int(flash):,}", f"{int(state):,}"), flush=True
        )


def in_each_build(jobs, folder, remez, cmsis):
    """Each cell has our count, and then CMSIS-DSP's in the same build."""
    choices = [(name, level) for name in cortex_m.COMPILERS for level in ("-O2", "-Os")]
    choices.append(("gcc", "-O2 -std=c99 -mno-unaligned-access"))
    versions = {name: run(command[0], "-dumpversion").split(".")[0] for name, command in cortex_m.COMPILERS.items()}
    titles = [f"{'GCC' if name == 'gcc' else 'Clang'} {versions[name]} `{flags}`" for name, flags in choices]
    heading("Core", "Filter", *titles, texts=2)
    for cpu, job in [(cpu, job) for cpu in ("m4", "m55") for job in jobs if job.title in IN_EACH_BUILD]:
        stages, cells = design(job, folder, remez, "-o", "f.h", "--format", "cmsis"), []
        for build in (Build(cpu, *choice) for choice in choices):
            (ours,) = count(job, build, folder, OUR_FILTER, ["f.c"])
            cells.append(f"{ours:.1f} / {count_cmsis(job, build, folder, stages, cmsis):.1f}")
        print(row(cpu.upper(), job.title, *cells), flush=True)


def liquid_stages(stages):
    arrays = [f"static float taps{k}[] = {{{str(stage['coefficients'])[1:-1]}}};" for k, stage in enumerate(stages)]
    rows = [f"{{{each['up']}, {each['down']}, {len(each['coefficients'])}, taps{k}}}" for k, each in enumerate(stages)]
    return "\n".join([*arrays, f"static const struct stage stages[] = {{{', '.join(rows)}}};", ""])


def on_the_host(jobs, folder, remez, other):
    """Each program times liquid-dsp in turn with our code, so a ratio does not depend on what else the machine does.

    liquid-dsp has no integer filters, so it runs q15's taps as floats.
    """

    def timed(job, command, compiler):
        stages = design(job, folder, command, "-o", "f.h")
        (folder / "stages.h").write_text(liquid_stages(stages))
        sample = f"-DSAMPLE={C_TYPES[job.kernel]}", f"-DFULL_SCALE={32768 if job.kernel == 'q15' else 1}"
        run(
            *compiler.split(), "-I.", *sample, DRIVERS / "time.c", "f.c", "-lliquid", "-lm", "-o", "time", folder=folder
        )
        return stages, *map(float, run("./time", folder=folder).split())

    compilers = ("gcc -O2", "gcc -Os", "clang -O2")
    heading("Filter", "Taps", *(f"`{each}`" for each in compilers), texts=2)
    for job in (job for job in jobs if job.kernel in ("f32", "q15")):
        cells = []
        for compiler in compilers:
            stages, ours, liquid = timed(job, remez, compiler)
            cells.append(f"{ours:.2f} ns, {liquid / ours:.1f}×")
            if other:
                _, theirs, their_liquid = timed(job, [other], compiler)
                cells[-1] += f", {theirs / their_liquid * liquid / ours:.1f}× the other remez"
        print(row(job.title, taps_of(stages), *cells), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=["cortex-m", "builds", "host"], help="Default: all.")
    parser.add_argument("--only", default="", help="Run the jobs with this in their titles.")
    parser.add_argument("--other", metavar="REMEZ", help="On the host, also time the C that this command writes.")
    arguments, remez = parser.parse_args(), [sys.executable, "-m", "remezcli"]
    jobs = [job for job in JOBS if arguments.only in job.title]
    with tempfile.TemporaryDirectory() as folder:
        cmsis = None if arguments.table == "host" else cortex_m.fetch_cmsis(Path(folder))
        tables = {
            "cortex-m": (on_cortex_m, cmsis),
            "builds": (in_each_build, cmsis),
            "host": (on_the_host, arguments.other),
        }
        for name, (measure, peer) in tables.items():
            if arguments.table in (name, None):
                measure(jobs, Path(folder), remez, peer)
                print()


if __name__ == "__main__":
    main()
