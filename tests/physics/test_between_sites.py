"""V and Hund's coupling in every method, against independent values."""

import numpy as np
import pytest
from support import INTERACTION_CASES, assert_agrees, run
from support.definitions import by_definition, neighbours
from support.fock_space import ExactState

import aqmc_dash as aq
from aqmc_dash._engine.sampler import Sampler
from aqmc_dash._engine.sweep_order import Plan
from aqmc_dash._methods.constrained.candidates import TrialState, runner_up
from aqmc_dash._model.mean_field import densities_in
from aqmc_dash._model.point_group import point_group
from aqmc_dash._model.problem import build_problem
from aqmc_dash._parameters import model_of
from aqmc_dash._sums import layout

SCALARS = ("energy", "kinetic_energy", "density", "double_occupancy")
THERMAL = [name for name, case in INTERACTION_CASES.items() if "beta" in case["parameters"]]
TWO = [[0, 0, 1, 0, -1], [1, 1, 1, 0, -0.5]]
THREE = [*TWO, [2, 2, 1, 0, -0.8]]
DIMER = {"nx": 2, "ny": 1, "boundary_x": "open"}


def total_spin(sites):
    """S^2 = S- S+ + S_z^2 + S_z, as own observables. S_z has a mean of zero."""
    terms = {}
    for i, j in np.ndindex(sites, sites):
        terms[f"{i}d^ {i}u {j}u^ {j}d"] = 1
        for first, second in "uu", "ud", "du", "dd":
            terms[f"{i}{first}^ {i}{first} {j}{second}^ {j}{second}"] = 0.25 if first == second else -0.25
    return {"spin_squared": terms}


@pytest.mark.parametrize("name", THERMAL)
def test_the_exact_solver_tends_to_the_reference(name):
    case = INTERACTION_CASES[name]
    p = aq.Parameters(**case["parameters"])
    p = p.replace(observables=total_spin(model_of(p).sites))
    coarse, fine = (aq.exact(p.replace(dtau=dtau)).rename(spin_squared="total_spin_squared") for dtau in (0.04, 0.02))
    for quantity, expected in case["exact"].items():
        assert (4 * fine[quantity] - coarse[quantity]) / 3 == pytest.approx(expected, abs=2e-6)


def test_the_exact_ground_state_is_the_reference():
    case = INTERACTION_CASES["ground"]
    solved = aq.exact(aq.Parameters(**case["parameters"], beta_trial="inf"))
    for quantity in "energy", "double_occupancy":
        assert solved[f"ground_state_{quantity}"] == pytest.approx(case["exact"][quantity], abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", THERMAL)
def test_dqmc_with_its_defaults_matches_the_reference(name):
    case = INTERACTION_CASES[name]
    result = run(**case["parameters"], sweeps=6000)
    for quantity, expected in case["exact"].items():
        assert_agrees(result, quantity, expected, 0.04 if quantity == "total_spin_squared" else 0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "largest_error"),
    [
        ({"method": "aqmc", "beta_trial": "inf", "beta": 6, "dtau": 0.04, "sweeps": 700}, 0.01),
        ({"method": "projector", "beta_trial": "inf", "beta": 4, "channel": "spin", "sweeps": 1500}, 0.01),
        ({"method": "variational", "layers": 5, "sweeps": 3000}, 0.01),
        ({"method": "constrained_path", "sweeps": 500}, 0.003),
    ],
    ids=["aqmc", "projector", "variational", "constrained_path"],
)
def test_every_other_method_finds_the_reference_ground_state(settings, largest_error):
    case = INTERACTION_CASES["ground"]
    result = run(**case["parameters"], **settings)
    assert_agrees(result, "energy", case["exact"]["energy"], largest_error)
    assert_agrees(result, "double_occupancy", case["exact"]["double_occupancy"], 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["variational", "constrained_path"])
def test_hunds_coupling_reaches_its_ground_state(method):
    p = {"nx": 3, "ny": 1, "bonds": TWO, "U": 2, "hund": 0.4, "density": 2 / 3, "method": method}
    result = run(**p, sweeps=2000 if method == "variational" else 400)
    assert_agrees(result, "energy", aq.exact(aq.Parameters(**p)).ground_state_energy.item(), 0.005)


def test_walkers_are_compared_with_the_charge_order_that_their_trial_lacks():
    """The ground state has that order, and with a free trial the energy is 0.1 too high."""
    model = model_of(aq.Parameters(nx=4, ny=3, V=2, density=1, method="constrained_path"))
    free = TrialState(np.zeros((2, model.lattice.mean_field_columns)))
    rival = runner_up(model, free, [free])
    charges = densities_in(model.lattice, model.electrons, rival.potential).sum(axis=0)
    assert charges.std() > 0.5
    assert "charge order" not in runner_up(model, rival, [free]).words


