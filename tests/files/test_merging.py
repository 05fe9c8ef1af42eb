"""Results of different points as one scan, and runs of one point that were tuned apart."""

import numpy as np
import pytest
from support.pages import drawn_numbers, opened_on
from support.studies import assert_same_result, finished, whole

import aqmc_dash as aq
from aqmc_dash._methods.target import Guess
from aqmc_dash._studies.continuing import restored
from aqmc_dash._studies.scan import Scan

RING = {"nx": 4, "ny": 1, "mu": -0.5, "beta": 0.4, "warmup": 4, "sweeps": 8, "chains": 2, "method": "dqmc"}
FREE = {"nx": 3, "ny": 1, "U": 0, "mu": 0, "beta": 0.2, "chains": 1, "check_convergence": False}


def test_runs_of_different_points_are_one_scan_with_its_derived_variables():
    expected = whole(RING | {"beta": [0.2, 0.4, 0.6]})
    merged = aq.merge([whole(RING | {"beta": [0.2, 0.6]}), whole(RING)])
    assert "specific_heat" in merged
    assert merged.drop_vars("given_parameters").equals(expected.drop_vars("given_parameters"))


def test_each_point_keeps_its_own_seed_length_and_chains():
    weak, strong = whole(RING | {"U": 2}), whole(RING | {"U": 6, "seed": 5, "sweeps": 12, "chains": 3})
    merged = aq.merge([strong, weak])
    assert_same_result(merged, aq.merge([weak, strong]))
    for one in (weak, strong):
        point = merged.sel(U=one.attrs["U"])
        assert aq.parameters_of(point) == aq.parameters_of(one) and point.energy == one.energy
        np.testing.assert_allclose(aq.estimate(point, lambda d: d.energy).value_err, one.energy_err)
    np.testing.assert_allclose(aq.estimate(merged, lambda d: d.energy).value, merged.energy)
    assert finished(restored(merged, sweeps=13)).sweeps_done.values.tolist() == [[13, 13, 0], [13, 13, 13]]
    assert aq.plot(merged, "energy") is not None and drawn_numbers(opened_on(merged)).size


@pytest.mark.parametrize(
    ("changes", "labels"),
    [
        ([{"nx": 4, "ny": 4}, {"nx": 3, "ny": 3}], {"size": [3, 4]}),
        ([{"dtau": 0.05}, {}], {"dtau": [0.05, 0.1]}),
        ([{"method": "dqmc"}, {"method": "projector"}], {"method": ["dqmc", "projector"]}),
        ([{"bonds": [[0, 0, 1, 0, -2]]}, {}], {"contender": ["lattice = square", "lattice = unit_cell"]}),
        ([{"potential": [0, 0, 2]}, {"potential": [0, 0, 1]}], {"contender": ["potential 1", "potential 2"]}),
        (
            [{"mu": k, "beta": k} for k in (3, 1, 2)],
            {"contender": ["mu = 1, beta = 1", "mu = 2, beta = 2", "mu = 3, beta = 3"]},
        ),
    ],
)
def test_the_settings_that_differ_become_the_axes(changes, labels):
    runs = [whole(FREE | one) for one in changes]
    merged = aq.merge(runs)
    assert {dim: merged[dim].values.tolist() for dim in merged.energy.dims} == labels
    assert sorted(merged.energy.values) == sorted(run.energy.item() for run in runs)


def test_the_twists_of_two_seeds_make_one_longer_axis():
    scans = [whole(FREE | {"twists": 2, "seed": seed}) for seed in (1, 2)]
    np.testing.assert_array_equal(aq.merge(scans[::-1]).energy, np.ravel([scan.energy for scan in scans]))


TUNED = aq.Parameters(nx=4, ny=1, U=0.5, density=0.8, method="dqmc", beta=1, warmup=0, sweeps=400, chains=2)


def tuned_to(mu, seed):
    """Without a warm-up, the first guess is kept."""
    study = Scan(TUNED.replace(seed=seed), {}, empty=True)
    study.points = [study.fresh_point(0, study.p, Guess(mu, known=True))]
    return finished(study)


def test_runs_that_were_tuned_apart_give_the_estimates_at_their_mean_mu():
    low, high = tuned_to(-0.61, 1), tuned_to(-0.59, 2)
    assert high.density - low.density > 5 * np.hypot(high.density_err, low.density_err)
    merged = aq.merge([high, low])
    weights = [one.bins[..., 1].sum().item() for one in (low, high)]
    assert merged.mu.item() == pytest.approx(np.average([-0.61, -0.59], weights=weights))
    assert "different mu" in merged.remarks.item()
    exact = aq.exact(TUNED.replace(mu=merged.mu.item()))
    for name in ("density", "energy", "double_occupancy"):
        error = np.hypot(low[f"{name}_err"], high[f"{name}_err"]) / 2
        assert 0.7 < merged[f"{name}_err"] / error < 1.3  # twice the noise of an error from 30 bins
        assert abs(merged[name] - exact[name]) < 4 * merged[f"{name}_err"]
    assert "disagree" not in merged.attrs["warnings"]
    with pytest.raises(aq.ParameterError, match="too far apart"):
        aq.merge([low, tuned_to(-0.2, 2)])


def test_a_run_that_is_given_the_tuned_mu_adds_to_it():
    first = tuned_to(-0.6, 2)
    merged = aq.merge([finished(Scan(TUNED.replace(mu=first.mu.item()), {})), first])
    assert merged.sizes["chain"] == 4 and merged.mu == first.mu and aq.parameters_of(merged).mu is None
