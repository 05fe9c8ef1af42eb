"""Every sentence of the gallery, against the stored run that it describes.

Each check stands under the words that it bears out, so a sentence cannot be changed or added without its check.
"""

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._analysis.published import published_for
from aqmc_dash._analysis.trends import sign_decay
from aqmc_dash._files.stored_runs import catalogue, stored
from aqmc_dash._page.course.gallery import SHELVES

SENTENCES = {name: sentence for shelf in SHELVES.values() for name, sentence in shelf.items()}
CHECKS = {}
RAMPS = ["aqmc", "aqmc_cold"]
ENERGY = "energy_at_target"


def says(name, sentence):
    def register(check):
        CHECKS[name] = sentence, check
        return check

    return register


def sigmas(name, first, second):
    """By how many standard errors the first lies above the second."""
    return (first[name] - second[name]) / np.hypot(first[f"{name}_err"], second[f"{name}_err"])


def agrees(run, name, value, error=0.0, largest_error=0.002):
    ours = run[f"{name}_err"]
    return bool((abs(run[name] - value) < 2 * np.hypot(ours, error)).all() and (ours < largest_error).all())


def published(run, source):
    (known,) = [known for known in published_for(aq.parameters_of(run)) if source in known.source]
    return known


def method(run, name):
    return run.sel(contender=name, drop=isinstance(name, str))


def ramps_have_the_better_sign(run):
    return bool((sigmas("sign", method(run, RAMPS), method(run, "dqmc")) > 3).all())


def methods_agree(run, name):
    return bool((abs(sigmas(name, method(run, RAMPS), method(run, "dqmc"))) < 2).all())


@says("8x4_demo", "At β = 10 AQMC keeps a sign above 0.8 where DQMC's is 0.03, and its error bar is far smaller.")
def _(run):
    ramps, dqmc = method(run.sel(beta=10), RAMPS), method(run.sel(beta=10), "dqmc")
    assert (ramps.sign - 3 * ramps.sign_err > 0.8).all() and round(dqmc.sign.item(), 2) == 0.03
    assert (dqmc[f"{ENERGY}_err"] > 10 * ramps[f"{ENERGY}_err"]).all()


@says("8x4_cylinder", "One AQMC run of the same cylinder, with its traces, correlations and density profile.")
def _(run):
    assert run.attrs["method"] == "aqmc"
    assert all(run.attrs[name] == stored("8x4_demo").attrs[name] for name in ("nx", "ny", "boundary_x", "U", "density"))
    assert all(np.isfinite(run[name]).sum() > 10 for name in ("energy_history", "spin_zz", "site_density"))


@says("16x4_scan", "On the paper's cylinder the ramp outlasts DQMC, but a short projector is as low in energy.")
def _(run):
    coldest = run.sel(beta=12)
    assert method(coldest, "dqmc").sign_lost and (method(coldest, RAMPS).sign > 0.5).all()
    short = method(run.sel(beta=4), "projector")
    assert (sigmas(ENERGY, short, method(run, RAMPS)) < 1).all() and short[f"{ENERGY}_err"] < 0.001


@says("8x8_interaction", "DQMC's sign falls faster than AQMC's at each U. Choose a stronger U, and both fall sooner.")
def _(run):
    assert ramps_have_the_better_sign(run.sel(beta=4))
    assert (method(run, "dqmc").sign.sel(beta=4).diff("U") < -0.1).all()
    assert (method(run, RAMPS).sign.sel(beta=6).diff("U") < -0.1).all()


@says("8x8_doping", "At three densities from 0.8 to 0.9, DQMC's sign is lost at β = 8 and AQMC's is above 0.9.")
def _(run):
    ramps = method(run.sel(beta=8), RAMPS)
    assert run.target_density.values.tolist() == [0.8, 0.875, 0.9]
    assert method(run.sel(beta=8), "dqmc").sign_lost.all() and (ramps.sign - 3 * ramps.sign_err > 0.9).all()


@says("sizes", "DQMC's sign falls as the lattice grows, and is lost on 12×12. AQMC's stays above 0.98.")
def _(run):
    dqmc = method(run, "dqmc")
    assert sigmas("sign", dqmc.sel(size=4), dqmc.sel(size=8)) > 3
    assert sigmas("sign", dqmc.sel(size=8), dqmc.sel(size=12)) > 3
    assert dqmc.sign_lost.sel(size=12) and (method(run, RAMPS).sign > 0.98).all()


@says("triangular", "A frustrated lattice has a sign problem even at half filling, and the ramp delays that too.")
def _(run):
    assert run.attrs["lattice"] == "triangular" and run.attrs["density"] == 1
    assert method(run.sel(beta=4), "dqmc").sign_lost and ramps_have_the_better_sign(run)
    assert (method(run.sel(beta=6), RAMPS).sign < 0.7).all()


