"""Every spec, command, program and link in the manual."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from conftest import ROOT, need, shell

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/**/README.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)


def saved(block, default=None):
    """Save a block as the file that the comment on its first line names."""
    named = re.match(r"(?:#|/\*) (\w+\.\w+|Makefile)\b", block)
    assert named or default, block
    path = Path(named[1] if named else default)
    path.write_text(block)
    return path


def runnable(line):
    """The project's own targets would run the tests again, or for minutes, so make only plans them."""
    if line.startswith(("pip install", "pipx install")):  # which the packaging test covers
        return ""
    if script := re.match(r"\.venv/bin/python (benchmarks/\w+\.py)", line):
        return f"{sys.executable} {ROOT / script[1]} --help >/dev/null\n"
    return re.sub(r"^make (?=(run|test|lint|bench|stress|docs)\b)", f"make -n -C {ROOT} ", line)


def test_the_generated_references_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run: make docs"


@each_page
def test_every_block_runs(page, remez):
    """Blocks run in order, in one folder. A text block is the output of the commands before it."""
    need("cc", "make")
    for folder in ("specs", "examples"):
        shutil.copytree(ROOT / folder, folder)
    shown, programs = "", []
    for language, block in blocks(page):
        if language == "toml":
            result = remez("check", saved(block, "block.toml"))
            assert result.status == 0, result.out + result.err
        elif language == "python":
            exec(block, {})
        elif language == "sh":
            script = "".join(map(runnable, block.splitlines(keepends=True)))
            shown = shell("bash", "-eo", "pipefail", "-c", f"exec 2>&1\n{script}")
            programs = [name for name in programs if name not in block]
        elif language == "text":
            # An iteration's row ends in digits that differ from one processor to another.
            steady = [line for line in block.splitlines() if not re.search(r"\de[-+]\d\d +\d+$", line)]
            assert set(steady) <= set(shown.splitlines()), shown
        elif language == "c":
            programs.append(saved(block).name)
        else:
            saved(block)
    assert programs == (["filter.c"] if page == ROOT / "README.md" else []), "no command builds these"


def test_the_readme_s_filter_function(remez):
    need("cc")
    saved(next(block for language, block in blocks(ROOT / "README.md") if language == "c"))
    flags = ("--fs", "48k", "--pass", "0:8k:0.1dB", "--stop", "10k:24k:80dB")
    assert remez("design", *flags, "-o", "lowpass.h", "-o", "lowpass.csv").status == 0
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "filter.c"\n'
        'int main(void) { float x; while (scanf("%f", &x) == 1) printf("%.9g\\n", filter(x)); }\n'
    )
    shell("cc", "-Wall", "-Wextra", "-Werror", "main.c", "-o", "main")
    signal = np.random.default_rng(0).uniform(-1, 1, 300)
    output = np.array(shell("./main", input="\n".join(map(str, signal))).split(), float)
    assert output == pytest.approx(scipy.signal.lfilter(np.loadtxt("lowpass.csv"), 1, signal), abs=2e-6)


@each_page
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
