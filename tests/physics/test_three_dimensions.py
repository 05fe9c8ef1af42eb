"""Lattices with a third axis, against free fermions, the same model as a matrix, and exact values."""

import itertools

import numpy as np
import pytest
from scipy.special import expit
from support import assert_agrees, run
from support.definitions import by_definition, neighbours
from support.fock_space import ExactState, free_correlations

import aqmc_dash as aq
from aqmc_dash._analysis.bands import band_path
from aqmc_dash._cli.commands import main
from aqmc_dash._model.kinetic import kronecker_stages
from aqmc_dash._model.point_group import point_group
from aqmc_dash._parameters import model_of, remarks

CUBIC_BONDS = [(0, 0, 1, 0, 0, -1), (0, 0, 0, 1, 0, -1), (0, 0, 0, 0, 1, -1)]
CUBE = {"lattice": "cubic", "nx": 2, "ny": 2, "nz": 2}
FREE = {"U": 0, "mu": -0.4, "beta": 2, "method": "dqmc"}
BODY_CENTRED = {
    "bonds": [(0, 1, *step, -1) for step in itertools.product((0, -1), repeat=3)] + [(0, 0, 0, 0, 1, 0.3)],
    "orbitals": [(0, 0, 0), (0.5, 0.5, 0.5)],
}


def by_hand(shape, phases):
    """The cubic lattice's K. A phase of 0 leaves a boundary open."""
    matrix = np.zeros((np.prod(shape),) * 2, complex)
    for site, cell in enumerate(np.ndindex(shape)):
        for axis, step in enumerate(np.eye(3, dtype=int)):
            phase = phases[axis] if cell[axis] == shape[axis] - 1 else 1
            matrix[site, np.ravel_multi_index(cell + step, shape, mode="wrap")] -= phase
    return matrix + matrix.conj().T


def hopping_of(**values):
    return model_of(aq.Parameters(**values)).lattice.hopping[0]


def test_sites_are_numbered_with_z_fastest_and_each_axis_has_its_boundary():
    size = {"nx": 3, "ny": 4, "nz": 5, "boundary_y": "open", "twist_z": 0.3, "boundary_x": "antiperiodic"}
    expected = by_hand((3, 4, 5), (-1, 0, np.exp(0.3j * np.pi)))
    np.testing.assert_allclose(hopping_of(lattice="cubic", **size), expected, atol=1e-14)
    np.testing.assert_allclose(hopping_of(bonds=CUBIC_BONDS, **size), expected, atol=1e-14)


def test_free_fermions_have_the_cubic_band_in_time_and_in_frequency():
    result = run(lattice="cubic", nx=4, ny=3, nz=5, twist_z=0.4, t_perp=0.7, t_prime=0.2, dynamics=True, **FREE)
    x, y, z = (np.cos(np.pi * result[dim]) for dim in ("kx", "ky", "kz"))
    level = -2 * (x + y + 0.7 * z) - 0.8 * (x * y + y * z + z * x) + 0.4
    assert result.n_k.dims == ("kx", "ky", "kz") and result.spin_susceptibility.dims == ("qx", "qy", "qz")
    np.testing.assert_allclose(result.n_k, expit(-2 * level), atol=1e-10)
    green = np.exp(-result.tau * level) * expit(2 * level)
    np.testing.assert_allclose(result.green_tau_k, green, atol=1e-9)
    np.testing.assert_allclose(result.self_energy_imag, 0, atol=1e-8)
    np.testing.assert_allclose(result.kinetic_energy_x, (result.n_k * -2 * x * (1 + 0.4 * (y + z))).mean() * 2)
    np.testing.assert_array_equal(result.site_z, np.tile(np.arange(5), 12))


