"""Directions shorter than three cells: what `periodic` drops there, and what `wrapped` keeps."""

import warnings

import numpy as np
import pytest
from scipy.special import expit
from support import assert_agrees, run
from support.definitions import by_definition, neighbours
from support.fock_space import ExactState, free_correlations

import aqmc_dash as aq
from aqmc_dash._parameters import model_of, remarks

WRAPPED = {"boundary_x": "wrapped", "boundary_y": "wrapped"}
LATTICES = {name: {"lattice": name} for name in ("triangular", "honeycomb", "pi_flux", "kagome", "lieb")} | {
    "square": {"t_y": 0.7, "t_prime": -0.2},
    "bilayer": {"lattice": "bilayer", "t_prime": 0.3},
    "own": {"bonds": [[0, 0, 2, 0, -1], [0, 1, 0, 0, 0.5], [0, 1, 1, -2, 0.3j], [1, 1, 0, 0, 0.4], [1, 1, 0, 1, -0.6]]},
}


def folded(lattice, nx, ny, twists=(0, 0)):
    """K of a small torus, from the bonds of the middle cells of an open lattice, which has no boundary to get wrong."""
    margin = 2
    large = aq.Parameters(**lattice, nx=nx + 2 * margin, ny=ny + 2 * margin, boundary_x="open", boundary_y="open")
    sites = model_of(large).lattice
    windings, cells = np.divmod(sites.cells - margin, (nx, ny))
    orbitals = sites.orbital.max() + 1
    image = (cells @ (ny, 1)) * orbitals + sites.orbital
    fold = np.eye(nx * ny * orbitals)[image] * np.exp(1j * np.pi * windings @ twists)[:, None]
    return sites.hopping[0][~windings.any(axis=1)] @ fold


@pytest.mark.parametrize("name", LATTICES)
def test_a_wrapped_lattice_keeps_every_bond_at_any_length(name):
    for nx, ny in ((1, 1), (2, 1), (1, 2), (2, 2), (3, 2), (4, 3)):
        p = aq.Parameters(**LATTICES[name], **WRAPPED, nx=nx, ny=ny, twist_x=0.3, twist_y=-0.45)
        expected = folded(LATTICES[name], nx, ny, (0.3, -0.45))
        np.testing.assert_allclose(model_of(p).lattice.hopping[0], expected, atol=1e-13)
        assert not remarks(p)


def test_the_periodic_honeycomb_of_two_by_two_cells_names_the_bonds_that_it_drops():
    with pytest.warns(UserWarning) as caught:
        p = aq.Parameters(lattice="honeycomb", nx=2, ny=2)
    along_x, along_y = (str(warning.message) for warning in caught)
    assert "(0, 1, -1, 0)" in along_x and "boundary_x='wrapped'" in along_x and "(0, 1, 0, -1)" in along_y
    assert remarks(p) == [along_x, along_y]
    hopping = model_of(p).lattice.hopping
    assert np.array_equal(hopping, model_of(p.replace(boundary_x="open", boundary_y="open")).lattice.hopping)
    assert np.count_nonzero(hopping[0]) == 2 * 8
    np.testing.assert_allclose(model_of(p.replace(**WRAPPED)).free_levels[0], [-3, -1, -1, -1, 1, 1, 1, 3])


def test_a_ladder_loses_no_neighbour_and_gets_a_remark_but_no_warning():
    with warnings.catch_warnings(action="error"):
        ladder = aq.Parameters(nx=4, ny=2)
        assert not remarks(aq.Parameters(nx=4, ny=1))
    assert "one bond" in remarks(ladder)[0]
    assert model_of(ladder).lattice.hopping[0, 0, 1] == -1
    assert model_of(ladder.replace(boundary_y="wrapped")).lattice.hopping[0, 0, 1] == -2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "nx", "ny"), [(name, 2, 2) for name in LATTICES] + [("square", 3, 1), ("honeycomb", 1, 2)]
)
def test_free_fermions_on_a_twisted_wrapped_torus_follow_the_definitions(name, nx, ny):
    twists = {"twist_x": 0.3, "twist_y": -0.45}
    result = run(**LATTICES[name], **WRAPPED, **twists, nx=nx, ny=ny, U=0, mu=-0.4, beta=2, method="dqmc", sweeps=2)
    sites = model_of(aq.parameters_of(result)).lattice
    matrices = free_correlations(folded(LATTICES[name], nx, ny, (0.3, -0.45)), 2, -0.4)
    for variable, values in by_definition(result, sites, matrices, sites.plane_places).items():
        np.testing.assert_allclose(result[variable], values, atol=1e-8, err_msg=variable)
    if sites.orbital.any():
        np.testing.assert_allclose(result.band_occupation, expit(-2 * (result.band_energy + 0.4)), atol=1e-8)


@pytest.mark.slow
def test_in_a_wrapped_direction_of_one_cell_a_site_is_its_own_neighbour():
    """Then D_y is twice the on-site pair, times the phase of the twist."""
    result = run(nx=3, ny=1, boundary_y="wrapped", twist_y=0.3, U=0, mu=-0.4, beta=2, method="dqmc", sweeps=2)
    np.testing.assert_allclose(result.pair_y, 4 * result.pair_s, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("nx", "ny"), [(2, 2), (4, 1)])
def test_free_electrons_move_in_time_with_the_band_of_the_infinite_lattice(nx, ny):
    result = run(**WRAPPED, nx=nx, ny=ny, twist_y=0.4, U=0, mu=-0.4, beta=1, method="dqmc", dynamics=True, sweeps=2)
    level = -2 * np.cos(np.pi * result.kx) - 2 * np.cos(np.pi * result.ky) + 0.4
    assert abs(result.green_tau_k - np.exp(-result.tau * level) / (1 + np.exp(-level))).max() < 1e-8


METHODS = {
    "dqmc": {"mu": -0.5, "method": "dqmc"},
    "aqmc": {"mu": -0.5, "beta_trial": 1},
    "projector": {"density": 0.5, "method": "projector", "beta_trial": "inf"},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "name", "nx", "ny"),
    [("dqmc", "triangular", 2, 2), ("aqmc", "honeycomb", 2, 1), ("projector", "square", 2, 2)],
)
def test_each_method_matches_operators_in_fock_space(method, name, nx, ny):
    result = run(**METHODS[method], **LATTICES[name], **WRAPPED, nx=nx, ny=ny, U=3, beta=1.2, sweeps=6000)
    p = aq.parameters_of(result)
    model = model_of(p)
    trial = {"electrons": (1, 1)} if model.slater else {"mu": p.mu, "beta_trial": model.trial.time}
    state = ExactState(folded(LATTICES[name], nx, ny), model.schedule.rising, 0.1, **trial)
    expected = by_definition(result, model.lattice, state.correlations(*neighbours(model.lattice)))
    assert {"pair_d", "spin_structure", "n_k"} <= expected.keys()
    for variable, values in expected.items():
        assert_agrees(result, variable, values, 0.03, sigmas=4.5)
    assert aq.exact(p).double_occupancy == pytest.approx(state.mean(state.doubles).real / 4, abs=1e-9)


@pytest.mark.slow
def test_the_variational_method_finds_the_ground_state_of_a_doubled_bond():
    """Two sites with the hopping t have the energy U / 2 - sqrt(U^2 / 4 + 4 t^2), and here t is 2."""
    result = run(nx=2, ny=1, boundary_x="wrapped", U=4, density=1, method="variational", layers=2, sweeps=20000)
    assert_agrees(result, "energy", (2 - np.sqrt(20)) / 2, 0.005)
