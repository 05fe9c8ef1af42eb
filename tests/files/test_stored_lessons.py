"""The stored runs of the lessons have the lessons' settings, and bear out their texts."""

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._analysis.samples import balance
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._page.course.lessons import LESSONS
from aqmc_dash._page.course.stored_lessons import LESSON_FOLDER, SLIDERS, Variant, variants
from aqmc_dash._page.state.entries import stored_entry
from aqmc_dash._page.state.recorder import for_recording

ENERGY = "energy_at_target"
RAMPS = ["aqmc", "aqmc_cold"]
# Exact diagonalisation of 4x4 at U = 4, by the number of electrons: VarBench, and PRB 45, 10741.
EXACT = {10: -1.223809, 14: -0.98404, 16: -0.85137}


def run(lesson, **values):
    return stored(Variant(lesson, values).stored_name)


def sigmas_above(result, name, value, largest_error):
    assert (result[f"{name}_err"] < largest_error).all()
    return (result[name] - value) / result[f"{name}_err"]


@pytest.mark.parametrize("lesson", LESSONS)
def test_what_is_stored_has_the_settings_of_its_lesson(lesson):
    """If this fails, run paper/record_lessons.py for that lesson."""
    assert set(SLIDERS.get(lesson, ())) <= set(LESSONS[lesson].invited)
    for variant in variants(lesson):
        session = variant.session()
        if variant.samples_by_itself:
            methods = ["aqmc", "dqmc"] if lesson == "signs" else ["aqmc"]
            wanted = [for_recording(session.form.p, method=method) for method in methods]
            assert [recording.p for recording in variant.recordings()] == wanted
        else:
            entry = stored_entry(variant.stored_name)
            assert session.planner.request.is_like(entry.request) and entry.state == "finished"


def test_nothing_is_stored_that_no_lesson_shows():
    stems = {variant.stored_name.rpartition("/")[2] for lesson in LESSONS for variant in variants(lesson)}
    endings = ".nc.gz", ".exact.npz", "_aqmc.npz", "_dqmc.npz"
    assert {path.name for path in LESSON_FOLDER.iterdir()} <= {stem + ending for stem in stems for ending in endings}


def test_the_recorded_signs_are_those_of_equal_densities():
    for variant in variants("signs"):
        ramp, thermal = (balance(recording.samples) for recording in variant.recordings())
        density = float(variant.values["density"])
        for found in (ramp, thermal):
            value, error = found.density
            assert np.isnan(value) or abs(value - density) < max(0.01, 3 * error), variant
        assert ramp.sign[0] >= thermal.sign[0], variant
        assert density < 1 or thermal.negative_share == ramp.negative_share == 0


def test_the_recording_that_opens_its_lesson_agrees_with_the_long_run_of_the_gallery():
    long_run = stored("8x4_demo").sel(beta=8)
    for recording in Variant("signs", {"beta": "8", "U": "4", "density": "0.875"}).recordings():
        sign, error = balance(recording.samples).sign
        other = long_run.sel(contender=recording.p.method)
        assert abs(sign - other.sign) < 3 * np.hypot(error, other.sign_err) and error < 0.05


def test_half_filling_has_no_signs_and_closes_in_on_the_ground_state():
    result = run("half-filling")
    np.testing.assert_allclose(result.sign, 1)
    assert (result[ENERGY].diff("beta") < 0).all() and (sigmas_above(result, ENERGY, EXACT[16], 0.001) > 0).all()


def test_doping_makes_the_sign_dip_and_the_error_bar_grow():
    thermal = run("doping").sel(contender="dqmc")
    dip, ends = (thermal.sel(target_density=densities) for densities in ([0.75, 0.875], [0.625, 1]))
    assert dip.sign.max() < 0.5 and ends.sign.min() > 0.98 and dip.energy_err.min() > ends.energy_err.max()


def test_the_cold_trial_state_arrives_where_the_others_are_still_hot():
    misses = run("trial").sel(beta=3)[ENERGY] - EXACT[10]
    assert abs(misses.sel(contender="aqmc_cold")) < 0.002 and misses.sel(contender=["dqmc", "aqmc"]).min() > 0.05


def test_the_ramps_stall_at_an_open_shell_and_the_variational_method_beats_them():
    coldest = run("ramp").sel(beta=8)
    ramps = coldest.sel(contender=RAMPS)
    assert ramps.sign.min() > 0.8 and ramps[ENERGY].min() > EXACT[14] + 0.01
    assert sigmas_above(coldest.sel(contender="variational"), ENERGY, ramps[ENERGY].min(), 0.002) < -5


def test_the_papers_ramp_lags_and_is_marked():
    result = run("lag")
    exact = aq.exact(aq.Parameters(nx=6, ny=1, density=1)).ground_state_double_occupancy
    assert round(exact.item(), 3) == 0.111 and round(result.double_occupancy[0].item() / exact.item(), 2) == 1.07
    assert result.converged.values.tolist() == [False, True, True, True]


def test_the_variational_energy_reaches_the_exact_one():
    assert abs(sigmas_above(run("variational"), "energy", -1.094398, 0.002)) < 3


def test_the_mott_gap_opens():
    at_the_fermi_level = [run("mott", U=u).dos.sel(omega=0, method="nearest") for u in SLIDERS["mott"]["U"]]
    assert (np.diff(at_the_fermi_level) < 0).all() and at_the_fermi_level[0] > 0.2 > 0.01 > at_the_fermi_level[3]


def test_the_plateau_in_the_trap_melts_into_a_dome():
    strong, free = (run("trap", U=u).site_density[3:-3] for u in ("8", "0"))
    assert abs(strong - 1).max() < 0.01 and np.ptp(free.values) > 0.5


def test_spin_order_turns_into_charge_order_near_half_of_u():
    result = run("charge-order")
    lead = 4 * result.staggered_spin_structure - result.staggered_charge_structure
    assert (lead.sel(V=slice(1.5)) > 0.5).all() and (lead.sel(V=slice(2.5, None)) < -0.5).all()


def test_the_points_lie_on_the_stored_exact_curves_and_above_the_ground_state():
    result = run("bound").transpose("contender", "beta", ...)
    same_schedule, ground = np.load(Variant("bound", {}).exact_file)["exact"].T.reshape(2, *result.sign.shape)
    assert abs(sigmas_above(result, ENERGY, same_schedule, 0.002)).max() < 3 and (same_schedule > ground).all()


def test_release_loses_the_sign_and_swells_the_error_bar():
    result = run("node")
    assert result.released_sign[-1] < 0.5 and result.released_energy_err[-1] > 5 * result.released_energy_err[0]


def test_the_constrained_path_lies_below_the_exact_energy_and_the_bound_does_not():
    (exact,) = np.load(Variant("estimate", {}).exact_file)["ground states"]
    result = run("estimate")
    assert sigmas_above(result.sel(contender="constrained_path"), "energy", exact, 0.001) < -3
    assert sigmas_above(result.sel(contender="variational"), "energy", exact, 0.005) > -3


def test_equal_mu_gives_unequal_densities_and_tuning_mends_that():
    unfair, fair = run("equal-mu"), run("equal-mu", density="0.875")
    assert unfair.density.sel(contender="dqmc") - unfair.density.sel(contender=RAMPS).max() > 0.15
    assert unfair.sign.sel(contender=RAMPS).min() > 0.99 > fair.sign.max() and abs(fair.density - 0.875).max() < 0.01
