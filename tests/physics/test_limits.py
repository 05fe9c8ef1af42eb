"""Twist averages and extrapolations against exact values, and their error bars against the misses over seeds."""

import json

import numpy as np
import pytest
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._analysis.jackknife import covariance_of, independent_pulls, samples_with
from aqmc_dash._analysis.limits.fits import FOLLOWS, STRAYS, UNSETTLED, UNTESTED, fit_limit
from aqmc_dash._analysis.limits.laws import Law, usual_law
from aqmc_dash._analysis.limits.shells import free_energies
from aqmc_dash._analysis.limits.twist_rule import TwistRule
from aqmc_dash._cli.commands import main
from aqmc_dash._figures.cases import FigureRequest, Source
from aqmc_dash._figures.kinds import figure_for
from aqmc_dash._files.summary import to_text
from aqmc_dash._methods.stored_state import state_variables
from aqmc_dash._model.twist_sequence import spread_twists
from aqmc_dash._page.state.requests import request_behind
from aqmc_dash._parameters import model_of

RING = aq.Parameters(nx=4, ny=1, mu=0, beta=2, method="dqmc", chains=1)
FREE_RING = aq.Parameters(
    nx=4, ny=1, U=0, density=1, method="projector", beta_trial="inf", boundary_x="antiperiodic", beta=0.2
)
STEPS = [0.25, 0.2, 0.125, 0.1]
AT_ZERO = np.zeros(1)


def scan(p, **axes):
    return aq.scan(p, progress=False, workers=1, **axes)


def slim(result):
    return result.drop_vars(state_variables(result))


def assert_honest(misses, errors, most):
    """For 100 seeds, the share within two error bars is known to 2%, and the ratio to 7%."""
    assert np.mean(np.abs(misses) < 2 * np.array(errors)) > 0.88
    assert 0.8 < np.sqrt(np.mean(np.square(errors)) / np.mean(np.square(misses))) < most


@pytest.fixture(scope="module")
def twisted():
    return scan(FREE_RING, nx=[4, 8, 12], twists=8)


@pytest.fixture(scope="module")
def stepped():
    return scan(RING.replace(sweeps=3000), dtau=STEPS)


def test_more_twists_begin_with_the_same_ones_and_each_has_its_own_seed(twisted):
    few = json.loads(scan(FREE_RING, twists=3).attrs["scan"])["twist"]
    more = json.loads(twisted.attrs["scan"])["twist"]
    assert few == more[:3] and len({changes["seed"] for _, changes in more}) == 8
    assert few != json.loads(scan(FREE_RING.replace(seed=2), twists=3).attrs["scan"])["twist"]
    assert sorted(int(8 * abs(changes["twist_x"])) for _, changes in more) == list(range(8))
    assert aq.parameters_of(twisted.isel(nx=1, twist=2)).twist_x == more[2][1]["twist_x"]
    assert "kx" not in twisted.dims and request_behind(twisted).keywords == {"nx": [4, 8, 12], "twists": 8}


def test_a_parameter_file_and_a_flag_give_twists(tmp_path, capsys):
    (tmp_path / "ring.toml").write_text('ny = 1\nU = 0\nmu = 0\nmethod = "dqmc"\ntwists = 2\n')
    for flags, count in ([], 2), (["--twists", "3"], 3):
        assert main(["run", str(tmp_path / "ring.toml"), "-o", str(tmp_path / f"{count}.nc"), "--quiet", *flags]) == 0
        assert f"Averaged over {count} twists" in capsys.readouterr().out


def test_twists_replace_a_given_one_and_close_an_open_shell(tmp_path):
    given = scan(FREE_RING.replace(twist_x=0.2), twists=3)
    assert given.attrs["scan"] == scan(FREE_RING, twists=3).attrs["scan"]
    ring = "nx = 4\nny = 1\nU = 0\ndensity = 1\ntwists = 2\nsweeps = 20\n"
    (tmp_path / "open.toml").write_text(ring + 'method = "projector"\ntrial = "free"\nbeta_trial = "inf"\n')
    assert main(["run", str(tmp_path / "open.toml"), "-o", str(tmp_path / "open.nc"), "--quiet"]) == 0
    assert np.isfinite(aq.load(tmp_path / "open.nc").energy).all()


