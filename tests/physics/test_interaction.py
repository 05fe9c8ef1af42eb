"""The parts of an interaction agree with its exact operator, for random couplings."""

import itertools

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._exact import fock
from aqmc_dash._model.problem import build_problem
from aqmc_dash._parameters import model_of

SITES = 3
EVERY_STATE = np.array(list(itertools.product((0, 1), repeat=SITES)))


@pytest.fixture(params=range(8))
def model(request):
    chance = np.random.default_rng(request.param)
    couplings = {"U": chance.uniform(-8, 8), "u_scale": chance.uniform(0, 2, SITES)}
    channel = ("spin", "charge")[request.param % 2]
    return model_of(aq.Parameters(nx=SITES, ny=1, mu=0.1, beta=0.4, channel=channel, **couplings))


def test_the_sum_over_the_fields_is_the_exponential_of_the_operator(model):
    hirsch = build_problem(model).hirsch
    up, down = EVERY_STATE[:, None, :, None], EVERY_STATE[None, :, :, None]  # [up state, down state, site, field]
    electrons = (up + down).sum(axis=(2, 3))
    shifted = model.interaction.operator(EVERY_STATE, EVERY_STATE) - model.interaction.shift * electrons
    for time, length in enumerate(model.schedule.times):
        of_up, of_down = hirsch.factor[time][:, hirsch.kind] * hirsch.shift[time, hirsch.kind, :1]
        summed = (hirsch.scalar[time, hirsch.kind] * of_up**up * of_down**down).sum(axis=3).prod(axis=2)
        expected = np.exp(-length * model.schedule.u[time] / model.u * shifted)
        np.testing.assert_allclose(summed / summed[0, 0], expected, rtol=1e-12)


def test_the_mean_field_energy_is_the_mean_of_the_operator_and_the_potential_is_its_slope(model):
    interaction = model.interaction
    sector = 2, 1
    chance = np.random.default_rng(0)
    orbitals = [np.linalg.qr(chance.normal(size=(SITES, count))).Q for count in sector]
    densities = np.array([(own**2).sum(axis=1) for own in orbitals])
    up, down = (fock.slater_amplitudes(own) ** 2 for own in orbitals)
    energy = interaction.mean_field_energy(densities)
    assert energy == pytest.approx(up @ fock.interaction_energies(interaction, SITES, sector) @ down)
    steps = 1e-6 * np.eye(densities.size).reshape(-1, *densities.shape)
    slopes = [(interaction.mean_field_energy(densities + step) - energy) / 1e-6 for step in steps]
    np.testing.assert_allclose(interaction.mean_field(densities).ravel() + interaction.shift, slopes, atol=1e-6)
