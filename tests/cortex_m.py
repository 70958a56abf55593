"""The commands that build a program for a Cortex-M, and run it on an emulator. benchmarks/firmware.py uses them too."""

from pathlib import Path

TOOLS = ("arm-none-eabi-gcc", "qemu-system-arm")
CPUS = {"m4": ["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"], "m0": ["-mcpu=cortex-m0"]}
BOARD = [str(Path(__file__).with_suffix(".c")), "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"]

# The emulator's clock moves on by 2^7 ns with each instruction, and the board's timers tick at 25 MHz.
TICKS_FOR_AN_INSTRUCTION = 2**7 / 40


def compiler(cpu):
    return [TOOLS[0], "-mthumb", *CPUS[cpu], "-O2"]


def emulator(program, *arguments):
    semihosting = ",".join(["enable=on", *(f"arg={each}" for each in ("program", *arguments))])
    board = ["-machine", "mps2-an386", "-nodefaults", "-display", "none", "-icount", "shift=7"]
    return [TOOLS[1], *board, "-semihosting-config", semihosting, "-kernel", str(program)]
