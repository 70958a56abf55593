"""The command: its report, its exit codes, and what it leaves on disk."""

import json
import os
import pty
import resource
import signal
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import tomli
from helpers import LOWPASS, SPECS, SURPLUS, shell

from remezcli import __version__
from remezcli.cli.app import COMMANDS
from remezcli.model.structures import KINDS

FLAGS = ("--fs", "48k", "--pass", "0:8k:0.5dB", "--stop", "12k:24k:60dB")
LONG = ("remez", "design", "--fs", "2", "--pass", "0:0.3", "--stop", "0.30002:1", "--taps")


def test_a_file_standard_input_and_flags_agree(remez):
    from_file = remez("design", spec=LOWPASS).taps
    assert np.array_equal(remez("design", "-", stdin=LOWPASS).taps, from_file)
    assert np.array_equal(remez("design", *FLAGS).taps, from_file)


@pytest.mark.parametrize("name", ["anti_alias", "low_latency_decimator", "selectable_bandwidths", "fractional_delay"])
def test_the_first_screen_says_whether_it_is_met_and_what_it_costs(remez, name):
    report = remez("design", SPECS / f"{name}.toml", "-o", "x.h").err
    screen = "\n".join(report.splitlines()[:24])
    assert len(report.splitlines()) <= 24 or "stage" in report
    assert "\nMeasured as " in screen and "\nCost: " in screen
    assert not any(detail in report for detail in ("Lengths tried", "Lower bound", "runners-up"))


def test_the_report(remez):
    result = remez("design", SPECS / "papers/ahsan_4.toml", "--verbose")
    for fact in (
        "103 taps (order 102), type I, delay 51 samples",
        "Cost: 103 multiplies, or 52 folded. In C: ",
        "Lengths tried",
        "Measured as float64: every limit is met",
        "lower bound",
        "points moved",
        "margin",
        "60 dB",
        "53 alternations",
    ):
        assert fact in result.err
    assert max(map(len, result.err.splitlines())) <= 80 and "\x1b" not in result.err and "█" not in result.err
    assert "peak +33.5" in result.err
    assert result.err.splitlines()[-1] == "ok: every limit is met."


def test_the_report_of_a_miss_fits_80_columns(remez):
    lines = remez("design", SPECS / "voice_bandpass.toml", "--taps", 31, "--bits", 6).err.splitlines()
    assert max(map(len, lines)) <= 80 and any("MISS" in line for line in lines)
    assert lines[-1] == "error: the spec is not met. Nothing was written."


def test_quiet_keeps_only_warnings(remez):
    assert remez("design", "-q", spec=LOWPASS).err == ""
    lines = remez("design", "-q", spec=SURPLUS).err.splitlines()
    assert [line[:8] for line in lines if not line.startswith(" ")] == ["warning:"]


def test_a_published_algorithm_stays_classical_and_warns_of_its_peak(remez):
    spec = (SPECS / "papers/ahsan_4.toml").read_text().replace('constraint = "none"', "")
    result = remez("design", "--algorithm", "multiple", "--taps", 105, spec=spec)
    peak = 20 * np.log10(np.abs(np.fft.rfft(result.taps, 1 << 16)).max())
    assert peak > 30 and f"warning: the transition band 0.15 to 0.3 peaks at {peak:+.1f} dB" in result.err


def test_a_miss_writes_nothing_unless_allowed(remez):
    Path("lp.csv").write_text("old")
    assert remez("design", *FLAGS, "--taps", 11, "-o", "lp.csv", "-o", "lp.json").status == 1
    assert (Path("lp.csv").read_text(), os.listdir()) == ("old", ["lp.csv"])
    assert remez("design", *FLAGS, "--taps", 11, "-o", "lp.json", "--allow-miss").status == 0
    assert json.loads(Path("lp.json").read_text())["met"] is False


def test_strict_counts_a_warning(remez):
    assert remez("design", spec=SURPLUS).status == 0
    assert remez("design", "--strict", spec=SURPLUS)[:2] == (1, "")


