"""The example projects, built and run."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, need, shell

BUILDS = {
    "make": ([], ["make", "-j4"]),
    "cmake": (["cmake", "-S", ".", "-B", "build"], ["cmake", "--build", "build", "-j4"]),
}


def stamps():
    return {path.name: path.stat().st_mtime_ns for path in Path("build").glob("*.h")}


def edit(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


@pytest.fixture
def firmware():
    need("gcc", "make")
    shutil.copytree(ROOT / "examples/firmware", ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("build"))


@pytest.mark.parametrize("system", BUILDS)
def test_firmware(system, firmware):
    need(system)
    configure, build = BUILDS[system]
    if configure:
        shell(*configure)
    shell(*build)
    gains = {
        int(hertz): float(gain) for hertz, gain in re.findall(r"lowpass +(\d+) Hz +(\S+) dB", shell("build/tones"))
    }
    assert abs(gains[1000]) <= 0.1 and max(gains[4100], gains[6500]) <= -60

    before = stamps()
    edit("specs/rumble.toml", "= 40", "= 45")
    shell(*build)
    assert [name for name, stamp in stamps().items() if stamp != before[name]] == ["rumble.h"]

    header = Path("build/lowpass.h").read_bytes()
    edit("specs/lowpass.toml", "fs =", "taps = 11\nfs =")
    for _ in range(2):
        failed = subprocess.run(build, capture_output=True, text=True)
        assert failed.returncode and "misses its limit" in failed.stderr
        assert Path("build/lowpass.h").read_bytes() == header


def test_the_workflows_commands(firmware):
    commands = [
        line for line in re.findall(r"- run: (.*)", Path("workflow.yml").read_text()) if not line.startswith("pip")
    ]
    assert "lowpass" in shell("bash", "-ec", "\n".join(commands)) and Path("filters.xml").exists()


def test_one_liners():
    lines = shell("bash", ROOT / "examples/shell/one-liners.sh").splitlines()
    assert f"80 dB: {lines[0]} taps" in lines and "64 taps are too few" in lines
    assert any(line.startswith("ok:") for line in lines)
