"""Correlations in imaginary time against exact values, free fermions and high-precision arithmetic."""

import mpmath
import numpy as np
import pytest
from scipy.special import expit
from support import GENERAL_CASES, assert_agrees, assert_same_numbers, run

import aqmc_dash as aq
from aqmc_dash._methods.determinant.time_probe import TimeProbe
from aqmc_dash._model.auxiliary import hirsch_couplings
from aqmc_dash._model.problem import build_problem
from aqmc_dash._parameters import model_of

CASES = [name for name in GENERAL_CASES if name.startswith("dynamics/")]


def references(result, case):
    """(quantity, the part of the result that the case lists, its values)."""
    for quantity, expected in case["exact"].items():
        if isinstance(expected, dict):
            values = np.array(list(expected.values()))
            yield quantity, result.sel(tau=list(map(float, expected)), dx=range(values.shape[1]), dy=0), values
        else:
            yield quantity, result.sel(qx=2 * np.arange(len(expected)) / result.sizes["qx"], qy=0), expected


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_sampler_matches(name):
    result = run(**GENERAL_CASES[name]["parameters"], sweeps=30000 if name.endswith("thermal") else 12000)
    for quantity, part, expected in references(result, GENERAL_CASES[name]):
        assert_agrees(part, quantity, expected, 0.006)
    assert "not converged" not in result.attrs["warnings"]


@pytest.mark.parametrize("name", CASES)
def test_the_exact_solver_matches(name):
    solved = aq.exact(aq.Parameters(**GENERAL_CASES[name]["parameters"]))
    for quantity, part, expected in references(solved, GENERAL_CASES[name]):
        np.testing.assert_allclose(part[quantity], expected, atol=2e-6, err_msg=quantity)


