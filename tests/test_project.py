"""The layout, the packaging and the manual."""

import ast
import os
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from conftest import ROOT, need, shell

LAYERS = [
    "errors",
    "model",
    "solvers",
    "spec",
    "measure",
    "design",
    "api",
    "compat",
    "formats",
    "report",
    "cli",
    "__main__",
]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("examples/README.md")]


def imports(path):
    """Every module that it imports when it runs, inside functions too."""
    tree = ast.parse(path.read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            node.body = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            package = ROOT.joinpath(*node.module.split(".")).is_dir() and node.module != "remezcli"
            yield from [f"{node.module}.{alias.name}" for alias in node.names] if package else [node.module]
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_go_one_way():
    modules = [path for path in (ROOT / "remezcli").rglob("*.py") if path != ROOT / "remezcli/__init__.py"]
    assert modules
    for path in modules:
        layer = path.relative_to(ROOT / "remezcli").parts[0].removesuffix(".py")
        for module in imports(path):
            package, *inside = module.split(".")
            if package == "remezcli" and inside:
                assert LAYERS.index(inside[0]) <= LAYERS.index(layer), f"{path} imports {module}"
                assert layer not in ("spec", "measure") or inside[0] != "solvers", path
            elif package not in sys.stdlib_module_names:
                allowed = {"spec": {"tomli"}, "report": {"click", "rich", "matplotlib"}, "cli": {"click"}}.get(
                    layer, set()
                )
                assert package in {"remezcli", "numpy", *allowed} or (package, path.name) == ("highspy", "highs.py"), (
                    path
                )


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_runs_when_installed_outside_the_checkout(source):
    need("git")
    shutil.copytree(ROOT / "remezcli", "source/remezcli", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "source")
    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir")
    if source == "wheel":
        shell(*pip, "wheel", *offline, "./source")
        requirement = next(Path().glob("*.whl"))
    else:
        shell(
            "bash",
            "-ec",
            "git init -q; git add .; git -c user.name=t -c user.email=t@example.org commit -qm t",
            cwd="source",
        )
        requirement = f"git+{Path('source').resolve().as_uri()}"
    shell(*pip, "install", *offline, "--target", "site", requirement)
    environment = os.environ | {"PYTHONPATH": "site"}
    assert "site" in shell(sys.executable, "-c", "import remezcli; print(remezcli.__file__)", env=environment)
    shell(
        "site/bin/remez", *shlex.split("design --fs 48k --pass 0:8k:0.1dB --stop 10k:24k:80dB -o lp.h"), env=environment
    )
    assert "static const float lp[LP_TAPS]" in Path("lp.h").read_text()
    assert 'kind = "hilbert"' in shell("site/bin/remez", "init", "hilbert", env=environment)


def test_the_generated_references_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_spec_and_command_in_the_manual_runs(page, remez):
    """Blocks run in order, in one folder. A spec whose first line names a file is saved as that file."""
    for folder in ("specs", "examples"):
        shutil.copytree(ROOT / folder, folder)
    text, shown = page.read_text(), ""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
        if language == "toml":
            name = re.match(r"# (\w+\.toml)", block)
            Path(name[1] if name else "block.toml").write_text(block)
            result = remez("check", name[1] if name else "block.toml")
            assert result.status == 0, result.out + result.err
        elif language == "python":
            exec(block, {})
        elif language == "sh":
            shown = shell(
                "bash", "-eo", "pipefail", "-c", "exec 2>&1\n" + "".join(map(runnable, block.splitlines(True)))
            )
        elif language == "text":
            steady = [line.rstrip() for line in block.splitlines() if not re.search(r"\de[-+]\d\d +\d+$", line)]
            assert set(steady) <= {line.rstrip() for line in shown.splitlines()}
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / target).exists(), target


def runnable(line):
    """The project's own targets would run the tests again, or for minutes, so make only plans them."""
    if line.startswith(("pip install", "pipx install")):  # which the packaging test covers
        return ""
    if script := re.match(r"\.venv/bin/python (benchmarks/\w+\.py)", line):
        return f"{sys.executable} {ROOT / script[1]} --help >/dev/null\n"
    return re.sub(r"^make (?=run|test|lint|bench|stress|docs)", f"make -n -C {ROOT} ", line)
