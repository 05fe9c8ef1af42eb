"""What a variational result says about its distance from the ground state, against exact values."""

import numpy as np
import pytest
from support import RESPONSE_CASES, assert_agrees

import aqmc_dash as aq
from aqmc_dash._analysis.broken_symmetry import BrokenSymmetries
from aqmc_dash._analysis.convergence import NOT_CONVERGED, put_unchecked, reasons_for_doubt
from aqmc_dash._analysis.record import from_json
from aqmc_dash._analysis.table import Table
from aqmc_dash._parameters import model_of
from aqmc_dash._studies import race
from aqmc_dash._studies.scan import Scan
from aqmc_dash._studies.variational.check import CheckedMeasure

# At this U the mean field has Néel order, so it races against free electrons.
RING = aq.Parameters(nx=6, ny=1, U=10, density=1, method="variational", layers=4, sweeps=3000, chains=2)


@pytest.fixture(scope="module")
def shallow():
    return aq.run(RING, progress=False)


def test_the_shifts_are_those_of_the_exact_states(shallow):
    chosen = aq.parameters_of(shallow)
    compared = from_json(shallow.compared_parameters.item())
    assert len(compared["shallower"]["steps"]) == 3
    for role, suffix in (("shallower", "depth"), ("runner_up", "trial")):
        winner, other = aq.exact(chosen), aq.exact(chosen.replace(**compared[role]))
        for name, largest_error in (("energy", 0.01), ("double_occupancy", 0.001)):
            assert_agrees(shallow, f"{name}_{suffix}_shift", float(winner[name] - other[name]), largest_error)
    assert shallow.spin_structure_depth_shift.dims == shallow.spin_structure.dims


def test_order_that_the_layers_do_not_remove_is_named():
    result = aq.run(RING.replace(nx=4, layers=2, sweeps=300), progress=False)
    assert np.abs(aq.exact(aq.parameters_of(result)).site_spin).min() > 0.05
    assert result.broken_symmetries.item() == "spin rotation, translation along x"
    assert not result.converged and NOT_CONVERGED in result.attrs["warnings"]


@pytest.mark.parametrize(
    ("settings", "broken"),
    [
        ({"density": 10 / 16, "trial": "free"}, []),
        ({"trial": "neel"}, ["spin rotation", "translation along x", "translation along y"]),
        ({"trial": "neel", "boundary_x": "open", "nx": 3, "twist_y": 0.3}, ["spin rotation", "translation along y"]),
        ({"trial": "neel", "zeeman": 0.1, "ny": 1}, ["translation along x"]),
        ({"trial": "mean_field", "U": -4}, ["translation along x", "translation along y"]),
        (
            {"trial": "stripe", "trial_spin": 3, "trial_charge": 0, "trial_qx": 1, "trial_qy": 0},
            ["spin rotation", "translation along x", "rotation or reflection"],
        ),
    ],
)
def test_only_symmetries_that_the_model_has_can_be_broken(settings, broken):
    model = model_of(aq.Parameters(**{"method": "variational", "steps": [[0, 0]], "density": 1} | settings))
    up, down = np.repeat((np.abs(model.trial_factor[0]) ** 2).sum(axis=2)[:, None], 9, axis=1)
    assert BrokenSymmetries(model).kept(up, down) == broken
    assert BrokenSymmetries(model).kept(0 * up + 0.5, 0 * down + 0.5) == []


def reasons(u=4, density=1.0, **shifts):
    table = Table()
    table.put_estimate("energy", (-1.0, 0.001))
    table.put_estimate("double_occupancy", (0.1, 0.0001))
    table.put("density", density)
    put_unchecked(table)
    for name, shift in ({"energy_depth_shift": (0.0, 0.001)} | shifts).items():
        table.put_estimate(name, shift)
    model = model_of(aq.Parameters(method="variational", U=u, density=1, steps=[[0.2, 0.2]] * 10 + [[0.1, 0]]))
    return " ".join(reasons_for_doubt(table, model, []))