LADDER = {"orbitals": [[0, 0], [0.5, 0]], "bonds": [[0, 1, 0, 0, -1], [1, 0, 1, 0, -0.6], [1, 1, 0, 0, -1]]}
MODELS = {
    "twisted": {"nx": 3, "twist_x": 0.4, "mu": -0.5, "method": "dqmc"},
    "half filled and antiperiodic": {"boundary_x": "antiperiodic", "mu": 0, "method": "dqmc"},
    "attractive": {"U": -3, "mu": -0.4, "method": "dqmc"},
    "two orbitals": LADDER | {"nx": 2, "u_scale": [0, 1], "mu": -1.5, "zeeman": 0.4, "method": "dqmc"},
    "ramp": {"mu": -0.3, "beta_trial": 3, "tau_max": 1},
    "odd and twisted": {"nx": 3, "twist_x": 0.3, "density": 1, "spin_excess": 1, "beta_trial": "inf", "tau_max": 1},
    "steps": {"method": "variational", "boundary_x": "open", "density": 1, "steps": [[0.3, 0.2], [0.02, 0]]},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_every_variable_matches_the_exact_solver(name):
    values = {"ny": 1, "dynamics": True} | ({} if name == "steps" else {"beta": 1.6}) | MODELS[name]
    result, solved = run(**values, sweeps=8000), aq.exact(aq.Parameters(**values))
    timed = [key for key in solved.data_vars if "_tau" in key or "susceptibility" in key]
    assert len(timed) >= 11
    for key in timed:
        assert_agrees(result, key, solved[key].values, 0.03, sigmas=5)


@pytest.mark.parametrize("method", ["dqmc", "aqmc"])
def test_free_fermions_are_exact(method):
    more = {"beta_trial": 5, "tau_max": 3} if method == "aqmc" else {}
    result = run(nx=6, ny=4, U=0, mu=-0.3, t_prime=-0.2, twist_x=0.3, method=method, beta=3, dynamics=True, **more)
    kx, ky = np.meshgrid(np.pi * result.kx, np.pi * result.ky, indexing="ij")
    level, tau = (
        -2 * np.cos(kx) - 2 * np.cos(ky) + 0.8 * np.cos(kx) * np.cos(ky) + 0.3,
        result.tau.values[:, None, None],
    )
    empty = expit((11 if more else 3) * level)
    np.testing.assert_allclose(result.green_tau_k, empty * np.exp(-tau * level), atol=1e-7)
    if more:
        np.testing.assert_allclose(result.removal_tau_k, (1 - empty) * np.exp(tau * level), atol=1e-7)
    else:
        assert result.green_tau.sel(dx=0, dy=0)[[0, -1]].sum() == pytest.approx(1)
        assert result.spin_susceptibility.sel(qx=0, qy=0) == pytest.approx(1.5 * (empty * (1 - empty)).mean())
    assert (result.spin_tau_err == 0).all()


def test_the_green_function_is_accurate_at_strong_coupling_and_low_temperature():
    """One configuration at U = 8 and beta = 20, whose scales span 90 orders of magnitude."""
    p = aq.Parameters(nx=4, ny=1, U=8, mu=-1, beta=20, dtau=0.125, method="dqmc", dynamics=True)
    model, fields = model_of(p), np.random.default_rng(0).integers(0, 2, (160, 4), np.uint8)
    probe = TimeProbe(model, build_problem(model))
    meter = probe._meter(5)
    assert meter.measure(fields, p.mu, p.mu * p.beta, 1.0, np.zeros(probe.columns)) < 1e-6
    found = meter._walker.work.correlations[:, probe._grid.merged[probe._grid.classes[0, 0]], 0]
    coupling = hirsch_couplings(model.schedule, model.couples_to_spin, np.ones(1))[0, 0].real
    with mpmath.workdps(160):
        half = mpmath.expm(-mpmath.matrix((model.lattice.hopping[0] - p.mu * np.eye(4)).tolist()) / 16)
        products = [mpmath.eye(4)]
        for field in fields:
            products.append(half * mpmath.diag(np.exp(coupling * (2.0 * field - 1)).tolist()) * half * products[-1])
        green = mpmath.inverse(mpmath.eye(4) + products[-1])
        expected = [float(sum((product * green)[i, i] for i in range(4))) for product in products]
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.slow
def test_the_honeycomb_lattice_matches_alf():
    """Local G(tau) / G(0) of the half-filled ground state at U = 2 and dtau = 0.1, from ALF's documentation."""
    p = aq.Parameters(lattice="honeycomb", nx=6, ny=6, U=2, density=1)
    hopping = model_of(p).lattice.hopping[0]
    noise = np.random.default_rng(1).random(hopping.shape)  # slightly uneven bonds close the shell at the Dirac points
    trial = {"beta_trial": np.inf, "trial_matrix": hopping * (1 + 0.01 * (noise + noise.T))}
    p = p.replace(method="projector", beta=10, **trial, dynamics=True, warmup=20, sweeps=700, chains=2)
    result = aq.run(p, progress=False)
    local = 2 * result[["green_tau", "green_tau_err"]].sel(dx=0, dy=0, tau=[0.1, 0.5, 1, 2])
    assert_agrees(local, "green_tau", [0.84577, 0.47001, 0.25823, 0.10789], 0.002)


@pytest.mark.slow
def test_dynamics_leave_the_chains_alone_and_survive_a_break(tmp_path):
    p = aq.Parameters(nx=4, ny=1, mu=-0.5, beta=1, method="dqmc", warmup=20, sweeps=301, chains=2, dynamics=True)
    whole = aq.run(p, progress=False)
    assert_same_numbers(whole, aq.run(p.replace(dynamics=False), progress=False))
    aq.run(p.replace(sweeps=150), output=tmp_path / "run.nc", progress=False)
    resumed = aq.resume(tmp_path / "run.nc", sweeps=301, progress=False)
    np.testing.assert_array_equal(resumed.green_tau, whole.green_tau)
    other = aq.run(p.replace(seed=2), progress=False)
    weights = np.array([one.sums_tau_norm[..., 1].sum() for one in (whole, other)])
    pooled = (weights[0] * whole.spin_tau + weights[1] * other.spin_tau) / weights.sum()
    np.testing.assert_allclose(aq.merge([whole, other]).spin_tau, pooled, atol=1e-12)


def test_a_short_projection_is_reported():
    short = {"nx": 6, "ny": 1, "U": 6, "density": 1, "beta": 0.4, "beta_trial": "inf", "sweeps": 1000}
    result = run(**short, dynamics=True, check_convergence=True)
    assert not result.converged and "spin_tau" in result.unconverged.item().split()
