"""The compiled code for interactions between sites, against brute-force determinants."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

import aqmc_dash as aq
from aqmc_dash._engine.delayed import HEAT_BATH_SHARE
from aqmc_dash._engine.gradient.derivatives import derivatives
from aqmc_dash._engine.sampler import WRAPPING_SWEEPS, Sampler
from aqmc_dash._engine.sweep_order import Plan
from aqmc_dash._methods.constrained.pace import Pace
from aqmc_dash._methods.constrained.stepper import Stepper
from aqmc_dash._model.channel import for_walkers
from aqmc_dash._model.layers import build_layers
from aqmc_dash._model.problem import build_problem
from aqmc_dash._parameters import model_of
from aqmc_dash._sums import layout

T2G = [[0, 0, 1, 0, -1], [1, 1, 1, 0, -0.6], [2, 2, 1, 0, -0.3], [0, 1, 0, 0, 0.2], [2, 2, 0, 0, 0.3]]
EXCHANGE = [[0, 0, 1, 0, 0.7, 0.4], [0, 0, 2, 0, -0.3, 0]]
MODELS = {
    "real": dict(nx=3, ny=2, V=1, mu=-0.5, beta_trial=2, channel="spin"),
    "mixed": dict(nx=3, ny=2, V=1, mu=-2, channel="mixed"),
    "imaginary": dict(nx=4, ny=2, V=1, mu=0, method="dqmc"),
    "attractive": dict(nx=5, ny=1, U=-4, V=-1, mu=-0.3, u_scale=[1, 1.5, 1, 1, 1]),
    "no U": dict(nx=3, ny=1, U=0, V=-1.5, mu=0.3, twist_x=0.3),
    "a sign": dict(nx=3, ny=1, U=8, V=1, mu=2, method="dqmc", beta=1.5, dtau=0.25),
    "J on bonds": dict(nx=5, ny=1, interactions=EXCHANGE, mu=-0.5, beta_trial=1),
    "Kanamori": dict(nx=2, ny=1, boundary_x="open", bonds=T2G, U=3, hund=0.5, mu=-1, zeeman=0.2, channel="spin"),
    "wide squares": dict(nx=2, ny=1, boundary_x="open", bonds=T2G, U=3, hund=0.4, mu=0.2, channel="charge"),
    "slater": dict(nx=6, ny=1, V=1, density=1, beta_trial="inf", trial="neel", trial_spin=0.5),
    "delayed": dict(nx=7, ny=5, V=0.7, mu=-0.4, method="dqmc", beta=0.1, channel="spin"),
    "delayed stages": dict(nx=12, ny=1, bonds=T2G, U=3, hund=0.5, mu=0.1, channel="charge", method="dqmc", beta=0.08),
}


class BruteForce:
    """Weights and density matrices from the squares and their couplings, with no update and no stack."""

    def __init__(self, model):
        self.model = model
        self.fields = model.auxiliary
        schedule = model.schedule
        self.times = schedule.times * schedule.u / model.u
        self.couplings, self.chances = (one[:, self.kinds()] for one in self.fields.couplings(self.times))
        self.gaps = [[expm(-time * k) for time in schedule.gaps] for k in model.lattice.hopping]
        self.halves = [expm(-schedule.kinetic_times[-1] * k) for k in model.lattice.hopping]
        self.stages = []
        starts = np.cumsum([0] + [len(stage.squares) for stage in self.fields.stages])
        for stage, start, stop in zip(self.fields.stages, starts, starts[1:], strict=False):
            turn = np.eye(model.sites)
            for pair in stage.turned:
                turn[np.ix_(pair, pair)] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
            senses = np.array([-1 if square.of_spin else 1 for square in stage.squares])
            amplitudes = stage.amplitudes().toarray()
            constants = (senses > 0) * amplitudes.sum(axis=1) + [square.offset for square in stage.squares]
            self.stages.append((slice(start, stop), turn, amplitudes, senses, constants, stage.potential))
        if model.slater:
            self.roots = [
                states[:, :count] for states, count in zip(model.trial_factor[0], model.electrons, strict=True)
            ]
        else:
            shift = model.mu * model.total_time * np.eye(model.sites)
            self.roots = [expm((shift - model.trial.time * h) / 2) for h in model.trial_hamiltonian]

    def kinds(self):
        return self.fields.arrays(self.model.schedule, 0, complex).kind.astype(int)

    def slice(self, time, values):
        """V_l for each spin, and the scalar factor with the chances."""
        every = np.arange(len(values))
        couplings = self.couplings[time, every, values]
        matrices, scalar = np.eye(self.model.sites), self.chances[time, every, values].prod()
        for own, turn, amplitudes, senses, constants, potential in self.stages:
            exponents = np.array([couplings[own], senses * couplings[own]]) @ amplitudes - self.times[time] * potential
            matrices = turn * np.exp(exponents)[:, None] @ turn @ matrices
            scalar = scalar * np.exp(-couplings[own] @ constants)
        return matrices, scalar

    def __call__(self, fields):
        """W, and g[spin][j, i] = <c+_i c_j> in the middle of the time axis."""
        factors, scalars = zip(*(self.slice(*one) for one in enumerate(fields)), strict=True)
        weight, greens = np.prod(scalars), []
        for spin, (gaps, half, root) in enumerate(zip(self.gaps, self.halves, self.roots, strict=True)):
            right, left = root, root.conj().T
            for time in range(len(fields) // 2):
                right = factors[time][spin] @ gaps[time] @ right
                left = left @ gaps[-1 - time] @ factors[-1 - time][spin]
            right, left = half @ right, left @ half
            overlap = left @ right + (0 if self.model.slater else np.eye(len(left)))
            weight *= np.linalg.det(overlap)
            greens.append(right @ np.linalg.solve(overlap, left))
        return weight, np.array(greens)

    def interaction(self, g):
        """Wick's theorem, written out in U, V and J as Kanamori had them."""
        lattice = self.model.lattice
        n = np.einsum("sii->si", g)
        total = lattice.u_scale @ (n[0] * n[1])
        for (i, j), v, hund in zip(lattice.coupled.ends, lattice.coupled.v, lattice.coupled.j, strict=True):
            for s, other in itertools.product(range(2), repeat=2):
                densities = (n[s, i] - 0.5) * (n[other, j] - 0.5) - (s == other) * g[s, i, j] * g[s, j, i]
                total += (v - hund * (s == other)) * densities
            spin_flips = g[0, i, j] * g[1, j, i] + g[0, j, i] * g[1, i, j]
            total += hund * (spin_flips + g[0, i, j] * g[1, i, j] + g[0, j, i] * g[1, j, i])
        return total

    def energy(self, g):
        return np.einsum("sij,sji", self.model.lattice.hopping, g) + self.model.u * self.interaction(g)


