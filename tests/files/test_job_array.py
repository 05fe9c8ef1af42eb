"""A run that is split into tasks, merged again, and given more points."""

import csv
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import assert_same_numbers
from support.studies import assert_same_result, finished, so_far, whole

import aqmc_dash as aq
from aqmc_dash._cli import main
from aqmc_dash._cli.settings import study_for
from aqmc_dash._studies.continuing import restored
from aqmc_dash._studies.task_number import TaskNumber

RING = {"nx": 4, "ny": 1, "mu": -0.5, "beta": 0.4, "warmup": 4, "sweeps": 8, "chains": 2, "check_convergence": False}
FREE = {"nx": 3, "ny": 1, "U": 0, "mu": 0, "beta": 0.2, "chains": 1, "check_convergence": False}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # main would take over this process's Ctrl-C


def command(settings, output, *flags):
    Path("in.toml").write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
    return main(["run", "in.toml", "-o", output, "--quiet", *flags])


def task(settings, number, total):
    return study_for(dict(settings), None, TaskNumber(number, total))


def test_a_split_scan_is_the_whole_one_in_any_order():
    settings = RING | {"method": "dqmc", "U": [4, 2], "beta": [0.2, 0.4]}
    parts = [finished(task(settings, number, 3)) for number in (1, 2, 3)]
    expected = whole(settings)
    assert_same_result(aq.merge(parts[::-1]), expected)
    with pytest.warns(UserWarning, match=r"Missing points, 1 of 4: beta = 0.4, U = 2\. Missing tasks: 2 of 3"):
        most = aq.merge([parts[2], parts[0]])
    assert most.energy.isnull().values.tolist() == [[False, False], [False, True]]
    assert_same_result(aq.merge([parts[1], most]), expected)
    assert_same_result(finished(restored(most)), expected)
    with pytest.raises(aq.ParameterError, match=r"At beta = 0.4, U = 2: Seed 1 appears twice"):
        aq.merge([expected, parts[1]])


def test_tasks_get_like_work_whatever_their_cores_and_length():
    settings = RING | {"beta": [1, 2, 3, 4, 5, 6, 7, 8], "method": "dqmc"}

    def shares(**changes):
        return [[point.p.beta for point in task(settings | changes, number, 4).points] for number in (1, 2, 3, 4)]

    assert shares() == shares(chains=7, sweeps=None, time_limit=5) == [[1, 8], [2, 7], [3, 6], [4, 5]]
    assert task(settings, 9, 9) is None and task(RING, 3, 3) is None


SLATER = {"nx": 4, "ny": 1, "density": 0.5, "warmup": 4, "sweeps": 8, "chains": 3, "check_convergence": False}


@pytest.mark.parametrize(
    "settings",
    [
        SLATER | {"density": 0.8, "beta": 0.4},
        SLATER | {"method": "constrained_path", "walkers": 8, "back_propagation": 0.5, "density": 1},
        pytest.param(SLATER | {"method": "variational", "layers": 1}, marks=pytest.mark.slow),
    ],
    ids=["tuned", "constrained", "variational"],
)
def test_the_tasks_of_one_point_have_the_chains_of_the_whole_run(settings):
    first, second = (finished(task(settings, number, 2)) for number in (1, 2))
    assert (first.sizes["chain"], second.sizes["chain"]) == (2, 1)
    assert_same_result(aq.merge([second, first]), whole(settings))
    with pytest.warns(UserWarning, match="Missing tasks: 1 of 2"):
        assert aq.parameters_of(aq.merge([second])).chains == 1


def test_a_task_resumes_from_any_stage_and_its_preparation_heeds_no_clock():
    settings = SLATER | {"density": 0.8, "beta": 0.4, "time_limit": 100}
    study = task(settings, 2, 2)
    expected = finished(task(settings, 2, 2))
    for _ in range(20):
        study.points[0].work_here(0.0)
        assert not study.points[0].keep_time(0.99, [])
    study = restored(so_far(study))
    while not study.points[0].has_measured:
        study.points[0].work_here(0.0)
    assert_same_result(finished(restored(so_far(study))), expected)


