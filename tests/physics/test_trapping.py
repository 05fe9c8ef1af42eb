"""Cold chains that hold on to a number of electrons are freed, or else warned of."""

import numpy as np
import pytest
from support import assert_agrees, run

import aqmc_dash as aq
from aqmc_dash._methods.determinant.checks import sectors
from aqmc_dash._parameters import model_of

RING = {"nx": 4, "ny": 1, "mu": -0.5, "beta": 200}
COLD = {"beta": 60, "dtau": 0.2, "warmup": 100, "sweeps": 400}


@pytest.mark.slow
def test_a_very_cold_ring_finds_its_half_filled_ground_state():
    """Left to themselves, its chains settle at two electrons, with an energy near -0.85."""
    result = run(**RING, sweeps=400, seed=3)
    assert_agrees(result, "energy", -0.5256, 0.01)
    assert result.density == pytest.approx(1, abs=1e-3) and "trapped" not in result.attrs["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_without_a_warm_up_the_same_ring_is_called_trapped_or_gives_no_number(seed):
    result = run(**RING, dtau=0.25, warmup=0, sweeps=150, seed=seed)
    assert "trapped" in result.attrs["warnings"] or (result.sign_lost and np.isnan(result.energy))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"nx": 6, "mu": -0.3, "method": "dqmc"},
        {"nx": 4, "mu": -2.6, "method": "projector"},
        {"nx": 4, "U": -4, "mu": 1.5},
    ],
)
def test_a_cold_run_on_a_plateau_of_the_density_is_right_and_not_called_trapped(model):
    result = run(**COLD, **model, ny=1)
    assert result.energy_err < 0.02
    unseen = 1 / result.sweeps_done.sum()  # the weight of a number of electrons that so short a run may never visit
    assert abs(result.energy - aq.exact(aq.parameters_of(result)).energy) < 4 * result.energy_err + unseen
    assert "trapped" not in result.attrs["warnings"]


@pytest.mark.parametrize("mu", [-3.5, -2.4, -0.2, 2.4])
@pytest.mark.parametrize("method", ["aqmc", "dqmc"])
def test_the_mean_field_estimate_finds_the_exact_number_of_electrons_or_calls_it_close(method, mu):
    p = aq.Parameters(nx=4, ny=1, mu=mu, beta=60, dtau=0.2, method=method)
    model = model_of(p)
    electrons = round(4 * aq.exact(p).density.item())
    exact = (electrons - electrons // 2, electrons // 2)
    found = sectors.likeliest_from(model, mu, (1, 1))
    excess = sectors.action(model, mu, exact) - sectors.action(model, mu, found)
    assert np.isclose(excess, 0) or 0 < excess < sectors.action_error(model, found, exact)
