"""The engine's derivatives against finite differences of exact energies."""

import itertools

import numpy as np
import pytest
from support.determinants import BruteForce

import aqmc_dash as aq
from aqmc_dash._engine.gradient.derivatives import derivatives
from aqmc_dash._methods.variational.gradient_job import GradientTask, sample_gradient
from aqmc_dash._methods.variational.gradients import gradient_sums
from aqmc_dash._model.layers import build_layers, trial_derivative
from aqmc_dash._parameters import model_of, values_of

STEPS = np.array([[0.3, 0.2], [0.2, 0.15], [0.07, 0]])
THREE = {"nx": 3, "ny": 1, "density": 2 / 3, "method": "variational", "steps": STEPS, "trial": "neel"}
CASES = {
    "repulsive": {"U": 6},
    "attractive": {"U": -4},
    "twisted": {"U": 4, "twist_x": 0.3},
    "charge channel": {"U": 3, "channel": "charge"},
    "impurity": {"U": 5, "u_scale": [1, 0, 0.5], "density": 1, "spin_excess": 1, "boundary_x": "open"},
}


def exact_gradient(p, delta=1e-5):
    """Of the whole lattice's energy, along the steps and then along trial_spin."""
    moves = [{"steps": delta * unit.reshape(p.steps.shape)} for unit in np.eye(p.steps.size)[:-1]]
    energies = [
        [aq.exact(p.replace(**{k: getattr(p, k) + sense * v for k, v in move.items()})).energy for sense in (1, -1)]
        for move in [*moves, {"trial_spin": delta}]
    ]
    return np.array(energies) @ [1, -1] * model_of(p).sites / (2 * delta)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_sum_over_all_fields_gives_the_exact_gradient(name):
    p = aq.Parameters(**THREE | CASES[name])
    lower, upper = (model_of(p.replace(trial_spin=p.trial_spin + change)) for change in (-1e-5, 1e-5))
    state = build_layers(model_of(p), [trial_derivative(model_of(p), lower, upper, 2e-5)])
    fields = np.array(list(itertools.product((0, 1), repeat=12)), np.uint8).reshape(-1, 4, 3)
    brute_force = BruteForce(p)
    weights, found = np.array([brute_force(one)[0] for one in fields]), derivatives(state, fields)
    np.testing.assert_allclose(found.phase, weights / np.abs(weights), atol=1e-8)
    sums = gradient_sums(weights, found.energy, found.d_log_weight, found.d_energy)
    np.testing.assert_allclose(sums.gradient / sums.weight, exact_gradient(p), atol=1e-6)


@pytest.mark.slow
def test_the_sampled_gradient_matches_where_signs_cancel():
    steps = [[0.6, 0.3], [0.5, 0.3], [0.3, 0.3], [0.02, 0]]
    p = aq.Parameters(
        **THREE | {"lattice": "triangular", "ny": 2, "U": 6, "density": 1, "steps": steps, "trial_spin": 0.5}
    )
    task = GradientTask(values_of(p), {"trial_spin": 0.01}, np.zeros((6, 6), np.uint8), (0,), 50, 30000, 3)
    sums = sample_gradient(task).sums
    error, expected = np.sqrt(np.diag(sums.gradient_noise)) / sums.weight, exact_gradient(p)
    assert sums.weight / sums.size < 0.95 and error.max() < 0.1 * np.abs(expected).max()
    assert np.all(np.abs(sums.gradient / sums.weight - expected) < 4 * error)
