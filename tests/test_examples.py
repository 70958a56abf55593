"""The example projects, built and run."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from c_programs import Executable
from helpers import ROOT, need, shell

pytestmark = pytest.mark.slow

COMMANDS = {
    "make": "make -C examples/firmware -j run",
    "cmake": "cmake -S examples/firmware -B cmake-build && cmake --build cmake-build && cmake-build/tones",
    "microphone": "make -C examples/microphone run",
    "ecg": "make -C examples/ecg run",
    "clocks": "make -C examples/clocks run",
    "fpga": "make -C examples/fpga",
    "shell": "bash examples/shell/one-liners.sh",
}


def run(example):
    return shell("bash", "-ec", COMMANDS[example])


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("*.h")}


def edit(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


@pytest.fixture(autouse=True)
def examples(in_empty_folder):
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("build"))


def test_the_commands_run_here_are_those_of_the_readme():
    blocks = re.findall(r"^```\w*\n(.*?)^```", Path("examples/README.md").read_text(), re.M | re.S)
    assert "".join(blocks).splitlines() == list(COMMANDS.values())


@pytest.mark.parametrize(
    ("system", "built"), [("make", Path("examples/firmware/build")), ("cmake", Path("cmake-build"))]
)
def test_firmware(system, built):
    need("gcc", "make", system)
    gains = {int(hertz): float(gain) for hertz, gain in re.findall(r"lowpass +(\d+) Hz +(\S+) dB", run(system))}
    assert abs(gains[1000]) <= 0.1 and max(gains[4100], gains[6500]) <= -60

    before = stamps(built)
    edit("examples/firmware/specs/rumble.toml", "= 40", "= 45")
    run(system)
    assert [name for name, stamp in stamps(built).items() if stamp != before[name]] == ["rumble.h"]

    header = (built / "lowpass.h").read_bytes()
    edit("examples/firmware/specs/lowpass.toml", "fs =", "taps = 11\nfs =")
    for _ in range(2):
        failed = subprocess.run(["bash", "-ec", COMMANDS[system]], capture_output=True, text=True)
        assert failed.returncode and "misses its limit" in failed.stderr
        assert (built / "lowpass.h").read_bytes() == header


def test_the_workflows_commands(monkeypatch):
    need("gcc", "make")
    monkeypatch.chdir("examples/firmware")
    commands = [
        line for line in re.findall(r"- run: (.*)", Path("workflow.yml").read_text()) if not line.startswith("pip")
    ]
    assert "lowpass" in shell("bash", "-ec", "\n".join(commands)) and Path("filters.xml").exists()


def test_one_liners():
    lines = run("shell").splitlines()
    assert f"80 dB: {lines[0]} taps" in lines and "64 taps are too few" in lines
    assert any(line.startswith("ok:") for line in lines)


def test_the_microphone_example_turns_a_one_bit_stream_into_audio(monkeypatch):
    need("gcc", "make")
    run("microphone")
    monkeypatch.chdir("examples/microphone")
    shell("bash", "-ec", "build/make_pdm 30000 | build/pdm_to_pcm > build/ultrasound.raw")
    audio, ultrasound = (np.fromfile(f"build/{name}.raw", np.int16) for name in ("tone", "ultrasound"))
    assert len(audio) == 12000
    sizes, aliased = (2 * np.abs(np.fft.rfft(each[-9600:] / 32767)) / 9600 for each in (audio, ultrasound))  # by 5 Hz
    assert 20 * np.log10(sizes[200] / 0.5) == pytest.approx(0, abs=0.051)
    # A second-order modulator's linear model gives 77 dB to 20 kHz at this level, and a real one a few dB less.
    assert 20 * np.log10(sizes[200] / np.linalg.norm(np.delete(sizes[1:4001], 199))) > 70
    assert 20 * np.log10(aliased[3600] / 0.5) < -85  # 90 dB, but for the modulator's own noise at 18 kHz


def test_the_ecg_example_leaves_the_hearts_own_signal():
    need("gcc", "make")
    stated = re.search(r"largest error: (\d+) uV raw, (\d+) uV clean", run("ecg"))
    _, heart, *signals = np.loadtxt("examples/ecg/build/ecg.csv", delimiter=",", skiprows=1).T
    raw, clean = (np.abs(each - heart).max() for each in signals)
    assert [raw, clean] == pytest.approx([int(each) for each in stated.groups()], abs=0.6)
    # 40 dB leaves a hundredth of the wander and the hum, and 0.5 dB of ripple changes each harmonic by 2.9% at most.
    assert raw > 4400 and np.std(signals[1] - heart) < 0.01 * np.hypot(1000, 500) / np.sqrt(2) + 0.029 * np.std(heart)
    assert clean < 25  # microvolts: a quarter of a millimetre on a chart at 10 mm/mV

    levels = [-10000, -1, 1, 3000, 7777]
    driver = Executable("examples/ecg/build", {"ecg": "int16_t"}, ["ecg.c"], ["ecg.h"], "optimised")
    assert not driver("ecg", np.repeat(levels, 6000)).reshape(len(levels), -1)[:, -1000:].any()


def test_the_clocks_example_settles_and_keeps_the_tone_clean():
    need("gcc", "make")
    output = run("clocks")
    seconds, dac, trim, fill, thd_n = np.loadtxt(re.findall(r"^ +\d[-\d. ]+$", output, re.M)).T
    assert "\n0 overruns, 0 underruns" in output and seconds[-1] == 60 and np.ptp(dac) > 20
    settled = seconds >= 30
    assert np.abs(fill - 128)[settled].max() <= 2 and np.abs(trim - dac)[settled].max() < 3
    assert thd_n.max() < -90  # the spec's limit, even while the loop pulls in


@pytest.mark.slow
def test_the_fpga_example_is_simulated_and_synthesised():
    need("make", "verilator", "iverilog", "yosys")
    output = run("fpga")
    assert len(re.findall(r"^PASS", output, re.M)) == 2
    stated = re.search(r"the Verilog has (\d+) multiplier", Path("examples/fpga/build/decimator.v").read_text())
    assert re.search(rf"SB_MAC16 +{stated[1]}$", output, re.M) and "SB_RAM40_4K" in output
