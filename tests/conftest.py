import gc
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from remezcli.cli import app

ROOT = Path(__file__).parents[1]
SPECS = ROOT / "specs"
BIN = Path(sys.executable).parent

LOWPASS = """\
fs = 48000

[[band]]
edges = [0, 8000]
gain = 1
ripple_db = 0.5

[[band]]
edges = [12000, 24000]
gain = 0
attenuation_db = 60
"""


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def taps(self):
        assert self.status == 0, self.err
        return np.array(self.out.split(), float)


def pytest_collection_finish():
    """Spare the garbage collector its walks over everything that was imported."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def bytecode_for_subprocesses(tmp_path_factory):
    """Where there is no bytecode and none may be written, keep it elsewhere. Compiling is most of a short run."""
    with pytest.MonkeyPatch.context() as patch:
        if os.environ.get("PYTHONDONTWRITEBYTECODE") and not Path(app.__cached__).exists():
            own = tmp_path_factory.getbasetemp()
            shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
            patch.delenv("PYTHONDONTWRITEBYTECODE")
            patch.setenv("PYTHONPYCACHEPREFIX", str(shared / "bytecode"))
        yield


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("GITHUB_ACTIONS", "FORCE_COLOR", "NO_COLOR", "MAKEFLAGS", "MAKELEVEL"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def remez(capsys, monkeypatch):
    """The command, in this process. A `spec` is saved as spec.toml, which becomes the first argument."""

    def invoke(*arguments, spec=None, stdin=""):
        if spec is not None:
            Path("spec.toml").write_bytes(spec if isinstance(spec, bytes) else spec.encode())
            arguments = (arguments[0], "spec.toml", *arguments[1:])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        status = app.run(list(map(str, arguments)))
        return Result(status, *capsys.readouterr())

    return invoke


def shell(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            (pytest.fail if os.environ.get("REMEZ_REQUIRE_TOOLS") else pytest.skip)(f"{tool} is not installed")
