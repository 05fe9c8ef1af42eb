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
    LENGTH,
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


def study_for(settings: dict[str, Any], saved: Any) -> Any:
    """With a `saved` result, that one is continued. The imports are slow, so `--help` does not wait for them."""
    from .._analysis.record import asked_parameters, changed_by
    from .._studies.axes import axes_of, parse_axes, scan_cautions
    from .._studies.chern import BerryScan
    from .._studies.continuing import check_same_settings, restored
    from .._studies.counting import counted, first_filling
    from .._studies.scan import Scan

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
    # The default number of chains depends on the machine.
    inherited = {"chains": asked_parameters(saved).chains} if saved is not None else {}
    fixed = inherited | shared
    sides = _sides(settings) if "size" in scanned else ()
    fixed |= {name: value for name, value in first.items() if name in (*scanned, *sides)}
    doubts: list[str] = []
    if first_filling(axes):
        values = {name: coerce(declared(name), value) for name, value in fixed.items()}
        axes, doubts = counted(values, axes, None if saved is None else axes_of(saved))
        fixed |= first_filling(axes)
    p = Parameters(**fixed)
    if saved is not None:
        p = quietly_replaced(p, flux_centre=values_of(asked_parameters(saved))[FLUX_CENTRE])
    if grid is not None and axes:
        raise ParameterError("berry_grid", "berry_grid cannot be combined with a scan. Give single values.")
    study = Scan(p, axes) if grid is None else BerryScan(p, grid)
    for line in scan_cautions(p, axes, study.settings) + doubts:
        warnings.warn(line, UserWarning, stacklevel=2)
    if saved is None:
        return study
    check_same_settings(saved, study)
    return restored(saved, **{name: getattr(p, name) for name in LENGTH})
