"""From a parameter file and the flags beside it to the study that they describe."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._errors import ParameterError
from .._files.parameter_file import SettingsFile, contenders_in, with_paths
from .._model.directions import AXES, PLANE, along
from .._parameters import (
    ARRAYS,
    BY_SPIN,
    COMPOUND,
    FLUX_CENTRE,
    NAMES,
    Parameters,
    check_names,
    declared,
    quietly_replaced,
    read_files,
    values_of,
)
from .._parameters.coercion import coerce
from .._parameters.hints import unknown_name
from .._parameters.relevance import has_third_axis
from .._studies.task_number import TaskNumber

# These are no parameters.
AXIS_FLAGS = {
    "size": "Sets nx, ny and any nz.",
    "electrons": "Scans the number of electrons.",
    "twists": "Scans so many quasi-random twists, for their average.",
}
# A flag, and what it removes.
_OUTDATES = {
    "density": ("mu", "electrons"),
    "mu": ("density", "electrons"),
    "electrons": ("mu", "density"),
    "size": ("nx", "ny"),
}
_FEWEST_CHAINS = 2  # as on a machine with one core, so that chains can be compared


def _flag_value(name: str, words: list[str]) -> Any:
    if name not in COMPOUND:
        return words if len(words) > 1 else words[0]
    values = [with_paths(word, Path()) for word in words if name in ARRAYS]
    if any(isinstance(value, Path) for value in values):
        if len(values) > (2 if name in BY_SPIN else 1):
            raise ParameterError(name, f"{name} takes one file, or numbers. Quote a path that has spaces in it.")
        return values if len(values) > 1 else values[0]
    return " ".join(words)


def _sides(settings: Mapping[str, Any]) -> tuple[str, ...]:
    """The parameters that `size` sets."""
    return along("n", len(AXES) if has_third_axis(settings) else PLANE)


def merged_settings(file: SettingsFile, flags: Mapping[str, list[str]]) -> dict[str, Any]:
    """A flag wins over everything in the file, its contenders included."""
    given = {name: _flag_value(name, words) for name, words in flags.items()}
    dropped = {*given, *(name for flag in given for name in _OUTDATES.get(flag, ()))}
    if "size" in file.values and not isinstance(file.values["size"], list) and "size" not in given:
        file.values = dict.fromkeys(_sides(file.values | given), file.values["size"]) | file.values
        del file.values["size"]
    settings = {name: value for name, value in file.values.items() if name not in dropped} | given
    for label, changes in contenders_in(settings).items():
        kept = {name: value for name, value in changes.items() if name not in dropped}
        settings["contender"] = settings["contender"] | {label: kept}
    if "size" in settings and not isinstance(settings["size"], list):
        side = settings.pop("size")
        from_flag = {"nz": side} if "size" in given and "nz" not in given and has_third_axis(settings) else {}
        settings = dict.fromkeys(_sides(settings), side) | settings | from_flag
    return settings


def read_arrays(settings: dict[str, Any]) -> list[str]:
    """Replace the names of files by their contents. Returns lines that say what was read."""
    lines = []
    for some in (settings, *contenders_in(settings).values()):
        for name in [name for name in ARRAYS if name in some]:
            parts = some[name] if isinstance(some[name], list) else [some[name]]
            if any(isinstance(part, Path) for part in parts):
                some[name] = reading = read_files(name, some[name], has_third_axis(settings | some))
                lines += [f"{name}: {reading.summary}", *reading.notes]
    return lines


def study_for(settings: dict[str, Any], saved: Any, task: TaskNumber | None = None) -> Any:
    """With a `saved` result, that one is continued. It is None for a task that has nothing to do."""
    # These imports are slow, so `--help` does not wait for them.
    from .._analysis.record import changed_by
    from .._studies.axes import parse_axes, scan_cautions
    from .._studies.chern import BerryScan
    from .._studies.continuing import restored_as
    from .._studies.counting import counted, first_filling
    from .._studies.job_array import task_of
    from .._studies.scan import Scan
    from .._studies.stored_study import shared_parameters

    grid = settings.pop("berry_grid", None)
    for name in settings.keys() - {*NAMES, *AXIS_FLAGS, "contender"}:
        raise unknown_name(name, (*NAMES, *AXIS_FLAGS, "contender", "berry_grid"))
    if not isinstance(settings.get("electrons", []), list):
        settings["electrons"] = [settings["electrons"]]
    scanned = {
        name: value for name, value in settings.items() if isinstance(value, list | dict) and name not in COMPOUND
    }
    if "twists" in settings:
        scanned["twists"] = settings["twists"]
    shared = {name: value for name, value in settings.items() if name not in scanned}
    axes = parse_axes(scanned, has_third_axis(settings), shared)
    check_names(changed_by(axes))
    first = {name: value for entries in axes.values() for name, value in entries[0][1].items()}
    before = None if saved is None else shared_parameters(saved)
    # The default number of chains depends on the machine, but the tasks of a single point must agree on it.
    if before is not None:
        shared = {"chains": before.chains} | shared
    elif task and not axes and grid is None:
        shared = {"chains": int(min(max(task.total, _FEWEST_CHAINS), declared("chains").bounds[1]))} | shared
    fixed = dict(shared)
    sides = _sides(settings) if "size" in scanned else ()
    twists = along("twist_") if "twists" in scanned else ()  # without one, the shell may be open
    fixed |= {name: value for name, value in first.items() if name in (*scanned, *sides, *twists)}
    doubts: list[str] = []
    if first_filling(axes):
        values = {name: coerce(declared(name), value) for name, value in fixed.items()}
        axes, doubts = counted(values, axes)
        fixed |= first_filling(axes)
    p = Parameters(**fixed)
    if before is not None:
        p = quietly_replaced(p, flux_centre=values_of(before)[FLUX_CENTRE])
    if grid is not None and axes:
        raise ParameterError("berry_grid", "berry_grid cannot be combined with a scan. Give single values.")
    whole = Scan(p, axes, empty=True) if grid is None else BerryScan(p, grid, empty=True)
    for line in scan_cautions(p, axes, whole.settings) + doubts:
        warnings.warn(line, UserWarning, stacklevel=2)
    if saved is not None:
        return restored_as(saved, whole, task, coerce(declared("spin_excess"), shared.get("spin_excess", 0)))
    study = task_of(whole, task) if task else whole
    if study:
        study.fill()
    return study
