"""The compiled sweep against brute-force determinants and high-precision arithmetic."""

import itertools

import mpmath
import numpy as np
import pytest
from support.determinants import BruteForce

import aqmc_dash as aq
from aqmc_dash._engine.delayed import HEAT_BATH_SHARE
from aqmc_dash._engine.sampler import SLATER_SWEEPS, WRAPPING_SWEEPS, Sampler
from aqmc_dash._engine.sweep_order import Plan
from aqmc_dash._methods.determinant.cost import first_interval
from aqmc_dash._model.kinetic import kronecker_stages
from aqmc_dash._model.problem import build_problem
from aqmc_dash._parameters import model_of
from aqmc_dash._sums import layout
from aqmc_dash._sums.wick_table import CORRELATIONS, AxisBonds, SitePair

MODELS = {
    "dense": dict(nx=3, ny=2, mu=-0.5, beta_trial=2),
    "dqmc with a sign": dict(nx=3, ny=1, U=8, mu=2, method="dqmc", beta=2, dtau=0.5),
    "one spin by particle-hole symmetry": dict(nx=4, ny=2, mu=0, beta_trial=1),
    "kronecker and delayed": dict(nx=8, ny=5, mu=-0.4, beta_trial=1, boundary_x="open", beta=0.4),
    "two kronecker stages": dict(nx=10, ny=9, t_prime=-0.25, mu=-0.4, beta=0.2),
    "slater and delayed": dict(nx=9, ny=3, density=16 / 27, beta_trial="inf", boundary_x="open", t_y=0.77, beta=0.4),
    "attractive": dict(nx=5, ny=1, U=-4, mu=-0.3, beta_trial=1),
    "complex and delayed": dict(lattice="pi_flux", nx=5, ny=3, U=-6, mu=0.2, beta_trial=1, beta=0.4),
    "opposite fluxes": dict(nx=4, ny=2, U=-3, mu=0.1, flux=1, flux_spins="opposite"),
    "imaginary field": dict(nx=3, ny=2, mu=-0.5, channel="charge"),
    "stripe": dict(nx=4, ny=2, mu=-0.3, beta_trial=2, trial="stripe", trial_spin=0.6, trial_charge=0.2),
    "sites without U": dict(lattice="lieb", nx=3, ny=3, u_scale=[1.5, 0, 0.5], mu=-0.3, zeeman=0.4, beta=0.4),
    "attractive with two strengths": dict(nx=4, ny=1, U=-4, u_scale=[0, 1, 2, 1], mu=-0.3, beta_trial=1),
    "unequal spins": dict(nx=5, ny=1, boundary_x="open", density=1, spin_excess=-3, beta_trial="inf"),
    "one electron": dict(nx=4, ny=1, density=0.25, spin_excess=1, beta_trial="inf"),
    "folded": dict(nx=4, ny=4, mu=-0.4, method="dqmc", beta=0.6),
    "folded with a ragged end": dict(nx=6, ny=5, mu=-0.4, beta_trial=1, beta=0.4, boundary_y="open"),
    "folded and complex": dict(nx=10, ny=2, mu=-0.4, channel="charge", beta=0.4),
    "slater and folded": dict(nx=8, ny=4, density=0.875, beta_trial="inf", trial="stripe", trial_spin=0.5, beta=0.4),
    "slater and complex": dict(nx=7, ny=4, density=18 / 28, beta_trial="inf", twist_x=0.3, twist_y=0.1, beta=0.6),
    "slater with one spin": dict(nx=6, ny=1, density=1, beta_trial="inf", beta=1.2),
    "slater and attractive": dict(nx=6, ny=1, U=-4, density=1 / 3, beta_trial="inf", beta=1.2),
    "slater with a sign": dict(nx=3, ny=3, U=8, density=8 / 9, beta_trial="inf", trial="neel", beta=2, dtau=0.25),
    "slater and nearly full": dict(nx=6, ny=1, density=10 / 6, beta_trial="inf"),
    "steps": dict(nx=3, ny=2, density=1, method="variational", steps=[[0.3, 0.1], [0.2, 0.25], [0, 0.1], [0.05, 0]]),
}


def last_measured(sampler):
    sites = sampler.walker.fields.shape[1]
    return sampler.walker.probe_space.density_matrix[:, :sites, :sites]