def changed(fields, time, field, value=None):
    fields = fields.copy()
    fields[time, field] = fields[time, field] ^ 1 if value is None else value
    return fields


def replay(brute, fields, randoms, times, order, bridged, line_flips):
    """The same sweep with a determinant for every proposal. Returns the fields and the leading sums."""
    sums = np.zeros(layout.SITES_START)
    weight = brute(fields)[0]
    for time, draws in zip(times, randoms, strict=True):
        for field in order:
            chances = brute.chances[time, field]
            edges = np.cumsum([0, *2 * chances[::2]])
            magnitude = np.searchsorted(edges, draws[field], "right") - 1
            old, new = fields[time, field], 2 * magnitude + 1 - fields[time, field] % 2
            proposed = brute(changed(fields, time, field, new))[0]
            odds = abs(proposed / weight) * chances[old] / chances[new]
            random = (draws[field] - edges[magnitude]) / (2 * chances[new])
            if random * (max(odds, 1) + HEAT_BATH_SHARE * min(odds, 1)) < odds:
                fields, weight = changed(fields, time, field, new), proposed
        sums[layout.PHASE] += (weight / abs(weight)).real
        if time in (len(fields) // 2 - 1, len(fields) // 2):
            probe = changed(fields, time, bridged[int(draws[-1] * len(bridged))])
            own, g = brute(probe)
            bridge = own / np.mean([abs(brute(changed(probe, time, field))[0]) for field in bridged])
            sums[layout.WEIGHT] += bridge.real
            sums[layout.KINETIC] += (bridge * np.einsum("sij,sji", brute.model.lattice.hopping, g)).real
            sums[layout.DOUBLE] += (bridge * brute.interaction(g)).real
            sums[layout.PARTICLES] += (bridge * np.einsum("sii", g).sum()).real
    for pick, chance in (randoms[: 2 * line_flips, -1] * len(order) % 1).reshape(-1, 2)[: len(fields) // 2]:
        turned = changed(fields, slice(None), int(pick * len(order)))
        if chance * (1 + abs(weight / (proposed := brute(turned)[0]))) < 1:
            fields, weight = turned, proposed
    return fields, sums


def random_fields(model, generator):
    """Their magnitudes are small, as those of a chain are."""
    return generator.integers(0, np.minimum(model.auxiliary.values, 6), model.field_shape).astype(np.uint8)


@pytest.mark.parametrize("name", MODELS)
def test_a_sweep_makes_the_same_changes_and_sums_as_determinants(name):
    model = model_of(aq.Parameters(**{"beta": 0.4, "dtau": 0.1} | MODELS[name]))
    generator = np.random.default_rng(5)
    problem = build_problem(model)
    plan = Plan(line_flips=0 if model.slater else 1)
    sampler = Sampler(problem, plan, 2)
    space = sampler.walker.flip_space
    assert (space.blocks.size > 0) == name.startswith("delayed")
    by_stage = np.split(space.order, space.field_starts[space.stage_starts[1:-1]])
    order = np.concatenate(by_stage[::-1]).astype(int)
    assert sorted(order) == list(range(model.auxiliary.count))
    brute, fields = BruteForce(model), random_fields(model, generator)
    for up in True, False:
        randoms = generator.random((1, *sampler.draws))
        sums = np.zeros(sampler.layout.length)
        times = range(len(fields))[:: 1 if up else -1]
        bridged = problem.decoupling.bridged
        expected_fields, expected = replay(brute, fields.copy(), randoms[0], times, order, bridged, plan.line_flips)
        kept, _ = sampler.sweep(fields, sums, (model.mu or 0) * model.total_time, up, randoms, 1e-6)
        assert len(kept) == 1
        np.testing.assert_array_equal(fields, expected_fields)
        columns = [layout.PHASE, layout.WEIGHT, layout.KINETIC, layout.DOUBLE, layout.PARTICLES]
        np.testing.assert_allclose(sums[columns], expected[columns], rtol=1e-7, atol=1e-8)
    assert all(len(dispatcher.signatures) == 1 for dispatcher in WRAPPING_SWEEPS.dispatchers.values())


SLATER = {
    "real": dict(nx=4, ny=1, V=1.5, density=0.5, u_scale=[1, 0.5, 1, 1]),
    "J on bonds": dict(nx=5, ny=1, interactions=EXCHANGE, density=0.8, twist_x=0.3),
    "Kanamori": dict(nx=2, ny=1, boundary_x="open", bonds=T2G, U=3, hund=0.5, density=5 / 6, spin_excess=1),
    "wide squares": dict(nx=2, ny=1, boundary_x="open", bonds=T2G, U=3, hund=0.4, density=1, channel="charge"),
}


@pytest.mark.parametrize("name", SLATER)
def test_the_derivatives_are_those_of_determinants(name):
    steps = np.array([[0.3, 0.2], [0.2, 0.15], [0.07, 0]])
    p = aq.Parameters(**SLATER[name], method="variational", trial="neel", steps=steps)
    model = model_of(p)
    fields = random_fields(model, np.random.default_rng(1))
    layers = build_layers(model)
    found = derivatives(layers, fields[None])

    def at(moved):
        brute = BruteForce(model_of(p.replace(steps=moved)))
        weight, g = brute(fields)
        return np.array([weight, brute.energy(g)])

    weight, energy = at(steps)
    units = np.eye(steps.size)[:-1].reshape(-1, *steps.shape)
    slopes = np.array([(at(steps + 1e-6 * unit) - at(steps - 1e-6 * unit)) / 2e-6 for unit in units])
    # The engine takes each spin's mean level out of K, which is a constant in the energy and a factor on all weights.
    levels = np.trace(model.lattice.hopping, axis1=1, axis2=2).real / model.sites @ model.electrons
    np.testing.assert_allclose([found.phase[0], found.energy[0]], [weight / abs(weight), energy - levels], atol=1e-9)
    np.testing.assert_allclose(found.d_energy[0].sum(axis=0), slopes[:, 1], rtol=1e-5, atol=1e-6)
    expected = slopes[:, 0] / weight + 2 * levels * (np.arange(len(units)) % 2 == 0)
    np.testing.assert_allclose(found.d_log_weight[0].sum(axis=0), expected, rtol=1e-5, atol=1e-6)
    brute = BruteForce(model)
    flips = itertools.product(range(len(fields)), layers.decoupling.bridged)
    assert found.flip_ratio[0] == pytest.approx(
        np.mean([abs(brute(changed(fields, *one))[0] / weight) for one in flips])
    )


@pytest.mark.parametrize("name", [*SLATER][:-1])
def test_a_walker_moves_as_a_determinant_does(name):
    p = aq.Parameters(**SLATER[name], method="constrained_path", trial="neel", dtau=0.05)
    model = for_walkers(model_of(p))
    stepper = Stepper(model, Pace.of(p, model))
    fields = random_fields(model, np.random.default_rng(2))[:2]
    walkers = stepper.start(1)
    ratios, walkers.mixed = stepper.move(walkers.orbitals, fields[None])
    brute = BruteForce(model)
    overlap, greens = 1, []
    for spin, (trial, hopping) in enumerate(zip(brute.roots, model.centred_hopping, strict=True)):
        walker, half = trial, expm(-0.025 * hopping)
        for values in fields:
            walker = half @ brute.slice(0, values)[0][spin] @ half @ walker
        overlap *= np.linalg.det(trial.conj().T @ walker)
        greens.append(walker @ np.linalg.solve(trial.conj().T @ walker, trial.conj().T))
    np.testing.assert_allclose([ratios[0], stepper.energies(walkers)[0]], [overlap, brute.energy(np.array(greens))])