def ramp_beats_dqmc_and_a_projector_beats_both(run):
    ramp, dqmc = (method(run.sel(beta=[4, 8]), name) for name in ("aqmc", "dqmc"))
    assert (abs(sigmas(ENERGY, ramp, dqmc)) < 2).all() and (sigmas("sign", ramp, dqmc) > 5).all()
    short = method(run.sel(beta=1), "projector")
    assert short.sign > 0.9 and (sigmas(ENERGY, short, ramp) < 0).all() and short[f"{ENERGY}_err"] < 0.004


@says("ramp_with_V", "At half filling V brings a sign problem. The ramp eases it, but a short projector does better.")
def _(run):
    assert run.attrs["density"] == 1 and run.attrs["V"] > 0 and method(run, "dqmc").sign.sel(beta=8) < 0.1
    ramp_beats_dqmc_and_a_projector_beats_both(run)


@says("ramp_with_J", "With Hund's coupling too, the ramp beats DQMC at equal energy, and a projector beats both.")
def _(run):
    assert run.attrs["hund"] > 0
    ramp_beats_dqmc_and_a_projector_beats_both(run)


@says("8x4_variational", "With no hints, the method picks a mean-field trial state, and comes within 0.003 of DMRG.")
def _(run):
    assert run.attrs["trial"] == "auto" and aq.parameters_of(run).trial == "mean_field"
    assert 0 < run.energy - published(run, "DMRG").energy < 0.003 - run.energy_err


@says("16x4_variational", "The stored steps give less energy than a neural state. Lattice shows two domain walls.")
def _(run):
    assert published(run, "DMRG").energy < run.energy < published(run, "neural").energy - 2 * run.energy_err
    staggered = (run.site_spin * (-1) ** (run.site_x + run.site_y)).values.reshape(16, 4).mean(axis=1)
    assert np.count_nonzero(np.diff(np.sign(staggered))) == 2 and run.site_spin_err.max() < 0.01


@says("16x8_variational", "The energy lies below the best published bound. Lattice shows two stripes of holes.")
def _(run):
    best = min(known.energy for known in published_for(aq.parameters_of(run)))
    assert run.energy < best - 3 * run.energy_err and run.tail_index < 0.5
    density = run.site_density.values.reshape(16, 8).mean(axis=1)
    holes = density < density.mean()
    assert np.count_nonzero(holes & ~np.roll(holes, 1)) == 2 and np.ptp(density) > 10 * run.site_density_err.max()


@says("16x8_t_prime_variational", "The energy beats a neural state. With t′, the stripes are half filled.")
def _(run):
    assert run.energy < published(run, "neural state").energy - 3 * run.energy_err and run.tail_index < 0.5
    density = run.site_density.values.reshape(16, 8)
    across = density.mean(axis=0)
    holes = across < across.mean()
    stripes = np.count_nonzero(holes & ~np.roll(holes, 1))
    assert np.ptp(across) > 10 * run.site_density_err.max()
    assert (1 - density).sum() / (stripes * 16) == pytest.approx(0.5, abs=1e-4)  # holes for each site along a stripe


@says("16x16_constrained", "Constrained paths give an estimate, which is no bound. Lattice shows two stripes.")
def _(run):
    assert "no upper bound" in run.remarks.item() and run.energy_err < 5e-4
    staggered = run.site_spin.values.reshape(16, 16) * (-1) ** np.add.outer(range(16), range(16))
    signs = np.sign(staggered.mean(axis=1))
    assert np.count_nonzero(signs != np.roll(signs, 1)) == 2
    assert np.ptp(staggered.mean(axis=1)) > 5 * run.site_spin_err.mean()


@says("6x6_mott", "At half filling, U splits the density of states into two Hubbard bands.")
def _(run):
    in_the_gap = run.dos_high.sel(omega=0, method="nearest")
    for band in (run.dos_low.where(run.omega < 0), run.dos_low.where(run.omega > 0)):
        assert band.max() > 5 * in_the_gap


@says("attractive_stiffness", "On 6×6 and 8×8 the stiffness crosses 2T/π within 0.01 of the published T = 0.16.")
def _(run):
    assert run.attrs["U"] == -5
    for size in (6, 8):
        curve = run.sel(size=size)
        temperature = 1 / curve.beta.values
        excess = curve.superfluid_stiffness.values - 2 * temperature / np.pi
        assert (np.diff(excess) > 0).all() and excess[0] < 0 < excess[-1]
        assert abs(np.interp(0, excess, temperature) - 0.16) < 0.01
        assert (curve.superfluid_stiffness_err < 0.012).all() and (abs(curve.density - 0.8) < 0.02).all()


