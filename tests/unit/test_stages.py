"""The stages of a point: where their work is done, how a time limit cuts them, and what they store."""

import pickle

import numpy as np
import pytest
from support import SMALL, assert_same_numbers, own_variables

import aqmc_dash as aq
from aqmc_dash._methods.determinant.cost import slice_work
from aqmc_dash._methods.determinant.preparing import SolveTrial
from aqmc_dash._methods.variational.candidate import Candidate
from aqmc_dash._model import mean_field
from aqmc_dash._parameters import model_of
from aqmc_dash._studies.scan import Scan
from aqmc_dash._work import pool

LADDER = aq.Parameters(nx=4, ny=2, density=0.75, warmup=10, sweeps=40, chains=2)
MEAN_FIELD = LADDER.replace(beta=1, beta_trial="inf", trial="mean_field")
VARIATIONAL = aq.Parameters(nx=4, ny=1, density=1, method="variational", layers=2, warmup=10, sweeps=40, chains=2)


def result_of(study, state="stopped", seconds=0.0):
    return study.result([point.table() for point in study.points], state, seconds)


def forbid(monkeypatch, owner, name):
    """In this process only. The workers are spawned, so they keep the real function."""
    monkeypatch.setattr(pool, "_WORTH_WORKERS", 0)  # or else a first brief run would use a thread of this process
    monkeypatch.setattr(owner, name, lambda *_: pytest.fail(f"{name} ran in the caller"))


@pytest.mark.parametrize(
    "p",
    [
        MEAN_FIELD,
        MEAN_FIELD.replace(beta_trial=2),
        MEAN_FIELD.replace(beta_trial=2, density=1),
        VARIATIONAL,
        VARIATIONAL.replace(steps=[[0.1, 0.1], [0.1, 0]], layers=None),
    ],
    ids=["slater", "tuned", "half_filled", "variational", "given_steps"],
)
@pytest.mark.slow
def test_the_caller_solves_no_mean_field(p, monkeypatch, tmp_path):
    forbid(monkeypatch, mean_field, "_solve")
    monkeypatch.setattr(mean_field, "_solutions", {})
    first = aq.run(p, output=tmp_path / "run.nc", progress=False)
    longer = aq.resume(tmp_path / "run.nc", sweeps=50, progress=False)
    assert np.isfinite(first.trial_potential).all()
    np.testing.assert_array_equal(longer.trial_potential, first.trial_potential)


def test_the_caller_solves_no_end_of_a_berry_link(monkeypatch):
    forbid(monkeypatch, mean_field, "_solve")
    monkeypatch.setattr(mean_field, "_solutions", {})
    p = aq.Parameters(lattice="pi_flux", nx=3, ny=3, U=0, density=1, beta=0.2, beta_trial="inf", chains=1)
    result = aq.berry_flux(p.replace(trial="mean_field", trial_qx=1), progress=False)
    assert abs(result.berry_phase.item()) == pytest.approx(1, abs=0.01)


def test_a_worker_counts_the_work_of_a_model_as_the_caller_does():
    model = model_of(SMALL.replace(U=-4))
    assert slice_work(pickle.loads(pickle.dumps(model))) == slice_work(model)


def test_a_resumed_run_samples_its_stored_trial():
    """The stored potential is changed here, as other rules for the mean field would change a computed one."""
    p = MEAN_FIELD.replace(U=0, trial_u=2, trial_qx=1)
    study = Scan(p, {})
    study.points[0].work_here(1.0)
    saved = result_of(study)
    saved["trial_potential"][:] = np.outer([1, 1], np.arange(8))
    potential = np.diag(np.arange(8.0))
    hopping = study.points[0].target.model.lattice.hopping
    expected = aq.run(LADDER.replace(U=0, beta=1, beta_trial="inf", trial_matrix=hopping + potential), progress=False)
    assert aq.resume(saved, progress=False).energy == pytest.approx(expected.energy.item(), abs=1e-9)


def test_a_resumed_run_samples_its_stored_steps(monkeypatch):
    first = aq.run(VARIATIONAL, progress=False)
    expected = aq.resume(first, sweeps=60, progress=False)
    usual = Candidate._steps
    monkeypatch.setattr(Candidate, "_steps", lambda candidate: usual(candidate) / 2)
    resumed = aq.resume(first, sweeps=60, progress=False)
    assert_same_numbers(resumed, expected)
    np.testing.assert_array_equal(resumed.steps, first.steps)


def test_a_run_resumes_from_each_of_its_stages():
    p = MEAN_FIELD.replace(beta_trial=2, warmup=2)
    unbroken = aq.run(p, progress=False)
    study = Scan(p, {})
    (point,) = study.points
    saved = {}
    while not point.finished:
        saved[type(point.stage)] = result_of(study)  # at the last job of each stage
        point.work_here(1.0)
    assert len(saved) == 4
    for partial in saved.values():
        assert own_variables(partial) == own_variables(unbroken)
        assert_same_numbers(aq.resume(partial, progress=False), unbroken)


def test_a_late_survey_takes_the_best_so_far_and_says_so():
    study = Scan(MEAN_FIELD, {})
    (point,) = study.points
    assert not point.keep_time(0.5, busy=[])  # it has nothing to go on with yet
    point.work_here(1.0)
    assert not point.keep_time(0.1, busy=[]) and isinstance(point.stage, SolveTrial)
    assert point.keep_time(0.5, busy=[])
    result = aq.resume(result_of(study), progress=False)
    assert "cut short the search for the lowest mean field" in result.attrs["warnings"]
    assert_same_numbers(aq.run(aq.parameters_of(result), progress=False), result)


@pytest.mark.parametrize("layers", [None, 2])
def test_an_overdue_search_gives_up_its_round(layers):
    study = Scan(VARIATIONAL.replace(layers=layers), {})
    (point,) = study.points
    point.work_here(1.0)
    point.work_here(1.0)
    assert point.keep_time(0.3, busy=[])  # the survey
    point.work_here(1.0)
    assert not point.keep_time(0.5, busy=[])
    assert point.keep_time(0.6, busy=[1])
    result = aq.resume(result_of(study), progress=False)
    assert result.layers == (layers or 3) and "time limit" in result.choices.item()
    assert abs(result.energy - aq.exact(aq.parameters_of(result)).energy) < 5 * result.energy_err < 0.5


def test_a_run_that_measured_nothing_is_not_finished():
    result = aq.run(SMALL.replace(beta=100, nx=8, ny=8, sweeps=None, time_limit=0.01), progress=False)
    assert result.attrs["state"] == "stopped"
    assert result.attrs["warnings"].startswith("The time limit ended the run before anything was measured")


def test_a_run_that_is_stopped_in_its_warm_up_says_so():
    study = Scan(SMALL.replace(warmup=200), {})
    for _ in range(8):
        study.points[0].work_here(1.0)
    assert "come from the warm-up" in result_of(study, "running").attrs["warnings"]
    stopped = result_of(study, "stopped")
    assert stopped.provisional and stopped.attrs["warnings"] == stopped.warnings.item()
    assert stopped.attrs["warnings"].startswith("The run was stopped before anything was measured, so these estimates")
