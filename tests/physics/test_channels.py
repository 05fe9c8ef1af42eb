"""The channel that a run chooses, the average over directions, and error bars that allow for slow or frozen chains."""

import numpy as np
import pytest
from support import assert_agrees, assert_same_numbers, run

import aqmc_dash as aq
from aqmc_dash._analysis.families import is_doubtful
from aqmc_dash._analysis.jackknife import resample, value_and_error
from aqmc_dash._analysis.slow_modes import slow_mode
from aqmc_dash._model.channel import best_channel
from aqmc_dash._parameters import model_of

MOTT = {"nx": 4, "ny": 4, "U": 8, "mu": 0, "beta": 8, "dtau": 0.1, "method": "dqmc"}
CUBE = MOTT | {"lattice": "cubic", "nx": 2, "ny": 2, "nz": 2, "beta": 6, "warmup": 20}
RING = {"nx": 4, "ny": 1, "mu": 0, "beta": 2, "dtau": 0.1, "method": "dqmc", "warmup": 30}


@pytest.mark.parametrize(
    ("changes", "channel"),
    [
        ({}, "charge"),
        ({"mu": None, "density": 1, "method": "aqmc"}, "charge"),
        ({"lattice": "cubic", "nz": 4, "beta": 3.2}, "charge"),
        ({"U": 4}, "spin"),
        ({"beta": 2}, "spin"),
        ({"ny": 1}, "spin"),
        ({"mu": -1}, "spin"),
        ({"t_prime": -0.2}, "spin"),
        ({"channel": "spin"}, "spin"),
        ({"U": -8}, "spin"),
        ({"U": -4, "mu": -0.5, "t_prime": -0.2}, "spin"),
        ({"U": -2}, "charge"),
        ({"U": -8, "twist_x": 0.3}, "charge"),
        ({"U": -8, "zeeman": 0.5}, "charge"),
    ],
)
def test_the_other_channel_is_chosen_where_it_is_needed_and_has_no_sign_problem(changes, channel):
    p = aq.Parameters(**MOTT | changes)
    assert best_channel(model_of(p)) == channel
    if channel != model_of(p).channel:
        result = aq.run(p.replace(warmup=2, sweeps=2, chains=1), progress=False)
        assert result.channel_used == channel and result.sign == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("u", "name", "exact"), [(8, "spin", 1.221), (-8, "charge", 4 * 1.221)])
def test_strong_order_is_right_by_default(u, name, exact):
    """The two are mirror images. Long runs in either channel give 1.221(9)."""
    result = run(**MOTT | {"U": u}, warmup=30, sweeps=150)
    assert_agrees(result, f"staggered_{name}_structure", exact, 0.02 * exact)


@pytest.mark.parametrize("values", [{"U": 4}, {"U": 4, "mu": -1}, {"U": -4}, {"U": 4, "channel": "charge"}])
def test_the_average_over_directions_keeps_the_exact_values(values):
    p = aq.Parameters(**RING | values, sweeps=1500, chains=2)
    result, exact = aq.run(p, progress=False), aq.exact(p.replace(dynamics=True))
    for name, timed in (("spin_zz", "spin_tau"), ("density_density", "density_tau")):
        assert_agrees(result, name, exact[timed].isel(tau=0).values, 0.015)
    # Where the spins are alike, this is an identity of operators.
    from_parts = (result.density_density + result.density**2) / 4 + result.spin_zz
    np.testing.assert_allclose(result.density_up, from_parts, atol=1e-3)


def test_the_average_over_directions_removes_the_slow_mode():
    values = MOTT | {"U": 4, "warmup": 50, "sweeps": 600}
    averaged, along = run(**values), run(**values, channel="spin")
    np.testing.assert_array_equal(averaged.fields, along.fields)
    assert_agrees(averaged, "staggered_spin_structure", 0.854, 0.03)  # from the charge channel, to 0.002
    assert along.staggered_spin_structure_err > 2 * averaged.staggered_spin_structure_err