@pytest.mark.slow
def test_the_kinetic_energy_of_6x6_is_that_of_alf():
    """ALF's Ham_V = 0.75 is twice our V. Its two decouplings give -55.033(1) and -55.023(7), at the same dtau."""
    result = run(nx=6, ny=6, U=1.5, V=0.375, mu=0, beta=5, dtau=0.1, method="dqmc", warmup=30, sweeps=400)
    assert result.sign == pytest.approx(1)
    assert_agrees(result, "kinetic_energy", -55.033 / 36, 0.001)


IN_FOCK_SPACE = {
    "half filled": {"nx": 4, "ny": 1, "U": 3, "V": 1, "mu": 0},  # V breaks the symmetry between charges and pairs
    "attractive": {"nx": 4, "ny": 1, "U": -2, "V": -0.4, "mu": 0},
    "no U": {
        "nx": 3,
        "ny": 1,
        "U": 0,
        "mu": -0.4,
        "bonds": [[0, 0, 1, 0, 0.3j - 1]],
        "interactions": [[0, 0, 1, 0, 1]],
    },
    "Kanamori": DIMER | {"bonds": [*TWO, [0, 1, 0, 0, 0.3]], "U": 3, "hund": 0.6, "mu": -1, "zeeman": 0.3},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_FOCK_SPACE)
def test_every_correlation_of_a_ramp_matches_operators_in_fock_space(name):
    result = run(**IN_FOCK_SPACE[name], beta=1.2, dtau=0.1, beta_trial=1, sweeps=8000)
    model = model_of(aq.parameters_of(result))
    lattice, pairs = model.lattice, model.lattice.coupled
    rows = [(*ends, v, j) for ends, v, j in zip(pairs.ends, pairs.v, pairs.j, strict=True)]
    mu = model.mu - (0 if lattice.has_on_site else model.mean_u / 2)  # `ExactState` always has the shift of U
    state = ExactState(lattice.hopping, model.schedule.rising, 0.1, mu, 1, u_scale=lattice.u_scale, pairs=rows)
    assert_agrees(result, "energy", state.mean(state.kinetic + model.u * state.interaction).real / model.sites, 0.02)
    for quantity, values in by_definition(result, lattice, state.correlations(*neighbours(lattice))).items():
        if (known := np.isfinite(values)).any():
            error = result[f"{quantity}_err"].values[known]
            assert error.max() < 0.04, quantity
            assert np.all(np.abs(result[quantity].values - values)[known] < 4.5 * error + 1e-9), quantity


DYNAMIC = {
    "thermal": {"nx": 3, "ny": 1, "V": 1, "mu": -0.6, "method": "dqmc"},
    "three orbitals": {"nx": 1, "ny": 1, "bonds": [[0, 1, 0, 0, -1], [1, 2, 0, 0, 0.5]], "U": 2, "hund": 0.4}
    | {"mu": -0.5, "method": "dqmc"},
    "window": DIMER | {"bonds": TWO, "U": 2, "hund": 0.4, "density": 1, "beta_trial": "inf", "tau_max": 0.6},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DYNAMIC)
def test_dynamics_and_own_operators_match_the_exact_solver(name):
    values = DYNAMIC[name] | {"beta": 1.2, "dynamics": True, "observables": "hop = 0u^ 0d^ 1d 1u + 1u^ 1d^ 0d 0u"}
    result, solved = run(**values, sweeps=4000), aq.exact(aq.Parameters(**values))
    for quantity in "energy", "hop", "green_tau", "spin_tau", "density_tau", "pair_tau":
        assert_agrees(result, quantity, solved[quantity].values, 0.02, sigmas=4.5)


@pytest.mark.slow
def test_a_tuned_scan_has_the_exact_energy_and_entropy():
    p = aq.Parameters(nx=3, ny=1, U=2, V=1, density=0.8, method="dqmc", dtau=0.05, warmup=50, sweeps=1500, chains=2)
    scan = aq.scan(p, beta=[0.2, 0.4, 0.6, 0.9, 1.2], progress=False).isel(beta=-1)
    model = model_of(p)
    state = ExactState(model.lattice.hopping, [], 0.1, pairs=[(*ends, 0.5, 0) for ends in model.lattice.coupled.ends])
    solved = aq.exact(p.replace(beta=1.2))
    number = sum(state.n_up + state.n_down)
    levels = np.linalg.eigvalsh((state.kinetic + 2 * state.interaction - (solved.mu.item() + 1) * number).toarray())
    chances = np.exp(-1.2 * levels) / np.exp(-1.2 * levels).sum()
    assert abs(scan.density - 0.8) < 0.005
    assert_agrees(scan, "energy_at_target", solved.energy.item(), 0.01)
    assert_agrees(scan, "entropy", -chances @ np.log(chances) / 3, 0.01)