def replay(p, fields, randoms, order, line_flips):
    """The same sweep with a determinant for every proposal. Returns the fields and the leading sums."""
    brute, fields, sums = BruteForce(p), fields.copy(), np.zeros(layout.SITES_START)
    sites = np.flatnonzero(brute.u_scale)

    def flipped(config, time, site):
        config = config.copy()
        config[time, site] ^= 1
        return config

    weight = brute(fields)[0]
    for time, draws in zip(order, randoms, strict=True):
        for site in sites:
            proposed = brute(flipped(fields, time, site))[0]
            odds = abs(proposed / weight)
            if draws[site] * (max(odds, 1) + HEAT_BATH_SHARE * min(odds, 1)) < odds:
                fields, weight = flipped(fields, time, site), proposed
        sums[layout.PHASE] += (weight / abs(weight)).real
        if time in (len(fields) // 2 - 1, len(fields) // 2):
            probe = flipped(fields, time, sites[int(draws[-1] * len(sites))])
            own, g = brute(probe)
            bridge = own / np.mean([abs(brute(flipped(probe, time, j))[0]) for j in sites])
            sums[layout.WEIGHT] += bridge.real
            sums[layout.KINETIC] += (bridge * np.einsum("sij,sji", brute.hopping, g)).real
            sums[layout.DOUBLE] += (bridge * np.diag(g[0]) * brute.u_scale @ np.diag(g[1])).real
            sums[layout.PARTICLES] += (bridge * np.einsum("sii", g).sum()).real
    for pick, chance in (randoms[: 2 * line_flips, -1] * len(sites) % 1).reshape(-1, 2)[: len(fields) // 2]:
        turned = flipped(fields, slice(None), sites[int(pick * len(sites))])
        if chance * (1 + abs(weight / (proposed := brute(turned)[0]))) < 1:
            fields = turned
            weight = proposed
    return fields, sums


@pytest.mark.filterwarnings("ignore:beta is ignored")
@pytest.mark.parametrize("name", MODELS)
def test_a_sweep_makes_the_same_flips_and_sums_as_determinants(name):
    p = aq.Parameters(**{"beta": 0.8} | MODELS[name])
    rng = np.random.default_rng(5)
    problem = build_problem(model_of(p))
    slices = len(model_of(p).schedule.u)
    plan = Plan(0, 1, 1, 0 if model_of(p).slater else 3) if slices > 4 else Plan()
    middle = slices // 2
    order = [*range(middle + 1), *[middle, middle - 1, middle - 1, middle] * plan.trips, *range(middle + 1, slices)]
    sampler = Sampler(problem, plan, 3)
    fields = rng.integers(0, 2, (slices, sampler.draws[1] - 1), np.uint8)
    for up in (True, False):
        randoms = rng.random((1, *sampler.draws))
        sums = np.zeros(sampler.layout.length)
        expected_fields, expected = replay(p, fields, randoms[0], order if up else order[::-1], plan.line_flips)
        sampler.sweep(fields, sums, (p.mu or 0) and p.mu * model_of(p).total_time, up, randoms, 1e-6)
        np.testing.assert_array_equal(fields, expected_fields)
        columns = [layout.PHASE, layout.WEIGHT, layout.KINETIC, layout.DOUBLE, layout.PARTICLES]
        np.testing.assert_allclose(sums[columns], expected[columns], rtol=1e-7, atol=1e-8)
    # A model with other types of arrays would be compiled while its run is timed, and without the cache's lock.
    for dispatcher in (*WRAPPING_SWEEPS.dispatchers.values(), *SLATER_SWEEPS.dispatchers.values()):
        assert len(dispatcher.signatures) == 1


@pytest.mark.parametrize("name", ["dense", "folded", "folded with a ragged end", "stripe", "opposite fluxes"])
def test_the_vector_code_gives_the_correlations_of_the_table(name):
    problem = build_problem(model_of(aq.Parameters(**{"beta": 0.8} | MODELS[name])))
    rng = np.random.default_rng(6)
    sampler = Sampler(problem, Plan(), 3)
    sampler.walker.order.probe[:] = np.arange(sampler.draws[0]) == 1
    sites = sampler.draws[1] - 1
    sums = np.zeros(sampler.layout.length)
    sampler.sweep(
        rng.integers(0, 2, (sampler.draws[0], sites), np.uint8), sums, 0.0, True, rng.random((1, *sampler.draws)), 1
    )

    probes = problem.probes
    up, down = last_measured(sampler).mT
    expected = {name: np.zeros(problem.pair_classes, complex) for name in CORRELATIONS}
    for i, j in itertools.product(range(sites), repeat=2):
        bonds = [
            AxisBonds(to[i], to[j], phase[i].conj(), phase[j])
            for to, phase in zip(probes.neighbour, probes.bond_phase, strict=True)
        ]
        holes = (i == j) - up[j, i], (i == j) - down[j, i]
        pair = SitePair(
            up, down, i, j, *holes, probes.pair_phase[i, j], *bonds, 0.5 if probes.spin_flip_symmetric else 0
        )
        for correlation, entry in CORRELATIONS.items():
            expected[correlation][probes.pair_class[i, j]] += entry.wick(pair)
    for correlation in CORRELATIONS.keys() & sampler.layout.blocks.keys():
        found = sums[sampler.layout.blocks[correlation]]
        np.testing.assert_allclose(found, sums[layout.WEIGHT] * expected[correlation].real, atol=1e-10)


def precise_greens(p, fields):
    with mpmath.workdps(350):
        hopping = mpmath.matrix(model_of(p).lattice.hopping[0].tolist())
        step = model_of(p).schedule.dtau
        levels, states = mpmath.eigsy(hopping - p.mu * mpmath.eye(len(hopping)))

        def decay(time):
            return np.array((states * mpmath.diag([mpmath.exp(-time * e) for e in levels]) * states.T).tolist())

        half = decay(step / 2)
        whole = decay(step)
        root = decay(p.beta_trial / 2)
        middle = len(fields) // 2
        couplings = np.arccosh(np.exp(step * model_of(p).schedule.u / 2))
        for sense in (1, -1):
            factors = np.exp(sense * couplings[:, None] * (2.0 * fields - 1))
            ends = []
            for diagonals in (factors[:middle], factors[: middle - 1 : -1]):
                product = root
                for time, diagonal in enumerate(diagonals):
                    product = diagonal[:, None] * ((whole if time else half) @ product)
                ends.append(mpmath.matrix((half @ product).tolist()))
            right = ends[0]
            left = ends[1].T
            yield np.array((right * (mpmath.eye(len(hopping)) + left * right) ** -1 * left).tolist(), float)


def test_the_green_function_is_stable_at_u_8_and_beta_40():
    p = aq.Parameters(nx=4, ny=2, U=8, mu=-1.5, beta=40, beta_trial=20, dtau=0.1)
    problem = build_problem(model_of(p))
    rng = np.random.default_rng(3)
    sampler = Sampler(problem, Plan(), first_interval(model_of(p)))
    fields = rng.integers(0, 2, (400, 8), np.uint8)
    sums = np.zeros(sampler.layout.length)
    _, drifts = sampler.sweep(fields, sums, p.mu * 60, True, rng.random((10, *sampler.draws)), 1.0)
    assert len(drifts) == 10 and np.median(drifts) < 1e-6

    frozen = np.full((1, *sampler.draws), np.inf)  # every flip is refused
    frozen[..., -1] = 0  # and the last measurement is of the fields with [200, 0] flipped
    sampler.sweep(fields, sums, p.mu * 60, True, frozen, 1.0)
    fields[200, 0] ^= 1
    np.testing.assert_allclose(last_measured(sampler), list(precise_greens(p, fields)), atol=1e-7)


def precise_slater_greens(p, fields):
    """The steps are taken in double precision, as the engine has them, and multiplied with 120 digits."""
    brute = BruteForce(p)
    with mpmath.workdps(120):
        for sense, steps, root in zip((1, -1), brute.steps, brute.roots, strict=True):
            factors = np.exp(sense * brute.coupling.real * (2.0 * fields - 1))
            right = left = mpmath.matrix(steps[0] @ root)
            for time, step in enumerate(steps[1:]):
                right = mpmath.matrix(step * factors[time]) * right
                left = mpmath.matrix(step * factors[-1 - time]) * left
            yield np.array((right * (left.T * right) ** -1 * left.T).tolist(), float)


SLATER = aq.Parameters(nx=8, ny=1, U=8, density=0.75, beta=12, method="projector", beta_trial="inf")


def test_the_orbitals_of_a_slater_trial_are_stable_and_drift_less_than_g(monkeypatch):
    problem = build_problem(model_of(SLATER))
    interval = first_interval(model_of(SLATER))
    rng = np.random.default_rng(3)
    sampler = Sampler(problem, Plan(), interval)
    monkeypatch.setattr("aqmc_dash._engine.sampler.carries_orbitals", lambda *_: False)
    wrapping = Sampler(problem, Plan(), interval)
    fields = rng.integers(0, 2, (sampler.draws[0], 8), np.uint8)
    same_fields = fields.copy()
    randoms = rng.random((10, *sampler.draws))
    _, drifts = sampler.sweep(fields, np.zeros(0), 0.0, True, randoms, 1.0)
    _, drifts_of_g = wrapping.sweep(same_fields, np.zeros(0), 0.0, True, randoms, 1.0)
    np.testing.assert_array_equal(fields, same_fields)
    assert 0 < np.median(drifts) < np.median(drifts_of_g)

    frozen = np.full((1, *sampler.draws), np.inf)
    frozen[..., -1] = 0
    sampler.sweep(fields, np.zeros(0), 0.0, True, frozen, 1.0)
    fields[len(fields) // 2, 0] ^= 1
    np.testing.assert_allclose(last_measured(sampler), list(precise_slater_greens(SLATER, fields)), atol=1e-9)


@pytest.mark.parametrize("interval", [10, 20, 30, 40])
def test_the_drift_of_the_orbitals_bounds_the_error_of_a_measurement(interval):
    sampler = Sampler(build_problem(model_of(SLATER)), Plan(), interval)
    fields = np.random.default_rng(interval).integers(0, 2, (sampler.draws[0], 8), np.uint8)
    frozen = np.full((1, *sampler.draws), np.inf)
    frozen[..., -1] = 0
    _, (drift,) = sampler.sweep(fields, np.zeros(0), 0.0, True, frozen, np.inf)
    fields[len(fields) // 2, 0] ^= 1
    exact = np.array(list(precise_slater_greens(SLATER, fields)))
    assert np.abs(last_measured(sampler) - exact).max() < drift * max(np.abs(exact).max(), 1)


def test_slater_sweeps_depend_neither_on_where_they_are_cut_nor_on_the_length_of_the_trail(monkeypatch):
    problem = build_problem(model_of(SLATER.replace(beta=3)))
    plan = Plan(0, 4, 2)

    def sums_after(cuts):
        sampler = Sampler(problem, plan, 5)
        rng = np.random.default_rng(1)
        fields = rng.integers(0, 2, (len(sampler.walker.order.probe), 8), np.uint8)
        sums = np.zeros(sampler.layout.length)
        for count, randoms in enumerate(np.split(rng.random((3, *sampler.draws)), cuts)):
            Sampler(problem, plan, 5).sweep(fields, sums, 0.0, count % 2 == 0, randoms, 1.0)
        return sums

    whole = sums_after(1)
    np.testing.assert_array_equal(sums_after(3), whole)
    monkeypatch.setattr("aqmc_dash._engine.walker._TRAIL_BYTES", 0)
    np.testing.assert_array_equal(sums_after(1), whole)


@pytest.mark.parametrize("boundary", ["periodic", "open", "antiperiodic"])
def test_every_folded_step_sweeps_as_the_plain_one_does(boundary):
    for nx in range(4, 19, 2):
        p = aq.Parameters(nx=nx, ny=4, boundary_x=boundary, mu=-0.4, zeeman=3, beta=0.4, method="dqmc")
        folded = build_problem(model_of(p))
        assert folded.kinetic.x[0, 0, -1, -1, 0] == (
            0 if nx > 16 else 4 if boundary == "periodic" and nx in (8, 12, 16) else 2
        )
        x, y = (np.ascontiguousarray(forms[:, :, :1]) for forms in (folded.kinetic.x, folded.kinetic.y))
        sums = []
        for problem in (folded, folded._replace(kinetic=folded.kinetic._replace(x=x, y=y))):
            sampler = Sampler(problem, Plan(), 4)
            rng = np.random.default_rng(nx)
            fields = rng.integers(0, 2, (4, 4 * nx), np.uint8)
            sums.append(np.zeros(sampler.layout.length))
            sampler.sweep(fields, sums[-1], -0.16, True, rng.random((2, *sampler.draws)), 1e-10)
        assert sums[0][layout.MEASUREMENTS] == 4
        np.testing.assert_allclose(*sums, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("twist", [0, 0.3])
def test_products_that_are_left_to_blas_give_the_density_matrix(twist):
    p = aq.Parameters(nx=12, ny=12, mu=-0.4, twist_x=twist, beta=0.4, method="dqmc")
    sampler = Sampler(build_problem(model_of(p)), Plan(), 2)
    rng = np.random.default_rng(7)
    fields = rng.integers(0, 2, (4, 144), np.uint8)
    frozen = np.full((1, *sampler.draws), np.inf)
    frozen[..., -1] = 0
    sampler.sweep(fields, np.zeros(0), p.mu * p.beta, True, frozen, 1e-10)
    fields[2, 0] ^= 1
    np.testing.assert_allclose(last_measured(sampler), BruteForce(p)(fields)[1], atol=1e-10)


def test_spins_whose_hoppings_factorise_differently_get_dense_steps():
    plain, diagonal = (model_of(aq.Parameters(nx=10, ny=10, t_prime=t)).lattice.hopping[0] for t in (0, -0.25))
    assert [kronecker_stages(k, (10, 10)) for k in (plain, diagonal, np.stack([plain, diagonal]))] == [1, 2, 0]
