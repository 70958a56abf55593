"""Every spec, command, program and link in the manual."""

import re
import runpy
import shutil
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import ROOT, need, shell

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/**/README.md"))]
RUN_BY_TEST_EXAMPLES = ROOT / "examples/README.md"
DECIMAL = re.compile(r"(\d+\.\d+(?:e[-+]\d+)?)")
ITERATION_ROW = re.compile(r"\de[-+]\d\d +\d+$|^Solved in ")


def each_of(pages, marks=lambda page: ()):
    cases = [pytest.param(page, id=str(page.relative_to(ROOT)), marks=marks(page)) for page in pages]
    return pytest.mark.parametrize("page", cases)


def slow_unless_read_first(page):
    return () if page in (ROOT / "README.md", ROOT / "docs/first-filter.md") else pytest.mark.slow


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


def output_of(block, remez):
    """Run a shell block. One that needs no shell runs in this process, which saves most of its time."""
    if not all(re.fullmatch(r"remez [-\w./: ]+", line) for line in block.splitlines()):
        script = "".join(map(runnable, block.splitlines(keepends=True)))
        return shell("bash", "-eo", "pipefail", "-c", f"exec 2>&1\n{script}")
    shown = ""
    for line in block.splitlines():
        result = remez(*line.split()[1:])
        assert result.status == 0, f"{line}\n{result.out}{result.err}"
        shown += result.err + result.out
    return shown


def is_designed_as_it_stands(file, page):
    """Whether one of the page's commands designs this spec, with no flag that changes it or forgives a miss."""
    command = rf"^remez design {re.escape(file.name)}( -q| (-o|--plot) \S+)*$"
    return any(re.search(command, block, re.M) for language, block in blocks(page) if language == "sh")


def says_the_same(quoted, printed):
    """Words and whole numbers match exactly, and decimals to the digits that are alike on every processor."""
    ours, theirs = (DECIMAL.split(" ".join(line.split())) for line in (quoted, printed))
    if ours[::2] != theirs[::2]:
        return False
    for number, other in zip(ours[1::2], theirs[1::2], strict=False):
        last_digit = 10.0 ** Decimal(number).as_tuple().exponent
        if float(other) != pytest.approx(float(number), rel=5e-4, abs=1.01 * last_digit):
            return False
    return True


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("9.3451e-05", "9.3458e-05", True),
        ("+6.55%", " +6.56%", True),
        ("+6.55%", "+6.6%", False),
        ("0.012%", "0.013%", True),
        ("0.012%", "0.014%", False),
        ("-0.05", "-0.04", True),
        ("84", "85", False),
        ("41.5", "42.5", False),
        ("9.3451e-05", "9.4451e-05", False),
        ("9.3451e-05", "9.3451e-04", False),
        ("+6.55%", "-6.55%", False),
        ("0.012%", "0.12%", False),
        ("met", "missed", False),
    ],
)
def test_quoted_output_may_differ_in_last_digits_alone(old, new, same):
    line = "84 taps, delay 41.5, met: 9.3451e-05  +6.55%, peak -0.05 dB, within 0.012% of the optimum."
    assert says_the_same(line, line.replace(old, new)) == same


def test_the_generated_references_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run: make docs"


@each_of([page for page in PAGES if page != RUN_BY_TEST_EXAMPLES], marks=slow_unless_read_first)
def test_every_block_runs(page, remez):
    """Blocks run in order, in one folder. A text block is the output of the commands before it."""
    need("cc", "make", *re.findall(r"^iverilog", page.read_text(), re.M))
    for folder in ("specs", "examples"):
        shutil.copytree(ROOT / folder, folder)
    shown, programs = "", []
    for language, block in blocks(page):
        if language == "toml":
            spec = saved(block, "block.toml")
            if not is_designed_as_it_stands(spec, page):
                result = remez("check", spec)
                assert result.status == 0, result.out + result.err
        elif language == "python":
            exec(block, {})
        elif language == "sh":
            shown = (shown if block.startswith("make run") else "") + output_of(block, remez)
            programs = [name for name in programs if name not in block]
        elif language == "text":
            for line in block.splitlines():
                if not ITERATION_ROW.search(line):  # the path to the optimum differs from one processor to another
                    assert any(says_the_same(line, each) for each in shown.splitlines()), f"{line}\nis not in\n{shown}"
        elif language == "c":
            programs.append(saved(block).name)
        else:
            saved(block)
    assert not programs, "no command builds these"


@each_of(PAGES)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
