"""Pictures."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.signal
from helpers import LOWPASS, SPECS
from matplotlib.figure import Figure
from oracle import band, design, response, spec_of

from remezcli.analyze.audit import audit
from remezcli.design.job import Job
from remezcli.model.chain import Reading
from remezcli.model.taps import Taps
from remezcli.report.plot import panels
from remezcli.report.plot.traces import Traces


def drawn(panel, result):
    axes = Figure().add_subplot()
    panel(axes, Traces(result))
    return {line.get_label(): line for line in axes.lines}


def test_each_format_and_the_same_bytes_twice(remez):
    outputs = ["-o", "a.png", "-o", "a.svg", "-o", "a.pdf", "-o", "b.svg"]
    assert remez("plot", *outputs, spec='name = "$\\\\oops{ <b> 濾"\n' + LOWPASS).status == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG") and Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")
    assert Path("a.svg").read_bytes() == Path("b.svg").read_bytes()


@pytest.mark.parametrize("name", ["papers/ahsan_7", "differentiator", "low_latency_lowpass", "halfband", "mains_null"])
@pytest.mark.slow
def test_every_panel_for_each_kind(name, remez):
    assert remez("plot", SPECS / f"{name}.toml", "-o", "f.svg", "--zeros", "--group-delay", "--iterations").status == 0
    text = Path("f.svg").read_text()
    assert all(
        title in text
        for title in ("Magnitude", "Passband", "Weighted error", "Impulse", "Zeros", "Group delay", "each iteration")
    )


def test_design_plots_and_plot_takes_existing_taps(remez):
    assert remez("design", "-o", "f.h", "--plot", "a.png", spec=LOWPASS).status == 0
    assert remez("plot", "--coeffs", "f.h", "-o", "b.svg", spec=LOWPASS.replace("= 60", "= 90")).status == 0
    assert Path("a.png").exists() and "MISSES" in Path("b.svg").read_text()


def test_a_miss_is_marked_over_the_unquantised_filter():
    bands = [band(0, 0.3, 1, deviation=0.5), band(0.5, 1, 0, deviation=1e-3)]
    result = design(bands, taps=25, quantize={"bits": 6, "method": "round"}, allow_miss=True)
    lines = drawn(panels.magnitude, result)
    assert list(lines)[:2] == ["unquantised", "6 bits"]
    assert lines["miss"].get_ydata()[0] == pytest.approx(20 * np.log10(result.measurement.bands[1].deviation))


def test_one_narrow_peak_among_100000_taps_is_kept():
    n = np.arange(100_001) - 50_000
    taps = 2 * np.cos(0.712345 * np.pi * n) / len(n)  # a peak of 0 dB, one ripple wide
    result = audit(Reading(Taps(taps)), Job.of(spec_of([band(0, 0.1, 1), band(0.10008, 1, 0)], taps=len(n)))).result
    x, y = next(iter(drawn(panels.magnitude, result).values())).get_data()
    assert len(x) < 20_000
    assert (x[y.argmax()], y.max()) == pytest.approx((0.712345, 0), abs=1e-3)


def test_a_mask_beside_a_jump_ends_at_the_last_peak_before_the_slope():
    bands = [band(0, 0.3, 1, deviation=0.02), band(0.3, 1, 0, deviation=0.02)]
    result = design(bands, taps=41, objective="least-squares")
    frequency = np.linspace(0, 0.3, 30001)
    error = np.abs(np.abs(response(result.coefficients, frequency)) - 1)
    last_peak = frequency[scipy.signal.find_peaks(error)[0][-1]]
    masked, _, _ = Traces(result).limits(result.target.bands[0])
    assert masked[-1] == pytest.approx(last_peak, abs=2e-5)