def test_the_tasks_of_one_point_share_its_target_error():
    (point,) = task(FREE | {"chains": 4, "target_error": 0.01}, 1, 4).points
    assert point.p.target_error == 0.02
    assert task({name: value for name, value in FREE.items() if name != "chains"}, 1, 5).p.chains == 5


def test_twists_are_split_merged_and_extended_by_the_command(capsys):
    settings = FREE | {"nx": [3, 4], "twists": 1}
    for flags in ([], ["--resume", "--twists", "2"]):
        for number in (1, 2):
            assert command(settings, f"part{number}.nc", "--task", f"{number}/2", *flags) == 0
    assert main(["merge", "part2.nc", "part1.nc", "-o", "all.nc"]) == 0
    merged = aq.load("all.nc")
    expected = whole(settings | {"twists": 3})
    assert_same_numbers(merged, expected.isel(twist=[0, 1]))
    assert_same_numbers(finished(restored(merged, {"twists": 3})), expected)

    assert main(["table", "all.nc", "-o", "all.csv"]) == 0
    with open("all.csv", encoding="utf-8-sig", newline="") as file:
        assert [float(row["energy"]) for row in csv.DictReader(file)] == merged.energy.values.ravel().tolist()

    before = Path("part1.nc").read_bytes()
    for flags, words in (
        (["--task", "2/2"], "holds task 1/2, so it cannot be resumed as task 2/2"),
        ([], "cannot be resumed as the whole run"),
        (["--task", "0/2"], "with I from 1 to N"),
        (["--task", "1/2", "--nx", "3"], "is a scan over nx"),
        (["--task", "1/2", "--nx", "3", "4", "5", "--mu", "1"], "mu is 0.0 in one and 1.0 in the other"),
    ):
        assert command(settings, "part1.nc", "--resume", *flags) == 2 and words in capsys.readouterr().err
    assert Path("part1.nc").read_bytes() == before
    assert command(settings, "part3.nc", "--task", "3/3") == 0 and not os.path.exists("part3.nc")


def test_only_the_new_values_are_run():
    first = whole(RING | {"U": [4, 2]})
    study = restored(first, {"U": [4, 3, 2]})
    assert [point.has_measured for point in study.points] == [True, False, True]
    assert_same_result(finished(study), whole(RING | {"U": [4, 3, 2]}))
    assert restored(first, {"U": [3]}).labels["U"].tolist() == [2, 3, 4]


def test_new_points_get_the_time_limit_and_the_old_ones_rest_even_after_a_break():
    first = aq.scan(aq.Parameters(**RING), U=[2], progress=False)
    timed = so_far(restored(first, time_limit=0.2), "finished").assign_attrs(seconds=0.2)
    interrupted = so_far(restored(timed, {"U": [2, 4]}))
    both = aq.resume(interrupted, progress=False)
    np.testing.assert_array_equal(both.energy.sel(U=[2]), first.energy)
    assert both.sweeps_done.sel(U=2).values.tolist() == [8, 8] and both.attrs["seconds"] >= 0.2
    assert not restored(interrupted, time_limit=1).resting


def test_a_scan_over_electrons_keeps_its_spins_when_it_grows():
    settings = FREE | {"nx": 4, "boundary_x": "open", "mu": None, "beta_trial": np.inf, "zeeman": -0.4}
    expected = whole(settings | {"electrons": [3, 4, 5]})
    grown = finished(restored(whole(settings | {"electrons": [3, 4]}), {"electrons": [5]}))
    assert_same_result(grown, expected)


@pytest.mark.parametrize("name", ["out.csv", "out.JSON", "out.nc.gz"])
def test_a_misleading_name_is_refused_before_any_work(name, capsys):
    assert command(FREE, name) == 2 and "would mislead" in capsys.readouterr().err
    assert main(["merge", "absent.nc", "-o", name]) == 2 and "would mislead" in capsys.readouterr().err
    assert main(["table", "absent.nc", "-o", "out.nc"]) == 2 and "would mislead" in capsys.readouterr().err
    with pytest.raises(aq.FileError, match="would mislead"):
        aq.start(aq.Parameters(**FREE), output=name)
    with pytest.raises(aq.FileError, match="would mislead"):
        aq.save(xr.Dataset(), name)
    assert os.listdir() == ["in.toml"]