@pytest.mark.parametrize(
    ("outputs", "says"),
    [
        (["-o", "spec.toml"], "the spec itself"),
        (["-o", "link.csv"], "the spec itself"),
        (["-o", "none/lp.h"], "no folder"),
        (["-o", "."], "folder"),
        (["-o", "lp.xyz"], "--format"),
        (["-o", "./old.h"], "twice"),
        (["-o", "lp.coe"], "--bits"),
        (["-o", "/dev/full"], "No space left"),
    ],
)
def test_an_output_that_cannot_be_written_changes_no_other(outputs, says, remez):
    Path("old.h").write_text("old")
    Path("link.csv").symlink_to("spec.toml")
    result = remez("design", "-o", "old.h", *outputs, spec=LOWPASS)
    assert result.status == 2 and says in result.err
    assert (Path("old.h").read_text(), Path("spec.toml").read_text()) == ("old", LOWPASS)
    assert sorted(os.listdir()) == ["link.csv", "old.h", "spec.toml"]


@pytest.mark.parametrize(("failure", "status"), [(OSError(5, "Input/output error"), 2), (KeyboardInterrupt(), 130)])
def test_a_failure_between_two_renames_undoes_the_first(failure, status, remez, monkeypatch):
    def replace(source, target, rename=os.replace):
        if target.endswith("c.json"):
            raise failure
        rename(source, target)

    Path("a.h").write_text("old")
    monkeypatch.setattr(os, "replace", replace)
    assert remez("design", *FLAGS, "-o", "a.h", "-o", "b.csv", "-o", "c.json").status == status
    assert (os.listdir(), Path("a.h").read_text()) == (["a.h"], "old")


def test_a_rewrite_keeps_the_mode_and_the_link(remez):
    Path("real.csv").write_text("old")
    Path("real.csv").chmod(0o640)
    Path("link.csv").symlink_to("real.csv")
    remez("design", *FLAGS, "-o", "link.csv")
    assert Path("link.csv").is_symlink() and Path("real.csv").stat().st_mode & 0o777 == 0o640
    assert len(np.loadtxt("real.csv")) > 10


