"""The ground states of the exact solver."""

import numpy as np
import pytest
from support import RESPONSE_CASES, assert_agrees, run

import aqmc_dash as aq


@pytest.mark.slow
def test_twelve_sites_match_an_independent_lanczos():
    case = RESPONSE_CASES["ground_state/frustrated"]
    expected = case["exact"]
    solved = aq.exact(aq.Parameters(**case["parameters"]))
    assert solved.ground_state_energy == pytest.approx(expected["energy"], abs=1e-8)
    assert solved.ground_state_double_occupancy == pytest.approx(expected["double_occupancy"], abs=1e-7)
    assert solved.ground_state_gap == pytest.approx(expected["next_level"], abs=1e-7)
    assert solved.ground_state_degeneracy == 1
    from_zero = solved.ground_state_spin_structure.roll(qx=-1, qy=-1)
    np.testing.assert_allclose(from_zero, expected["spin_structure"], atol=1e-6)
    assert "energy" not in solved  # a thermal trial is out of reach, and must not pass for the ground state


def test_a_degenerate_level_is_counted_and_averaged():
    """Each spin has one free electron in the lowest level of the ring, and one in either of the next two."""
    solved = aq.exact(aq.Parameters(nx=9, ny=1, U=0, density=4 / 9))
    levels = np.sort(-2 * np.cos(2 * np.pi * np.arange(9) / 9))
    assert solved.ground_state_degeneracy == 4
    assert solved.ground_state_energy == pytest.approx(2 * levels[:2].sum() / 9, abs=1e-9)
    assert solved.ground_state_gap == pytest.approx(levels[1] - levels[0], abs=1e-8)
    assert solved.ground_state_double_occupancy == pytest.approx((2 / 9) ** 2, abs=1e-8)


def test_a_level_with_too_many_states_gives_its_energy_alone():
    solved = aq.exact(aq.Parameters(nx=9, ny=1, t_x=0, U=4, density=4 / 9))
    assert solved.ground_state_energy == pytest.approx(0, abs=1e-9)
    assert np.isnan(solved.ground_state_degeneracy) and solved.ground_state_spin_structure.isnull().all()


@pytest.mark.parametrize(
    "model",
    [
        {"lattice": "honeycomb", "nx": 5, "ny": 1, "twist_x": 0.3, "density": 0.6},
        {"lattice": "lieb", "nx": 3, "ny": 1, "boundary_x": "open", "density": 4 / 9},
        {"nx": 5, "ny": 2, "boundary_x": "open", "density": 0.5, "spin_excess": 1},
    ],
)
def test_structure_factors_mean_what_those_of_a_run_do(model):
    free = model | {"U": 0, "method": "projector", "beta_trial": np.inf, "beta": 0.2}
    solved = aq.exact(aq.Parameters(**free))
    result = run(**free)
    for name in ("energy", "double_occupancy", "spin_structure", "charge_structure"):
        assert_agrees(result, name, solved[f"ground_state_{name}"].values, 1e-9, sigmas=0)


def test_a_slater_trial_is_bounded_by_its_own_number_of_electrons():
    """With attraction, a mixture of two and four electrons lies below every state of three."""
    ring = aq.Parameters(nx=4, ny=1, U=-6, density=3 / 4, twist_x=0.2)
    fixed = aq.exact(ring.replace(method="projector", beta_trial=np.inf, spin_excess=1, beta=40, dtau=0.01))
    assert fixed.energy == pytest.approx(fixed.ground_state_energy.item(), abs=1e-5)
    mixture = aq.exact(ring)
    assert mixture.ground_state_energy < fixed.ground_state_energy - 0.1
    assert "ground_state_double_occupancy" not in mixture


def test_a_field_polarises_the_ground_state():
    solved = aq.exact(aq.Parameters(nx=9, ny=1, U=4, density=1 / 3, zeeman=10))
    kinetic = -2 - 4 * np.cos(2 * np.pi / 9)
    assert solved.ground_state_energy == pytest.approx((kinetic - 10 * 3 / 2) / 9, abs=1e-9)


def test_the_variational_method_needs_no_steps_for_its_ground_state():
    solved = aq.exact(aq.Parameters(nx=4, ny=1, density=1, method="variational"))
    assert solved.ground_state_energy == pytest.approx(-0.525687, abs=1e-6) and "energy" not in solved


@pytest.mark.parametrize(
    "values, message",
    [
        ({"nx": 13, "ny": 1}, "up to 12 sites"),
        ({"nx": 4, "ny": 3}, "10/12 or 11/12"),
        ({"nx": 3, "ny": 3, "mu": 0}, "density instead of mu"),
        ({"nx": 7, "ny": 1, "dynamics": True}, "up to 6 sites"),
    ],
)
def test_what_is_out_of_reach_is_refused(values, message):
    with pytest.raises(aq.ParameterError, match=message):
        aq.exact(aq.Parameters(**values))
