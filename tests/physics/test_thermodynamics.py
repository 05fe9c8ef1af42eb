"""The entropy and the specific heat of a scan, and the built-in quantities that follow from sums over all pairs."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import entr, softmax
from support import assert_agrees, run
from support.fock_space import ExactState, free_correlations

import aqmc_dash as aq
from aqmc_dash._analysis.thermodynamics.hot import full_mu, infinite_temperature
from aqmc_dash._page.state.options import TaskOptions
from aqmc_dash._page.state.tasks import request_for
from aqmc_dash._parameters import model_of

BETA = [0.2, 0.4, 0.6, 0.8, 1.0, 1.4, 1.8, 2.4, 3.0]
RING = {"nx": 4, "ny": 1, "method": "dqmc", "warmup": 30, "chains": 2}
BONDS = [[0, 0, 1, 0, -1], [0, 1, 0, 0, 0.6 + 0.5j], [1, 0, 1, 0, 0.4j], [1, 1, 0, 0, -0.5]]
ORBITALS = RING | {"nx": 2, "boundary_x": "wrapped", "bonds": BONDS, "u_scale": [1, 0.5], "zeeman": 0.3}


class Spectrum:
    """Every level of a small model, with no time step."""

    def __init__(self, p):
        self.p = p
        lattice = model_of(p).lattice
        state = ExactState(lattice.hopping, [], 0.1, u_scale=lattice.u_scale)
        hamiltonian = (state.kinetic + p.U * state.doubles).toarray()
        count = sum(state.n_up + state.n_down).diagonal()
        self.sites = state.sites
        self.numbers = np.sort(count)
        blocks = (hamiltonian[np.ix_(count == n, count == n)] for n in np.unique(count))
        self.levels = np.concatenate([np.linalg.eigvalsh(block) for block in blocks])

    def _at_density(self, beta, density):
        def chances(log_fugacity):
            return softmax(log_fugacity * self.numbers - beta * self.levels)

        return chances(brentq(lambda x: chances(x) @ self.numbers - density * self.sites, -99, 99, xtol=1e-14))

    def chances(self, beta):
        if self.p.mu is None:
            return self._at_density(beta, self.p.density)
        return softmax(-beta * (self.levels - (self.p.mu + self.p.U / 2) * self.numbers))

    def entropy(self, beta):
        return entr(self.chances(beta)).sum() / self.sites

    def specific_heat(self, beta):
        density = self.chances(beta) @ self.numbers / self.sites
        hotter, colder = (self._at_density(beta + step, density) @ self.levels for step in (-1e-4, 1e-4))
        return beta**2 * (hotter - colder) / 2e-4 / self.sites


def assert_thermodynamics(scan, p, largest_errors, slack=0.0):
    """`slack` is for the error of the time step, which the reference does not have."""
    spectrum = Spectrum(p)
    for name, largest in zip(("entropy", "specific_heat"), largest_errors, strict=True):
        error = scan[f"{name}_err"].values
        expected = [getattr(spectrum, name)(beta) for beta in scan.beta.values]
        assert error.max() < largest, name
        assert (np.abs(scan[name].values - expected) < 4 * error + slack).all(), (name, scan[name].values, expected)


@pytest.mark.parametrize("filling", [{"density": 0.7}, {"mu": -0.8}])
def test_infinite_temperature(filling):
    p = aq.Parameters(**ORBITALS, **filling)
    hot = infinite_temperature(model_of(p))
    spectrum = Spectrum(p)
    columns = np.stack([spectrum.levels - full_mu(model_of(p)) * spectrum.numbers, spectrum.numbers], axis=1) / 4
    slopes = (spectrum.chances(1e-5) - spectrum.chances(-1e-5)) @ columns / 2e-5
    assert hot.entropy == pytest.approx(spectrum.entropy(0))
    np.testing.assert_allclose([hot.energy, hot.density], spectrum.chances(0) @ columns)
    np.testing.assert_allclose([hot.energy_slope, hot.density_slope], slopes, atol=1e-6)


@pytest.mark.parametrize("filling", [{"density": 0.7}, {"mu": -0.8}])
def test_free_electrons_at_a_fixed_density_and_at_a_fixed_mu(filling):
    p = aq.Parameters(**ORBITALS, **filling, U=0)
    scan = aq.scan(p, beta=BETA[::-1], progress=False)
    assert_thermodynamics(scan, p, (0.002, 0.02), slack=1e-4)
    assert scan.attrs["warnings"] == scan.thermodynamics_limits == ""


def test_interacting_electrons_and_functions_of_their_entropy():
    p = aq.Parameters(**RING, U=4, density=0.8, dtau=0.05, sweeps=3000)
    scan = aq.scan(p, beta=BETA[:5], progress=False)
    assert_thermodynamics(scan, p, (0.01, 0.08), slack=0.003)
    same = aq.estimate(scan, lambda d: d.entropy)
    np.testing.assert_allclose(same.value_err, scan.entropy_err)
    # Most of the entropy's noise at one beta is that of the energy there, and the free energy is rid of it.
    free_energy = aq.estimate(scan, lambda d: (d.energy_at_target - d.entropy / d.beta).isel(beta=-1))
    assert free_energy.value_err < 0.7 * scan.energy_at_target_err[-1]
    with pytest.warns(UserWarning, match="independent"):
        part = aq.estimate(scan.isel(beta=[1, 2, 3]), lambda d: d.entropy)
    np.testing.assert_allclose(part.value_err, scan.entropy_err[1:4])


def test_a_coarse_scan_says_so_and_other_methods_get_no_entropy():
    p = aq.Parameters(**RING, U=0, mu=0)
    gapped = aq.scan(p, beta=[0.2, 0.4, 0.8, 8], progress=False)
    assert "too coarse" in gapped.attrs["warnings"] and "between 0.8 and 8" in gapped.attrs["warnings"]
    assert gapped.entropy.isnull().values.tolist() == [False, False, False, True]
    assert gapped.specific_heat.isnull().values.tolist() == [False, False, True, True]
    rough = aq.scan(p, beta=[1.5, 3, 6], progress=False)
    assert "most of its error bar" in rough.attrs["warnings"]
    assert_thermodynamics(rough, p, (np.inf, np.inf))  # however wide, the error bars must cover
    mixed = aq.scan(p.replace(check_convergence=False), beta=[0.2, 0.4], method=["aqmc", "dqmc"], progress=False)
    assert ["3 or more" in text for text in mixed.thermodynamics_limits.values] == [False, True]
    assert mixed.entropy.isnull().all() and mixed.attrs["warnings"] == ""
    assert "entropy" not in aq.scan(p.replace(method="aqmc"), beta=[1, 2], progress=False)


def structure_factor(result, matrix, places):
    waves = np.pi * np.array(list(itertools.product(result.qx.values, result.qy.values)))
    phases = np.exp(1j * waves @ places.T)
    sums = np.einsum("qi,ij,qj->q", phases, np.nan_to_num(matrix), phases.conj())
    return sums.real.reshape(result.sizes["qx"], -1) / len(places)


@pytest.mark.parametrize(
    "settings",
    [
        {"nx": 3, "ny": 2, "bonds": [[0, 0, 1, 0, -np.exp(0.5j)], [0, 0, 0, 1, -1], [0, 0, 1, 1, 0.4j]], "U": -3},
        {"nx": 3, "ny": 1, "bonds": BONDS, "orbitals": [[0, 0], [0.5, 0]], "U": 0},
        {"nx": 2, "ny": 2, "U": -3, "mu": 0},
    ],
    ids=["complex", "orbitals", "pseudospin"],
)
@pytest.mark.filterwarnings("ignore:With ny")
def test_the_structure_factors_of_pairs_and_the_compressibility(settings):
    settings = {"method": "dqmc", "beta": 1, "mu": -0.5, "sweeps": 3000} | settings
    result = run(**settings)
    model = model_of(aq.parameters_of(result))
    nx, ny = model.lattice.shape
    along_x = [(i + ny) % (nx * ny) if nx > 2 or i < ny else None for i in range(nx * ny)]
    along_y = [i + 1 if i % ny == 0 else None for i in range(nx * ny)]
    if model.free:
        exact = free_correlations(model.lattice.hopping[0], 1, settings["mu"])
    else:
        state = ExactState(model.lattice.hopping, model.schedule.rising, model.schedule.dtau, mu=settings["mu"])
        exact = state.correlations(along_x, along_y)
    assert ("pair_d_structure" in result) == (ny > 1)
    for name in ("pair_s", "pair_d")[:ny]:
        assert_agrees(result, f"{name}_structure", structure_factor(result, exact[name], model.lattice.places), 0.01)
    assert_agrees(result, "compressibility", exact["density_density"].real.sum() / model.sites, 0.01)


@pytest.mark.parametrize("interaction", [0, 4, 12])
def test_the_values_that_quantities_suggests_give_the_entropy_and_compare_keeps_few(interaction):
    p = aq.Parameters(**RING | {"warmup": 5}, U=interaction, mu=0, sweeps=40)
    options = TaskOptions(vary="beta", scan="beta")
    beta = [run.beta for run in request_for("quantities", p, options).runs]
    scan = aq.scan(p, beta=beta, progress=False)
    assert scan.entropy.notnull().all() and scan.specific_heat.notnull().all()
    assert {run.beta for run in request_for("compare", p, options).runs} == {2, 4, 6, 8}
