"""The public names, and the stand-in for SciPy."""

import doctest
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from oracle import band, design, is_optimal

import remezcli
from remezcli import compat
from remezcli.spec.writing import as_mapping, as_toml

CALLS = [
    ((31, [0, 0.2, 0.3, 0.5], [1, 0]), {"weight": [1, 4]}),
    ((40, [0, 4e3, 6e3, 12e3, 14e3, 24e3], [0, 1, 0]), {"fs": 48e3}),
    ((29, [0.05, 0.45], [1]), {"type": "hilbert"}),
    ((30, [0.05, 0.5], [1]), {"type": "hilbert"}),
    ((20, [0, 0.4], [2]), {"type": "differentiator"}),
    ((41, [0, 100, 180, 500], [3, 0]), {"type": "differentiator", "fs": 1000, "weight": [2, 5]}),
]


def test_public_names():
    functions = {"load_spec", "design_filter", "design_bank", "measure_filter", "remez"}
    results = {"Spec", "Design", "Bank", "Measurement"}
    assert set(remezcli.__all__) == functions | results | {"RemezError", "SpecError", "LimitError", "SolverError"}
    assert all(callable(getattr(remezcli, name)) for name in remezcli.__all__)


def test_gives_scipys_taps_where_its_last_step_snaps_a_sample():
    arguments = 328, [0, 0.19, 0.21, 1], [1, 0]
    assert remezcli.remez(*arguments, fs=2, grid_density=16) == pytest.approx(
        scipy.signal.remez(*arguments, fs=2), abs=1e-9
    )


@pytest.mark.filterwarnings("ignore:the gap")
@pytest.mark.parametrize(("arguments", "options"), CALLS)
def test_stands_in_for_scipy(arguments, options):
    on_its_grid = scipy.signal.remez(*arguments, **options)
    assert remezcli.remez(*arguments, **options, grid_density=16) == pytest.approx(on_its_grid, abs=1e-9)
    nearly_grid_free = scipy.signal.remez(*arguments, **options, grid_density=512, maxiter=100)
    assert remezcli.remez(*arguments, **options) == pytest.approx(nearly_grid_free, abs=1e-6)


def test_is_optimal_where_scipy_is_not():
    arguments, bands = (1001, [0, 0.3, 0.308, 1], [1, 0]), [band(0, 0.3, 1), band(0.308, 1, 0)]
    assert is_optimal(remezcli.remez(*arguments, fs=2), bands)
    assert not is_optimal(scipy.signal.remez(*arguments, fs=2), bands)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ((200, [0, 0.29, 0.301, 0.36, 0.402, 0.5], [0, 1, 0]), "peaks at"),
        ((151, [0, 0.1, 0.4, 0.5], [1, 0]), "more than"),
    ],
)
def test_warns_of_what_scipy_passes_over(arguments, says):
    with pytest.warns(UserWarning, match=says):
        remezcli.remez(*arguments)


@pytest.mark.parametrize(
    ("arguments", "options", "says"),
    [
        ((100, [0, 0.05, 0.1, 0.5], [0, 1]), {}, "Nyquist"),
        ((11, [0, 0.2, 0.3], [1, 0]), {}, "two edges"),
        ((11, [0, 0.2], [1]), {"type": "lowpass"}, "hilbert"),
        ((11, [0, 100, 200, 500], [1, 0]), {}, "fs = 1000"),
        ((11, [0, 0.2], ["x"]), {"type": "differentiator"}, "number"),
    ],
)
def test_bad_arguments_are_value_errors(arguments, options, says):
    with pytest.raises(ValueError, match=says):
        remezcli.remez(*arguments, **options)


@pytest.mark.parametrize("taps", [61, 60])
def test_signs_by_filtering_a_sine(taps):
    omega, n = 0.9, np.arange(400)
    delayed = omega * (n - (taps - 1) / 2)[taps:]

    def filtered(bands, kind):
        return np.convolve(np.sin(omega * n), design(bands, kind=kind, taps=taps).coefficients)[taps:400]

    assert filtered([band(0.1, 0.9, 1)], "hilbert") == pytest.approx(-np.cos(delayed), abs=1e-3)
    assert filtered([{"edges": [0, 0.8], "slope": 1}], "differentiator") == pytest.approx(
        omega * np.cos(delayed), abs=1e-3
    )


