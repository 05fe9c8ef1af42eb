"""The pi-flux model: its free controls, and its diagnostics against the exact solver."""

import numpy as np
import pytest
from support import assert_agrees

import aqmc_dash as aq
from aqmc_dash._analysis.bands import bloch_hamiltonian, chern_number
from aqmc_dash._exact.sector import slater_state
from aqmc_dash._parameters import model_of
from aqmc_dash._studies.chern import link_course
from aqmc_dash._studies.point.point import Point
from aqmc_dash._studies.point.target import Target
from aqmc_dash._studies.running import Simulation
from aqmc_dash._studies.scan import Scan

FREE = aq.Parameters(lattice="pi_flux", U=0, density=1, beta=1, beta_trial="inf", chains=1)


@pytest.mark.parametrize(("t2", "flatness"), [(0.5**0.5, 0.21), (2**0.5, 0.91)])
def test_the_free_bands_have_chern_number_one(t2, flatness):
    p = FREE.replace(t2=t2)
    assert abs(chern_number(p)) == 1 and chern_number(p.replace(t2=-t2)) == -chern_number(p)
    waves = np.stack(np.meshgrid(*[np.linspace(0, 2, 121)] * 2), axis=-1)
    lower, upper = np.linalg.eigvalsh(bloch_hamiltonian(p, waves)).T
    assert np.ptp(lower) / (upper.min() - lower.max()) == pytest.approx(flatness, abs=0.005)


def test_the_free_berry_phase_is_pi():
    result = aq.berry_flux(FREE.replace(nx=4, ny=4), grid=2, progress=False)
    assert abs(result.berry_phase.item()) == pytest.approx(1, abs=0.001)


def test_a_free_pi_flux_binds_half_an_electron_of_each_spin():
    result = aq.flux_insertion(FREE.replace(nx=16, ny=8), progress=False).sel(U=0)
    assert abs(result.bound_charge.sel(flux_spins="equal")) / 2 == pytest.approx(0.499, abs=0.002)
    assert abs(result.bound_spin.sel(flux_spins="opposite")) == pytest.approx(0.5, abs=0.002)


def test_a_free_edge_has_the_exponent_of_a_chiral_fermion():
    p = FREE.replace(nx=24, ny=6, edge="diagonal", boundary_x="antiperiodic", boundary_y="open")
    result = aq.chern_correlations(p, progress=False).sel(U=0)
    assert result.pair_s_exponent.sel(region="edge") == pytest.approx(1, abs=0.08)
    edge, bulk = np.abs(result.pair_s_profile.sel(distance=6).values)
    assert bulk < edge / 100


def test_a_spin_dependent_flux_matches_the_exact_solver():
    p = FREE.replace(nx=3, ny=1, U=-4, flux=1, flux_spins="opposite", flux_width=0.4, beta_trial=3, mu=0.3)
    p = p.replace(sweeps=6000, chains=2)
    result, solved = aq.run(p, progress=False), aq.exact(p)
    assert np.abs(solved.site_spin).max() > 0.01
    for name in ("energy", "site_spin", "site_density"):
        assert_agrees(result, name, solved[name].values, 0.01)


def projected_state(p):
    sector, trial = slater_state(model_of(p))
    state, _ = sector.project(trial)
    return state


def test_a_berry_link_matches_the_exact_overlap():
    bra = FREE.replace(nx=3, ny=1, U=-6, beta=1.6, twist_x=0.1, sweeps=4000, chains=2)
    ket = bra.replace(twist_x=0.35)
    study = Scan(ket, {})
    study.points = [Point(Target.of(ket, bra=model_of(bra)), link_course(links=1))]
    result = Simulation(study, {}).wait()
    assert_agrees(result, "link_phase", np.angle(np.vdot(projected_state(bra), projected_state(ket))), 0.01)


def test_the_warnings_of_a_berry_scan_name_their_links():
    p = FREE.replace(nx=3, ny=3, U=-2, beta=0.4, warmup=2, sweeps=6, target_error=1e-6)
    lines = aq.berry_flux(p, progress=False).attrs["warnings"].splitlines()
    assert any("target_error=1e-06" in line for line in lines)
    assert all(line.startswith("At U = -2, link = ") and "U = 0" not in line for line in lines)
