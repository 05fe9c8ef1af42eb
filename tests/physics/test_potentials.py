"""Potentials and traps, and scans over the number of electrons."""

import numpy as np
import pytest
from scipy.special import expit
from support import RESPONSE_CASES, assert_agrees, run

import aqmc_dash as aq
from aqmc_dash._cli.commands import main
from aqmc_dash._parameters import model_of

UP = [1.5, 0.25, 0.0, -2.0]
DOWN = [0.5, 0.0, 3.0, 1.0]
CHAIN = {"nx": 4, "ny": 1, "boundary_x": "open"}


def test_the_reference_values_of_a_trapped_chain():
    case = RESPONSE_CASES["equal_time/trapped"]
    p = aq.Parameters(**case["parameters"], sweeps=4000, chains=2)
    exact = aq.exact(p.replace(potential=None, trap=0.3))
    result = aq.run(p, progress=False)
    for name, expected in case["exact"].items():
        np.testing.assert_allclose(exact[name], expected, atol=2e-9)
        assert_agrees(result, name, expected, largest_error=0.01)


@pytest.mark.parametrize("with_disorder", [False, True])
def test_free_electrons_in_a_trap_are_tuned_to_their_density(with_disorder):
    """On so many sites the kinetic step is factorised where it can be, and a trap keeps that form."""
    potential = with_disorder * np.random.default_rng(0).normal(size=(2, 100))
    result = run(nx=10, ny=10, U=0, method="dqmc", beta=1, density=0.5, trap=0.2, potential=potential)
    x, y = np.indices((10, 10)).reshape(2, -1) - 4.5
    hopping = model_of(aq.Parameters(nx=10, ny=10)).lattice.hopping[0]
    levels, states = np.linalg.eigh([hopping + np.diag(0.2 * (x**2 + y**2) + own) for own in potential])
    filled = expit(result.mu.item() - levels)
    up, down = np.einsum("sik,sk->si", states**2, filled)
    assert result.density.item() == pytest.approx(0.5, abs=1e-8)
    assert result.energy.item() == pytest.approx((filled * levels).sum() / 100)
    np.testing.assert_allclose(result.site_spin, (up - down) / 2, atol=1e-9)
    np.testing.assert_allclose(result.site_double_occupancy, up * down, atol=1e-9)


def test_a_trap_takes_true_distances():
    def energies(**settings):
        return np.diag(model_of(aq.Parameters(nx=3, ny=3, trap=2, **settings)).lattice.hopping[0])

    np.testing.assert_allclose(np.sort(energies(lattice="triangular")), [0, *[2] * 6, 6, 6], atol=1e-12)
    np.testing.assert_allclose(energies(lattice="bilayer"), np.repeat(energies(), 2))


@pytest.mark.parametrize(
    "settings",
    [
        {"potential": [[0.5, 0, 0, -0.5], [-0.5, 0, 0, 0.5]], "mu": 0},  # it keeps the symmetry of particles and holes
        {"potential": UP, "mu": 0, "U": -4},
        {"potential": [UP, DOWN], "density": 1, "beta_trial": "inf", "trial": "mean_field"},
        {"trap": 0.7, "density": 1, "method": "dqmc", "dynamics": True},
    ],
    ids=["pinned", "attractive", "mean_field", "tuned"],
)
def test_no_symmetry_is_assumed_that_a_potential_breaks(settings):
    p = aq.Parameters(**CHAIN, **settings, beta=1, sweeps=4000, chains=2)
    result = aq.run(p, progress=False)
    is_tuned = model_of(p).tuned
    exact = aq.exact(p.replace(mu=result.mu.item()) if is_tuned else p)
    for name in ("energy", "site_density", "site_spin", "site_double_occupancy", *{"green_tau"} & {*exact}):
        assert_agrees(result, name, exact[name].values, largest_error=0.02)
    assert not is_tuned or abs(exact.density - 1) < 0.01
    assert aq.parameters_of(result) == p


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n0.25\n0\n-2\n", UP),
        ("1.5 0.25 0 -2\n", UP),
        ("x,V\n0.5,1.5\n1.5,0.25\n2.5,0\n3.5,-2\n", UP),
        ("site potential\n2 0.25\n1 1.5\n3 0\n4 -2\n", UP),
        ("1.5 0.25 0 -2\n0.5 0 3 1\n", [UP, DOWN]),
        ("1.5 0.5\n0.25 0\n0 3\n-2 1\n", [UP, DOWN]),
        ("v_dn;v_up\n0.5;1.5\n0;0.25\n3;0\n1;-2\n", [UP, DOWN]),
    ],
)
def test_a_potential_is_read_from_a_file(text, expected, tmp_path):
    (tmp_path / "v.txt").write_text(text)
    assert aq.Parameters(**CHAIN, potential=tmp_path / "v.txt").potential.tolist() == expected


def test_a_potential_from_two_files_or_from_text_and_what_is_refused(tmp_path):
    np.savetxt(tmp_path / "up.txt", UP)
    np.save(tmp_path / "down.npy", DOWN)
    for given in ([tmp_path / "up.txt", tmp_path / "down.npy"], "1.5 1/4 0 -2; 0.5 0 3 1"):
        assert aq.Parameters(**CHAIN, potential=given).potential.tolist() == [UP, DOWN]
    for given, cause in ((UP[:3], "each of the 4 sites"), ([1j, 0, 0, 0], "real"), ([1e300, 0, 0, 0], "no larger")):
        with pytest.raises(aq.ParameterError, match=cause):
            aq.Parameters(**CHAIN, potential=given)


def test_the_charge_gap_of_a_scan_over_electrons():
    p = aq.Parameters(**CHAIN, method="projector", beta=2, beta_trial="inf", sweeps=2000, chains=2)
    with pytest.raises(aq.ParameterError, match="whole number"):
        aq.run(p)
    scan = aq.scan(p, electrons=[5, 3, 4], progress=False)
    points = [aq.parameters_of(scan.sel(electrons=n)) for n in (3, 4, 5)]
    assert [(one.density, one.spin_excess) for one in points] == [(0.75, 1), (1, 0), (1.25, 1)]
    exact = 4 * np.array([aq.exact(one).energy for one in points]) @ [1, -2, 1]
    assert_agrees(scan.sel(electrons=4), "charge_gap", exact, largest_error=0.06)
    assert scan.charge_gap.isnull().values.tolist() == [True, True, False]
    assert aq.resume(scan, progress=False).charge_gap.equals(scan.charge_gap)


def test_free_electrons_by_density_by_flag_and_what_is_refused(tmp_path, capsys):
    p = aq.Parameters(**CHAIN, U=0, method="variational")
    gap = 4 * np.cos(2 * np.pi / 5)  # between the two middle levels
    assert aq.scan(p, density=[0.75, 1, 1.25], progress=False).charge_gap[1].item() == pytest.approx(gap)
    (tmp_path / "run.toml").write_text('nx = 4\nny = 1\nboundary_x = "open"\nU = 0\nmethod = "variational"\n')
    flags = ["--electrons", "2", "4", "6", "--quiet"]
    assert main(["run", str(tmp_path / "run.toml"), "-o", str(tmp_path / "out.nc"), *flags]) == 0
    assert f"{gap:.6f}" in capsys.readouterr().out
    for axes, cause in (
        ({"electrons": [8]}, "from 1 to 7"),
        ({"electrons": [2.5]}, "whole number"),
        ({"electrons": [2], "nx": [4, 6]}, "one number of sites"),
        ({"electrons": [2], "density": [1]}, "another axis"),
    ):
        with pytest.raises(aq.ParameterError, match=cause):
            aq.scan(p, **axes)
