"""A model is the same model in any unit of energy, and checking its parameters is quick at any size."""

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._model import mean_field
from aqmc_dash._parameters import model_of, remarks

ENERGIES = ("t_x", "t_y", "t_prime", "U", "mu", "zeeman", "u_max", "trial_spin", "hopping")
TIMES = ("beta", "dtau", "beta_trial")
RING = np.roll(np.eye(6), 1, axis=0)
MODELS = {
    "thermal": {"t_x": 1, "t_y": 0.5, "t_prime": -0.25, "mu": -0.5, "beta_trial": 2, "u_max": 8},
    "half filled": {"t_x": 1, "t_y": 1, "density": 1, "beta_trial": np.inf, "trial": "neel", "trial_spin": 0.5},
    "barely magnetic": {"t_x": 1, "t_y": 1, "zeeman": 1e-9, "method": "dqmc", "U": -4},
    "mean field": {"t_x": 1, "t_y": 1, "density": 0.875, "method": "variational"},
    "barely complex": {"hopping": -(1 + 1e-9j) * RING - (1 - 1e-9j) * RING.T, "method": "dqmc"},
}


def in_unit(values, unit):
    values = {"U": 4} | ({} if values.get("method") == "variational" else {"beta": 2, "dtau": 0.125}) | values
    factors = dict.fromkeys(ENERGIES, unit) | dict.fromkeys(TIMES, 1 / unit)
    return aq.Parameters(**values | {name: values[name] * factors[name] for name in values.keys() & factors})


@pytest.mark.parametrize("unit", [2.0**-16, 2.0**12])
@pytest.mark.parametrize("name", MODELS)
def test_a_model_scales_with_its_unit_of_energy(name, unit):
    plain, scaled = (model_of(in_unit(MODELS[name], factor)) for factor in (1, unit))
    assert scaled.energy_scale == unit * plain.energy_scale
    for symmetry in ("spins_alike", "particle_hole_symmetric", "pairing", "is_complex"):
        assert getattr(scaled, symmetry) == getattr(plain, symmetry), symmetry
    np.testing.assert_array_equal(scaled.lattice.stagger, plain.lattice.stagger)
    np.testing.assert_allclose(scaled.trial_hamiltonian / unit, plain.trial_hamiltonian, atol=1e-9)
    np.testing.assert_allclose(scaled.schedule.gaps * unit, plain.schedule.gaps, rtol=1e-12)
    np.testing.assert_allclose(scaled.schedule.u / unit, plain.schedule.u, rtol=1e-12)


def test_limits_follow_the_hopping():
    assert aq.Parameters(t_x=400, t_y=400, U=3000, beta=0.02).U == 3000
    assert aq.Parameters(t_x=0.004, t_y=0.004, U=0.03, beta=2000, dtau=25).dtau == 25
    with pytest.raises(aq.ParameterError, match="U must be at most 100 times the hopping"):
        aq.Parameters(U=3000)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"method": "variational", "density": 1800 / 2025},
        {"beta_trial": "inf", "density": 2 / 2025},
        {"beta_trial": "inf", "density": 2 / 2025, "boundary_x": "open", "boundary_y": "open"},
    ],
)
def test_checking_a_large_lattice_solves_nothing_large(values, monkeypatch):
    def only_small(matrices):
        assert matrices.shape[-1] < 100
        return eigvalsh(matrices)

    eigvalsh = np.linalg.eigvalsh
    monkeypatch.setattr(np.linalg, "eigvalsh", only_small)
    monkeypatch.delattr(np.linalg, "eigh")
    monkeypatch.delattr(mean_field, "_solve")
    p = aq.Parameters(nx=45, ny=45, **values).replace(U=6)
    assert model_of(p).sites == 2025 and not remarks(p)


def test_an_open_shell_is_refused_on_a_large_lattice_too():
    with pytest.raises(aq.ParameterError, match="open shell.*with 2 or 10 electrons"):
        aq.Parameters(nx=45, ny=45, beta_trial="inf", density=4 / 2025)
