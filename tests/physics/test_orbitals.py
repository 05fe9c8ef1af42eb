"""Lattices with several orbitals, and models whose spins differ, against the definitions pair by pair."""

import numpy as np
import pytest
from scipy.special import expit
from support import assert_agrees, run
from support.definitions import by_definition, neighbours
from support.fock_space import ExactState, free_correlations

import aqmc_dash as aq
from aqmc_dash._parameters import model_of

FREE = {"U": 0, "beta": 4, "method": "dqmc"}
ANDERSON = {"orbitals": [[0, 0], [0, 0.5]], "bonds": [[0, 0, 1, 0, -1], [0, 1, 0, 0, 0.8], [1, 1, 0, 0, -2]]}


def test_the_honeycomb_structure_factor_counts_unlike_orbitals():
    result = run(lattice="honeycomb", nx=6, ny=6, mu=0, **FREE)
    assert result.spin_structure.sel(qx=0, qy=0) == pytest.approx(0.010736, abs=1e-6)
    assert result.staggered_spin_structure == pytest.approx(0.239264, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("boundaries", [{}, {"boundary_y": "open", "twist_x": 0.3}], ids=["torus", "twisted cylinder"])
@pytest.mark.parametrize("lattice", ["honeycomb", "bilayer", "pi_flux", "kagome", "lieb"])
def test_free_fermions_follow_the_definitions(lattice, boundaries):
    result = run(lattice=lattice, nx=4, ny=3, mu=-0.4, **FREE | boundaries)
    sites = model_of(aq.parameters_of(result)).lattice
    matrices = free_correlations(sites.hopping[0], 4, -0.4)
    expected = by_definition(result, sites, matrices, sites.plane_places)
    assert {"spin_structure", "n_k", "green_ab", "pair_s_by_orbital"} <= expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(result[name], values, atol=1e-8, err_msg=name)
    if not boundaries:
        np.testing.assert_allclose(result.band_occupation, expit(-4 * (result.band_energy + 0.4)), atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [ANDERSON | {"u_scale": [0, 1], "mu": -1.5}, {"lattice": "honeycomb", "zeeman": 0.6, "mu": -0.3}],
    ids=["anderson", "zeeman"],
)
def test_interacting_orbitals_match_operators_in_fock_space(model):
    result = run(nx=3, ny=1, U=3, beta=1.2, beta_trial=1, sweeps=8000, **model)
    built = model_of(aq.parameters_of(result))
    sites = built.lattice
    state = ExactState(sites.hopping, built.schedule.rising, 0.1, model["mu"], 1, u_scale=sites.u_scale)
    for name, values in by_definition(result, sites, state.correlations(*neighbours(sites))).items():
        known = np.isfinite(values)
        if known.any():
            error = result[f"{name}_err"].values[known]
            assert error.max() < 0.02 and np.all(np.abs(result[name].values - values)[known] < 4.5 * error + 1e-9), name


def lieb_as_a_matrix():
    lattice = model_of(aq.Parameters(lattice="lieb")).lattice
    return {"hopping": lattice.hopping[0], "positions": lattice.positions}


def test_positions_within_a_cell_do_not_mix_displacements():
    result = run(**lieb_as_a_matrix(), mu=-0.5, **FREE)
    assert result.green.sel(dx=1, dy=0) == pytest.approx(0.016877, abs=1e-6)


def test_the_neel_pattern_of_a_matrix_follows_its_bonds():
    lattice = model_of(aq.Parameters(**lieb_as_a_matrix())).lattice
    assert (np.outer(lattice.stagger, lattice.stagger)[lattice.hopping[0] != 0] == -1).all()


def test_a_unit_cell_of_ones_own_equals_the_built_in_one():
    bonds = [[0, 1, 0, 0, -1], [0, 1, -1, 0, -1], [0, 2, 0, 0, -1], [0, 2, 0, -1, -1]]
    shared = {"nx": 3, "ny": 2, "twist_x": 0.2, "mu": -0.3, "beta": 1, "warmup": 5, "sweeps": 30}
    own, built = run(bonds=bonds, orbitals=[[0, 0], [0.5, 0], [0, 0.5]], **shared), run(lattice="lieb", **shared)
    for name in ("energy", "spin_structure", "green_by_orbital", "band_occupation"):
        np.testing.assert_allclose(own[name], built[name], atol=1e-9)


def test_liebs_ferrimagnet_has_the_total_spin_of_his_theorem():
    """Two cells have two more bond sites than corners, so S = 1 and S (S + 1) = 2."""
    values = {"lattice": "lieb", "nx": 2, "ny": 1, "density": 1, "method": "projector", "beta_trial": "inf"}
    result = run(**values, spin_excess=2, beta=4, sweeps=3000)
    assert_agrees(result, "total_spin_squared", 2, 0.1)


def test_sites_without_interaction_are_never_updated():
    result = run(nx=3, ny=1, **ANDERSON, u_scale=[0, 1], mu=-1.5, method="dqmc", beta=1, sweeps=50)
    visits, proposed = (result.bins.isel(column=k).sum() for k in (8, 13))
    assert proposed == 3 * visits


@pytest.mark.slow
@pytest.mark.parametrize("model", [{"zeeman": 0.7}, {"u_scale": [1, 0, 2, 1]}], ids=["zeeman", "u_scale"])
@pytest.mark.parametrize("u", [-3, 3])
@pytest.mark.parametrize("density", [0.8, 1])
def test_tuning_and_shortcuts_notice_a_broken_symmetry(model, u, density):
    result = run(nx=4, ny=1, U=u, density=density, beta=1.6, warmup=150, sweeps=4000, **model)
    solved = aq.exact(aq.parameters_of(result).replace(mu=result.mu.item()))
    assert abs(solved.density - density) < 0.004
    for name in ("energy", "site_density", "site_spin"):
        assert_agrees(result, name, solved[name].values, 0.02)
