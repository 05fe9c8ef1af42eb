"""The sampler and the exact solver against independently computed values of the same operator."""

import pytest
from support import EXACT_CASES, GENERAL_CASES, assert_agrees, run

import aqmc_dash as aq

SCALARS = ("energy", "kinetic_energy", "density", "double_occupancy")
NOISY = {
    "chain_attractive": 30000,
    "triangular": 30000,
    "steps/ring": 30000,
    "models/heavy_and_light": 120000,
}  # sweeps


@pytest.mark.parametrize("name", EXACT_CASES)
def test_the_sampler_matches(name):
    case = EXACT_CASES[name]
    result = run(**case["parameters"], sweeps=NOISY.get(name, 14000))
    for quantity, expected in case["exact"].items():
        if isinstance(expected, list):
            assert_agrees(result.sel(dy=0, dx=range(len(expected))), quantity, expected, 0.01)
        else:
            assert_agrees(result, quantity, expected, 0.01 if "sign" in case["exact"] else 0.003)


@pytest.mark.parametrize("name", EXACT_CASES)
def test_the_exact_solver_matches(name):
    case = EXACT_CASES[name]
    solved = aq.exact(aq.Parameters(**case["parameters"]))
    for quantity in SCALARS:
        assert solved[quantity] == pytest.approx(case["exact"][quantity], abs=1e-8)


STEPS_AND_MODELS = [name for name in GENERAL_CASES if name.startswith(("steps/", "models/"))]


@pytest.mark.slow
@pytest.mark.parametrize("name", STEPS_AND_MODELS)
def test_the_sampler_matches_for_given_steps_and_general_models(name):
    case = GENERAL_CASES[name]
    result = run(**case["parameters"], sweeps=NOISY.get(name, 10000))
    for quantity, expected in case["exact"].items():
        assert_agrees(result, quantity, expected, 0.012 if isinstance(expected, list) else 0.004)


@pytest.mark.parametrize("name", STEPS_AND_MODELS)
def test_the_exact_solver_matches_for_given_steps_and_general_models(name):
    case = GENERAL_CASES[name]
    solved = aq.exact(aq.Parameters(**case["parameters"]))
    for quantity, expected in case["exact"].items():
        assert solved[quantity].values == pytest.approx(expected, abs=1e-8)


def test_the_ground_state_of_the_ring_is_the_published_one():
    assert aq.exact(aq.Parameters(nx=4, ny=1, density=1)).ground_state_energy == pytest.approx(-0.525687, abs=1e-6)
