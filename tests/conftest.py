import gc
import io
import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import remezcli
from remezcli.cli import app
from remezcli.spec.writing import as_mapping, as_toml

pytest.register_assert_rewrite("c_programs", "helpers", "oracle", "phase_oracle", "spec_oracle")

BIN = Path(sys.executable).parent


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
    monkeypatch.setattr(
        "remezcli.report.progress._FIRST_LINE_SECONDS", 600
    )  # or what is printed would turn on the load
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


@pytest.fixture
def check(remez):
    """The JSON of `remez check --coeffs`, for taps and the keys of a spec."""

    def run(taps, bands, *flags, digits="%.17g", **keys):
        np.savetxt("taps.csv", taps, digits)
        text = as_toml(as_mapping(remezcli.load_spec({"fs": 2, "band": bands, **keys})))
        return json.loads(remez("check", "--coeffs", "taps.csv", "--json", *flags, spec=text).out)["specs"][0]

    return run