@pytest.mark.parametrize(
    ("settings", "axes", "words"),
    [
        ({}, {"twist_y": [0, 1]}, "chooses twist_y itself"),
        ({"boundary_x": "open", "ny": 2}, {}, "has none"),
        ({}, {"size": [2, 4]}, "different directions"),
        ({}, {"seed": [1, 2]}, "one seed"),
        ({"observables": {"twist": "0u^ 0u"}}, {}, "Give the observable another"),
        ({}, {"twists": [1, 2]}, "one number"),
        ({}, {"twists": 0}, "at least 1"),
    ],
)
def test_twists_are_refused_where_they_make_no_sense(settings, axes, words):
    with pytest.raises(aq.ParameterError, match=words):
        aq.scan(aq.Parameters(**settings), **{"twists": 4} | axes)


@pytest.mark.parametrize(
    "settings",
    [
        {"nx": 3, "ny": 3, "lattice": "triangular", "boundary_y": "antiperiodic", "twist_y": -0.6},
        {"nx": 3, "ny": 2},
        {"nx": 3, "ny": 1, "bonds": [[0, 0, 1, 0, -1], [0, 0, 2, 0, 0.3j]]},
    ],
)
def test_the_control_variate_is_the_free_energy(settings):
    model = model_of(aq.Parameters(twist_x=0.3, density=2 / 3, **settings))
    filled = sum(levels[:count].sum() for levels, count in zip(model.free_levels, model.electrons, strict=True))
    twists = np.array([model.geometry.twists])[:, np.array(model.geometry.wraps)]
    assert free_energies(model, twists) == pytest.approx(filled / model.sites)


def test_a_free_ring_has_the_infinite_chains_energy_on_average(twisted):
    """In one dimension, the momenta of all twists together fill the Fermi sea exactly."""
    average = aq.twist_average(twisted, "energy")
    assert average.value.values == pytest.approx(-4 / np.pi, abs=1e-5) and (average.value_err < 1e-4).all()
    assert abs(twisted.energy.mean("twist") + 4 / np.pi).max() > 1e-4
    assert to_text(twisted).count("-1.2732") >= 3
    doubled = aq.estimate(average, lambda d: 2 * d.value)
    assert doubled.value_err.values == pytest.approx(2 * average.value_err.values)
    assert aq.extrapolate(slim(twisted), "energy", along="size").value.item() == pytest.approx(-4 / np.pi, abs=1e-4)
    with pytest.warns(UserWarning, match="not their scatter"):
        aq.estimate(twisted.isel(nx=0), lambda d: d.energy.mean("twist"))


@pytest.mark.parametrize(("noise", "most"), [(0, 2), (0.1, 1.4)])
def test_the_error_of_a_twist_average_covers_its_miss(noise, most):
    """The Green function across a plaquette of free 8x8. Noise that dwarfs its scatter must be counted only once."""
    cells = np.indices((8, 8)).reshape(2, -1).T

    def green(twists):
        cosines = np.cos(np.pi * (2 * cells + twists[:, None]) / 8)
        return np.take_along_axis(cosines.prod(2), np.argsort(-cosines.sum(2))[:, :28], 1).sum(1, keepdims=True) / 64

    found = []
    for seed in range(1, 101):
        twists = spread_twists(16, 2, seed)
        values = np.random.default_rng(seed).normal(green(twists), noise)
        found.append(TwistRule(twists, None).mean_and_error(values, np.full(values.shape, noise)))
    means, errors = np.transpose(found)[0]
    assert_honest(means - green(spread_twists(4096, 2, 0)).mean(), errors, most)


@pytest.mark.parametrize(
    ("p", "dim", "labels", "near", "most"),
    [
        (RING, "dtau", STEPS, 0.002, 1.5),
        (FREE_RING.replace(U=4), "beta", [0.4, 0.8, 1.2, 2, 3], 20, 3),
    ],
)
def test_the_error_of_a_limit_covers_its_miss(p, dim, labels, near, most):
    """An exponential allows for a slow decay that the noise could hide. This ring has none, so its error is wide."""
    *values, limit = (aq.exact(p.replace(**{dim: at})).double_occupancy.item() for at in (*labels, near))
    x = np.array(labels) ** (1 if dim == "dtau" else -1)
    law = usual_law(model_of(p), dim, ["double_occupancy"])
    noise = 0.03 * np.ptp(values)
    noisy = np.random.default_rng(1).normal(values, noise, (100, len(x)))
    found = [fit_limit(x, y, noise**2 * np.eye(len(x)), law, AT_ZERO) for y in noisy]
    assert_honest([fit.values[0] - limit for fit in found], [fit.variances[0] ** 0.5 for fit in found], most)
    assert np.mean([fit.verdict == FOLLOWS for fit in found]) > 0.9