@pytest.mark.parametrize("boundaries", [{}, {"boundary_y": "open", "twist_z": 0.3}], ids=["torus", "twisted slab"])
def test_two_orbitals_follow_the_definitions(boundaries):
    result = run(**BODY_CENTRED, nx=3, ny=3, nz=4, **FREE, **boundaries)
    sites = model_of(aq.parameters_of(result)).lattice
    expected = by_definition(result, sites, free_correlations(sites.hopping[0], 2, -0.4))
    assert {"spin_structure", "n_k", "green_ab", "pair_s_by_orbital"} <= expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(result[name], values, atol=1e-8, err_msg=name)
    if not boundaries:
        np.testing.assert_allclose(result.band_occupation, expit(-2 * (result.band_energy + 0.4)), atol=1e-8)


@pytest.mark.parametrize(
    ("values", "stages"),
    [
        ({"nx": 4, "ny": 4, "nz": 4, "mu": -0.5, "method": "dqmc"}, 1),
        ({"nx": 3, "ny": 4, "nz": 5, "mu": -0.5, "twist_z": 0.3, "boundary_x": "open", "trap": 0.1}, 1),
        ({"nx": 4, "ny": 4, "nz": 6, "mu": -0.5, "t_prime": 0.2, "method": "dqmc"}, 2),
        ({"nx": 4, "ny": 4, "nz": 4, "density": 14 / 64, "method": "variational", "layers": 2}, 1),
    ],
    ids=["folded", "twisted", "diagonals", "variational"],
)
def test_the_factorised_step_samples_what_the_same_matrix_does(values, stages):
    """The same random numbers make the same flips, so the two runs agree to rounding."""
    cubic = aq.Parameters(lattice="cubic", **values, warmup=2, sweeps=4, chains=1)
    if cubic.layers:
        cubic = cubic.replace(steps=[[0.2, 0.2], [0.1, 0.1], [0.05, 0]])
    else:
        cubic = cubic.replace(beta=0.6)
    lattice = model_of(cubic).lattice
    assert kronecker_stages(lattice.hopping, lattice.shape) == stages
    kept = ("mu", "method", "steps", "warmup", "sweeps", "chains", "density" if cubic.layers else "beta")
    matrix = aq.Parameters(hopping=lattice.hopping[0], **{name: getattr(cubic, name) for name in kept})
    first, second = (aq.run(p, progress=False) for p in (cubic, matrix))
    np.testing.assert_array_equal(first.fields, second.fields)
    np.testing.assert_allclose(first.bins[..., :4], second.bins[..., :4], rtol=1e-7)


def test_a_matrix_with_three_coordinates_keeps_displacements_and_momenta():
    open_box = {f"boundary_{axis}": "open" for axis in "xyz"}
    cubic = run(lattice="cubic", nx=2, ny=3, nz=4, **open_box, **FREE)
    matrix = run(hopping=by_hand((2, 3, 4), (0, 0, 0)), positions=list(np.ndindex(2, 3, 4)), **FREE)
    for name in ("spin_zz", "spin_structure", "n_k", "site_z"):
        assert matrix[name].dims == cubic[name].dims
        np.testing.assert_allclose(matrix[name], cubic[name], atol=1e-10)


@pytest.mark.slow
def test_interacting_correlations_match_operators_in_fock_space():
    result = run(lattice="cubic", nx=2, ny=1, nz=3, twist_z=0.4, U=3, mu=-0.5, beta=1.2, beta_trial=1, sweeps=5000)
    model = model_of(aq.parameters_of(result))
    state = ExactState(model.lattice.hopping, model.schedule.rising, 0.1, -0.5, 1)
    expected = by_definition(result, model.lattice, state.correlations(*neighbours(model.lattice)))
    for name in ("green", "spin_zz", "density_density", "pair_s", "spin_structure", "n_k"):
        assert_agrees(result, name, expected[name], largest_error=0.02, sigmas=4.5)


