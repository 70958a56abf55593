"""The report in the terminal."""

import re

import families
import numpy as np
import pytest
from helpers import SPECS, slow_after, words

import remezcli
from remezcli import api
from remezcli.design.job import Options
from remezcli.model.notes import Caution
from remezcli.spec.writing import as_mapping, as_toml


def test_the_report_counts_the_multiplies(remez):
    result = remez("design", SPECS / "halfband.toml", "--taps", 67)
    assert "35 multiplies, or 18 folded" in result.err


FIVE_BANDS = "--fs 48k --pass 0:2k:1dB --stop 3k:6k:40dB --pass 8k:12k:1dB --stop 13k:16k:40dB --pass 19k:24k:1dB"
NOTCH = "--fs 1k --bandstop 45:55 --width 8 --attenuation 30 --ripple 1 --cascade"


@pytest.mark.parametrize("flags", [FIVE_BANDS, NOTCH])
def test_the_report_is_one_screen_and_keeps_every_band(remez, flags):
    usual, verbose = (remez("design", *flags.split(), *more).err for more in ([], ["-v"]))
    assert len(usual.splitlines()) <= 24 < len(verbose.splitlines())
    assert re.findall(r"^(?:pass|stop)band", usual, re.M) == re.findall(r"^(?:pass|stop)band", verbose, re.M) != []
    assert all(words in usual for words in ("Cost:", "every limit is met", "with -v"))
    assert verbose.count("\ntransition") == len(re.findall(r"^(?:pass|stop)band", usual, re.M)) - 1


def test_a_point_that_integers_keep_is_called_exact(remez):
    text = "fs = 2\ntaps = 21\n[[band]]\nedges = [0.4, 1]\ngain = 0\n[[point]]\nfrequency = 0\ngain = 1\n"
    result = remez("design", "--bits", 12, "-o", "f.json", spec=text)
    assert re.search(r"^point .* exact +exact$", result.err, re.M)


def counted_in(report, noun):
    """How many of these the report says that it left out."""
    found = re.search(rf"more with -v: .*?(\d+) {noun}", report)
    return int(found[1]) if found else 0


def labelled(report, label):
    return [
        words(text).split(" Wrote ")[0]
        for text in re.findall(rf"^{label}: (?!more with -v)(.*(?:\n  .*)*)", report, re.M)
    ]


def assert_one_screen_that_hides_nothing(usual, verbose):
    assert len(usual.splitlines()) <= 24 and max(map(len, usual.splitlines())) <= 80, usual
    assert "\nMeasured as " in usual and "\nCost: " in usual and re.search("^band ", usual, re.M)
    assert ("\nSolved in " in usual) == ("\nSolved in " in verbose) and "with -v" not in verbose
    for label in ("warning", "hint"):
        for shown, whole in zip(labelled(usual, label), labelled(verbose, label), strict=True):
            assert shown == whole or (whole.startswith(shown.removesuffix(" ...")) and "with -v" in usual)
    assert set(labelled(usual, "note")) == set(labelled(verbose, "note")) or "with -v" in usual
    assert set(labelled(usual, "miss")) <= set(labelled(verbose, "miss"))
    counted = counted_in(usual, "more miss") + counted_in(usual, "missed member")
    assert usual.count("MISS") + counted >= verbose.count("MISS")


FIRST = ["too few taps", "complex", "decimators"]


@pytest.mark.parametrize("family", slow_after(3, [*FIRST, *sorted(set(families.FAMILIES) - {*FIRST, "fewest adders"})]))
def test_a_report_of_any_family_is_one_screen(remez, monkeypatch, family):
    loaded = remezcli.load_spec(families.draw(family, 1))
    spec, result = as_toml(as_mapping(loaded)), api.design(loaded, Options())
    monkeypatch.setattr(api, "design", lambda spec, options: result)  # once is enough for both reports
    assert_one_screen_that_hides_nothing(*(remez("design", *more, spec=spec).err for more in ([], ["-v"])))


def comb(count, taps):
    kinds = ("gain = 1\nripple_db = 0.5", "gain = 0\nattenuation_db = 50")
    bands = (f"[[band]]\nedges = [{100 * at}, {100 * at + 60}]\n{kinds[at % 2]}\n" for at in range(count))
    return f"fs = {200 * count - 80}\ntaps = {taps}\n" + "".join(bands)


BANK = """fs = 2
taps = 11
[parameters]
edge = [0.2, 0.21, 0.22, 0.23, 0.24, 0.25, 0.26, 0.27, 0.28, 0.29, 0.3, 0.31]
[[band]]
edges = [0, "edge"]
ripple_db = 0.1
[[band]]
edges = [0.5, 1]
attenuation_db = 60
"""
IDLE_KEYS = '[solver]\ngrid_density = 20\nstop = "flatness"\n'


@pytest.mark.parametrize(
    ("spec", "flags"),
    [
        (comb(9, 121), []),
        (comb(9, 41) + IDLE_KEYS, ["--c-type", "double"]),
        (comb(30, 101), ["--allow-miss"]),
        (BANK + IDLE_KEYS, ["--allow-miss", "-o", "a_file_for_member_{member}.csv"]),
    ],
    ids=["nine bands", "misses and warnings", "thirty misses", "a bank that misses"],
)
def test_a_crowded_report_is_one_screen(remez, spec, flags):
    usual, verbose = (remez("design", "-o", "f.h", *flags, *more, spec=spec).err for more in ([], ["-v"]))
    assert_one_screen_that_hides_nothing(usual, verbose)
    bands = [len(re.findall(r"^(?:pass|stop)band", report, re.M)) for report in (usual, verbose)]
    assert bands[0] + counted_in(usual, "band") + counted_in(usual, "more miss") >= bands[1] == spec.count("[[band]]")


@pytest.mark.parametrize("command", [["check"], ["design", "-q", "-o", "f.h"]])
def test_a_list_of_misses_is_one_screen_with_the_worst(remez, command):
    usual, verbose = ("".join(remez(*command, *more, spec=BANK)[1:]) for more in ([], ["-v"]))
    assert sum(np.ceil(len(line) / 80) for line in usual.splitlines()) <= 24 and "hint: " in usual
    shown, every = (sorted(map(float, re.findall(r"limit by ([\d.]+) dB", words(each)))) for each in (usual, verbose))
    assert len(shown) + counted_in(usual, "more miss") == len(every) >= 24 and shown == every[-len(shown) :]


@pytest.mark.parametrize("count", [4, 10, 40])
@pytest.mark.parametrize("command", [["design", "-o", "f.h"], ["design", "-q", "-o", "f.h"], ["check"]])
def test_each_of_many_warnings_is_begun_or_counted_on_one_screen(remez, monkeypatch, command, count):
    warnings = [Caution(f"number {number} goes on{' and on' * 20}") for number in range(count)]
    designed = api.design
    monkeypatch.setattr(api, "design", lambda spec, options: designed(spec, options).noting(*warnings))
    usual, verbose = ("".join(remez(*command, *more, spec=comb(9, 41))[1:]) for more in ([], ["-v"]))
    assert sum(np.ceil(len(line) / 80) or 1 for line in usual.splitlines()) <= 24 and "hint: " in usual
    begun = [int(number) for number in re.findall(r"warning: number (\d+)", usual)]
    assert begun == list(range(len(begun))) and len(begun) >= 4
    assert len(begun) + counted_in(usual, "warning") == verbose.count("warning: ") == count
