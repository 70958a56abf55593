"""Our files and hooks under the programs that use them: build tools, pre-commit, ffmpeg, a shell and pip."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
from concurrent.futures import process
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.signal
from helpers import LOWPASS, ROOT, need, shell

import remezcli
from remezcli.cli import parallel
from remezcli.model.problem import Band, Problem
from remezcli.model.space import TapSpace
from remezcli.solvers.published import grids

pytestmark = pytest.mark.slow

WITH_TABLE = LOWPASS.replace("gain = 1", "gain = {{ table = '{}' }}")
CMAKE = """cmake_minimum_required(VERSION 3.20)
project(eq NONE)
add_custom_command(OUTPUT eq.h DEPFILE eq.d VERBATIM
  COMMAND remez design ${CMAKE_CURRENT_SOURCE_DIR}/eq.toml -q -o eq.h --depfile eq.d)
add_custom_target(header ALL DEPENDS eq.h)
"""
RECIPE = "remez design eq.toml -q -o eq.h --depfile eq.d"
BUILDS = {
    "make": ("Makefile", f"eq.h:\n\t{RECIPE}\n-include eq.d\n", "make"),
    "ninja": ("build.ninja", f"rule design\n command = {RECIPE}\n depfile = eq.d\nbuild eq.h: design\n", "ninja"),
    "Ninja": ("CMakeLists.txt", CMAKE, "cmake --build build"),
    "Unix Makefiles": ("CMakeLists.txt", CMAKE, "cmake --build build"),
}


@pytest.mark.parametrize("tool", BUILDS)
def test_a_build_follows_tables_of_any_name(tool):
    need("make", "ninja", "cmake")
    tables = [Path("R&D: it's.csv"), Path("a $b #c.csv")]
    tables[0].write_text("0,1\n8000,2\n")
    tables[1].write_text("12000,0.01\n24000,0.02\n")
    second = f"gain = {{ table = '{tables[1]}' }}\ndeviation = 0.01"
    spec = LOWPASS.replace("gain = 1", f'gain = {{ table = "{tables[0]}" }}')
    Path("eq.toml").write_text(spec.replace("gain = 0\nattenuation_db = 60", second))
    name, text, command = BUILDS[tool]
    Path(name).write_text(text)
    if text is CMAKE:
        shell("cmake", "-B", "build", "-G", tool)

    def built_at():
        shell(*command.split())
        return Path("build/eq.h" if text is CMAKE else "eq.h").stat().st_mtime_ns

    last = built_at()
    for table in tables:
        assert built_at() == last
        table.touch()
        before, last = last, built_at()
        assert last > before


def test_the_hook_under_pre_commit(monkeypatch):
    need("git", "pre-commit")
    monkeypatch.setenv("PRE_COMMIT_HOME", str(Path(".cache").resolve()))
    # The hook as it is published, but run from this installation, so that nothing is downloaded.
    hook = (ROOT / ".pre-commit-hooks.yaml").read_text().replace("language: python", "language: system")
    files = {
        ".pre-commit-config.yaml": "repos:\n- repo: local\n  hooks:\n" + re.sub(r"(?m)^(?=.)", "  ", hook),
        "specs/eq.toml": "taps = 41\n" + WITH_TABLE.format("../measured/eq.csv"),
        "specs/README.md": "Filters\n",
        "measured/eq.csv": "0,1\n8000,1.1\n",
        "pyproject.toml": "[project]\n",
        "notes.txt": "Notes\n",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    shell("git", "init", "-q")
    shell("git", "add", *files)

    def run(*changed):
        return subprocess.run(["pre-commit", "run", "-v", "--files", *changed], capture_output=True, text=True)

    passed = run(*files)
    assert passed.returncode == 0 and passed.stdout.count("ok: specs/eq.toml") == 1, passed.stdout
    Path("measured/eq.csv").write_text("0,1\n3000,1\n4000,2\n8000,1.1\n")
    assert "miss: specs/eq.toml" in run("measured/eq.csv").stdout
    unrelated = run("notes.txt")
    assert unrelated.returncode == 0 and "nothing to check" in unrelated.stdout


def test_a_damaged_table_is_a_change_too(remez):
    Path("eq.toml").write_text(WITH_TABLE.format("eq.csv"))
    Path("eq.csv").write_text("0,1\n8000,oops\n")
    assert remez("check", "--changed", "eq.csv").status == 2


def test_the_workflow_uses_nothing_that_a_fork_lacks():
    assert not re.search(r"\b(vars|secrets)\.\w", (ROOT / "examples/firmware/workflow.yml").read_text())


def test_jenkins_gets_a_class_for_each_spec(remez):
    Path("specs").mkdir()
    for name in ("a.toml", "specs/lp_44.1k.toml"):
        Path(name).write_text(LOWPASS)
    remez("check", ".", "--junit", "out.xml", "-j", 1)
    names = {case.get("classname") for case in ElementTree.parse("out.xml").iter("testcase")}
    assert {name.rpartition(".")[::2] for name in names} == {("", "a"), ("specs", "lp_44_1k")}


def test_ffmpeg_filters_at_the_right_level_with_the_manuals_options(remez):
    need("ffmpeg")
    remez("design", "-o", "lp.wav", "-o", "lp.csv", spec=LOWPASS)
    newer, older = re.findall(r"`(afir=[^`]*)`", (ROOT / "docs/formats.md").read_text())
    options = newer if "irnorm" in shell("ffmpeg", "-h", "filter=afir") else older
    signal = np.random.default_rng(0).uniform(-0.3, 0.3, 20_000).astype("<f4")
    signal.tofile("in.f32")
    shell(*f"ffmpeg -nostdin -f f32le -ar 48000 -i in.f32 -i lp.wav -lavfi {options} -f f32le out.f32".split())
    expected = scipy.signal.lfilter(np.loadtxt("lp.csv"), 1, signal)
    assert np.fromfile("out.f32", "<f4")[:16_000] == pytest.approx(expected[:16_000], abs=1e-5)


@pytest.mark.parametrize(("device", "number"), [("/dev/stdout", 1), ("/dev/fd/3", 3)])
def test_a_redirect_that_others_share(device, number, remez):
    taps = remez("design", spec=LOWPASS).out
    script = f"echo before >&{number}; remez design spec.toml -q -o {device}; echo after >&{number}"
    shell("bash", "-c", f"{{ {script}; }} {number}> all.txt")
    assert Path("all.txt").read_text() == f"before\n{taps}after\n"


def test_the_tests_run_from_a_source_distribution():
    junk = shutil.ignore_patterns(".git", ".venv*", ".*_cache", ".hypothesis", "__pycache__", "build", "*.egg-info")
    shutil.copytree(ROOT, "source", ignore=junk)
    shell(sys.executable, "-c", "from setuptools.build_meta import build_sdist; build_sdist('..')", cwd="source")
    with tarfile.open(next(Path().glob("*.tar.gz"))) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    folders = ("tests", "specs", "docs", "examples", "benchmarks")
    needed = {path.relative_to("source").as_posix() for each in folders for path in Path("source", each).rglob("*.*")}
    assert needed | {"tests/conftest.py", "tests/oracle.py", "Makefile", ".pre-commit-hooks.yaml"} <= packed


def test_a_long_grid_with_the_32_bit_integers_of_windows(monkeypatch):
    arange = np.arange

    def narrow(*span, dtype=None):
        values = arange(*span, dtype=dtype)
        return values.astype(np.int32) if dtype is None and values.dtype.kind == "i" else values

    monkeypatch.setattr(np, "arange", narrow)
    problem = Problem(TapSpace(32_767), (Band(0, 0.2, 1.0, 1.0), Band(0.2001, 0.5, 0.0, 1.0)))
    for make in (grids.parks_mcclellan, grids.rorabaugh):
        grid = make(problem, 16)
        assert (np.diff(grid.start) > 0).all() and grid.start[-1] == len(grid.gain) - 1


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    def refuse(workers, **_):
        raise InterruptedError(workers)

    monkeypatch.setattr(process, "ProcessPoolExecutor", refuse)
    with pytest.raises(InterruptedError, match=r"^61$"), parallel.in_parallel(os.fspath, ["spec"] * 200, 128):
        pass


@pytest.mark.filterwarnings("ignore:the gap")
@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ((61, [0, 0.089, 0.115, 0.125, 0.151, 0.5], [0, 1, 0]), {"weight": [1, 1, 10]}),
        ((61, [0, 0.089, 0.115, 0.125, 0.151, 0.5], [1, 0, 1]), {}),
        ((41, [0, 100, 180, 500], [-1, 0]), {"type": "differentiator", "fs": 1000}),
        ((40, [0, 0.1, 0.18, 0.45], [5e-5, 0]), {"type": "differentiator", "weight": [3, 1]}),
        ((np.array(31), [0, 0.2, 0.3, 0.5], [True, False]), {"weight": np.ones(2, bool), "maxiter": np.array(30)}),
    ],
)
def test_calls_that_scipy_takes(arguments, options):
    for density, ours, within in ((16, {"grid_density": np.array(16)}, 1e-8), (512, {}, 1e-4)):
        expected = scipy.signal.remez(*arguments, **options, grid_density=density)
        assert remezcli.remez(*arguments, **options, **ours) == pytest.approx(expected, abs=within * expected.max())


@pytest.mark.parametrize("options", [{"maxiter": 1}, {"maxiter": 1, "grid_density": 16}])
def test_the_stand_in_advises_in_its_own_arguments(options):
    with pytest.raises(ValueError, match="raise maxiter") as caught:
        remezcli.remez(101, [0, 0.1, 0.12, 0.3, 0.32, 0.5], [0, 1, 0], **options)
    assert not re.search("algorithm|max_iterations", str(caught.value))
