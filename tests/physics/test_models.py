"""Lattices, trial states, ramps and the optimiser."""

import numpy as np
import pytest
from support import assert_agrees, run

import aqmc_dash as aq
from aqmc_dash._analysis.bands import filling
from aqmc_dash._exact.exact_curves import energy_by_slice
from aqmc_dash._parameters import model_of, values_of

TINY = {
    "stripe": dict(nx=3, ny=2, mu=-0.4, beta_trial=3, trial="stripe", trial_spin=0.8, trial_charge=0.3, trial_qx=0.6),
    "neel": dict(nx=4, ny=1, density=1, beta_trial="inf", trial="neel", trial_spin=0.5, ramp="smooth"),
    "honeycomb": dict(lattice="honeycomb", nx=3, ny=1, mu=-0.6, ramp="power", ramp_power=0.5),
    "bilayer": dict(lattice="bilayer", nx=3, ny=1, t_perp=0.5, twist_x=0.4, mu=-0.5, ramp_table=[0, 0.9, 1]),
    "own matrices": dict(
        hopping=[[0.3, -1, 0.5j], [-1, 0, -1], [-0.5j, -1, 0]], trial_matrix=np.diag([1, 0, -1]), beta_trial=1, mu=0
    ),
    "one site": dict(nx=1, ny=1, mu=-1.5),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TINY)
def test_a_tiny_system_matches_the_exact_solver(name):
    result = run(**TINY[name], beta=1.6, sweeps=25000)
    solved = aq.exact(aq.parameters_of(result))
    for quantity in ("energy", "site_density", "site_spin"):
        assert_agrees(result, quantity, solved[quantity].values, 0.005)


@pytest.mark.parametrize(
    ("lattice", "lowest", "highest"),
    [("square", -4, 4), ("triangular", -6, 3), ("honeycomb", -3, 3), ("bilayer", -5, 5)],
)
def test_band_edges(lattice, lowest, highest):
    levels = np.linalg.eigvalsh(model_of(aq.Parameters(lattice=lattice, nx=6, ny=6)).lattice.hopping[0])
    assert (levels[0], levels[-1]) == pytest.approx((lowest, highest))


def test_a_ladder_says_in_its_result_that_it_has_one_bond_per_rung():
    assert "one bond" in run(nx=4, ny=2, U=0).remarks.item()


def test_the_ramp_fits_whole_slices_and_is_capped_at_u():
    np.testing.assert_allclose(
        model_of(aq.Parameters(beta=2.2, U=-4, u_max=8)).schedule.rising, -np.minimum(4, 8 * np.arange(1, 12) / 11)
    )


def test_an_open_shell_is_marked_and_refused_as_a_slater_trial():
    assert filling(aq.Parameters()).open_shell and not filling(aq.Parameters(density=0.625)).open_shell
    with pytest.raises(aq.ParameterError, match=r"open shell.*0\.625 or 1\.375.*twist"):
        aq.Parameters(beta_trial="inf")


def test_only_the_middle_cut_gives_the_energy_of_rho():
    p = aq.Parameters(nx=4, ny=1, density=1, beta=4)
    cuts, energies, _ = energy_by_slice(values_of(p))
    assert energies[cuts == 20] == pytest.approx(aq.exact(p).energy.item(), abs=1e-9) and np.ptp(energies) > 0.05
    assert np.ptp(energy_by_slice(values_of(p.replace(method="dqmc")))[1]) < 1e-9


@pytest.mark.slow
def test_the_optimiser_lowers_the_energy_and_reports_a_fresh_run():
    p = aq.Parameters(nx=6, ny=1, U=6, density=1, beta=1, beta_trial="inf", sweeps=3000, chains=2)
    result = aq.optimise(p, u_max=(2, 30), evaluations=9, progress=False)
    winner = aq.parameters_of(result)
    assert winner.u_max == result.best_u_max and result.sweeps_done.values.tolist() == [12000] * 2
    assert result.energy.item() not in result.tried_energy.values
    assert_agrees(result, "energy", aq.exact(winner).energy.item(), 0.003)
    assert aq.exact(winner).energy < aq.exact(p).energy - 0.01


@pytest.mark.slow
def test_the_optimiser_names_no_winner_below_the_sign_floor():
    p = aq.Parameters(nx=3, ny=1, U=8, density=1.1, beta=6, dtau=0.25, warmup=4, sweeps=400, chains=2)
    result = aq.optimise(p, u_max=(20, 40), min_sign=0.999, evaluations=6, progress=False)
    assert np.isnan(result.best_u_max) and "No setting kept the sign" in result.attrs["warnings"]
