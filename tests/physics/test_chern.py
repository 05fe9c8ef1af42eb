"""The pi-flux model: its free controls, and its diagnostics against the exact solver."""

import itertools
import json

import numpy as np
import pytest
from support import assert_agrees
from support.pages import opened_on, shown_text

import aqmc_dash as aq
from aqmc_dash._analysis.bands import chern_number
from aqmc_dash._analysis.decays import DECAYING, LAWS, fitted_alike, shared_window
from aqmc_dash._exact.sector import slater_state
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._methods.registry import new_point
from aqmc_dash._methods.target import Target
from aqmc_dash._parameters import from_values, model_of
from aqmc_dash._studies.running import Simulation
from aqmc_dash._studies.scan import Scan

FREE = aq.Parameters(lattice="pi_flux", U=0, density=1, beta=1, beta_trial="inf", chains=1)


@pytest.mark.parametrize(("t2", "flatness"), [(0.5**0.5, 0.21), (2**0.5, 0.91)])
def test_the_free_bands_have_chern_number_one(t2, flatness):
    p = FREE.replace(t2=t2)
    assert abs(chern_number(p)) == 1 and chern_number(p.replace(t2=-t2)) == -chern_number(p)
    waves = np.stack(np.meshgrid(*[np.linspace(0, 2, 121)] * 2), axis=-1)
    lower, upper = np.linalg.eigvalsh(model_of(p).geometry.bloch_hamiltonian(waves)).T
    assert np.ptp(lower) / (upper.min() - lower.max()) == pytest.approx(flatness, abs=0.005)


def test_the_free_berry_phase_is_pi():
    result = aq.berry_flux(FREE.replace(nx=4, ny=4), grid=2, progress=False)
    assert abs(result.berry_phase.item()) == pytest.approx(1, abs=0.001)


@pytest.mark.slow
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


EDGE = FREE.replace(nx=10, ny=3, edge="diagonal", boundary_x="antiperiodic", boundary_y="open")


def test_the_free_density_decays_over_a_length_that_depends_on_the_distances():
    free = aq.chern_correlations(EDGE, progress=False).sel(U=0, region="edge")
    assert (free.density_density_fit_from, free.density_density_fit_to) == (2, 5)
    assert free.density_density_length == pytest.approx(1.569, abs=0.001)
    profile = free.density_density_profile.values
    # Beside a run that is precise up to r = 3 and noise beyond.
    window = shared_window(np.array([profile, profile]), np.array([[1e-9, 1e-9, 1e-9, 1, 1], np.zeros(5)]))
    assert window.distances.tolist() == [1, 2, 3]
    assert window.fit("length", profile, nx=10) == pytest.approx(0.73, abs=0.005)


def fits_by_numpy(line, name, nx):
    """Each law at each U, over the stated distances and with the weights of the noisiest point."""
    line = line.isel(U=line[f"{name}_fit_to"].notnull())
    (first,), (last,) = (set(line[f"{name}_fit_{end}"].values) for end in ("from", "to"))
    fitted = line.sel(distance=slice(first, last))
    profiles, r = abs(fitted[f"{name}_profile"]), fitted.distance.values
    weights = 1 / np.hypot((fitted[f"{name}_profile_err"] / profiles).max("U").values, 0.05)
    linear, power = (
        np.polyfit(x, np.log(profiles.values.T), 1, w=weights)[0] for x in (r, np.log(np.sin(np.pi * r / nx)))
    )
    return line, {"length": -1 / linear, "exponent": -power / 2}


def assert_fitted_alike(result, nx):
    for name, region in itertools.product(DECAYING, ("edge", "bulk")):
        line = result.sel(region=region)
        has_fit = line[f"{name}_fit_to"].notnull()
        assert all((line[f"{name}_{law}"].notnull() == has_fit).all() for law in LAWS)
        assert has_fit.sel(U=0) == has_fit.drop_sel(U=0).any()
        if has_fit.any():
            fitted, expected = fits_by_numpy(line, name, nx)
            for law in LAWS:
                np.testing.assert_allclose(fitted[f"{name}_{law}"], expected[law], rtol=1e-6)
                assert ((fitted[f"{name}_{law}_err"] > 0) == (fitted.U != 0)).all()
    assert result.spin_zz_fit_to.sel(region="edge").notnull().all()


