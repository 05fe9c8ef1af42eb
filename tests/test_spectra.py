"""Analytic continuation against known spectra, exact rings, free fermions and sum rules."""

import numpy as np
import pytest
from support import run
from support.fock_space import ExactState

import aqmc_dash as aq
from aqmc_dash._analysis.dynamics import kernels, maximum_entropy
from aqmc_dash._analysis.jackknife import resample
from aqmc_dash._model.dynamics import time_grid
from aqmc_dash._model.pairs import build_pairs
from aqmc_dash._parameters import model_of

RING = {"nx": 4, "ny": 1, "U": 4, "mu": 0, "method": "dqmc", "beta": 6, "dynamics": True}
GROUND = {"nx": 6, "ny": 1, "density": 1, "method": "projector", "beta": 10, "beta_trial": "inf", "dynamics": True}


def blurred(omega, weights, places, width=1.0):
    return np.exp(-(((omega[:, None] - places) / width) ** 2) / 2) @ weights / (width * np.sqrt(2 * np.pi))


def distance(spectra, weights, places):
    """The weight that is in the wrong place, after both spectra have been blurred alike."""
    omega, step = spectra.omega.values, float(spectra.omega.diff("omega")[0])
    return np.abs(blurred(omega, spectra.dos.values * step, omega) - blurred(omega, weights, places)).sum() * step / 2


@pytest.mark.parametrize("seed", range(5))
def test_two_peaks_are_recovered_from_correlated_noise(seed):
    model = model_of(aq.Parameters(**RING))
    grid, omega = time_grid(model, build_pairs(model.lattice)), np.linspace(-8, 8, 241)
    true = blurred(omega, np.array([0.6, 0.4]), np.array([-1.5, 2]), 0.6) * (omega[1] - omega[0])
    kernel = kernels.thermal_kernel(grid, omega, False)
    covariance = 2e-3**2 * np.exp(-np.abs(grid.tau[:, None] - grid.tau) / 0.8)
    bins = np.random.default_rng(seed).multivariate_normal(kernel.matrix @ true, covariance, 100)
    samples = resample(bins) / resample(np.ones((100, 1)))
    solution = maximum_entropy.solve(kernel.problem(samples, omega[1] - omega[0])[0], 24, np.random.default_rng(0))
    assert solution.chi2 < 2.5 * solution.components and np.abs(solution.weights - true).sum() / 2 < 0.1
    peaks = [omega[side][solution.weights[side].argmax()] for side in (omega < 0, omega > 0)]
    assert peaks == pytest.approx([-1.5, 2], abs=0.25)


def hamiltonian(p):
    """Levels and states of H - mu N, and the operators that they belong to."""
    state = ExactState(model_of(p).lattice.hopping, [], p.dtau)
    number = sum(state.n_up) + sum(state.n_down)
    return state, number.diagonal(), state.kinetic + p.U * (state.doubles - number / 2) - (p.mu or 0) * number


@pytest.fixture(scope="module")
def ring():
    return run(**RING, sweeps=10000)


@pytest.mark.slow
def test_a_sampled_ring_gives_its_exact_spectrum_and_obeys_the_sum_rules(ring):
    state, _, operator = hamiltonian(aq.Parameters(**RING))
    levels, states = np.linalg.eigh(operator.toarray())
    chances, element = np.exp(-6 * (levels - levels[0])), states.T @ state.up[0] @ states
    weights, places = (
        ((chances[:, None] + chances) * element**2 / chances.sum()).ravel(),
        (levels - levels[:, None]).ravel(),
    )
    spectra = aq.spectrum(ring)
    assert distance(spectra, weights[weights > 1e-9], places[weights > 1e-9]) < 0.08 and spectra.dos_chi2 < 3
    assert (spectra.dos_low <= spectra.dos).all() and (spectra.dos_high - spectra.dos_low).max() > 0.01
    assert (
        spectra.dos.integrate("omega") == pytest.approx(1, abs=1e-3) and "cannot tell apart" in spectra.attrs["limits"]
    )
    np.testing.assert_allclose(spectra.spectral_function.integrate("omega"), 1, atol=1e-3)
    filled = (spectra.spectral_function / (1 + np.exp(6 * spectra.omega))).integrate("omega")
    np.testing.assert_allclose(filled, ring.n_k, atol=0.02)
    np.testing.assert_allclose(spectra.dynamic_spin_structure.integrate("omega"), ring.spin_structure, atol=0.02)


@pytest.mark.slow
def test_exact_data_give_a_sharper_spectrum(ring):
    exact, sampled = aq.spectrum(aq.exact(aq.Parameters(**RING))), aq.spectrum(ring)
    assert exact.dos.max() > sampled.dos.max() and exact.resolution.min() < sampled.resolution.min()
    assert distance(exact, sampled.dos.values * float(sampled.omega.diff("omega")[0]), sampled.omega.values) < 0.08


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [{"method": "dqmc", "mu": -0.5}, {"beta_trial": "inf", "density": 0.5}, {"beta_trial": 10, "mu": -0.5}],
    ids=["thermal", "slater", "cold trial"],
)
def test_free_fermions_peak_on_their_band(method):
    spectra = aq.spectrum(run(nx=12, ny=1, twist_x=0.3, U=0, dynamics=True, **method))
    band = -2 * np.cos(np.pi * spectra.kx) - method.get("mu", 0)
    np.testing.assert_allclose(spectra.spectral_function.idxmax("omega").squeeze(), band, atol=0.08)
    assert spectra.dos.integrate("omega") == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_gaps_match_those_of_the_hamiltonian():
    p = aq.Parameters(**GROUND, tau_max=3)
    state, number, operator = hamiltonian(p)
    ups = sum(state.n_up).diagonal()

    def lowest(up, down):
        kept = np.flatnonzero((ups == up) & (number == up + down))
        return np.linalg.eigvalsh(operator[kept][:, kept].toarray())[0]

    gaps = {"single_particle_gap": lowest(4, 3) - lowest(3, 3), "spin_gap": lowest(4, 2) - lowest(3, 3)}
    result, solved = aq.run(p.replace(sweeps=12000, chains=2), progress=False), aq.exact(p)
    for name, gap in gaps.items():
        assert solved[name] == pytest.approx(gap, rel=0.03)  # the time step and the finite window
        assert result[f"{name}_err"] < 0.08 and abs(result[name] - solved[name]) < 3 * result[f"{name}_err"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"sweeps": 20}, "too few bins"), ({"ny": 4, "U": 8, "mu": -2.5, "beta": 12, "sweeps": 60}, "sign is lost")],
)
def test_poor_data_give_no_spectrum_and_say_why(changes, words):
    spectra = aq.spectrum(run(**RING | {"warmup": 10} | changes))
    assert (
        words in spectra.attrs["warnings"] and spectra.dos.isnull().all() and spectra.spectral_function.isnull().all()
    )


def test_a_scan_gets_one_spectrum_for_each_point_and_a_plain_run_gets_advice():
    p = aq.Parameters(**RING | {"U": 0, "beta": 4})
    spectra = aq.spectrum(aq.scan(p, mu=[0, 1], progress=False))
    assert (spectra.dos * spectra.omega).integrate("omega").values == pytest.approx([0, -1], abs=0.01)
    with pytest.raises(aq.FileError, match="dynamics=True"):
        aq.spectrum(aq.run(p.replace(dynamics=False), progress=False))