def test_an_error_that_all_points_share_passes_to_the_limit_once():
    x = np.array([0.1, 0.2, 0.3, 0.4])
    apart, shared = (fit_limit(x, 1 + x, one, Law((1,)), AT_ZERO) for one in (1e-4 * np.eye(4), np.full((4, 4), 1e-4)))
    assert shared.variances[0] ** 0.5 == pytest.approx(0.01, rel=0.01) and apart.variances[0] ** 0.5 > 0.013


@pytest.mark.parametrize(
    ("y", "law", "verdict"),
    [([1, 2, 1, 2, 1], Law((1, 2)), STRAYS), ([1, 2], Law((1, 2)), UNTESTED), ([1, 2, 3, 4], Law(()), UNSETTLED)],
)
def test_the_verdict_names_what_is_wrong(y, law, verdict):
    fit = fit_limit(1 / np.arange(2, len(y) + 2), np.array(y, float), 0.01 * np.eye(len(y)), law, AT_ZERO)
    assert fit.verdict == verdict and fit.variances[0] ** 0.5 > 0.3


@pytest.mark.parametrize(
    ("settings", "dim", "name", "words"),
    [
        ({"method": "dqmc"}, "dtau", "energy", "dtau^2,"),
        ({"method": "aqmc"}, "dtau", "energy", "dtau,"),
        ({"method": "constrained_path"}, "size", "energy", "L^-3,"),
        ({"method": "constrained_path"}, "nx", "energy", "L^-2,"),
        ({"method": "constrained_path"}, "size", "spin_structure", "L^-1,"),
        ({"method": "constrained_path", "boundary_x": "open"}, "size", "energy", "L^-1,"),
        ({"method": "dqmc"}, "size", "energy", "exp(-c L)"),
        ({"method": "aqmc"}, "beta", "energy", "exp(-c beta)"),
        ({"method": "aqmc", "ramp": "linear"}, "beta", "energy", "beta^-2,"),
        ({"method": "aqmc", "ramp": "linear"}, "beta", "double_occupancy", "beta^-1,"),
    ],
)
def test_the_law_follows_from_the_physics(settings, dim, name, words):
    assert usual_law(model_of(aq.Parameters(**settings)), dim, [name]).words(dim).startswith(words)


def test_a_sampled_limit_is_exact_with_and_without_its_bins(stepped, tmp_path):
    exact = aq.exact(RING.replace(dtau=0.002))
    limit = aq.extrapolate(stepped, "double_occupancy", along="dtau")
    assert abs(limit.value - exact.double_occupancy) < 3 * limit.value_err < 0.006
    without = aq.extrapolate(slim(stepped), "double_occupancy")
    assert "independent" in without.attrs["assumptions"] and not limit.attrs["assumptions"]
    assert without.points_err.values == pytest.approx(stepped.double_occupancy_err.values)
    assert without.value_err.item() == pytest.approx(limit.value_err.item(), rel=0.3)
    energy = aq.extrapolate(slim(stepped), "energy")
    assert energy.value.item() == pytest.approx(stepped.energy_extrapolated.item())
    assert energy.value_err.item() == pytest.approx(stepped.energy_extrapolated_err.item())
    aq.save(limit, tmp_path / "limit.nc")
    assert aq.load(tmp_path / "limit.nc").equals(limit)


def test_each_entry_of_an_array_or_a_function_has_its_own_limit(stepped):
    spins = aq.extrapolate(stepped, "spin_zz")
    both = aq.extrapolate(stepped, lambda d: {"near": d.spin_zz.sel(dx=1, dy=0), "double": d.double_occupancy})
    assert spins.value.dims == ("dx", "dy")
    assert both.value.sel(quantity="near").item() == pytest.approx(spins.value.sel(dx=1, dy=0).item())
    with pytest.warns(UserWarning, match="without its bins"):
        aq.extrapolate(slim(stepped), lambda d: d.energy / d.double_occupancy)


