"""A gap is given only where the data resolve one, and its bound always holds."""

import numpy as np
import pytest
from support import assert_agrees, run
from support.fock_space import ExactState

import aqmc_dash as aq
from aqmc_dash._analysis.dynamics.gaps import find_gap
from aqmc_dash._analysis.jackknife import resample
from aqmc_dash._parameters import model_of

GAPS = ("single_particle_gap", "spin_gap")
THERMAL = {"mu": 0, "method": "dqmc", "dynamics": True}


def gap_of(levels, weights, seed, beta=np.inf, noise=2e-3):
    """From 64 noisy bins of a known spectrum, over a window or else over one period."""
    cyclic = np.isfinite(beta)
    tau = np.linspace(0, beta if cyclic else 4, 41)
    curve = np.exp(-np.outer(tau, levels)) @ weights / np.sum(weights)
    covariance = noise**2 * np.exp(-np.abs(tau[:, None] - tau) / 0.5)
    bins = np.random.default_rng(seed).multivariate_normal(curve, covariance, 64)
    samples = resample(bins) / resample(np.ones((64, 1)))
    return find_gap(tau, [samples[..., None]], cyclic, beta)


@pytest.mark.parametrize("beta", [np.inf, 10])
def test_an_isolated_level_is_a_gap(beta):
    for seed in range(10):
        gap = gap_of([0.8, 4], [0.7, 0.3], seed, beta)
        assert gap.error < 0.12 and abs(gap.value - 0.8) < 2 * gap.error
        assert 0.8 < gap.bound < 0.9


@pytest.mark.parametrize("beta", [np.inf, 5, 20])
@pytest.mark.parametrize("power", [0, 1], ids=["metal", "semimetal"])
def test_a_continuum_that_reaches_zero_has_only_a_bound(power, beta):
    levels = np.linspace(0.005, 4, 400)
    for seed in range(10):
        gap = gap_of(levels, levels**power, seed, beta)
        assert np.isnan(gap.value) and np.isinf(gap.error) and 0 < gap.bound < max(1, 2 * np.pi / beta)


def test_a_level_below_the_temperature_has_only_a_bound():
    gap = gap_of([0.7], [1], 0, beta=5, noise=1e-5)
    assert np.isnan(gap.value) and gap.bound == pytest.approx(0.7, abs=0.01)


def test_random_spectra_lie_below_their_bounds_and_near_their_gaps():
    generator = np.random.default_rng(0)
    pulls = []
    for seed in range(200):
        levels = np.cumsum(generator.uniform(0.05, 2, 4))
        gap = gap_of(levels, generator.uniform(0.2, 1, 4), seed, noise=10 ** generator.uniform(-4, -1.5))
        assert gap.bound > 0.97 * levels[0]
        if np.isfinite(gap.value):
            pulls.append((gap.value - levels[0]) / gap.error)
    assert len(pulls) > 60 and np.mean(np.abs(pulls) < 2) > 0.95


@pytest.mark.slow
def test_gaps_match_those_of_the_hamiltonian():
    p = aq.Parameters(nx=6, ny=1, density=1, method="projector", beta=10, beta_trial="inf", dynamics=True, tau_max=3)
    state = ExactState(model_of(p).lattice.hopping, [], model_of(p).schedule.dtau)
    ups = sum(state.n_up).diagonal()
    downs = sum(state.n_down).diagonal()
    operator = state.kinetic + p.U * state.doubles

    def lowest(up, down):
        kept = np.flatnonzero((ups == up) & (downs == down))
        return np.linalg.eigvalsh(operator[kept][:, kept].toarray())[0]

    excited = {"single_particle_gap": (lowest(4, 3) + lowest(2, 3)) / 2, "spin_gap": lowest(4, 2)}
    result = aq.run(p.replace(sweeps=12000, chains=2), progress=False)
    solved = aq.exact(p)
    for name, level in excited.items():
        gap = level - lowest(3, 3)
        assert solved[name] == pytest.approx(gap, rel=0.03)  # the time step and the finite window
        assert_agrees(result, name, gap, 0.16, sigmas=1)  # most of the error allows for levels that could hide
        assert result[name] == pytest.approx(solved[name].item(), abs=0.08)
        assert gap < result[f"{name}_bound"] < 1.2 * gap


@pytest.mark.slow
@pytest.mark.parametrize("u", [6, -6], ids=["Mott", "attractive"])
def test_an_insulator_keeps_its_gap_at_a_finite_temperature(u):
    result = run(**THERMAL, nx=4, ny=1, U=u, beta=4, sweeps=3000)
    solved = aq.exact(aq.parameters_of(result))
    assert_agrees(result, "single_particle_gap", solved.single_particle_gap.item(), 0.4, sigmas=2)


@pytest.mark.slow
@pytest.mark.parametrize(("u", "gapless"), [(1, GAPS), (8, ("spin_gap",))], ids=["metal", "antiferromagnet"])
def test_a_gapless_lattice_gets_bounds(u, gapless):
    result = run(**THERMAL, nx=6, ny=6, U=u, beta=5, warmup=50, sweeps=300)
    for name in gapless:
        assert np.isnan(result[name]) and 0 < result[f"{name}_bound"] < 1


def test_a_window_in_which_only_one_direction_has_a_rate_gives_a_bound():
    tau = np.linspace(0, 4, 41)
    bins = np.exp(-tau) + 1e-4 * np.random.default_rng(0).normal(size=(64, 41))
    clear = (resample(bins) / resample(np.ones((64, 1))))[..., None]
    gap = find_gap(tau, [clear, clear * (tau < 0.25)[:, None]], False, 20)
    assert np.isnan(gap.value) and gap.bound == pytest.approx(1, abs=0.02)
