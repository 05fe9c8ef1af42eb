"""A result back into its study, to go on with it: as it stood, for longer, or with more values on its axes."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from .._analysis.record import Axes, changed_by
from .._analysis.spin_tables import SPIN
from .._errors import FileError, ParameterError
from .._parameters import LENGTH, SAMPLING, Parameters, changed_values, check_names, quietly_replaced
from .axes import check_size, grid, parse_axes
from .chern import BerryScan
from .contrasts import changes_to
from .forecast import check_memory
from .job_array import ChainTask, ScanTask, share_of_points
from .scan import RESTING, Scan
from .stored_study import Place, StoredPoint, StoredStudy, shared_parameters
from .task_number import TaskNumber
from .uniting import Placed, cells_of, check_same, entry_for, places_of, scan_around, united_axes


def restored(result: xr.Dataset, more: Mapping[str, Any] | None = None, **length: Any) -> Scan:
    """The study that made a result, with any new end. `more` holds values for its axes, as `scan` takes them."""
    stored = StoredStudy(result)
    p = _lasting(stored.p, length)
    if not more:
        return _filled(stored, stored.empty_scan(p), {}, bool(length))
    axes = parse_axes(more, p.nz is not None, changed_values(p) | _first_changes(stored.axes))
    check_names(changed_by(axes))
    return _filled(stored, *_widened(stored, stored.p, p, axes), bool(length))


def restored_as(result: xr.Dataset, asked: Scan, task: TaskNumber | None, spin: int) -> Scan:
    """For a command that states all its settings again, in the empty scan `asked`. It was given this `spin_excess`."""
    stored = StoredStudy(result)
    if stored.task != task:
        saved, given = (f"task {one}" if one else "the whole run" for one in (stored.task, task))
        raise FileError(f"The output holds {saved}, so it cannot be resumed as {given}. Give each its own file.")
    if stored.berry_grid != (asked.grid if isinstance(asked, BerryScan) else None):
        raise ParameterError("berry_grid", "The settings do not match the saved run's: berry_grid differs.")
    for dim in stored.axes.keys() - asked.axes.keys():
        raise ParameterError(dim, f"The saved run is a scan over {dim}. Give the values that it has, and any more.")
    before = shared_parameters(result)  # a migration may restate them
    if stored.berry_grid:
        check_same(before, asked.p, LENGTH)
    else:
        whole, further = _widened(stored, before, asked.p, asked.axes, spin)
        if further or len(whole.cells) > len(places_of(stored.axes)):
            return _filled(stored, whole, further, has_new_end=True)
    p = _lasting(stored.p, {name: getattr(asked.p, name) for name in LENGTH})
    return _filled(stored, stored.empty_scan(p), {}, has_new_end=True)


def _lasting(p: Parameters, length: Mapping[str, Any]) -> Parameters:
    return quietly_replaced(p, **{**dict.fromkeys(LENGTH), **length}) if length else p


def _first_changes(axes: Axes) -> dict[str, Any]:
    """The lattice of a scan's first point. Twists follow from it, and the record may hold another."""
    first = {name: value for entries in axes.values() for name, value in entries[0][1].items()}
    return {name: value for name, value in first.items() if name != "seed" and not name.startswith("twist_")}


def _widened(
    stored: StoredStudy, before: Parameters, p: Parameters, more: Axes, spin: int | None = None
) -> tuple[Scan, Place]:
    """The empty scan with the old values and `more`, and where the old points stand on any axes that are new."""
    if stored.berry_grid:
        raise ParameterError(next(iter(more)), "The Berry flux takes no further values. Start another run.")
    further = {dim: entry_for(before, dim, entries) for dim, entries in more.items() if dim not in stored.axes}
    for dim in further:
        if (changed_by({dim: more[dim]}) - {SPIN}) & changed_by(stored.axes):
            raise ParameterError(dim, f"{dim} cannot be scanned here: an axis of the saved scan sets it too.")
    if further and stored.task and not stored.axes:
        raise ParameterError(next(iter(more)), "A task of a single point cannot become a scan. Merge the tasks first.")
    old = {dim: [entry] for dim, entry in further.items()} | stored.axes
    axes = united_axes([more if more.keys() == old.keys() else old | more, old])
    check_size(axes)
    cells = zip(places_of(stored.axes), grid(before, stored.axes), strict=True)
    whole, _ = scan_around([Placed(further | place, one) for place, one in cells], p, axes, LENGTH, spin)
    return whole, further


def _filled(stored: StoredStudy, whole: Scan, further: Place, has_new_end: bool) -> Scan:
    """The study with the points that were stored, and with fresh ones for the rest."""
    cells = cells_of(whole.axes, (further | point.place for point in stored.points))
    held = {whole.cells[cell]: point for cell, point in zip(cells, stored.points, strict=True)}
    study = whole
    names = [name for name in SAMPLING if not (has_new_end and name in LENGTH)]
    if stored.task and not whole.axes:
        study = ChainTask(whole.p, stored.task)
        names = []  # its chains follow from its number
    elif stored.task:
        share = sorted([*held, *_share_of_new_points(stored, whole, further, stored.task)])
        study = ScanTask(whole, share, stored.task)
        held = {position: held[index] for position, index in enumerate(share) if index in held}

    settings = study.point_settings
    for index, point in held.items():
        if own := changes_to(point.p, settings[index], names):
            study.own_sampling[index] = own
            settings[index] = quietly_replaced(settings[index], **own)
    check_memory(settings)
    study.points = [study.fresh_point(index, p) for index, p in enumerate(settings)]
    has_grown = len(held) < len(settings)
    for index, point in held.items():
        if point.restored(study.points[index]).has_measured and _rests(point, settings[index], has_grown):
            study.resting.add(index)
    # A time limit that the earlier points have used up would leave nothing for the new ones.
    study.earlier_seconds = 0.0 if has_grown and study.p.time_limit else stored.seconds()
    study.earlier_core_seconds = stored.seconds("core_seconds")
    study.tuning_seconds = stored.seconds("tuning_seconds")
    return study


def _rests(point: StoredPoint, now: Parameters, has_grown: bool) -> bool:
    """A point that has ended keeps its numbers while others run, unless its own end has been moved."""
    if has_grown:
        return point.has_ended and not changes_to(now, point.p, ("sweeps", "target_error"))
    return point.status == RESTING and not changes_to(now, point.p, LENGTH)


def _share_of_new_points(stored: StoredStudy, whole: Scan, further: Place, task: TaskNumber) -> list[int]:
    old = {whole.cells[cell] for cell in cells_of(whole.axes, (further | place for place in places_of(stored.axes)))}
    new = set(whole.cells) - old
    if new and len(old) < task.total:  # those tasks have no file, and would take their shares of the whole new scan
        cause = f"This scan had only {len(old)} points for its {task.total} tasks, so they cannot share out more"
        raise ParameterError("task", f"{cause}. Merge the tasks, and resume the merged result.")
    return share_of_points(whole, new, task)