@pytest.mark.parametrize("name", ["chern_edge", "chern_edge_paper_t2"])
def test_the_gallery_fits_each_run_like_its_control(name):
    assert_fitted_alike(stored(name), nx=12)


def test_a_scan_fits_all_values_of_u_alike_at_each_size():
    p = EDGE.replace(ny=2, beta=0.6, warmup=10, sweeps=60)
    result = aq.scan(p, U=[-6, -1, 0], nx=[7, 10], progress=False)
    for nx in (7, 10):
        assert_fitted_alike(result.sel(nx=nx), nx)


def test_a_function_of_the_fits_has_their_values_and_errors():
    result = aq.chern_correlations(EDGE.replace(U=-6, ny=2, beta=0.6, warmup=10, sweeps=60), progress=False)
    found = aq.estimate(result, lambda data: data.spin_zz_length)
    np.testing.assert_allclose(found.value, result.spin_zz_length)
    np.testing.assert_allclose(found.value_err, result.spin_zz_length_err, atol=1e-12)


def test_the_page_fits_alike_what_was_stored_unlike():
    new = stored("chern_edge")
    old = new.drop_vars([name for name in new.data_vars if "_fit_" in name]).copy(deep=True)
    old["pair_s_length"].loc[{"U": 0, "region": "edge"}] = 2.46239  # the control's own fit, over r = 2 to 6
    before = old.copy(deep=True)
    text = shown_text(opened_on(old))
    assert "r = 1 to 2" in text and "0.476(60)" in text and "0.672" in text and "2.462" not in text
    assert fitted_alike(old).equals(new) and old.identical(before)
    for part in (old.sel(region="edge"), old.sel(distance=[2, 3]), old.sel(U=0)):
        assert fitted_alike(part) is part


def test_an_error_without_samples_is_the_scatter_of_the_fit():
    profile = np.exp(-np.arange(1, 7) / 2)
    errors = np.full(6, 0.002)
    window = shared_window(profile[None], errors[None])
    noisy = np.random.default_rng(0).normal(profile, errors, (4000, 6))
    for law in LAWS:
        assert window.error(law, profile, errors, 12) == pytest.approx(window.fit(law, noisy, 12).std(), rel=0.05)


def test_a_spin_dependent_flux_matches_the_exact_solver():
    p = FREE.replace(nx=3, ny=1, U=-4, flux=1, flux_spins="opposite", flux_width=0.4, beta_trial=3, mu=0.3)
    p = p.replace(sweeps=6000, chains=2)
    result, solved = aq.run(p, progress=False), aq.exact(p)
    assert np.abs(solved.site_spin).max() > 0.01
    for name in ("energy", "site_spin", "site_density"):
        assert_agrees(result, name, solved[name].values, 0.01)


def threaded(**values):
    """The phase that the flux adds to each bond, with NaN where there is none."""
    plain = {name: value for name, value in values.items() if not name.startswith("flux")}
    with_flux, without = (model_of(from_values(one)).lattice.hopping[0] for one in (values, plain))
    return np.divide(with_flux, without, out=np.full(without.shape, np.nan, complex), where=without != 0)


def loop_fluxes(phases, corners):
    """In units of pi, through every closed loop of so many bonds, in one of its two senses."""
    loops = [[site] for site in range(len(phases))]
    for _ in range(corners - 1):
        steps = ((loop, int(site)) for loop in loops for site in np.flatnonzero(np.isfinite(phases[loop[-1]])))
        loops = [[*loop, site] for loop, site in steps if site > loop[0] and site not in loop]
    angles = np.array([np.angle(phases[loop, np.roll(loop, -1)].prod()) for loop in loops if loop[1] < loop[-1]])
    return np.sort(np.abs(angles[np.isfinite(angles)])) / np.pi


