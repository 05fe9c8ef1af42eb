"""An odd electron takes the spin that gives the lower energy."""

import numpy as np
import pytest
from support.fock_space import ExactState

import aqmc_dash as aq
from aqmc_dash._cli import main
from aqmc_dash._exact import spin_choice
from aqmc_dash._page.state.requests import request_behind
from aqmc_dash._parameters import changed_values, model_of
from aqmc_dash._studies import counting
from aqmc_dash._studies.axes import grid, parse_axes

CHAIN = {"nx": 4, "ny": 1, "boundary_x": "open", "density": 1, "method": "variational"}
FREE_GAP = 4 * np.cos(2 * np.pi / 5)  # between the two middle levels


def points_of(p, **axes):
    found = counting.counted(changed_values(p), parse_axes(axes))
    return grid(p, found.axes), found.doubts


def energies_in_fock_space(p):
    """The lowest one for each number of electrons and spin_excess."""
    state = ExactState(model_of(p).lattice.hopping, [], 0.1, electrons=(1, 1))
    hamiltonian = (state.kinetic + p.U * state.doubles).toarray()
    up, down = (sum(spin).diagonal().round().astype(int) for spin in (state.n_up, state.n_down))
    sectors = {(a + b, a - b): (up == a) & (down == b) for a, b in set(zip(up, down, strict=True))}
    return {key: np.linalg.eigvalsh(hamiltonian[np.ix_(held, held)])[0] for key, held in sectors.items()}


@pytest.mark.parametrize("seed", range(12))
def test_each_odd_point_has_the_lower_of_its_two_spins(seed):
    generator = np.random.default_rng(seed)
    bonds = generator.normal(size=(2, 4, 4))
    what_splits_the_spins = [
        {"zeeman": generator.normal()},
        {"potential": generator.normal(size=(2, 4))},
        {"lattice": "custom", "hopping": bonds + bonds.swapaxes(1, 2)},
    ][seed % 3]
    shape = {"density": 1, "method": "variational"} if "hopping" in what_splits_the_spins else CHAIN
    given = int(generator.choice([0, 0, 2, -2]))
    p = aq.Parameters(**shape, **what_splits_the_spins, U=generator.choice([0, 2, 8, -4]), spin_excess=given)
    energies = energies_in_fock_space(p)
    points, doubts = points_of(p, electrons=[3, 4, 5])
    assert points[1].spin_excess == given and not doubts
    for number, point in zip((3, 5), points[::2], strict=True):
        assert energies[number, point.spin_excess] == pytest.approx(min(energies[number, given + k] for k in (-1, 1)))


@pytest.mark.parametrize("zeeman", [-0.4, 0.4])
def test_the_exact_solver_finds_the_lower_spin_too(zeeman):
    p = aq.Parameters(nx=4, ny=1, boundary_x="open", U=4, density=0.75, zeeman=zeeman, beta=1)
    lowest = min(energy for (number, _), energy in energies_in_fock_space(p).items() if number == 3)
    assert 4 * aq.exact(p).ground_state_energy.item() == pytest.approx(lowest)


def test_a_scan_over_the_field_too_keeps_its_spins_in_every_slice(tmp_path):
    fields = [-0.4, 0, 0.4]
    scan = aq.scan(aq.Parameters(**CHAIN, U=0), electrons=[3, 4, 5], zeeman=fields, progress=False)
    np.testing.assert_allclose(scan.charge_gap.sel(electrons=4), FREE_GAP - np.abs(fields))
    aq.save(scan, tmp_path / "scan.nc")
    scan = aq.load(tmp_path / "scan.nc")
    for selection in (
        {},
        {"electrons": 5},
        {"zeeman": -0.4},
        {"zeeman": [0.4, -0.4]},
        {"electrons": 3, "zeeman": -0.4},
    ):
        part = scan.sel(selection)
        np.testing.assert_allclose(aq.resume(part, progress=False).magnetisation, part.magnetisation, atol=1e-9)
    assert aq.parameters_of(scan.sel(electrons=5, zeeman=-0.4)).spin_excess == -1
    assert [p.spin_excess for p in request_behind(scan).runs] == [-1, 1, 1, 0, 0, 0, -1, 1, 1]


@pytest.mark.slow
def test_a_stored_scan_resumes_with_the_spins_that_it_had(tmp_path, monkeypatch):
    (tmp_path / "run.toml").write_text('nx = 4\nny = 1\nboundary_x = "open"\nU = 0\nmethod = "variational"\n')
    command = ["run", str(tmp_path / "run.toml"), "--quiet", "--zeeman", "-0.4", "--electrons", "3", "4", "5", "-o"]
    with monkeypatch.context() as patch:
        patch.setattr(spin_choice.SpinChooser, "lower", lambda _, first, second: spin_choice.SpinChoice(first))
        assert main([*command, str(tmp_path / "up.nc")]) == 0
    for name, gap in (("up.nc", FREE_GAP + 0.4), ("new.nc", FREE_GAP - 0.4)):  # the second does not exist yet
        assert main([*command, str(tmp_path / name), "--resume"]) == 0
        assert aq.load(tmp_path / name).charge_gap[1].item() == pytest.approx(gap)


def test_on_a_large_lattice_the_choice_is_exact_or_says_that_it_is_in_doubt():
    long = CHAIN | {"nx": 20}
    points, doubts = points_of(aq.Parameters(**long, U=8, zeeman=-0.1), electrons=[19, 21])
    assert [p.spin_excess for p in points] == [-1, -1] and not doubts

    potential = np.random.default_rng(1).normal(size=(2, 20)) / 10
    p = aq.Parameters(**long, U=0, potential=potential)
    up, down = np.linalg.eigvalsh(model_of(p).lattice.hopping)
    points, doubts = points_of(p, electrons=[19, 21])
    assert [p.spin_excess for p in points] == [np.sign(down[9] - up[9]), np.sign(down[10] - up[10])] and not doubts

    _, doubts = points_of(aq.Parameters(**long, U=8, zeeman=0.1, spin_excess=2), electrons=[19, 20, 21])
    assert "At 19 and 21 electrons" in doubts[0]