def test_a_full_disk_leaves_the_old_file():
    Path("lp.h").write_text("old")
    done = subprocess.run(
        ["remez", "design", *FLAGS, "-o", "lp.h"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # bytecode cut short would break every later run
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert (done.returncode, os.listdir(), Path("lp.h").read_text()) == (2, ["lp.h"], "old")
    assert "lp.h: cannot write it" in done.stderr and "Traceback" not in done.stderr


def test_a_closed_pipe_ends_quietly():
    process = subprocess.Popen([*LONG, "20001", "-q"], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.readline()
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 141)


def on_a_terminal(*command, until=None):
    """The exit status and all that was shown. On seeing `until`, it presses Ctrl-C."""
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    try:
        while chunk := os.read(screen, 4096):
            shown += chunk
            if until and until in shown:
                process.send_signal(signal.SIGINT)
                until = None
    except OSError:
        pass
    os.close(screen)
    return process.wait(), shown.decode()


def test_long_work_shows_progress_and_ctrl_c_leaves_nothing():
    status, shown = on_a_terminal(*LONG, "1000001", "-o", "long.csv", until=b"designing 1,000,001 taps")
    assert (status, os.listdir()) == (130, [])
    assert "Traceback" not in shown


def test_a_terminal_gets_colour_and_a_plot(monkeypatch):
    status, shown = on_a_terminal("remez", "design", *FLAGS)
    assert status == 0 and "█" in shown and "\x1b[32m" in shown
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b[3" not in on_a_terminal("remez", "design", *FLAGS)[1]


def test_names_are_never_markup_or_escapes(remez):
    spec = 'name = "[red]x[/] :smile: \\u001b[2J"\n' + LOWPASS.replace("gain = 1", 'gain = 1\nname = "[/b]\\n::y"')
    report = remez("design", spec=spec).err
    assert "[red]x[/] :smile: \\x1b[2J" in report and "[/b]\\n::y" in report and "\x1b" not in report


@pytest.mark.parametrize("kind", KINDS)
def test_init_designs_as_it_stands(kind, remez):
    assert remez("init", kind, "-o", "new.toml").status == 0
    text = Path("new.toml").read_text()
    assert text == remez("init", kind).out and text.startswith("# ")
    assert remez("design", "new.toml", "--strict").status == 0
    assert remez("design", spec=text.replace("# taps", "taps")).status == 0


def test_init_overwrites_nothing(remez):
    Path("mine.toml").write_text("mine")
    assert (remez("init", "lowpass", "-o", "mine.toml").status, Path("mine.toml").read_text()) == (2, "mine")


def test_the_schema_accepts_every_spec_and_flags_a_misspelling(remez):
    schema = json.loads(remez("schema").out)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for text in [*(path.read_text() for path in SPECS.rglob("*.toml")), *(remez("init", kind).out for kind in KINDS)]:
        validator.validate(tomli.loads(text))
    for wrong in (LOWPASS.replace("ripple_db", "riple_db"), "tap = 3\n" + LOWPASS, LOWPASS + "[quantize]\nbit = 8"):
        assert not validator.is_valid(tomli.loads(wrong))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command, remez):
    result = remez(command, "-h")
    assert result.status == 0 and f"  remez {command} " in result.out.partition("Example")[2]


def test_version_and_completion():
    assert shell(sys.executable, "-m", "remezcli", "--version") == f"remez {__version__}\n"
    asking = {"_REMEZ_COMPLETE": "bash_complete", "COMP_WORDS": "remez design --algorithm v", "COMP_CWORD": "3"}
    assert shell("remez", env=os.environ | asking) == "plain,vicinity\n"


def test_a_quiet_design_loads_nothing_heavy_and_one_blas_thread():
    script = (
        "import atexit, os, sys; from remezcli.cli import main;"
        "heavy = {'rich', 'matplotlib', 'highspy', 'scipy'};"
        "atexit.register(lambda: print(os.environ['OPENBLAS_NUM_THREADS'], *heavy & set(sys.modules)));"
        "assert 'numpy' not in sys.modules; main()"
    )
    environment = {key: value for key, value in os.environ.items() if key != "OPENBLAS_NUM_THREADS"}
    assert shell(sys.executable, "-c", script, "design", *FLAGS, "-q", "-o", "lp.h", env=environment) == "1\n"


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [("matplotlib", ["plot", "-o", "lp.png"], "plot"), ("highspy", ["design", "--algorithm", "lp"], "lp")],
)
def test_a_missing_extra_takes_one_line(module, arguments, extra):
    script = f"import sys; sys.modules['{module}'] = None; from remezcli.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, *arguments, *FLAGS], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "pip install" in done.stderr and f"[{extra}]" in done.stderr


def test_a_log_gets_a_line_of_progress_now_and_then(remez, monkeypatch):
    assert "working:" not in remez("design", *FLAGS).err
    monkeypatch.setattr("remezcli.report.progress._FIRST_LINE_SECONDS", 0)
    assert remez(*LONG[1:], 20001).err.startswith("working: ")
    assert remez("design", *FLAGS, "-q").err == ""


@pytest.mark.parametrize(
    ("flags", "file", "note"),
    [
        (("--c-type", "double", "--bits", 16), "f.h", "note: --c-type double has no effect"),
        ((), "f{stage}.csv", "note: one filter has no stages"),
    ],
)
def test_a_request_with_no_effect_gets_a_note(flags, file, note, remez):
    result = remez("design", *FLAGS, *flags, "--strict", "-o", file)
    assert result.status == 0 and Path(file).exists() and note in result.err
    assert note not in remez("design", *FLAGS, "--c-type", "double", "-o", "g.h").err