# On pi_flux two triangles overlap at every point. Each loop is counted for the flux and for its return.
@pytest.mark.parametrize(
    ("values", "corners", "pierced"),
    [
        ({"lattice": "pi_flux"}, 3, 4),
        ({"lattice": "pi_flux", "edge": "diagonal"}, 3, 4),
        ({"lattice": "triangular"}, 3, 2),
        ({"lattice": "square"}, 4, 2),
        ({"lattice": "honeycomb"}, 6, 2),
    ],
    ids=str,
)
def test_a_thin_flux_pierces_single_plaquettes(values, corners, pierced):
    sizes = {"nx": 8, "ny": 5}, {"nx": 7, "ny": 6, "boundary_x": "open", "boundary_y": "open"}
    for size, width in itertools.product(sizes, (0, 0.01)):
        fluxes = loop_fluxes(threaded(**values, **size, flux=0.6, flux_width=width), corners)
        np.testing.assert_allclose(fluxes[-pierced:], 0.6, atol=1e-9)
        np.testing.assert_allclose(fluxes[:-pierced], 0, atol=1e-9)


@pytest.mark.parametrize("centre", ["plaquette", "halves"])
def test_the_phases_are_continuous_in_the_width(centre):
    values = {"lattice": "pi_flux", "nx": 6, "ny": 3, "flux": 1, "flux_centre": centre}
    for widths in ((0.1 - 1e-10, 0.1), (0, 1e-4)):
        thinner, wider = (threaded(**values, flux_width=width) for width in widths)
        np.testing.assert_allclose(thinner, wider, atol=1e-6)


def test_opposite_thin_fluxes_of_pi_are_the_same_and_bind_no_spin():
    p = FREE.replace(nx=8, ny=3, t2=2**0.5, beta_trial=20, mu=0, flux=1, flux_spins="opposite")
    spins = abs(aq.scan(p, flux_width=[0, 0.1, 1], progress=False).bound_spin.values)
    assert spins[0] < 1e-9 and min(spins[1:]) > 0.3


def test_a_stored_flux_stays_where_it_was():
    old = stored("chern_flux").sel(U=0, flux_spins="opposite")
    p = aq.parameters_of(old)
    assert "flux_centre" not in json.loads(old.attrs["parameters"])
    again = aq.run(p.replace(seed=2), progress=False)
    np.testing.assert_allclose(again.site_spin, old.site_spin, atol=1e-6)
    centres = [model_of(aq.parameters_of(one)).geometry.flux.centre for one in (old, again, stored("chern_edge"))]
    assert centres == ["halves", "halves", "plaquette"]  # the last has no flux


def projected_state(p):
    sector, trial = slater_state(model_of(p))
    state, _ = sector.project(trial)
    return state


def test_a_berry_link_matches_the_exact_overlap():
    bra = FREE.replace(nx=3, ny=1, U=-6, beta=1.6, twist_x=0.1, sweeps=4000, chains=2)
    ket = bra.replace(twist_x=0.35)
    study = Scan(ket, {})
    study.points = [new_point(Target.of(ket, bra=model_of(bra)))]
    result = Simulation(study, {}).wait()
    assert_agrees(result, "link_phase", np.angle(np.vdot(projected_state(bra), projected_state(ket))), 0.01)


def test_the_warnings_of_a_berry_scan_name_their_links():
    p = FREE.replace(nx=3, ny=3, U=-2, beta=0.4, warmup=2, sweeps=6, target_error=1e-6)
    lines = aq.berry_flux(p, progress=False).attrs["warnings"].splitlines()
    assert any("target_error=1e-06" in line for line in lines)
    assert all(line.startswith("At U = -2, link = ") and "U = 0" not in line for line in lines)
