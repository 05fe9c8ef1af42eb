"""The variational method: what it finds, what it reports, and how it survives a break."""

import numpy as np
import pytest
from support import assert_agrees, assert_same_numbers, run, wait_for

import aqmc_dash as aq
from aqmc_dash._methods.variational.depth import DepthEstimate, cut_finer, last_gain
from aqmc_dash._methods.variational.descent import growth_for_sign
from aqmc_dash._methods.variational.gradients import GradientSums
from aqmc_dash._methods.variational.optimise import Optimise
from aqmc_dash._model.schedule import starting_steps
from aqmc_dash._studies.axes import parse_axes
from aqmc_dash._studies.continuing import restored
from aqmc_dash._studies.scan import Scan

RING = aq.Parameters(nx=6, ny=1, U=4, density=1, method="variational", warmup=30, sweeps=1500, chains=2)


@pytest.fixture(scope="module")
def ring():
    return aq.run(RING, progress=False)


@pytest.mark.slow
def test_the_result_is_a_fresh_measurement_of_the_chosen_state(ring):
    chosen = aq.parameters_of(ring)
    np.testing.assert_array_equal(chosen.steps, ring.steps)
    solved = aq.exact(chosen)
    assert_agrees(ring, "energy", solved.energy.item(), 0.007)
    assert 0 <= solved.energy - solved.ground_state_energy < 0.002
    assert_same_numbers(aq.run(chosen, progress=False), ring)
    assert (
        ring.attrs["core_seconds"] > ring.attrs["measuring_seconds"][0]
        and f"{ring.layers.item()} layers" in ring.choices.item()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"U": 8},
        {"U": -4, "density": 2 / 3},
        {"twist_x": 0.3, "density": 2 / 3},
        {"lattice": "triangular", "nx": 3, "ny": 2, "density": 5 / 6, "spin_excess": 1},
        {"nx": 3, "bonds": [[0, 0, 1, 0, -1], [0, 1, 0, 0, 0.8], [1, 1, 0, 0, -2]], "u_scale": [0, 1]},
        {"U": 6, "trial": "neel", "boundary_x": "open"},
    ],
    ids=lambda model: "-".join(model),
)
def test_optimising_beats_the_starting_steps(model):
    """By exact energies, so that no noise can flatter it."""
    p = RING.replace(layers=2, **model)
    result = aq.run(p, progress=False)
    chosen = aq.parameters_of(result)
    found, start = aq.exact(chosen), aq.exact(chosen.replace(steps=starting_steps(2, p.U)))
    assert result.layers == 2
    assert found.energy - found.ground_state_energy < 0.9 * (start.energy - start.ground_state_energy)
    assert_agrees(result, "energy", found.energy.item(), 0.02)


@pytest.mark.slow
def test_an_open_shell_is_closed_by_a_mean_field():
    result = aq.run(RING.replace(nx=4, sweeps=10000), progress=False)
    solved = aq.exact(aq.parameters_of(result))
    assert aq.parameters_of(result).trial == "mean_field" and solved.energy - solved.ground_state_energy < 0.02


def test_a_filling_that_is_no_whole_number_gets_the_nearest_ones():
    with pytest.raises(aq.ParameterError, match="14 or 16 electrons"):
        aq.Parameters(method="variational", density=0.9)


@pytest.mark.slow
def test_the_sign_stays_above_its_floor():
    result = run(lattice="triangular", nx=3, ny=3, U=8, density=8 / 9, method="variational", min_sign=0.8, sweeps=20000)
    assert result.optimisation_sign.min() < 0.95 and result.sign_err < 0.01 and result.sign > 0.8 - 2 * result.sign_err


def test_steps_carry_over_to_a_larger_lattice(ring):
    result = aq.run(RING.replace(nx=10, steps=ring.steps, sweeps=300), progress=False)
    assert "choices" not in result and (result.steps == ring.steps).all()


@pytest.mark.slow
def test_it_repeats_with_its_seed_and_resumes_from_any_job(ring, tmp_path):
    study = Scan(RING, {})
    (point,) = study.points
    for done in range(40):
        if done in (0, 3, 39):
            aq.save(study.result([point.table()], "stopped", 0.0), tmp_path / f"{done}.nc")
        point.work_here(1.0)
    assert point.stage.phase == "optimising"
    for done in (0, 3, 39):
        resumed = aq.resume(tmp_path / f"{done}.nc", progress=False)
        assert_same_numbers(resumed, ring)
        np.testing.assert_array_equal(resumed.optimisation_energy, ring.optimisation_energy)


def test_a_pause_leaves_no_trace_and_a_finished_run_extends(ring):
    with aq.start(RING, workers=1) as simulation:
        wait_for(lambda: simulation.snapshot().sizes["iteration"] > 2)
        simulation.pause()
        simulation.resume()
        assert_same_numbers(simulation.wait(), ring)
    longer = aq.resume(ring, sweeps=2000, progress=False)
    assert_same_numbers(longer, aq.run(aq.parameters_of(ring).replace(sweeps=2000), progress=False))


@pytest.mark.slow
def test_it_joins_a_scan_and_runs_once_for_all_beta(tmp_path):
    p = aq.Parameters(nx=6, ny=1, density=1, warmup=10, sweeps=100, chains=2)
    aq.scan(p, contender=aq.contenders(variational=True), beta=[1, 2], progress=False, output=tmp_path / "scan.nc")
    ours = aq.resume(tmp_path / "scan.nc", sweeps=150, progress=False).sel(contender="variational")
    assert ours.energy[0] == ours.energy[1] and aq.parameters_of(ours.isel(beta=0)).steps is not None