def test_a_limit_can_be_taken_of_a_limit():
    """On the labels of a free scan, with values whose two limits are known."""
    grid = slim(scan(RING.replace(U=0), dtau=STEPS, nx=[4, 6, 8, 12]))
    made_up = 1 + grid.dtau_used**2 * (1 + 3 / grid.nx) + 2 / grid.nx
    grid = grid.assign(compressibility=made_up, compressibility_err=xr.full_like(made_up, 1e-3))
    with pytest.raises(aq.ParameterError, match="which of dtau and nx"):
        aq.extrapolate(grid, "compressibility")
    first = aq.extrapolate(grid, "compressibility", along="dtau")
    second = aq.extrapolate(first)
    assert first.value.values == pytest.approx(1 + 2 / grid.nx.values, abs=1e-6)
    assert second.points_err.values == pytest.approx(first.value_err.values)
    assert (
        second.value.item() == pytest.approx(1, abs=1e-5)
        and first.value_err.max() < second.value_err < np.ptp(first.value.values) / 10
    )


def test_a_lost_or_doubtful_point_is_named(stepped):
    spoilt = slim(stepped).copy(deep=True)
    spoilt["double_occupancy"][0] = np.nan
    spoilt["warnings"] = "dtau", ["", "", "The chains disagree. Run more sweeps.", "The time step is coarse: lower it."]
    with pytest.warns(UserWarning) as caught:
        limit = aq.extrapolate(spoilt, "double_occupancy")
    lost, doubtful = (str(one.message) for one in caught if str(one.message).startswith("At"))
    assert "dtau = 0.25," in lost and "dtau = 0.125," in doubtful and "the chains disagree" in doubtful
    assert np.isfinite(limit.value_err) and limit.points_warned.values.tolist() == [False, False, True, False]


def test_a_twist_without_a_value_leaves_no_average(twisted):
    spoilt = slim(twisted).copy(deep=True)
    spoilt["kinetic_energy"][0, 3] = np.nan
    with pytest.warns(UserWarning, match="would bias the average"):
        assert aq.twist_average(spoilt, "kinetic_energy").value.isnull().values.tolist() == [True, False, False]


def test_bad_requests_are_refused(stepped, twisted):
    for call, words in (
        (lambda: aq.extrapolate(stepped, "enrgy"), "Did you mean energy"),
        (lambda: aq.extrapolate(stepped, "energy", along="U"), "not along 'U'"),
        (lambda: aq.extrapolate(stepped, "energy", along="beta"), "Choose from dtau"),
        (lambda: aq.extrapolate(stepped, "energy", law=[2, -1]), "distinct powers"),
        (lambda: aq.extrapolate(stepped, "energy", law="exponential"), "never exponential"),
        (lambda: aq.extrapolate(slim(stepped).isel(dtau=[0]), "energy"), "two values"),
        (lambda: aq.extrapolate(slim(twisted), "site_density"), "do not match"),
        (lambda: aq.twist_average(slim(stepped), "energy"), "no dimension 'twist'"),
        (lambda: aq.twist_average(twisted, "n_k"), "nothing by k"),
    ):
        with pytest.raises(aq.ParameterError, match=words):
            call()


def test_samples_keep_the_covariance_of_their_pulls():
    errors = np.array([[1.0, 2.0], [3.0, 4.0]])
    samples = samples_with(np.ones((2, 2)), independent_pulls(errors, 5, np.random.default_rng(0)))
    assert covariance_of(samples).reshape(4, 4) == pytest.approx(np.diag(errors.ravel() ** 2))


def test_a_limit_is_drawn_with_its_points_and_its_fit(stepped, tmp_path):
    limit = aq.extrapolate(stepped, "double_occupancy")
    chart = figure_for(FigureRequest([Source(limit)], "value"))
    fit, points, star = chart.series
    assert (chart.x_label, chart.y_label) == ("Δτ²", "double occupancy")
    assert points.x == pytest.approx(np.square(STEPS)) and points.y == pytest.approx(stepped.double_occupancy.values)
    assert (fit.y[0], fit.error[0]) == pytest.approx((star.y[0], star.error[0])) and star.y == [limit.value.item()]
    aq.plot(limit, file=tmp_path / "limit.svg")
    assert "limit: 0." in (tmp_path / "limit.svg").read_text(encoding="utf-8")