@pytest.mark.parametrize(
    "values",
    [
        {"method": "dqmc", "mu": -0.6, "beta": 1},
        {"method": "aqmc", "mu": -0.6, "beta": 1, "beta_trial": 2, "trial": "stripe", "trial_qx": 1},
        {"method": "projector", "density": 1, "beta": 1, "beta_trial": "inf", "dynamics": True, "tau_max": 0.4},
    ],
    ids=lambda values: values["method"],
)
def test_each_method_matches_the_exact_solver_on_a_cube(values):
    p = aq.Parameters(**CUBE, **values, sweeps=3000, chains=2)
    result = aq.run(p, progress=False)
    exact = aq.exact(p)
    timed = ("green_tau", "spin_tau_q", "current_tau_q", "pair_d_vertex") if p.dynamics else ()
    for name in ("energy", "double_occupancy", "site_spin", *timed):
        assert_agrees(result, name, exact[name].values, largest_error=0.04, sigmas=4.5)


@pytest.mark.slow
def test_the_variational_method_finds_the_ground_state_of_a_cube():
    p = aq.Parameters(**CUBE, density=1, method="variational", target_error=0.003, chains=2)
    result = aq.run(p, progress=False)
    exact = aq.exact(p)
    assert_agrees(result, "energy", exact.ground_state_energy.item(), largest_error=0.003)
    assert exact.ground_state_spin_structure.argmax(...) == {"qx": 1, "qy": 1, "qz": 1}
    assert result.spin_structure.argmax(...) == {"qx": 1, "qy": 1, "qz": 1}


@pytest.mark.parametrize("trial", [{"trial": "neel"}, {"trial": "stripe", "trial_qx": 1}, {"trial": "mean_field"}])
def test_ordered_trials_alternate_along_z_too(trial):
    model = model_of(aq.Parameters(lattice="cubic", density=1, beta_trial="inf", **trial))
    field = np.diag(model.trial_hamiltonian[0])
    assert abs(np.sign(field) @ (-1.0) ** model.lattice.cells.sum(axis=1)) == 64


def test_the_cubic_lattice_has_its_48_symmetries_and_its_usual_path():
    p = aq.Parameters(lattice="cubic", nx=3, ny=3, nz=3)
    assert len(list(point_group(model_of(p)))) == 48
    names, bands = band_path(p, steps=1)
    assert "".join(names) == "ΓXMΓRX"
    np.testing.assert_allclose(bands.ravel(), [-6, -2, 2, -6, 6, -2], atol=1e-12)
    stacked_triangles = aq.Parameters(bonds=[*CUBIC_BONDS, (0, 0, 1, 1, 0, -1)], nz=3)
    assert "".join(band_path(stacked_triangles)[0]) == "ΓMKΓA"


def test_flat_results_gain_nothing():
    result = run(dynamics=True, **FREE)
    assert not {"dz", "qz", "kz", "site_z"} & set(result.variables)
    assert not {"nz", "boundary_z", "twist_z"} & set(result.attrs) and "nz" not in result.attrs["parameters"]


def test_a_run_is_stored_resumed_and_estimated(tmp_path):
    p = aq.Parameters(lattice="cubic", nx=3, ny=2, nz=3, twist_z=1, mu=0, beta=0.4, sweeps=40, warmup=5, chains=2)
    aq.run(p, output=tmp_path / "run.nc", progress=False)
    longer = aq.resume(tmp_path / "run.nc", sweeps=80, progress=False)
    assert aq.parameters_of(longer) == p.replace(sweeps=80)
    np.testing.assert_allclose(longer.spin_zz, aq.run(p.replace(sweeps=80), progress=False).spin_zz, atol=1e-12)
    estimate = aq.estimate(longer, lambda d: d.spin_zz.sel(dx=0, dy=0, dz=1))
    assert estimate.value_err == pytest.approx(longer.spin_zz_err.sel(dx=0, dy=0, dz=1).item())


