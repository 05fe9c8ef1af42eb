"""Studies that are run in the calling thread, which saves the time that workers and files take."""

import xarray as xr

from aqmc_dash._cli.settings import study_for


def finished(study):
    for index, point in enumerate(study.points):
        while not point.finished and index not in study.resting:
            point.work_here(1.0)
    return so_far(study, "finished")


def so_far(study, state="stopped"):
    return study.result([point.table() for point in study.points], state, 0.0)


def whole(settings):
    return finished(study_for(dict(settings), None))


def assert_same_result(first, second):
    xr.testing.assert_equal(first, second)
    for name in first.attrs.keys() | second.attrs.keys():
        assert name.endswith("seconds") or first.attrs[name] == second.attrs[name], name