def test_a_plateau_proves_nothing_while_the_spins_have_had_no_time():
    assert "spins relax" in reasons(u=12)
    assert reasons(u=6) == reasons(u=12, density=0.6) == ""


def test_a_shift_counts_once_it_is_both_resolved_and_large():
    assert reasons() == ""
    assert reasons(energy_depth_shift=(-0.01, 0.001)) == "half as many layers change the energy by 0.01"
    assert reasons(energy_depth_shift=(-0.01, 0.01)) == reasons(double_occupancy_depth_shift=(0.001, 1e-6)) == ""
    assert "too short" in reasons(energy_depth_shift=(np.nan, np.nan))


def test_a_runner_up_counts_only_if_its_energy_is_as_good():
    differs = {"double_occupancy_trial_shift": (0.02, 0.001)}
    assert "runner-up" in reasons(energy_trial_shift=(-0.001, 0.001), **differs)
    assert reasons(energy_trial_shift=(-0.02, 0.001), **differs) == ""
    assert "runner-up" in reasons(energy_trial_shift=(0.02, 0.001))


def test_a_break_in_the_comparison_leaves_no_trace(tmp_path):
    p = RING.replace(sweeps=200, warmup=20, layers=2)
    whole = aq.run(p, progress=False)
    study = Scan(p, {})
    (point,) = study.points
    saved = []
    while not point.finished:
        point.work_here(0.002)
        if point.find(CheckedMeasure):
            saved.append(point.frozen())
    for stopped in (saved[0], saved[4], saved[-2]):
        aq.save(study.result([stopped.table()], "stopped", 0.0), tmp_path / "stopped.nc", overwrite=True)
        resumed = aq.resume(tmp_path / "stopped.nc", progress=False)
        assert resumed.choices.item() == whole.choices.item()
        for name in ("energy", "energy_depth_shift", "spin_structure_trial_shift", "energy_trial_shift_err"):
            assert np.isfinite(whole[name]).all()
            np.testing.assert_array_equal(resumed[name], whole[name], err_msg=name)


@pytest.mark.slow
def test_an_easy_closed_shell_has_converged_and_does_not_warn():
    p = aq.Parameters(nx=3, ny=3, U=4, density=10 / 9, method="variational", sweeps=2000, chains=2)
    result = aq.run(p, progress=False)
    exact = aq.exact(p)
    assert result.converged and NOT_CONVERGED not in result.attrs["warnings"]
    assert_agrees(result, "energy", exact.ground_state_energy.item(), 0.003)
    np.testing.assert_allclose(result.spin_structure, exact.ground_state_spin_structure, rtol=0.05, atol=1e-6)
    assert result.double_occupancy.item() == pytest.approx(exact.ground_state_double_occupancy.item(), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["frustrated", "strong", "triangular"])
def test_a_hard_case_is_right_or_says_that_it_has_not_converged(name):
    case = RESPONSE_CASES[f"ground_state/{name}"]
    result = aq.run(aq.Parameters(**case["parameters"], method="variational", sweeps=1000, chains=2), progress=False)
    assert result.energy_err < 0.015
    if NOT_CONVERGED not in result.attrs["warnings"]:
        true = np.sort(case["exact"]["spin_structure"], axis=None)
        np.testing.assert_allclose(np.sort(result.spin_structure, axis=None), true, rtol=0.05, atol=1e-6)
        assert result.double_occupancy.item() == pytest.approx(case["exact"]["double_occupancy"], rel=0.03)


def test_the_race_trusts_precise_heats_and_charges_for_the_final_error():
    steady = race.Entrant([-1.00, -1.00], [0.001, 0.1], final_error=0.001)
    lucky = race.Entrant([-0.99, -1.20], [0.001, 0.1], final_error=0.001)
    noisy = steady._replace(energies=[-1.005, -1.005], final_error=0.02)
    assert race.ranking([noisy, lucky, steady]) == [2, 1, 0]
