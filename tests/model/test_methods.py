"""The table of solvers, and the space of taps that they share."""

from itertools import combinations

import numpy as np
import pytest
from oracle import response

from remezcli.model.methods import METHODS, Feature, conflicts, method_for
from remezcli.model.space import TapSpace
from remezcli.model.symmetry import Symmetry


def test_every_feature_has_a_solver_and_every_solver_is_chosen_for_something():
    assert all(method_for({feature}) for feature in Feature)
    assert all(method_for(method.accepts, method.algorithm) is method for method in METHODS)


def test_a_refused_mix_is_blamed_on_features_that_are_all_needed():
    for mix in combinations(Feature, 3):
        blamed = conflicts(mix)
        assert bool(blamed) == (method_for(mix) is None)
        assert all(method_for(set(each) - {one}) for each in blamed for one in each)


SPACES = {
    "symmetric": TapSpace(20, Symmetry.EVEN, ((0.0, 1.0), (0.3, 0.0))),
    "antisymmetric": TapSpace(21, Symmetry.ODD, ((0.2, 0.5j),)),
    "nyquist": TapSpace(31, Symmetry.EVEN, ((0.0, 1.0),), nyquist_factor=4),
    "real": TapSpace(12, Symmetry.NONE, ((0.0, 1.0), (0.1, 0.6 + 0.8j))),
    "complex": TapSpace(9, Symmetry.NONE, ((-0.2, 1j),), is_complex=True),
    "complex, linear phase": TapSpace(10, Symmetry.EVEN, ((-0.2, 1.0),), is_complex=True),
}


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_both_forms_of_a_space_keep_its_equalities_and_fixed_taps(space):
    random = np.random.default_rng(0)
    origin, project = space.affine_taps()
    iterative = origin + project(random.normal(size=space.length) + 1j * random.normal(size=space.length))
    real, imaginary = (
        part.series.taps(part.origin + part.to_terms(random.normal(size=part.along(part.origin[None]).shape[1])))
        for part in space.affine_parts
    )
    frequencies, wanted = np.transpose(space.equalities)
    for taps in (iterative, real + 1j * imaginary):
        np.testing.assert_allclose(response(taps, 2 * frequencies.real), wanted, atol=1e-13)
        np.testing.assert_allclose(space.nearest(taps), taps, atol=1e-14)
        assert np.linalg.norm(taps - origin) > 0.1
    assert not space.is_empty()


def test_a_half_band_has_no_gain_but_a_half_at_its_cutoff():
    assert TapSpace(15, equalities=((0.25, 0.4),), nyquist_factor=2).is_empty()
    assert not TapSpace(15, equalities=((0.25, 0.5),), nyquist_factor=2).is_empty()
