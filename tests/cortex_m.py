"""The commands that build a program for a Cortex-M, and run it on an emulator. benchmarks/firmware.py uses them too."""

import os
import subprocess
import sys
import tarfile
from pathlib import Path

TOOLS = ("arm-none-eabi-gcc", "qemu-system-arm")
CPUS = {
    "m4": ["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"],
    "m0": ["-mcpu=cortex-m0"],
    "m55": ["-mcpu=cortex-m55", "-mfloat-abi=hard"],
}
# Clang compiles against GCC's C library, and GCC links. NEW_CLANG names a second Clang, to try beside the system's.
FOR_ARM = ["--target=arm-none-eabi", "-isystem", "/usr/include/newlib", "-fshort-enums"]
COMPILERS = {"gcc": [TOOLS[0], "-mthumb"], "clang": ["clang", *FOR_ARM]}
if os.environ.get("NEW_CLANG"):
    COMPILERS["new-clang"] = [os.environ["NEW_CLANG"], "--no-default-config", *FOR_ARM]
BOARD = [str(Path(__file__).with_suffix(".c")), "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"]
CMSIS_DSP = "cmsisdsp==1.10.3"  # its source archive holds the kernels' C

# The emulator's clock moves on by 2^7 ns with each instruction. SysTick has 25 MHz on one board, and 32 on the other.
TICKS_FOR_AN_INSTRUCTION = {"m4": 2**7 / 40, "m0": 2**7 / 40, "m55": 2**7 / 31.25}


def compiler(cpu, name="gcc"):
    return [*COMPILERS[name], *CPUS[cpu], "-O2"]


def linker(cpu):
    return [*compiler(cpu), *BOARD, "-Wl,-z,noexecstack"]


def emulator(program, *arguments, cpu="m4"):
    semihosting = ",".join(["enable=on", *(f"arg={each}" for each in ("program", *arguments))])
    machine = "mps3-an547" if cpu == "m55" else "mps2-an386"
    board = ["-machine", machine, "-nodefaults", "-display", "none", "-icount", "shift=7"]
    return [TOOLS[1], *board, "-semihosting-config", semihosting, "-kernel", str(program)]


def fetch_cmsis(folder):
    """Download CMSIS-DSP with pip. Give the folder of its filters' C, and the compiler's flags for its headers."""
    only_source = ["--no-deps", "--no-binary", "cmsisdsp", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", "download", "-q", *only_source, "-d", folder, CMSIS_DSP], check=True)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    root = next(folder.glob("*/Include")).parent
    includes = (Path(__file__).with_name("cmsis"), root / "Include", root / "PrivateInclude")
    return root / "Source/FilteringFunctions", [f"-I{each}" for each in includes]