@says("cubic_neel", "S(π, π, π) starts to grow with the size near the published Néel temperature.")
def _(run):
    """At the transition S grows as L^(2 - eta), with eta = 0.04 for three components of the spin."""
    assert (run.attrs["lattice"], run.attrs["U"]) == ("cubic", 8) and np.allclose(run.density, 1, atol=0.01)
    neel = run.sel(qx=1, qy=1, qz=1)
    np.testing.assert_allclose(neel.spin_structure, run.staggered_spin_structure, rtol=1e-6)
    assert (neel.spin_structure_err < 0.04 * neel.spin_structure).all()
    scaled = neel[["spin_structure", "spin_structure_err"]] / run["size"] ** 1.96
    lead = sigmas("spin_structure", scaled.sel(size=6), scaled.sel(size=4))
    assert (lead[1 / run.beta > 0.4] < -3).all() and (lead[1 / run.beta < 0.32] > 3).all()
    labels = [layer.label for layer in aq.plot(run, "staggered_spin_structure")]
    assert "Néel temperature 0.33 (Kozik et al.)" in labels


@says("ring_thermal", "The smallest check: the thermal energy of four sites, extrapolated to a time step of zero.")
def _(run):
    assert agrees(run, "energy_extrapolated", -0.368155)


@says("ring_ground", "The same ring, cooled until it has the exact energy of its ground state.")
def _(run):
    assert run.attrs["method"] == "dqmc" and agrees(run, "energy_extrapolated", -0.525687)


@says("4x4_10_electrons", "At a closed shell the energy agrees with exact diagonalisation, at U = 4 and at U = 8.")
def _(run):
    assert agrees(run.sel(U=4), "energy_extrapolated", -1.223809)
    assert agrees(run.sel(U=8), "energy_extrapolated", -1.094398)


@says("4x4_14_electrons", "At an open shell it does not: the ramp gives an upper bound that stays too high.")
def _(run):
    assert run.energy_extrapolated - 10 * run.energy_extrapolated_err > -0.98404


@says("4x4_14_projection", "A longer ramp does not help: the sign dies while the energy is still too high.")
def _(run):
    assert run.sign.sel(beta=16) < 0.15 and (run[ENERGY] - 5 * run[f"{ENERGY}_err"] > -0.98404).all()


@says("4x4_half_filled", "At half filling there is no sign problem, and the energy agrees with the exact one.")
def _(run):
    assert np.allclose(run.sign, 1) and agrees(run, "energy_extrapolated", -0.85137)


@says("8x8_half_filled", "The same on 64 sites, against another group's AFQMC.")
def _(run):
    assert run.sizes["site"] == 64 and np.allclose(run.sign, 1) and agrees(run, "energy_extrapolated", -0.86036)


@says("16x2_energy", "DQMC and both kinds of AQMC give the same energy for the half-filled ladder.")
def _(run):
    assert methods_agree(run, "energy") and (run.energy_err < 0.001).all()


@says("16x2_correlations", "Twice as cold, the energies still agree. The Correlations tab has the spin patterns.")
def _(run):
    assert run.attrs["beta"] == 2 * stored("16x2_energy").attrs["beta"]
    assert methods_agree(run, "energy") and (run.energy_err < 0.001).all()
    assert (abs(run.spin_zz.sel(dy=0)) > 10 * run.spin_zz_err.sel(dy=0)).all()


@says("16x4_dqmc", "On the doped cylinder DQMC's sign is near 0.1 at β = 7, and its energy is the paper's.")
def _(run):
    assert run.attrs["beta"] == 7 and round(run.sign.item(), 1) == 0.1 and agrees(run, ENERGY, -1.007, 0.005)


@says("16x4_energy", "The paper's own settings come within 0.001 of the DMRG energy, at a high cost.")
def _(run):
    assert abs(run[ENERGY] - published(run, "DMRG").energy) < 0.001 and run.attrs["core_seconds"] > 3600


@says("16x4_fast", "A Slater trial and a steeper ramp agree with DMRG too, with less than half the β.")
def _(run):
    assert run.attrs["beta_trial"] == np.inf and run.attrs["u_max"] > run.attrs["U"]
    assert agrees(run, ENERGY, -1.01841) and run.attrs["beta"] < stored("16x4_energy").attrs["beta"] / 2


@says("16x8_energy", "The energy agrees with the paper's. On Correlations, the spin structure peaks beside (π, π).")
def _(run):
    assert agrees(run, ENERGY, -1.0305, 0.0005)
    peak = run.sel(qx=0.875, qy=1)
    assert peak.spin_structure == pytest.approx(run.spin_structure.max().item())
    assert sigmas("spin_structure", peak, run.sel(qx=1, qy=1)) > 3


