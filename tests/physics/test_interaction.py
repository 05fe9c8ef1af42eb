"""The parts of an interaction agree with its operator in Fock space, for random couplings."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm
from support.fock_space import annihilators, between_sites

import aqmc_dash as aq
from aqmc_dash._analysis.thermodynamics.hot import full_mu, infinite_temperature
from aqmc_dash._exact import fock
from aqmc_dash._exact.ground import Hamiltonian
from aqmc_dash._model.problem import build_problem
from aqmc_dash._model.quadratures import four_values, hermite_values, two_values
from aqmc_dash._parameters import model_of

SITES = 3
EVERY_STATE = np.array(list(itertools.product((0, 1), repeat=SITES)))
UP, DOWN = ([c.toarray() for c in spin] for spin in annihilators(SITES))
ONE = np.eye(4**SITES)
NUMBER = sum(c.T @ c for c in UP + DOWN)


def drawn(seed, with_pairs=True):
    """Three orbitals of one cell, with the operator W. Seeds run through channels, U = 0, complex K and large V."""
    chance = np.random.default_rng(seed)
    u = chance.uniform(-8, 8) * (seed % 5 != 4 or not with_pairs)
    u_scale = chance.uniform(0, 2, SITES) if seed % 3 else np.ones(SITES)
    pairs = [(i, j, *chance.uniform(-2, 2, 2)) for i, j in itertools.combinations(range(SITES), 2)]
    if seed % 3 == 0:  # nearly Kanamori's V, which only wide squares can take
        pairs = [(i, j, 0.7 * u + v / 20, hund) for i, j, v, hund in pairs]
    amplitudes = chance.normal(size=3) + 1j * chance.normal(size=3) * (seed % 4 == 3)
    p = aq.Parameters(
        nx=1, ny=1, bonds=[[i, j, 0, 0, t] for (i, j, *_), t in zip(pairs, amplitudes, strict=True)], U=u,
        u_scale=u_scale, interactions=[[i, j, 0, 0, v, hund] for i, j, v, hund in pairs] if with_pairs else None,
        mu=0.1, beta=0.4, dtau=0.05, channel=("spin", "charge", "mixed")[seed // 2 % 3],
    )  # fmt: skip
    on_site = sum(u * s * up.T @ up @ down.T @ down for s, up, down in zip(u_scale, UP, DOWN, strict=True))
    return model_of(p), on_site + between_sites(SITES, pairs if with_pairs else ()).toarray()


def one_body(matrices):
    spins = zip((UP, DOWN), matrices, strict=True)
    return sum(matrix[i, j] * c[i].T @ c[j] for c, matrix in spins for i, j in np.ndindex(SITES, SITES))


@pytest.mark.parametrize(("rule", "operators"), [(two_values, [0, 1]), (four_values, [0, 1, 2, 3])])
def test_the_few_valued_fields_are_exact_at_any_strength(rule, operators):
    a = np.outer([1, -1], [0, 1e-12, 1e-6, 0.01, 0.3, 3]).ravel()
    couplings, chances = rule(a)
    assert chances.min() > 0
    for k in operators:
        np.testing.assert_allclose((chances * np.cosh(k * couplings)).sum(axis=1), np.exp(a * k**2), 1e-12, 1e-14)


def test_the_many_valued_field_is_exact_for_any_usual_slice():
    a = np.linspace(-1, 1, 9)
    couplings, chances = hermite_values(a)
    np.testing.assert_allclose((chances * np.cosh(couplings)).sum(axis=1), np.exp(a), rtol=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_the_sum_over_the_hirsch_fields_is_the_exponential_of_the_operator(seed):
    model, _ = drawn(seed, with_pairs=False)
    hirsch = build_problem(model).decoupling
    up, down = EVERY_STATE[:, None, :, None], EVERY_STATE[None, :, :, None]  # [up state, down state, site, field]
    electrons = (up + down).sum(axis=(2, 3))
    shifted = model.interaction.diagonal(EVERY_STATE, EVERY_STATE) - model.interaction.shift * electrons
    for time, length in enumerate(model.schedule.times):
        of_up, of_down = hirsch.factor[time][:, hirsch.kind] * hirsch.shift[time, hirsch.kind, :1]
        summed = (hirsch.scalar[time, hirsch.kind] * of_up**up * of_down**down).sum(axis=3).prod(axis=2)
        expected = np.exp(-length * model.schedule.u[time] / model.u * shifted)
        np.testing.assert_allclose(summed / summed[0, 0], expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(18))
def test_the_squares_add_up_to_the_operator(seed):
    model, operator = drawn(seed)
    total = model.interaction.shift * NUMBER
    for stage in model.auxiliary.stages:
        turn = np.eye(SITES)
        for pair in stage.turned:
            turn[np.ix_(pair, pair)] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        total = total + one_body([np.diag(stage.potential)] * 2)
        for square, amplitudes in zip(stage.squares, stage.amplitudes().toarray(), strict=True):
            matrix = turn @ np.diag(amplitudes) @ turn
            root = one_body([matrix, -matrix]) if square.of_spin else one_body([matrix] * 2) - amplitudes.sum() * ONE
            root -= square.offset * ONE
            total = total + square.strength * root @ root
    difference = total - operator
    np.testing.assert_allclose(difference, difference[0, 0] * ONE, atol=1e-11)
    assert model.channel != "spin" or all(square.strength < 0 for square in model.auxiliary.squares)


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_solver_has_the_levels_of_the_operator(seed):
    model, operator = drawn(seed)
    sectors = itertools.product(range(SITES + 1), repeat=2)
    hamiltonians = [Hamiltonian(model.lattice, model.u, 1.0, sector) for sector in sectors]
    found = [(hamiltonian, *one) for hamiltonian in hamiltonians for one in hamiltonian.eigenstates()]
    expected = np.linalg.eigvalsh(one_body(model.lattice.hopping) + operator)
    np.testing.assert_allclose(sorted(level for _, level, _ in found), expected, atol=1e-11)
    for hamiltonian, level, state in found:  # as Lanczos applies it
        np.testing.assert_allclose(hamiltonian.applied(state()), level * state(), atol=1e-11)


@pytest.mark.parametrize("with_pairs", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_mean_field_is_the_slope_of_the_operators_mean(seed, with_pairs):
    model, operator = drawn(seed, with_pairs)
    lattice, interaction = model.lattice, model.interaction
    chance = np.random.default_rng(0)
    potential = chance.normal(size=(2, lattice.mean_field_columns))
    orbitals = np.linalg.eigh(lattice.with_potential(potential)).eigenvectors[..., :2] * [[[1, 1]], [[1, 0]]]
    state = ONE[0]
    for spin, column in (0, 0), (0, 1), (1, 0):
        state = np.tensordot(orbitals[spin, :, column], [UP, DOWN][spin], 1).T @ state
    means = lattice.means_in(orbitals)
    energy = interaction.mean_field_energy(means)
    assert energy == pytest.approx(np.vdot(state, operator @ state).real)
    added = one_body(lattice.with_potential(potential) - lattice.hopping)
    assert np.vdot(potential, means) == pytest.approx(np.vdot(state, added @ state).real)
    steps = 1e-7 * np.eye(means.size).reshape(-1, *means.shape)
    slopes = [(interaction.mean_field_energy(means + step) - energy) / 1e-7 for step in steps]
    expected = interaction.mean_field(means) + lattice.without_fock(np.full((2, SITES), interaction.shift))
    np.testing.assert_allclose(expected.ravel(), slopes, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_infinite_temperature_has_the_mean_and_the_variance_of_the_operator(seed):
    model, operator = drawn(seed)
    energy = one_body(model.lattice.hopping) + operator - full_mu(model) * NUMBER
    levels = np.linalg.eigvalsh(energy)
    hot = infinite_temperature(model)
    assert (hot.energy, hot.energy_slope) == pytest.approx((levels.mean() / SITES, -levels.var() / SITES))


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_the_error_of_a_time_step_is_of_second_order(seed):
    model, operator = drawn(seed)
    weights = expm(-model.beta * (one_body(model.lattice.hopping) + operator - full_mu(model) * NUMBER))
    doubles = np.trace(weights @ UP[0].T @ UP[0] @ DOWN[0].T @ DOWN[0]).real / np.trace(weights).real
    rows = np.column_stack([model.lattice.coupled.ends, np.zeros((3, 2))])
    p = aq.Parameters(
        hopping=model.lattice.hopping, U=model.u * model.lattice.has_on_site, mu=model.mu, beta=model.beta,
        u_scale=model.geometry.u_scale, method="dqmc",
        interactions=np.column_stack([rows, model.u * model.lattice.coupled.v, model.u * model.lattice.coupled.j]),
    )  # fmt: skip
    coarse, fine = (float(aq.exact(p.replace(dtau=dtau)).site_double_occupancy[0]) - doubles for dtau in (0.02, 0.01))
    assert coarse / fine == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("orbitals", [2, 3])
def test_an_atom_has_kanamoris_multiplets(orbitals):
    """Two electrons. With three orbitals the levels are those of 3P, 1D and 1S."""
    j = 0.4
    bonds = [[a, a, 0, 0, 1.0] for a in range(orbitals)]
    model = model_of(aq.Parameters(nx=1, ny=1, bonds=bonds, U=3, hund=j, mu=0))
    levels = np.array([one.level for one in Hamiltonian(model.lattice, model.u, 1.0, (1, 1)).eigenstates()])
    expected = {2: [0, 2, 2, 4], 3: [0] * 3 + [2] * 5 + [5]}[orbitals]
    np.testing.assert_allclose(levels - levels[0], j * np.array(expected), atol=1e-12)
    aligned = Hamiltonian(model.lattice, model.u, 1.0, (2, 0)).eigenstates()
    assert [one.level for one in aligned] == pytest.approx([levels[0]] * len(fock.occupations(orbitals, 2)))
