"""No result depends on the unit of energy. A power of two changes no rounding, so even sampled runs must agree."""

import re

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._analysis.bands import chern_number, filling

ENERGIES = ("t_x", "t_y", "t_prime", "U", "V", "hund", "mu", "u_max", "zeeman", "trial_spin", "target_error")
TIMES = ("beta", "dtau", "beta_trial", "tau_max", "steps", "release")
# The power of the unit of energy in each variable. All others are pure numbers.
POWERS = {
    r"(kinetic_|ground_state_|band_|optimisation_)?energy.*|(.*chain_|tuning_)?mu|.*_gap(_bound)?": 1,
    r"schedule|trial_potential(_fock)?|omega|resolution|superfluid_stiffness|self_energy.*|matsubara_frequency": 1,
    r"current_susceptibility|released_energy|drop_rate|chain_runner_up_potential": 1,
    r"release_tau|walker_tau|sweep_time|back_propagation_used": -1,
    r"current_tau_q": 2,
    r"compressibility|pair_d_vertex|green_matsubara.*": -1,
    r"(slice_)?tau|dtau_used|(optimisation_)?steps|.*susceptibility|dos|spectral_function|dynamic_spin_structure": -1,
}
NOT_COMPARED = r"(chain_.*_)?(bins|recent.*|sums_.*|round.*)|drift|given_.*|.*_parameters|.*seconds.*|limits|remarks"

RING = {"nx": 4, "ny": 1, "t_x": 1, "U": 4, "warmup": 30, "sweeps": 200, "chains": 2}
TROTTER = RING | {"beta": 3, "dtau": 0.125}
SLATER = {"nx": 6, "density": 1, "beta_trial": np.inf}
CASES = {
    "ramp": TROTTER | {"mu": -0.5, "u_max": 6, "beta_trial": 2},
    "tuned": TROTTER | {"density": 0.8, "method": "dqmc"},
    "tuned on a staircase": TROTTER | {"density": 0.5, "beta_trial": 20},
    "flips of whole sites": TROTTER | {"U": -12, "mu": -0.2, "method": "dqmc"},
    "field and twist": TROTTER | {"mu": -0.3, "zeeman": 0.4, "twist_x": 0.3, "method": "projector"},
    "neel trial": TROTTER | SLATER | {"trial": "neel", "trial_spin": 0.3},
    "mean field": TROTTER | SLATER | {"nx": 4, "trial": "mean_field"},
    "steps": RING | {"nx": 6, "density": 1, "method": "variational", "steps": [[0.3, 0.2], [0.05, 0]]},
    "optimised": RING | {"nx": 6, "density": 1, "method": "variational", "layers": 1, "trial": "free"},
    "target error": TROTTER | {"mu": -0.5, "sweeps": None, "target_error": 0.02},
    "trapped": TROTTER | {"mu": -0.8, "beta": 40, "sweeps": 60},
    "thermal dynamics": TROTTER | {"U": 8, "mu": 0, "method": "dqmc", "dynamics": True, "sweeps": 400},
    "window": TROTTER | SLATER | {"dynamics": True, "tau_max": 2},
    "constrained": RING
    | {"ny": 2, "t_y": 1, "density": 0.5, "method": "constrained_path", "walkers": 12, "release": 0.25},
    "free": TROTTER | {"U": 0, "density": 0.6, "method": "dqmc", "dynamics": True},
    "V without U": TROTTER | SLATER | {"nx": 4, "U": 0, "V": -1.5, "trial": "mean_field"},
}


def in_unit(values, unit):
    factors = dict.fromkeys(ENERGIES, unit) | dict.fromkeys(TIMES, 1 / unit)
    scaled = {name: np.multiply(values[name], factors[name]).tolist() for name in factors if values.get(name)}
    return aq.Parameters(**values | scaled)


def power_of(name):
    name = re.sub("_(err|low|high)$", "", name)
    return next((power for pattern, power in POWERS.items() if re.fullmatch(pattern, name)), 0)


def without_numbers(text):
    return re.sub(r"-?\d[\d.]*(e[-+]\d+)?", "#", str(text))


def differences(plain, scaled, unit, tolerance):
    """The names of the variables that do not scale as they should."""
    assert set(plain.variables) == set(scaled.variables)
    for name in plain.variables:
        expected = plain[name].values
        found = scaled[name].values
        if re.fullmatch(NOT_COMPARED, name):
            continue
        if expected.dtype.kind in "OUS":
            agrees = without_numbers(expected) == without_numbers(found)
        else:
            found = found / unit ** power_of(name)
            agrees = found.shape == expected.shape and np.allclose(found, expected, tolerance, tolerance, True)
        if not agrees:
            yield name


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_results_scale_with_the_unit_of_energy(name):
    seed = list(CASES).index(name)
    exponent = np.random.default_rng(seed).integers(8, 19)
    unit = 2.0 ** (exponent if seed % 3 == 0 else -exponent)
    settings = [in_unit(CASES[name] | {"seed": seed}, one) for one in (1, unit)]
    runs = [aq.run(p, progress=False) for p in settings]
    solutions = [aq.exact(aq.parameters_of(result)) for result in runs]
    for pair in (runs, solutions):
        assert list(differences(*pair, unit, 1e-6)) == []
        if settings[0].dynamics:
            spectra = [aq.spectrum(result) for result in pair]
            assert spectra[0].dos.notnull().all()
            assert list(differences(*spectra, unit, 1e-3)) == []


@pytest.mark.parametrize("unit", [0.003, 300])
def test_a_mott_insulator_has_two_hubbard_bands_in_any_unit(unit):
    dos = aq.spectrum(aq.exact(in_unit(CASES["thermal dynamics"], unit))).dos
    peaks = [dos.where(side * dos.omega > 0).idxmax() / unit for side in (-1, 1)]
    assert peaks == pytest.approx([-3.2, 3.2], abs=0.8)
    assert dos.sel(omega=0, method="nearest") < 0.02 * dos.max()


@pytest.mark.parametrize("unit", [2.0**-19, 1, 2.0**19])
def test_shells_and_bands_are_the_same_in_any_unit(unit):
    square = {"t_x": 1, "t_y": 1, "U": 0, "beta": 2, "dtau": 0.5}
    assert not filling(in_unit(square | {"density": 10 / 16}, unit)).open_shell
    assert filling(in_unit(square | {"density": 14 / 16}, unit)).open_shell
    w = np.exp(0.25j * np.pi)
    bonds = [[0, 1, 0, 0, 1 / w], [0, 1, -1, 1, 1 / w], [0, 1, -1, 0, w], [0, 1, 0, 1, w]]
    bonds += [[0, 0, 1, 0, 0.7], [0, 0, 0, 1, -0.7], [1, 1, 1, 0, -0.7], [1, 1, 0, 1, 0.7]]
    cell = {"lattice": "unit_cell", "bonds": np.array(bonds) * [1, 1, 1, 1, unit], "orbitals": [[0, 0], [0.5, -0.5]]}
    p = in_unit(cell | {"nx": 3, "ny": 3, "U": 0, "mu": 0, "beta": 8, "dtau": 0.5, "method": "dqmc"}, unit)
    assert abs(chern_number(p)) == 1
    lower, upper = aq.run(p, progress=False).band_occupation.mean(["kx", "ky"]).values
    assert lower > 0.99 > 0.01 > upper