@says("16x8_stripes", "A striped trial state lowers the energy by 0.005 at β = 2. At β = 3 the gain is not resolved.")
def _(run):
    free, striped = method(run, "free"), method(run, "stripe")
    lead = sigmas(ENERGY, free, striped)
    assert round((free[ENERGY] - striped[ENERGY]).sel(beta=2).item(), 3) == 0.005
    assert lead.sel(beta=2) > 3 > abs(lead.sel(beta=3))


@says("chern_cylinder", "The ramp also protects the mean phase of complex weights.")
def _(run):
    assert "sign_imag" in run and ramps_have_the_better_sign(run)


@says("chern_berry", "The Berry phase is π, as the paper finds, but the free model gives the same.")
@says("chern_berry_paper_t2", "The same holds with the paper's own second-neighbour hopping.")
def _(run):
    assert agrees(run.sel(U=-6), "berry_phase", -1, largest_error=0.05)
    assert run.berry_phase.sel(U=0) == pytest.approx(-1, abs=1e-3)


@says("chern_flux", "Equal fluxes bind one electron, and opposite fluxes bind a spin near ½, as they do without U.")
@says("chern_flux_paper_t2", "With the paper's own hopping the bound spin is still near ½, where the paper has 0.02.")
def _(run):
    assert run.U.values.tolist() == [-6, 0]
    assert np.allclose(run.bound_charge.sel(flux_spins="equal"), 1, atol=0.05)
    assert np.allclose(run.bound_spin.sel(flux_spins="opposite"), 0.5, atol=0.05)


@says("chern_flux_width", "U takes most of the spin off a thin flux, but a wide flux keeps a spin near ½.")
def _(run):
    spin = run.sel(flux_spins="opposite", U=-6)
    free = run.sel(flux_spins="opposite", U=0)
    thin = {"flux_width": [0.06, 0.07, 0.08]}
    assert (sigmas("bound_spin", free.sel(thin), spin.sel(thin)) > 10).all()
    assert abs(spin.bound_spin.sel(flux_width=0.06) - 0.02) < 0.01 and free.bound_spin.sel(flux_width=0.06) > 0.2
    assert np.allclose(run.bound_spin.sel(flux_spins="opposite", flux_width=[0.1, 0.2, 1]), 0.5, atol=0.05)
    assert np.allclose(run.bound_spin.sel(flux_width=0), 0, atol=1e-6)


@says("chern_flux_trials", "With opposite fluxes too, AQMC keeps a mean phase of 0.7 at β = 12, where DQMC's is 0.2.")
def _(run):
    assert run.attrs["flux_spins"] == "opposite"
    assert run.sign.sel(U=-6, beta=12, contender=["dqmc", *RAMPS]).round(1).values.tolist() == [0.2, 0.7, 0.7]


@says("chern_edge", "Fitted alike, edge pairs and densities have the free model's exponents within 3σ.")
def _(run):
    ours, free = (run.sel(region="edge", U=u) for u in (-6, 0))
    for name in ("pair_s", "density_density"):
        assert ours[f"{name}_fit_from"] == free[f"{name}_fit_from"] and ours[f"{name}_fit_to"] == free[f"{name}_fit_to"]
        assert abs(sigmas(f"{name}_exponent", ours, free)) < 3


@says("chern_edge_paper_t2", "With the paper's hopping, edge pairs decay with an exponent near 0.9, even at U = 0.")
def _(run):
    assert np.allclose(run.pair_s_exponent.sel(region="edge", U=[-6, 0]), 0.9, atol=0.07)


def test_every_stored_run_has_a_sentence_and_every_sentence_a_check():
    assert SENTENCES.keys() == catalogue().keys()
    assert {name: sentence for name, (sentence, _) in CHECKS.items()} == SENTENCES


@pytest.mark.parametrize("name", CHECKS)
def test_the_stored_data_bear_out_the_sentence(name):
    _, check = CHECKS[name]
    check(stored(name))


def test_the_demo_stores_the_rate_of_its_cold_points():
    dqmc = method(stored("8x4_demo"), "dqmc")
    decay = sign_decay(*(dqmc[name].values for name in ("beta", "sign", "sign_err", "sign_lost")))
    assert dqmc.sign_decay_rate == pytest.approx(decay.rate) and 0.61 < decay.rate < 0.73
    for beta in (6, 8, 10):
        assert abs(decay.sign_at(beta) - dqmc.sign.sel(beta=beta)) < 2 * dqmc.sign_err.sel(beta=beta)