def test_results_and_errors_cross_between_processes():
    with pytest.raises(remezcli.LimitError) as caught:
        design([band(0, 0.3, 1, deviation=0.01), band(0.4, 1, 0, deviation=0.01)], taps=9)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert str(copy) == str(caught.value) and np.array_equal(copy.design.coefficients, caught.value.design.coefficients)


@pytest.mark.parametrize("module", [remezcli, compat])
def test_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


SMOOTHING = {"fs": 100, "band": [{"edges": [0, 10], "ripple_db": 1}, {"edges": [15, "nyquist"], "attenuation_db": 40}]}


def test_a_mapping_may_hold_what_numpy_and_python_give():
    bands = (
        {"edges": np.array([0, 10]), "ripple_db": np.float32(1)},
        {"edges": (np.int64(15), np.array(50.0)), "attenuation_db": np.uint8(40)},
    )
    given = remezcli.design_filter({"fs": np.int32(100), "complex": np.False_, "band": bands})
    assert np.array_equal(given, remezcli.design_filter(SMOOTHING).coefficients)
    bands[0]["edges"] = [0, "edge"]
    bank = remezcli.design_bank({"fs": 100, "band": bands, "parameters": {"edge": np.linspace(8, 10, 2)}})
    assert len(repr(bank)) < 100 and all(isinstance(each, remezcli.Design) for each in bank.members)


def test_a_design_shows_itself(remez):
    design = remezcli.design_filter(SMOOTHING | {"name": "<b>"})
    assert len(repr(design)) < 100 and f"{design.taps} taps" in repr(design)
    assert design.report() in remez("design", spec=as_toml(as_mapping(design.spec))).err
    assert "&lt;b&gt;" in design._repr_html_() and "<b>" not in design._repr_html_()
    assert design.plot()._repr_png_().startswith(b"\x89PNG")
    missed = remezcli.design_filter(SMOOTHING | {"taps": 9}, allow_miss=True)
    assert "MISSES" in repr(missed) and f"hint: {design.taps} taps would" in missed.report()


@pytest.mark.parametrize(("keys", "rate"), [({}, 100), ({"resample": {"to": 300}}, 300), ({"complex": True}, 100)])
def test_the_response_is_scipy_s(keys, rate):
    design, frequencies = remezcli.design_filter(SMOOTHING | keys), np.array([0, 7.1, -12, 50, 163.2, 1e4])
    wanted = scipy.signal.freqz(design.coefficients, worN=frequencies, fs=rate)[1]
    assert design.response(frequencies.reshape(2, 3)) == pytest.approx(wanted.reshape(2, 3), abs=1e-11)
    assert isinstance(design.response(7.1), complex)


def test_a_signal_keeps_its_shape_and_its_kind():
    design, real = remezcli.design_filter(SMOOTHING), np.random.default_rng(0).normal(size=(90, 2))
    for signal in (real, list(real[:, 0]), real @ [1, 1j], real * (1 + 2j)):
        wanted = scipy.signal.lfilter(design.coefficients, 1, signal, axis=0)
        assert design.filter(signal, c_type="double") == pytest.approx(wanted, abs=1e-12)
    with pytest.raises(remezcli.SpecError, match="transposed"):
        design.filter(np.zeros((2, 5000)))
    in_integers = remezcli.design_filter(SMOOTHING | {"quantize": {"bits": 16}})
    with pytest.warns(UserWarning, match="clipped"):
        assert in_integers.filter(np.full(99, 32767)).dtype == np.int16


def test_writing_gives_the_command_s_files(remez):
    design = remezcli.design_filter(SMOOTHING)
    design.write("lp.h", Path("lp.c"), "lp.csv")
    ours = [Path(name).read_text() for name in ("lp.h", "lp.c", "lp.csv")]
    spec = as_toml({key: value for key, value in as_mapping(design.spec).items() if key != "name"})
    assert remez("design", "-", "-o", "lp.h", "-o", "lp.c", "-o", "lp.csv", stdin=spec).status == 0
    assert ours == [Path(name).read_text() for name in ("lp.h", "lp.c", "lp.csv")]


def test_taps_that_miss_as_float32_are_not_written():
    bands = [{"edges": [0, 10], "ripple_db": 1}, {"edges": [25, 50], "attenuation_db": 190}]
    design = remezcli.design_filter({"fs": 100, "band": bands})
    with pytest.raises(remezcli.LimitError, match='c_type="double"'):
        design.write("deep.csv", "deep.h")
    assert not list(Path().iterdir())
    design.write("deep.h", c_type="double")
    assert "const double deep[" in Path("deep.h").read_text()
