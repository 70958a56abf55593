"""What `remez run` needs for an hour of 16-bit stereo at 48 kHz, beside a minute; and for a log, beside NumPy.

Times are processor time.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import wave
from pathlib import Path

SPEC = Path(__file__).parents[1] / "specs/anti_alias.toml"
RATE = 48000
NUMBERS = {"q15": ["--bits", "q15"], "q31": ["--bits", "q31"], "float": []}
WITH_NUMPY = """import numpy as np
log = np.loadtxt("in.csv", delimiter=",", skiprows=1)
for column in log.T[1:]:
    column[:] = np.convolve(column, np.hanning(84))[: len(log)]
np.savetxt("out.csv", log, "%.9g", ",")
"""


def usage(flags, seconds):
    """Send noise down a pipe, so that no disk is needed. Gives the peak memory in MiB, and the time."""
    command = [sys.executable, "-m", "remezcli", "run", SPEC, "-", "-o", os.devnull, "-q", *flags]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
    one_second = random.Random(0).randbytes(4 * RATE)
    with child.stdin, wave.open(child.stdin, "wb") as file:
        file.setparams((2, 2, RATE, seconds * RATE, "NONE", ""))
        for _ in range(seconds):
            file.writeframesraw(one_second)
    _, status, used = os.wait4(child.pid, 0)
    assert status == 0
    return used.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10)), used.ru_utime + used.ru_stime


def log_times(rows):
    """Filter a log of times and three channels. Gives our time, and NumPy's to read, convolve and write it."""
    with tempfile.TemporaryDirectory() as folder:
        noise = random.Random(0).gauss
        lines = (f"{row / RATE:.7f},{noise(0, 1):.4f},{noise(0, 1):.4f},{noise(0, 1):.4f}\n" for row in range(rows))
        Path(folder, "in.csv").write_text("time,x,y,z\n" + "".join(lines))
        for arguments in (["-m", "remezcli", "run", SPEC, "in.csv", "-o", "out.csv", "-q"], ["-c", WITH_NUMPY]):
            _, status, used = os.wait4(subprocess.Popen([sys.executable, *arguments], cwd=folder).pid, 0)
            assert status == 0
            yield used.ru_utime + used.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    minutes = parser.parse_args().minutes
    print(f"{'numbers':8} {'1 minute':>10} {f'{minutes} minutes':>11} {'ratio':>6} {'time':>8}")
    for name, flags in NUMBERS.items():
        (short, _), (long, seconds) = usage(flags, 60), usage(flags, 60 * minutes)
        print(f"{name:8} {short:>6.1f} MiB {long:>7.1f} MiB {long / short:>6.2f} {seconds:>6.1f} s")
    # This comes last, because a child's peak memory starts at its parent's.
    ours, numpy = log_times(1_000_000)
    print(f"A log of a million rows takes {ours:.2f} s, which is {ours / numpy:.2f} of NumPy's {numpy:.2f} s.")


if __name__ == "__main__":
    main()
