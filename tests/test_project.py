"""The layout and the packaging."""

import ast
import os
import shlex
import shutil
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from helpers import ROOT, SPECS, need, shell

from remezcli.cli.app import COMMANDS

LAYERS = [
    "errors",
    "model",
    "text",
    "solvers",
    "spec",
    "measure",
    "implement",
    "design",
    "analyze",
    "diagnostics",
    "formats",
    "report",
    "api",
    "public",
    "compat",
    "cli",
    "__main__",
]
DESIGN_LAYERS = ["single", "quantize", "search", "multistage"]
LIBRARIES = {
    "text": {"charset_normalizer"},
    "spec": {"tomli"},
    "formats": {"soundfile"},
    "report": {"click", "rich", "matplotlib"},
    "public": {"matplotlib"},
    "cli": {"click"},
}


def imports(path):
    """Every module that it imports, inside functions and for type checking too."""
    tree = ast.parse(path.read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            package = ROOT.joinpath(*node.module.split(".")).is_dir()
            names = [alias.name for alias in node.names if alias.name != "__version__"]
            yield from [f"{node.module}.{name}" for name in names] if package else [node.module]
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
                allowed = LIBRARIES.get(layer, set())
                assert package in {"remezcli", "numpy", *allowed} or (package, path.name) == ("highspy", "highs.py"), (
                    path
                )


def test_each_folder_of_design_uses_only_those_before_it():
    for number, folder in enumerate(DESIGN_LAYERS):
        later = tuple(f"remezcli.design.{name}" for name in [*DESIGN_LAYERS[number + 1 :], "designer"])
        paths = list((ROOT / "remezcli/design" / folder).glob("*.py"))
        assert paths and not [(path, name) for path in paths for name in imports(path) if name.startswith(later)]


def test_the_commands_design_and_judge_only_through_the_api():
    doing = ("remezcli.solvers", "remezcli.design.designer", "remezcli.analyze.audit", "remezcli.measure.verdict")
    doing += tuple(f"remezcli.design.{folder}" for folder in DESIGN_LAYERS)
    used = {name for path in (ROOT / "remezcli/cli").glob("*.py") for name in imports(path)}
    assert "remezcli.api" in used and not [name for name in used if name.startswith(doing)]


def files_in(folder):
    return {path.relative_to(folder) for path in Path(folder).rglob("*.*") if path.suffix != ".pyc"}


@pytest.mark.parametrize(
    ("source", "every_command"), [("wheel", True), ("git", False), pytest.param("git", True, marks=pytest.mark.slow)]
)
def test_runs_when_installed_outside_the_checkout(source, every_command):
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
    shell(*pip, "install", *offline, "--no-compile", "--target", "site", requirement)
    environment = os.environ | {"PYTHONPATH": "site", "PYTHONDONTWRITEBYTECODE": ""}
    assert "site" in shell(sys.executable, "-c", "import remezcli; print(remezcli.__file__)", env=environment)
    shell(
        "site/bin/remez", *shlex.split("design --fs 48k --pass 0:8k:0.1dB --stop 10k:24k:80dB -o lp.h"), env=environment
    )
    assert "static const float lp[LP_TAPS]" in Path("lp.h").read_text()
    assert files_in("site/remezcli") == files_in("source/remezcli")
    if not every_command:
        return
    chain = "design --fs 384k --to 48k --pass 0:20k:0.1dB --stop 28k:nyquist:80dB -o down.c -o down.h"
    shell("site/bin/remez", *chain.split(), env=environment)
    assert "size_t down_process(" in Path("down.c").read_text()
    low_delay = shell("site/bin/remez", "design", SPECS / "low_delay_lowpass.toml", env=environment)
    taps = [float(tap) for tap in low_delay.split()]
    delay_at_dc = sum(index * tap for index, tap in enumerate(taps)) / sum(taps)
    assert delay_at_dc == pytest.approx(24, abs=1) and len(taps) > 2 * 26  # the spec's, and not linear phase
    assert 'kind = "hilbert"' in shell("site/bin/remez", "init", "hilbert", env=environment)
    runs_its_c_and_verilog(environment)


def runs_its_c_and_verilog(environment):
    need("cc", "iverilog")
    design = "design --fs 48k --pass 0:8k:0.1dB --stop 12k:24k:50dB --bits 16 -o f.c -o f.h -o f.v -o f_tb.v"
    shell("site/bin/remez", *design.split(), env=environment)
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "f.h"\n'
        "int main(void) { static f_state s; int16_t x; f_init(&s);\n"
        'for (int n = 0; n < 100; n++) { x = 10000; f_process(&s, &x, 1, &x); } printf("%d", x); }\n'
    )
    shell("cc", "main.c", "f.c", "-o", "main")
    assert int(shell("./main")) == pytest.approx(10000, rel=0.006)  # the ripple allowed
    shell("iverilog", "-o", "bench", "f_tb.v", "f.v")
    assert "PASS" in shell("vvp", "-n", "bench")


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def test_no_imports_form_a_circle():
    """Late imports count, and so do the commands, which are imported by name."""
    graph = {module_name(path): set(imports(path)) for path in (ROOT / "remezcli").rglob("*.py")}
    graph["remezcli.cli.app"] |= {f"remezcli.cli.{name}" for name in COMMANDS}
    assert "remezcli.design.quantize.as_written" in graph["remezcli.design.designer"]
    TopologicalSorter(graph).prepare()  # raises CycleError


def test_each_class_name_has_one_meaning():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "remezcli").rglob("*.py")]
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    # The public Design is the same thing, with the methods that need the later layers.
    assert names["Problem"] == 1 and [name for name, count in names.items() if count > 1] == ["Design"]