def test_size_sets_all_three_sides(tmp_path):
    scan = aq.scan(aq.Parameters(lattice="cubic", **FREE), size=[3, 4], progress=False)
    assert scan.site_density.count("site").values.tolist() == [27, 64]
    (tmp_path / "cubic.toml").write_text("lattice = 'cubic'\nU = 0\nmu = 0\nsize = 5")
    assert main(["run", str(tmp_path / "cubic.toml"), "--size", "3", "-o", str(tmp_path / "run.nc")]) == 0
    assert aq.load(tmp_path / "run.nc").sizes["site"] == 27


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"nz": 3}, "nz belongs to lattice 'cubic' or 'unit_cell'"),
        ({"lattice": "triangular", "boundary_z": "open"}, "boundary_z belongs to"),
        ({"bonds": CUBIC_BONDS}, "together with nz"),
        ({"bonds": [(0, 0, 1, 0, -1)], "orbitals": [(0, 0, 0)]}, "together with nz"),
        ({"bonds": [(0, 0, 1, 0, 0.5, -1)], "nz": 3}, "five whole numbers"),
        (CUBE | {"twist_z": 0.5}, "twist_z needs bonds across"),
        ({"lattice": "cubic", "nz": 200}, "past the limit"),
    ],
)
def test_bad_settings_name_their_cause(values, words):
    with pytest.raises(aq.ParameterError, match=words):
        aq.Parameters(**values)


def test_settings_that_may_surprise_are_remarked_on():
    assert "separate copies" in " ".join(remarks(aq.Parameters(bonds=[(0, 0, 1, 0, -1)], nz=3)))
    assert "one bond along z" in " ".join(remarks(aq.Parameters(lattice="cubic", nz=2)))
    with pytest.warns(UserWarning, match="no third axis"):
        aq.Parameters(bonds=[(0, 0, 1, 0, -1)], boundary_z="open")
    with pytest.raises(aq.ParameterError, match="cannot mix"):
        aq.scan(aq.Parameters(**FREE), lattice=["square", "cubic"])


@pytest.mark.parametrize(
    "text",
    [
        "a,b,dx,dy,dz,t\n0,0,1,0,0,-1\n0,0,0,1,0,-1\n0,0,0,0,1,-1",
        "# amplitude dz dy dx a b\n-1 0 0 1 0 0\n-1 0 1 0 0 0\n-1 1 0 0 0 0",
        "0 0 1 0 0 -1 0\n0 0 0 1 0 -1 0\n0 0 0 0 1 -1 0",
    ],
)
def test_tables_of_bonds_may_have_a_dz(text, tmp_path):
    (tmp_path / "bonds.txt").write_text(text)
    np.testing.assert_array_equal(aq.Parameters(bonds=tmp_path / "bonds.txt", nz=3).bonds, CUBIC_BONDS)
    with pytest.raises(aq.FileError):
        aq.Parameters(bonds=tmp_path / "bonds.txt")


def test_six_columns_without_a_header_are_never_taken_for_a_dz(tmp_path):
    path = tmp_path / "bonds.txt"
    path.write_text("0 0 1 0 -1.0 0.5\n0 0 0 1 -1.0 0.0")
    assert aq.Parameters(bonds=path, nz=3).bonds[0, -1] == -1 + 0.5j
    path.write_text("\n".join(" ".join(map(str, row)) for row in CUBIC_BONDS))
    with pytest.raises(aq.FileError, match="'# a b dx dy dz amplitude'"):
        aq.Parameters(bonds=path, nz=3)


def test_saved_arrays_and_tables_of_places_come_back(tmp_path):
    p = aq.Parameters(**BODY_CENTRED, nz=3)
    np.save(tmp_path / "bonds.npy", p.bonds)
    np.savetxt(tmp_path / "orbitals.txt", p.orbitals)
    with pytest.warns(UserWarning, match="taken for dz"):
        assert aq.Parameters(bonds=tmp_path / "bonds.npy", orbitals=tmp_path / "orbitals.txt", nz=3) == p
    (tmp_path / "sites.csv").write_text("z,x,y\n0,0,0\n1,0,0")
    assert aq.Parameters(hopping="0 -1; -1 0", positions=tmp_path / "sites.csv").positions[1].tolist() == [0, 0, 1]
