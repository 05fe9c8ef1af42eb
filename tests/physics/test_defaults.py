"""The default ramp and time step give the values of the model that was asked for."""

import numpy as np
import pytest
from support import run
from support.fock_space import ExactState

import aqmc_dash as aq
from aqmc_dash._analysis.headline import COARSE_STEP
from aqmc_dash._exact.projection import projected
from aqmc_dash._parameters import model_of


def schedule_of(**settings):
    return model_of(aq.Parameters(**settings)).schedule


@pytest.mark.parametrize("u", [2, 4, 8])
def test_the_default_ramp_gives_the_double_occupancy_of_the_ground_state(u):
    exact = aq.exact(aq.Parameters(nx=6, ny=1, U=u, density=1))
    assert exact.double_occupancy.item() == pytest.approx(exact.ground_state_double_occupancy.item(), rel=0.04)


def test_the_papers_ramp_has_a_name_and_a_given_height_keeps_its_meaning():
    steps = np.arange(1, 41) / 40
    np.testing.assert_allclose(schedule_of(ramp="linear").rising, 4 * steps)
    np.testing.assert_allclose(schedule_of(u_max=4).rising, 4 * steps)
    np.testing.assert_allclose(schedule_of(u_max=8).rising, np.minimum(8 * steps, 4))
    np.testing.assert_allclose(schedule_of(U=-4).rising, -np.minimum(6 * steps, 4))


@pytest.mark.parametrize(
    "settings",
    [
        {"U": 8},
        {"U": 12},
        {"U": 11.2, "t_x": 2.8},
        {"U": 0.8, "t_x": 0.1, "beta": 20},
        {"U": 4, "u_scale": [3, 3, 3, 3]},
        {"U": 8, "mu": -2.5},
        {"U": 4, "nx": 2, "lattice": "bilayer", "t_perp": 3},
    ],
    ids=str,
)
def test_the_default_step_keeps_the_thermal_double_occupancy_within_about_three_percent(settings):
    p = aq.Parameters(**{"nx": 4, "ny": 1, "mu": 0, "beta": 2, "method": "dqmc"} | settings)
    model = model_of(p)
    space = ExactState(model.lattice.hopping, [], 1.0, u_scale=model.lattice.u_scale)
    number = sum(space.n_up) + sum(space.n_down)
    levels, states = np.linalg.eigh((space.kinetic + p.U * space.doubles - (p.mu + p.U / 2) * number).toarray())
    weights = np.exp(-p.beta * (levels - levels[0]))
    doubles = sum(up @ down for up, down in zip(space.n_up, space.n_down, strict=True)).diagonal()
    true = doubles @ np.abs(states) ** 2 @ weights / weights.sum() / model.sites
    assert projected(model)["double_occupancy"] == pytest.approx(true.real, rel=0.035)


def test_the_default_step_follows_the_model_and_a_given_one_stays():
    p = aq.Parameters(nx=4, ny=1, mu=0, beta=2, method="dqmc", warmup=2, sweeps=2, chains=1)
    np.testing.assert_allclose(aq.scan(p, U=[2, 8], progress=False).dtau_used, [0.1, 0.05])
    given = aq.scan(p.replace(dtau=0.1), U=[2, 8], progress=False)
    np.testing.assert_allclose(given.dtau_used, 0.1)
    assert [COARSE_STEP in text for text in given.warnings.values] == [False, True]
    assert COARSE_STEP not in aq.scan(p, dtau=[0.1, 0.5], progress=False).attrs["warnings"]


def test_a_step_that_was_typed_merges_with_the_same_step_left_blank():
    settings = {"nx": 4, "ny": 1, "mu": 0, "beta": 1, "warmup": 2, "sweeps": 4}
    assert aq.merge([run(**settings), run(**settings, dtau=0.1, seed=2)]).sweeps_done.sum() == 16
