"""Currents, d-wave pairs and Matsubara frequencies against free fermions, Fock space and the f-sum rule."""

import gzip
import itertools

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import expit
from support import DATA, RESPONSE_CASES, assert_agrees, run
from support.fock_space import ExactState

import aqmc_dash as aq
from aqmc_dash._analysis.dynamics.spectrum import _put_conductivity
from aqmc_dash._analysis.dynamics.time_correlations import Dynamics
from aqmc_dash._analysis.table import Table
from aqmc_dash._analysis.tally import Tally
from aqmc_dash._engine.dynamics.response_arrays import _chances
from aqmc_dash._methods.determinant.estimator import Estimator
from aqmc_dash._model.pairs import build_pairs
from aqmc_dash._parameters import model_of

THERMAL = {"method": "dqmc", "dynamics": True}
RING = RESPONSE_CASES["currents/ring"]


class ByHand:
    """The operators of a unit cell as matrices, written from their definitions and without the package."""

    def __init__(self, values):
        self.shape = np.array([values["nx"], values["ny"]])
        self.wraps = np.array([values[f"boundary_{axis}"] != "open" for axis in "xy"])
        self.angles = np.pi * np.array([values.get(f"twist_{axis}", 0) for axis in "xy"]) * self.wraps
        offsets = np.array(values["orbitals"], float)
        self.sites = list(itertools.product(*map(range, (*self.shape, len(offsets)))))
        self.places = np.array([offsets[a] + (x, y) for x, y, a in self.sites])
        self.hops = []  # (i, j, K_ij, d_ij) in both directions
        for *ends, amplitude in values["bonds"]:
            a, b, *step = (int(np.real(end)) for end in ends)
            for i in range(a, len(self.sites), len(offsets)):
                j, phase = self.reached(i, step, b)
                vector = step + offsets[b] - offsets[a]
                self.hops += [(i, j, amplitude * phase, vector), (j, i, np.conj(amplitude * phase), -vector)]
        self.hopping = self.matrix(lambda place, vector: 1)
        self.kinetic_x = self.matrix(lambda place, vector: vector[0] ** 2)

    def reached(self, site, step, orbital):
        """The site at that step, and the phase on its operator, which is 0 beyond an open edge."""
        winding, cell = np.divmod(np.add(self.sites[site][:2], step), self.shape)
        return self.sites.index((*cell, orbital)), np.exp(1j * self.angles @ winding) * (not winding[~self.wraps].any())

    def matrix(self, factor):
        matrix = np.zeros((len(self.sites),) * 2, complex)
        for i, j, amplitude, vector in self.hops:
            matrix[i, j] += amplitude * factor(self.places[i], vector)
        return matrix

    def current(self, *q):
        return self.matrix(lambda place, vector: 1j * vector[0] * np.exp(-1j * np.pi * np.dot(q, place + vector / 2)))

    def d_wave(self):
        """F, for which the sum of D_i is that of F_ab c_a,up c_b,dn. It takes twists of 0 or pi only."""
        form = np.zeros((len(self.sites),) * 2, complex)
        for i, (_, _, orbital) in enumerate(self.sites):
            (x, along_x), (y, along_y) = (self.reached(i, step, orbital) for step in ((1, 0), (0, 1)))
            if along_x and along_y:
                form[i, x] += along_x
                form[i, y] -= along_y
        return form + form.T


def bubble(form, up, down):
    """<D(tau) D+(0)> from the Green functions [time, site at tau, site at 0]."""
    return np.einsum("ab,tac,tbd,cd->t", form, up, down, form.conj(), optimize=True).real / len(form)


