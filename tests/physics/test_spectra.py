"""Analytic continuation against known spectra, exact rings, free fermions and sum rules."""

import numpy as np
import pytest
from scipy.signal import find_peaks
from support import run
from support.fock_space import ExactState

import aqmc_dash as aq
from aqmc_dash._analysis.dynamics import kernels, maximum_entropy
from aqmc_dash._analysis.jackknife import resample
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
    tau = np.linspace(0, 6, 61)
    omega = np.linspace(-8, 8, 241)
    true = blurred(omega, np.array([0.6, 0.4]), np.array([-1.5, 2]), 0.6) * (omega[1] - omega[0])
    kernel = kernels.thermal_kernel(tau, omega, False)
    covariance = 2e-3**2 * np.exp(-np.abs(tau[:, None] - tau) / 0.8)
    bins = np.random.default_rng(seed).multivariate_normal(kernel.matrix @ true, covariance, 100)
    samples = resample(bins) / resample(np.ones((100, 1)))
    solution = maximum_entropy.solve(kernel.problem(samples, omega[1] - omega[0]), 24, np.random.default_rng(0))
    assert solution.chi2 < 2.5 * solution.components and np.abs(solution.weights - true).sum() / 2 < 0.1
    peaks = [omega[side][solution.weights[side].argmax()] for side in (omega < 0, omega > 0)]
    assert peaks == pytest.approx([-1.5, 2], abs=0.25)


def hamiltonian(p):
    """Levels and states of H - mu N, and the operators that they belong to."""
    state = ExactState(model_of(p).lattice.hopping, [], model_of(p).schedule.dtau)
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


@pytest.mark.parametrize(("density", "tau_max"), [(1 / 3, 100), (1, 100), (5 / 3, 40)])
@pytest.mark.parametrize("solve", [lambda p: aq.run(p, progress=False), aq.exact], ids=["run", "exact"])
def test_a_long_window_keeps_free_fermions_on_their_band(solve, density, tau_max):
    """Within it the Green functions grow or fall by up to 87 orders of magnitude."""
    spectra = aq.spectrum(solve(aq.Parameters(**GROUND | {"U": 0, "density": density}, tau_max=tau_max, dtau=0.5)))
    band = -2 * np.cos(np.pi * spectra.kx)
    np.testing.assert_allclose(spectra.spectral_function.idxmax("omega").squeeze(), band, atol=0.08)
    peaks, _ = find_peaks(np.pad(spectra.dos, 1), height=1e-3)
    assert abs(spectra.omega[peaks - 1]).max() < 2.1
    # The band ends at 2, where the result's `limits` put the resolution at 1.
    assert spectra.dos.where(abs(spectra.omega) < 3, 0).integrate("omega") == pytest.approx(1, abs=0.005)
    assert not spectra.attrs["warnings"]


@pytest.mark.parametrize(
    ("spoilt", "name"),
    [("green_tau", "dos"), ("green_tau_k", "spectral_function"), ("spin_tau_q", "dynamic_spin_structure")],
)
def test_data_that_no_spectrum_fits_are_warned_of(spoilt, name):
    solved = aq.exact(aq.Parameters(**RING | {"beta": 2}))
    assert not aq.spectrum(solved).attrs["warnings"]
    solved[spoilt] *= 1 + 0.3 * np.sin(3 * np.pi * solved.tau / 2) ** 2  # a sum of exponentials cannot oscillate
    assert f"for {name}, chi^2" in aq.spectrum(solved).attrs["warnings"]


@pytest.mark.slow
def test_few_measurements_are_not_taken_for_a_lost_sign():
    p = aq.Parameters(**GROUND | {"U": 8, "beta": 2}, tau_max=8, dtau=0.25, warmup=10, chains=2)
    for sweeps in (3, 30, 130):
        result = aq.run(p.replace(sweeps=sweeps), progress=False)
        assert result.sign == 1 and not result.sign_lost
        assert "sign is lost" not in aq.spectrum(result).attrs["warnings"]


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