SQUARE_TWO = [[a, a, *step, -1] for a in range(2) for step in ((1, 0), (0, 1))]
FAR = [[0, 0, *step, v] for v, steps in ((1.2, [(1, 0), (0, 1)]), (0.6, [(1, 1), (1, -1)])) for step in steps]
NO_SIGN_PROBLEM = {
    "z V = U": {"V": 1, "mu": 0},
    "z V < U": {"V": 0.5, "mu": 0},
    "z V < U, with fields on the charge alone": {"V": 0.5, "mu": 0, "channel": "charge"},
    "attraction between sites": {"V": -1, "density": 1},
    "another zero of energy": {"V": 0.5, "potential": [7.5] * 16, "mu": 7.5},
    "cubic": {"lattice": "cubic", "nx": 2, "ny": 2, "nz": 4, "U": 6, "V": 1, "mu": 0},
    "long range": {"interactions": FAR, "mu": 0},  # z V > U, but no charges attract
    "Kanamori": {"nx": 2, "ny": 2, "bonds": SQUARE_TWO, "hund": 0.7, "mu": 0},
    "three orbitals": {"nx": 4, "ny": 1, "bonds": THREE, "hund": 0.7, "mu": 0},
    "negative J on bonds": {"interactions": [[0, 0, 1, 0, 0.3, -0.5], [0, 0, 0, 1, 0.3, -0.5]], "mu": 0},
    "Néel trial": {"V": 0.7, "density": 1, "method": "projector", "beta_trial": "inf", "trial": "neel"},
    "all attractive": {"lattice": "triangular", "U": -6, "V": 1, "mu": -1},
    "open chain": {"nx": 8, "ny": 1, "boundary_x": "open", "V": 3, "mu": -2},
}


@pytest.mark.parametrize("name", NO_SIGN_PROBLEM)
def test_a_decoupling_without_a_sign_problem_is_taken_where_there_is_one(name):
    model = model_of(aq.Parameters(**{"method": "dqmc", "beta": 3} | NO_SIGN_PROBLEM[name]))
    sampler = Sampler(build_problem(model), Plan(), 4)
    generator = np.random.default_rng(0)
    fields = generator.integers(0, 2, model.field_shape, np.uint8)
    sums = np.zeros(layout.SITES_START)
    sampler.sweep(fields, sums, (model.mu or 0) * model.total_time, True, generator.random((4, *sampler.draws)), 1)
    assert sums[layout.PHASE] == pytest.approx(4 * len(fields), rel=1e-6)


def test_a_symmetry_is_used_only_if_the_pairs_have_it():
    def symmetries(**values):
        return len(list(point_group(model_of(aq.Parameters(nx=3, ny=3, mu=0, **values)))))

    assert symmetries(V=1) == symmetries() == 2 * symmetries(interactions=[[0, 0, 1, 0, 1, 0]])


def test_charge_order_is_measured_although_a_chain_keeps_one_pattern():
    values = {"nx": 4, "ny": 1, "U": 1, "V": 4, "mu": 0, "beta": 4, "method": "dqmc"}
    order = {
        f"{i}{s}^ {i}{s} {j}{t}^ {j}{t}": (-1) ** (i + j) / 4 for i, j in np.ndindex(4, 4) for s in "ud" for t in "ud"
    }
    expected = aq.exact(aq.Parameters(**values, observables={"order": order})).order.item()
    result = run(**values, chains=1, warmup=100, sweeps=300)
    assert expected > 3.5
    assert_agrees(result, "staggered_charge_structure", expected, 0.05)


@pytest.mark.parametrize(("v", "order"), [(0.25, "spin"), (2, "charge")])
def test_the_mean_field_has_the_order_that_wins(v, order):
    model = model_of(aq.Parameters(V=v, density=1, beta_trial="inf", trial="mean_field"))
    up, down = np.einsum("sii,i->s", model.trial_hamiltonian, model.lattice.stagger)
    assert abs(up) > 1 and up / down == pytest.approx(1 if order == "charge" else -1)
    assert model.trial_hamiltonian[0, 0, 1] < -1.01  # the Fock term strengthens the bonds


@pytest.mark.parametrize("u", [4, 0, -4])
def test_the_default_step_keeps_its_error_small_at_a_large_v(u):
    p = aq.Parameters(nx=6, ny=1, U=u, V=4, density=1, method="projector", beta_trial="inf", beta=2)
    usual, fine = (aq.exact(p.replace(dtau=dtau)) for dtau in (None, 0.005))
    for quantity in "kinetic_energy", "double_occupancy":
        assert usual[quantity] == pytest.approx(fine[quantity].item(), rel=0.035)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "aqmc", "beta": 1, "beta_trial": "inf", "trial": "mean_field", "trial_qx": 1},
        pytest.param({"method": "constrained_path", "walkers": 10, "back_propagation": 0.2}, marks=pytest.mark.slow),
    ],
    ids=["aqmc", "constrained_path"],
)
def test_a_resumed_run_has_the_numbers_of_an_unbroken_one(settings, tmp_path):
    p = aq.Parameters(nx=3, ny=1, bonds=TWO, U=3, hund=0.5, density=1, warmup=10, chains=2, **settings)
    p = p.replace(check_convergence=False)
    aq.run(p.replace(sweeps=21), output=tmp_path / "run.nc", progress=False)
    resumed = aq.resume(tmp_path / "run.nc", sweeps=40, progress=False)
    np.testing.assert_array_equal(resumed.bins, aq.run(p.replace(sweeps=40), progress=False).bins)