def random_cell(seed):
    """One or two orbitals, with complex bonds of several lengths, and each kind of boundary."""
    generator = np.random.default_rng(seed)
    count = 1 + seed % 2
    steps = itertools.product(range(count), range(count), (0, 1, 2), (-1, 0, 1))
    bonds = [[*ends, generator.normal(size=2) @ [0.4, 0.4j]] for ends in steps if ends[2] or ends[0] < ends[1]]
    boundaries = [("periodic", "periodic"), ("open", "periodic"), ("periodic", "open"), ("open", "open")][seed // 2]
    values = {"nx": 4, "ny": 3, "bonds": bonds, "orbitals": generator.random((count, 2)).round(2).tolist()}
    values |= {"boundary_x": boundaries[0], "boundary_y": boundaries[1]}
    return values | ({"twist_y": 1} if boundaries[1] == "periodic" else {})


@pytest.mark.parametrize("seed", range(8))
def test_free_fermions_are_exact_in_any_cell(seed):
    values = random_cell(seed)
    result = run(**values, **THERMAL, U=0, mu=0.3, beta=1.2)
    hand = ByHand(values)
    sites = len(hand.sites)
    shifted = hand.hopping - 0.3 * np.eye(sites)
    empty = np.linalg.inv(np.eye(sites) + expm(-1.2 * shifted))
    filled = np.eye(sites) - empty
    added = np.array([expm(-tau * shifted) @ empty for tau in result.tau.values])
    removed = np.array([filled @ expm(tau * shifted) for tau in result.tau.values])
    for qx, qy in itertools.product(result.qx.values, result.qy.values):
        current = hand.current(qx, qy)
        connected = np.trace(current @ added @ current.conj().T @ removed, axis1=1, axis2=2).real
        expected = (2 * connected + abs(2 * np.trace(current @ filled)) ** 2) / sites
        np.testing.assert_allclose(result.current_tau_q.sel(qx=qx, qy=qy), expected, atol=1e-8)
    kinetic = 2 * np.trace(hand.kinetic_x @ filled).real / sites
    response = result.current_tau_q.sel(qx=0, qy=2 / 3).integrate("tau")
    assert result.superfluid_stiffness == pytest.approx((-kinetic - response.item()) / 4, abs=1e-8)
    assert result.current_x == pytest.approx(2 * np.trace(hand.current(0, 0) @ filled).real / sites, abs=1e-8)
    np.testing.assert_allclose(result.pair_d_tau, bubble(hand.d_wave(), added, added), atol=1e-8)
    for name in ("pair_d_vertex", "self_energy", "self_energy_imag", "superfluid_stiffness_err"):
        np.testing.assert_allclose(result[name], 0, atol=1e-7, err_msg=name)


def test_free_fermions_on_a_twisted_torus_have_their_known_forms():
    result = run(nx=6, ny=4, U=0, mu=-0.3, twist_x=0.3, twist_y=0.2, zeeman=0.4, beta=2, **THERMAL)
    level = -2 * np.cos(np.pi * result.kx) - 2 * np.cos(np.pi * result.ky) + 0.3
    for name, shift in (("green_matsubara", -0.2), ("green_down_matsubara", 0.2)):
        expected = 1 / (1j * result.matsubara_frequency - level - shift)
        np.testing.assert_allclose(result[name] + 1j * result[f"{name}_imag"], expected, atol=1e-9)
    np.testing.assert_allclose(result.matsubara_frequency, np.pi / 2 * np.array([1, 3, 5, 7, 9]))
    assert abs(result.pair_d_vertex) < 1e-9
    assert abs(result.self_energy_down_imag).max() < 1e-7


def test_a_trap_alone_gives_neither_a_vertex_nor_a_self_energy():
    result = run(nx=4, ny=4, U=0, mu=0, trap=0.3, beta=1, **THERMAL)
    assert max(abs(result[name]).max() for name in ("pair_d_vertex", "self_energy", "self_energy_imag")) < 1e-7


def test_the_green_function_of_several_orbitals_is_a_matrix():
    result = run(lattice="honeycomb", nx=3, ny=4, twist_x=0.4, U=0, mu=0.2, beta=1, **THERMAL)
    found = result.green_matsubara_by_orbital + 1j * result.green_matsubara_imag_by_orbital
    a_to_b = -sum(np.exp(1j * np.pi * (result.kx * x + result.ky * y) / 3) for x, y in ((1, 1), (-2, 1), (1, -2)))
    energy = 1j * result.matsubara_frequency + 0.2
    determinant = energy**2 - abs(a_to_b) ** 2
    assert abs(found.sel(orbital=0, to_orbital=1) - a_to_b / determinant).max() < 1e-9
    assert abs(result.green_matsubara - (energy / determinant).real).max() < 1e-9


def listed(result):
    expected = RING["exact"]["current_tau_q"]
    return result.sel(tau=list(map(float, expected)), qx=[0, 0.5, 1]), np.array(list(expected.values()))


def test_the_exact_solver_matches_the_reference():
    part, expected = listed(aq.exact(aq.Parameters(**RING["parameters"])))
    np.testing.assert_allclose(part.current_tau_q, expected, atol=1e-8)


@pytest.mark.slow
def test_the_sampler_matches_the_reference():
    result = run(**RING["parameters"], sweeps=20000)
    part, expected = listed(result)
    assert_agrees(part, "current_tau_q", expected, 0.015)
    assert "superfluid_stiffness" not in result and "pair_d_vertex" not in result  # a chain has neither


PLAQUETTE = {
    "nx": 2, "ny": 2, "boundary_x": "wrapped", "boundary_y": "open", "orbitals": [[0, 0]],
    "bonds": [[0, 0, 1, 0, -0.5 + 0.2j], [0, 0, 0, 1, -1], [0, 0, 1, 1, 0.3j]],
}  # fmt: skip


def in_fock_space(hand, u, mu, step, steps):
    """The electrons' operators, the sum of a matrix over both spins, and <O(tau) O+(0)> for any O."""
    state = ExactState(hand.hopping, [], step)
    number = sum(state.n_up + state.n_down)
    half = expm(-step / 2 * (state.kinetic - mu * number).toarray())
    trotter = half @ np.diag(np.exp(-step * u * (state.doubles - number / 2).diagonal())) @ half
    levels, states = np.linalg.eigh(trotter)
    weights = levels ** np.arange(steps + 1)[:, None]

    def correlation(first, second):
        products = (states.conj().T @ first @ states) * (states.conj().T @ second @ states).conj()
        return ((weights[::-1] @ products) * weights).sum(axis=1) / weights[-1].sum()

    return state, correlation


def test_the_exact_solver_matches_operators_in_fock_space():
    solved = aq.exact(aq.Parameters(**PLAQUETTE, **THERMAL, U=4, mu=-0.5, beta=1))
    hand = ByHand(PLAQUETTE)
    state, correlation = in_fock_space(hand, 4, -0.5, 0.1, 10)
    current = state._one_body(hand.current(1, 1))
    np.testing.assert_allclose(solved.current_tau_q.sel(qx=1, qy=1), correlation(current, current).real / 4, atol=1e-9)
    form = hand.d_wave()
    pair = sum(form[a, b] * state.up[a] @ state.down[b] for a, b in np.argwhere(form))
    whole = correlation(pair, pair).real / 4
    green = np.moveaxis([[correlation(later, first) for first in state.up] for later in state.up], -1, 0)
    assert solved.pair_d_susceptibility == pytest.approx(np.trapezoid(whole, dx=0.1))
    assert solved.pair_d_vertex == pytest.approx(np.trapezoid(whole - bubble(form, green, green), dx=0.1))
    assert abs(solved.pair_d_vertex) > 0.01


SQUARE = {"nx": 2, "ny": 2, "beta": 1.2, "dynamics": True}
LONG_HOPS = [[0, 0, dx, dy, -0.6 / (dx**2 + abs(dy)) ** 2] for dx in (1, 2, 3) for dy in (-1, 0, 1)]
SAMPLED = {
    "complex": PLAQUETTE | {"method": "dqmc", "mu": -0.5},
    "half filled": {"method": "dqmc", "mu": 0},
    "attractive and twisted": {"method": "dqmc", "U": -4, "mu": -0.4, "boundary_x": "wrapped", "twist_x": 0.4},
    "unlike spins": {"method": "dqmc", "mu": -0.4, "zeeman": 0.6, "u_scale": [1, 0.5, 1, 1]},
    "drawn origins": {"method": "dqmc", "mu": 0, "bonds": LONG_HOPS, "boundary_x": "wrapped", "boundary_y": "wrapped"},
    "window": {"method": "projector", "t_y": 0.6, "density": 1, "beta_trial": "inf", "tau_max": 0.8},
}
NOISY = ("attractive and twisted", "drawn origins")
LARGEST_ERRORS = {
    "current_tau_q": 0.08, "kinetic_energy_x": 0.015, "current_x": 0.015, "superfluid_stiffness": 0.01,
    "pair_d_tau": 0.03, "pair_d_susceptibility": 0.015, "pair_d_vertex": 0.01, "green_matsubara": 0.005,
    "self_energy": 0.15, "self_energy_imag": 0.15, "self_energy_down": 0.15,
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLED)
def test_the_sampler_matches_the_exact_solver(name):
    values = SQUARE | SAMPLED[name]
    result = run(**values, warmup=30, sweeps=6000 if name in NOISY else 3000)
    solved = aq.exact(aq.Parameters(**values))
    assert ("self_energy" in result) == (name != "window")
    for key, largest_error in LARGEST_ERRORS.items():
        if key in result or "matsubara" not in key and "self_energy" not in key:
            assert_agrees(result, key, solved[key].values, largest_error)


def test_origins_are_drawn_by_their_strengths():
    strengths = np.random.default_rng(0).random(40) ** 4
    chances = _chances(strengths, 15)
    assert chances.sum() == pytest.approx(15) and chances.max() == 1
    assert np.ptp((chances / strengths)[chances < 1]) < 1e-9


@pytest.mark.parametrize(
    "values",
    [
        {"nx": 4, "ny": 1, "U": 4, "twist_x": 0.4},
        {"nx": 2, "ny": 1, "U": -3, "boundary_x": "wrapped", "orbitals": [[0, 0], [0.5, 0]]}
        | {"bonds": [[0, 1, 0, 0, -1], [1, 0, 1, 0, -0.6 + 0.3j]]},
        {"nx": 4, "ny": 3, "U": 0, "lattice": "kagome"},
        {"nx": 4, "ny": 3, "U": 0, "lattice": "triangular", "flux": 0.6},
        {"nx": 5, "ny": 3, "U": 0, "t_prime": -0.3, "boundary_x": "open"},
    ],
    ids=["twisted", "two orbitals", "kagome", "triangular with a flux", "open"],
)
def test_the_f_sum_rule_is_reached_as_the_square_of_the_time_step(values):
    misses = []
    for dtau in (0.1, 0.05):
        p = aq.Parameters(**values, **THERMAL, mu=-0.4, beta=1, dtau=dtau)
        result = aq.exact(p) if p.U else aq.run(p, progress=False)
        misses.append(1 + result.current_susceptibility.sel(qx=2 / p.nx, qy=0).item() / result.kinetic_energy_x.item())
    assert abs(misses[0]) < 0.03
    assert misses[1] == pytest.approx(misses[0] / 4, rel=0.05)


@pytest.mark.parametrize("mu", [0, -0.8])
def test_the_self_energy_of_an_atom(mu):
    solved = aq.exact(aq.Parameters(nx=2, ny=1, t_x=1e-9, U=4, mu=mu, beta=4, **THERMAL))
    filling = solved.density.item() / 2
    shift = 4 * (filling - 0.5)
    expected = shift + 16 * filling * (1 - filling) / (1j * solved.matsubara_frequency + mu + shift)
    miss = abs((solved.self_energy + 1j * solved.self_energy_imag) / expected - 1)
    assert miss.sel(matsubara=0).max() < 1e-4
    assert miss.max() < 0.03


@pytest.mark.parametrize("method", ["dqmc", "projector"])
def test_the_conductivity_of_a_band_insulator_has_its_weight_above_the_gap(method):
    """A chain with the bonds 1 and 0.4 absorbs between 1.2 and 2.8."""
    cell = {"orbitals": [[0, 0], [0.5, 0]], "bonds": [[0, 1, 0, 0, -1], [1, 0, 1, 0, -0.4]]}
    state = {"mu": 0, "beta": 20} if method == "dqmc" else {"density": 1, "beta_trial": "inf", "tau_max": 8}
    result = run(**cell, **state, nx=16, ny=1, U=0, method=method, dynamics=True)
    table = Table()  # the other spectra would take ten times as long
    table.labels["omega"] = np.linspace(-5, 5, 241)
    model = model_of(aq.parameters_of(result))
    _put_conductivity(table, result, Dynamics(model, build_pairs(model.lattice)))
    sigma = table.dataset({}).optical_conductivity
    np.testing.assert_allclose(sigma, sigma[::-1])
    weight = sigma.integrate("omega").item()
    assert weight == pytest.approx(-np.pi * result.kinetic_energy_x.item(), rel=0.01)
    assert 2 * sigma.sel(omega=slice(1.0, 3.2)).integrate("omega") > 0.97 * weight


def test_a_free_metal_conducts_at_zero_frequency_and_a_persistent_current_does_not_count():
    result = run(nx=5, ny=1, U=0, mu=-0.5, twist_x=0.4, beta=4, **THERMAL)
    momenta = np.pi * result.kx.values
    filled = expit(4 * (2 * np.cos(momenta) - 0.5))
    drude = 2 * np.pi * 4 * np.mean(4 * np.sin(momenta) ** 2 * filled * (1 - filled))
    assert abs(result.current_x) > 0.01
    sigma = aq.spectrum(result).optical_conductivity
    assert sigma.sel(omega=slice(-0.2, 0.2)).integrate("omega") == pytest.approx(drude, rel=0.01)


@pytest.mark.parametrize("lattice", ["square", "honeycomb"])
def test_a_run_that_has_measured_nothing_has_no_numbers(lattice):
    p = aq.Parameters(lattice=lattice, nx=3, ny=3, density=0.8, beta=1, **THERMAL)
    estimator = Estimator(p, model_of(p))
    table = estimator.table([Tally.empty(estimator.row_length)], mu=np.nan, provisional=True)
    assert all(np.isnan(table[name]).all() for name in ("self_energy", "superfluid_stiffness", "pair_d_vertex"))


@pytest.mark.slow
def test_a_scan_is_saved_and_its_responses_can_be_resampled(tmp_path):
    p = aq.Parameters(nx=3, ny=3, U=-3, mu=-0.5, warmup=20, sweeps=400, chains=2, **THERMAL)
    aq.scan(p, beta=[0.8, 1.6], output=tmp_path / "scan.nc", progress=False)
    scan = aq.load(tmp_path / "scan.nc")
    assert scan.matsubara_frequency.sel(matsubara=0).values == pytest.approx(np.pi / scan.beta.values)

    def picked(result, suffix=""):
        names = "superfluid_stiffness", "pair_d_vertex", "current_susceptibility", "self_energy_imag"
        result = result.sel(qx=0, qy=0, kx=0, ky=0, matsubara=0)
        return {name: result[name + suffix] for name in names}

    estimated = aq.estimate(scan, picked)
    np.testing.assert_allclose(estimated.value, list(picked(scan).values()))
    np.testing.assert_allclose(estimated.value_err, list(picked(scan, "_err").values()), rtol=0.3)


@pytest.mark.slow
def test_an_older_run_gains_the_responses_from_its_new_bins(tmp_path):
    path = tmp_path / "old.nc"
    path.write_bytes(gzip.decompress((DATA / "format_2" / "dynamics.nc.gz").read_bytes()))
    old = aq.load(path)
    assert not np.isfinite(aq.spectrum(old).get("optical_conductivity", np.nan)).any()
    resumed = aq.resume(path, sweeps=1600, progress=False)
    assert np.isnan(resumed.sums_currents[:, 0]).all()
    solved = aq.exact(aq.parameters_of(resumed).replace(mu=resumed.mu.item()))
    assert_agrees(resumed, "current_tau_q", solved.current_tau_q.values, 0.05)
    spectra = aq.spectrum(resumed)
    assert np.isfinite(spectra.dos).all()
    response = np.pi * resumed.current_susceptibility.sel(qx=0, qy=0).item()
    assert spectra.optical_conductivity.integrate("omega") == pytest.approx(response, rel=0.05)
