"""The pulses, against the inverse transforms of the spectra that define them."""

import numpy as np
import pytest
from scipy.integrate import quad

from remezcli.model.pulses import gaussian, raised_cosine, root_raised_cosine


def inverse_transform(spectrum, times, corners):
    def at(time):
        return quad(lambda f: 2 * spectrum(f) * np.cos(2 * np.pi * f * time), 0, corners[-1], points=corners)[0]

    return [at(time) for time in times]


@pytest.mark.parametrize("rolloff", [0.1, 0.25, 0.35, 1.0])
@pytest.mark.parametrize(("pulse", "power"), [(raised_cosine, 2), (root_raised_cosine, 1)])
def test_cosine_pulses_even_where_the_textbook_divides_by_zero(pulse, power, rolloff):
    corners = [(1 - rolloff) / 2, (1 + rolloff) / 2]
    times = np.array([0, 0.3, -1, 2.7, 1 / (4 * rolloff), -1 / (2 * rolloff)])
    wanted = inverse_transform(lambda f: np.cos(np.interp(f, corners, [0, np.pi / 2])) ** power, times, corners)
    assert pulse(times, rolloff) == pytest.approx(wanted, abs=1e-10)


@pytest.mark.parametrize("bt", [0.3, 0.5])
def test_a_gaussian_has_half_its_power_at_bt(bt):
    times = np.array([0, 0.4, -1.1])
    wanted = inverse_transform(lambda f: 0.5 ** ((f / bt) ** 2 / 2), times, [bt, 10 * bt])
    assert gaussian(times, bt) == pytest.approx(wanted, abs=1e-10)