def test_a_time_limit_covers_the_optimisation():
    result = aq.run(RING.replace(sweeps=None, time_limit=2), progress=False)
    assert result.attrs["state"] == "finished" and result.sweeps_done.min() > 0 and not result.provisional


def test_free_electrons_need_no_layers():
    result = aq.run(RING.replace(U=0), progress=False)
    assert result.energy == pytest.approx(-4 / 3) and result.layers == 0


def test_precise_energies_overrule_the_typical_gain():
    def gain(slope, error):
        return last_gain([DepthEstimate(layers, -1 + slope / layers, error, 1, 1) for layers in (3, 5, 8)], -0.6, 1.0)

    for slope in (0.005, 0.1):
        assert gain(slope, 1e-5) == pytest.approx(slope * (1 / 5 - 1 / 8), rel=0.01)
    assert gain(0.03, 0.1) == pytest.approx(gain(0.005, 0.1), rel=0.06)  # noisy energies say nothing
    assert gain(-0.1, 1e-5) == 0


def test_a_schedule_that_is_cut_finer_keeps_its_length_and_its_ramp():
    steps = starting_steps(5, 8).ravel()[:-1]
    finer = cut_finer(steps, 12)
    assert len(finer) == 25
    np.testing.assert_allclose([finer[::2].sum(), finer[1::2].sum()], [steps[::2].sum(), steps[1::2].sum()])
    assert finer[0] / finer[1] == pytest.approx(steps[0] / steps[1], rel=0.1)
    np.testing.assert_allclose(cut_finer(steps, 5), steps)


@pytest.mark.parametrize("power", [2, 7])
def test_a_schedule_may_grow_until_its_sign_meets_the_floor(power):
    """For a sign of exp(-0.1 length^power), at a length of 1."""
    sums = GradientSums(1, 1, None, np.full(7, -0.1 * power / 7), None, None, None)
    length = np.exp(growth_for_sign(sums, 3, np.exp(-0.1), 0.4))
    assert np.exp(-0.1 * length**power) == pytest.approx(0.4)
    assert growth_for_sign(sums, 3, 0.3, 0.4) == 0 and growth_for_sign(sums, 3, 1.0, 0.4) == np.inf


WIDE = {"nx": 3, "U": 1, "bonds": [[0, 0, 1, 0, -1], [0, 1, 0, 0, 0.8], [1, 1, 0, 0, -60]]}


@pytest.mark.parametrize("model", [WIDE, WIDE | {"density": 4 / 3, "U": 4}], ids=["core", "core_and_valence"])
def test_a_wide_band_gets_steps_that_double_precision_holds(model):
    result = aq.run(RING.replace(sweeps=300, layers=3, **model), progress=False)
    assert_agrees(result, "energy", aq.exact(aq.parameters_of(result)).energy.item(), 0.02)
    assert result.drift < 1e-4


def test_a_zeeman_field_leaves_the_state_of_a_fixed_spin_alone():
    p = RING.replace(sweeps=100, layers=2)
    plain, shifted = (aq.run(p.replace(zeeman=zeeman), progress=False) for zeeman in (0, 100))
    np.testing.assert_allclose(shifted.steps, plain.steps, rtol=1e-6)
    assert shifted.energy == pytest.approx(plain.energy.item(), abs=1e-6)


@pytest.mark.parametrize(
    ("given", "free"),
    [
        ({"trial": "neel", "trial_spin": 0.2}, []),
        ({"trial": "neel"}, ["trial_spin"]),
        ({"trial": "stripe", "trial_charge": aq.Parameters().trial_charge}, ["trial_spin"]),
        ({"trial": "mean_field", "trial_u": 2, "trial_qx": 1, "trial_phase": 0}, []),
        ({"trial": "mean_field", "trial_u": None}, ["trial_u"]),
    ],
)
@pytest.mark.slow
def test_what_is_given_stays_as_given_even_after_a_break(given, free, tmp_path):
    study = Scan(RING.replace(**given), {})
    aq.save(study.result([study.points[0].table()], "stopped", 0.0), tmp_path / "begun.nc")
    for (point,) in (study.points, restored(aq.load(tmp_path / "begun.nc")).points):
        while not point.find(Optimise):
            point.work_here(1.0)
        for candidate in point.stage.search.candidates:
            assert candidate.adjusted == free
            assert all(candidate.changes()[name] == value for name, value in given.items() if name not in free)


def test_a_scan_tells_a_given_field_from_one_that_is_optimised():
    contenders = {"free": {}, "given": {"trial_spin": aq.Parameters().trial_spin}}
    assert Scan(RING.replace(trial="neel"), parse_axes({"contender": contenders})).cells == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(("model", "unit"), [({"nx": 4, "U": 8}, 2.0**-20), ({"U": -4, "density": 2 / 3}, 2.0**12)])
def test_the_search_takes_the_same_course_in_any_unit_of_energy(model, unit):
    p = RING.replace(sweeps=100, **model)
    plain = aq.run(p, progress=False)
    scaled = aq.run(p.replace(t_x=unit, U=p.U * unit), progress=False)
    np.testing.assert_allclose(scaled.optimisation_energy / unit, plain.optimisation_energy, atol=1e-6)
    np.testing.assert_allclose(scaled.steps * unit, plain.steps, atol=1e-6)
    assert scaled.energy / unit == pytest.approx(plain.energy.item(), abs=1e-6)