def test_a_stored_run_goes_on_in_its_own_channel():
    p = aq.Parameters(**CUBE, sweeps=40, chains=2, dynamics=True)
    whole = aq.run(p, progress=False)
    assert whole.channel_used == "charge" and aq.parameters_of(whole) == p
    assert_same_numbers(whole, aq.resume(aq.run(p.replace(sweeps=20), progress=False), sweeps=40, progress=False))
    assert "too few bins" in aq.spectrum(whole).attrs["warnings"]

    # A result of an earlier release says "auto", and records neither the channel nor the average.
    spin = [aq.run(p.replace(channel="spin", sweeps=sweeps, seed=5), progress=False) for sweeps in (20, 40)]
    settings = spin[0].attrs["parameters"].replace('"channel": "spin"', '"channel": "auto"')
    older = spin[0].drop_vars(["channel_used", "given_parameters"]).assign_attrs(parameters=settings)
    assert aq.parameters_of(older).channel == "auto"
    assert_same_numbers(spin[1], aq.resume(older, sweeps=40, progress=False))
    with pytest.raises(aq.ParameterError, match="different channels"):
        aq.merge([whole, older])


def test_each_point_of_a_scan_chooses_for_itself():
    p = aq.Parameters(**CUBE | {"mu": None, "density": 1}, sweeps=20, chains=1)
    scan = aq.scan(p, U=[-8, -2, 2, 8], progress=False)
    assert scan.channel_used.values.tolist() == ["spin", "charge", "spin", "charge"] and not scan.mu.any()
    assert aq.resume(scan, sweeps=30, progress=False).channel_used.equals(scan.channel_used)
    assert aq.run(p.replace(target_error=1), progress=False).channel_used == "spin"


def test_errors_allow_for_a_slow_mode_by_the_share_of_it_in_each_entry():
    generator = np.random.default_rng(0)
    bins = generator.normal(size=(200, 128, 6))
    assert np.mean([np.any(slow_mode(resample(one)).growth != 1) for one in bins]) < 0.03
    slow = generator.normal(size=(200, 228))
    for step in range(1, 228):
        slow[:, step] += 0.8 * slow[:, step - 1]
    bins[..., :3] += slow[:, 100:, None]
    pulls = []
    for samples in map(resample, bins):
        value, error = value_and_error(samples)
        pulls.append(value / (error * slow_mode(samples).growth))
    np.testing.assert_allclose(np.std(pulls, axis=0), 1, atol=0.25)


@pytest.mark.parametrize("method", ["dqmc", "aqmc"])
@pytest.mark.parametrize(("lattice", "mu"), [("lieb", 0), ("kagome", -1)])
def test_frozen_chains_give_no_error_bar(lattice, mu, method):
    result = run(lattice=lattice, nx=1, ny=1, U=12, mu=mu, beta=8, dtau=1, method=method, sweeps=300)
    assert result.energy_err == np.inf and result.sign_err == np.inf
    assert "frozen" in result.warnings.item() and "Lower dtau" in result.warnings.item()


def test_a_sign_that_hardly_changes_is_called_trapped():
    p = aq.Parameters(nx=3, ny=1, U=14, mu=0, beta=8, dtau=0.1, method="dqmc", warmup=30, sweeps=30, chains=1)
    scan = aq.scan(p, seed=range(20), progress=False)
    assert (scan.sign + 3 * scan.sign_err >= 0).all()  # the true mean is positive
    negative = scan.isel(seed=(scan.sign < -0.9).values)
    assert negative.sizes["seed"] and (negative.sign_err > 0.9).all() and negative.energy.isnull().all()
    assert all("trapped in configurations of negative weight" in text for text in negative.warnings.values)


@pytest.mark.slow
def test_the_tail_of_pairs_in_imaginary_time_is_named_or_avoided():
    timed = {"U": -2, "mu": 0, "dtau": 0.1, "method": "dqmc", "dynamics": True, "warmup": 30, "sweeps": 1000}
    flux = run(lattice="pi_flux", nx=2, ny=1, boundary_x="open", boundary_y="wrapped", beta=2, **timed)
    assert is_doubtful(flux, "pair_tau_by_orbital") and not is_doubtful(flux, "green_tau")
    p = aq.Parameters(nx=4, ny=1, boundary_x="antiperiodic", beta=4, chains=2, **timed)
    assert_agrees(aq.run(p, progress=False), "pair_tau", aq.exact(p).pair_tau.values, 0.01)
