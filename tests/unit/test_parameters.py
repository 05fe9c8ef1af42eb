"""Validation, limits and extremes, and seeded properties over the parameter space."""

import subprocess
import sys

import numpy as np
import pytest
from support import run

import aqmc_dash as aq


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"betta": 4}, "Did you mean 'beta'"),
        ({"beta": -1}, "above 0"),
        ({"beta": float("nan")}, "must be a number"),
        ({"U": float("inf")}, "at most 100"),
        ({"U": "4,5"}, "decimal point"),
        ({"density": 2}, "below 2"),
        ({"nx": 2.5}, "whole number"),
        ({"nx": 100, "ny": 100}, "limit of 2048"),
        ({"chains": 10**6}, "at most 1024"),
        ({"beta": 1000, "dtau": 0.001}, "limit of 20000 slices"),
        ({"method": "qmc"}, "Choose from"),
        ({"t2": 1}, "belongs to lattice 'pi_flux'"),
        ({"hopping": "/some/file"}, "unreadable"),
        ({"hopping": [[0, 1], [1]]}, "unreadable"),
        ({"hopping": np.ones((2, 3))}, "not square"),
        ({"hopping": [[0, 1], [2, 0]]}, "not Hermitian"),
    ],
)
def test_a_bad_value_names_its_cause(values, words):
    with pytest.raises(aq.ParameterError, match=words):
        aq.Parameters(**values)


def test_values_are_read_as_people_write_them():
    with pytest.warns(UserWarning, match="beta_trial is ignored"):
        p = aq.Parameters(density="7/8", boundary_x="Anti-Periodic", U="−4", method="DQMC", beta_trial="inf")
    assert (p.density, p.boundary_x, p.U, p.method, p.beta_trial) == (0.875, "antiperiodic", -4, "dqmc", np.inf)


def test_a_misspelt_attribute_is_not_ignored():
    with pytest.raises(aq.ParameterError, match="Did you mean 'U'"):
        aq.Parameters().u = 3


def test_memory_is_checked_before_the_start():
    with pytest.raises(aq.ParameterError, match="GB of memory"):
        aq.start(aq.Parameters(nx=45, ny=45, U=20, beta=1000, dtau=0.05))


def test_the_library_does_not_load_panel():
    code = "import sys, aqmc_dash as aq; aq.run, aq.load, aq.exact; sys.exit('panel' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "extreme",
    [
        {"U": 20, "dtau": 0.05},
        {"U": -20, "dtau": 0.05},
        {"beta": 200, "density": 1, "sweeps": 300},
        {"beta_trial": 1000, "density": 0.5},
        {"density": 0.001},
        {"density": 1.999},
        {"nx": 1},
        {"beta": 0.01},
        {"t_x": 0},
    ],
    ids=str,
)
def test_extremes_give_the_right_answer(extreme):
    result = run(**{"nx": 4, "ny": 1, "beta": 2, "warmup": 50, "sweeps": 3000} | extreme)
    solved = aq.exact(aq.parameters_of(result).replace(mu=result.mu.item()))
    assert result.energy_err < 0.01 * abs(result.attrs["U"])
    assert abs(result.energy - solved.energy) < 4.5 * result.energy_err + 1e-8


def test_a_hopeless_time_step_is_a_named_failure():
    with pytest.raises(aq.NumericalError, match="Lower dtau"):
        run(U=100, dtau=2, mu=0)


def random_parameters(rng):
    lattice, nx, ny = [("square", 3, 2), ("square", 5, 1), ("triangular", 2, 2), ("pi_flux", 3, 1)][rng.integers(4)]
    values = dict(lattice=lattice, nx=nx, ny=ny, boundary_x=rng.choice(["periodic", "antiperiodic", "open"]))
    values |= dict(U=rng.uniform(-6, 8), mu=rng.uniform(-2, 2), method=rng.choice(["aqmc", "dqmc", "projector"]))
    values |= dict(beta=rng.uniform(0.1, 2.5), dtau=rng.uniform(0.05, 0.3), beta_trial=rng.choice([0, 1, 30]))
    values |= dict(ramp=rng.choice(["linear", "power", "smooth"]), trial=rng.choice(["free", "neel", "stripe"]))
    return aq.Parameters(**values, u_max=rng.uniform(1, 12), warmup=30, sweeps=1500, chains=2, check_convergence=False)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(is ignored|sites lose neighbours)")
@pytest.mark.parametrize("seed", range(24))
def test_random_models_agree_with_the_exact_solver_and_obey_its_bounds(seed):
    p = random_parameters(np.random.default_rng(seed))
    result, solved = aq.run(p, progress=False), aq.exact(p)
    assert solved.energy >= solved.ground_state_energy - 1e-9
    assert result.energy_err < 0.05 and abs(result.energy - solved.energy) < 4.5 * result.energy_err + 1e-8
    assert result.energy == pytest.approx((result.kinetic_energy + p.U * result.double_occupancy).item())
    assert result.site_density.mean() == pytest.approx(result.density.item())
    assert 0 < result.sign <= 1 + 1e-12 and result.drift <= 1e-6


def test_dqmc_ignores_a_trial_for_its_own_reason():
    with pytest.warns(UserWarning) as caught:
        aq.Parameters(method="dqmc", beta_trial=20, trial="neel")
    assert "trial is ignored, because DQMC has no trial state." in [str(one.message) for one in caught]
