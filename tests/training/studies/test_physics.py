from dataclasses import replace

import numpy as np
import pytest

from limbload.training.studies.data.hop_phases import phases
from limbload.training.studies.models import physics
from limbload.training.studies.models.descent import Descent
from limbload.training.studies.models.encoding import Encoding
from limbload.training.studies.models.method import Method
from limbload.training.studies.models.networks import Perceptron
from limbload.training.studies.recipes.hofste import STANCES


@pytest.fixture(scope="module")
def walking(trials):
    return STANCES.collect(trials)[0]


def test_the_residual_vanishes_on_our_inverse_dynamics(walking, trials):
    jumps = replace(STANCES, spans=lambda own: phases(own, "jump", "landing")).collect(trials)[0]
    for curves in (walking, jumps):
        assert {origin.side for origin in curves.origins} == {"left", "right"}
        assert np.abs(physics.residuals(curves.mechanics, curves.targets)).max() < 1e-4


@pytest.mark.parametrize("column", range(len(physics.LOADS)))
def test_any_wrong_load_leaves_a_residual(walking, column):
    loads = walking.targets.copy()
    loads[..., column] += 0.01
    assert np.linalg.norm(physics.residuals(walking.mechanics, loads), axis=1).min() > 0.009


def test_training_sees_the_same_residuals_through_its_scaling(walking):
    encoding = Encoding.fit(walking, "instants", "z-score", (0,))
    loads = walking.targets[::-1]
    rows = np.pad(encoding.targets(loads), ((0, 0), (0, 1)), constant_values=1)
    found = np.einsum("nij,nj->ni", physics.scaled_equations(walking.mechanics, encoding), rows)
    np.testing.assert_allclose(found, physics.residuals(walking.mechanics, loads), atol=1e-10)


def test_the_physics_term_makes_estimates_obey_mechanics_better(walking):
    def breach(weight):
        solver = Descent(Perceptron((32,), "tanh"), 1e-2, 20, 128, physics_weight=weight)
        estimates = Method(solver).fit(walking, 0).estimate(walking.inputs)
        return np.sqrt(np.mean(physics.residuals(walking.mechanics, estimates) ** 2))

    assert breach(1000) < 0.7 * breach(0)
