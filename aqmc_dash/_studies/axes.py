"""The axes of a scan: from the keywords that a user gives, or from a result, to the parameters of every point."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import param
import xarray as xr
from numpy import ndarray

from .._analysis.record import TWIST, Axes, cell_changes, remaining_axes
from .._analysis.spin_tables import is_table
from .._errors import ParameterError
from .._model.directions import along
from .._parameters import (
    COMPOUND,
    Parameters,
    applies,
    cautions,
    changed_values,
    declared,
    quietly_replaced,
    read_files,
    values_of,
)
from .._parameters.array_values import cell_of
from .._parameters.coercion import coerce, is_blank
from .._parameters.declarations import count
from .._parameters.relevance import Values, has_third_axis
from .._reading import Reading
from .._reading.size_limits import MAX_SITES
from .counting import ELECTRONS
from .twists import TWISTS, twist_axis

MAX_POINTS = 1000
COLD = 20.0
# Axes that are no parameters, and those that they set. `counted` turns a number of electrons into a density.
DERIVED_AXES = {"size": ("nx", "ny"), ELECTRONS: ("density",)}


class _Counts(param.Parameterized):
    electrons = count(1, 1, 2 * MAX_SITES, "Electrons", "The number of electrons.")
    twists = count(1, 1, MAX_POINTS, "Twists", "The number of quasi-random twists.")


_ELECTRONS = _Counts.param[ELECTRONS]


def contenders(
    beta_trial: float = COLD, projector: bool = False, variational: bool = False, constrained_path: bool = False
) -> dict[str, dict[str, Any]]:
    """The methods that the page compares, as an axis for `scan`.

    Parameters
    ----------
    beta_trial : float, default 20
        The inverse temperature of the cold trial state, for "aqmc_cold" and "projector".
    projector, variational, constrained_path : bool, default False
        Whether to add these methods to "dqmc", "aqmc" and "aqmc_cold".

    Returns
    -------
    dict
        For each label, the parameters that it changes. Give it as `scan(p, contender=...)`.

    Raises
    ------
    ParameterError
        If `beta_trial` is invalid.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> aq.contenders(beta_trial=10)["aqmc_cold"]
    {'method': 'aqmc', 'beta_trial': 10.0}
    """
    beta_trial = coerce(declared("beta_trial"), beta_trial)
    found: dict[str, dict[str, Any]] = {
        "dqmc": {"method": "dqmc", "beta_trial": 0.0},
        "aqmc": {"method": "aqmc", "beta_trial": 0.0},
        "aqmc_cold": {"method": "aqmc", "beta_trial": beta_trial},
    }
    if projector:
        found["projector"] = {"method": "projector", "beta_trial": beta_trial}
    if variational:
        found["variational"] = {"method": "variational"}
    if constrained_path:
        found["constrained_path"] = {"method": "constrained_path"}
    return found


def _coerced(changes: Mapping[str, Any], with_z: bool = False) -> dict[str, Any]:
    """How bonds and pairs are read depends on the axes. A file of bonds brings its cell with it."""
    with_z = with_z or has_third_axis(changes)
    for name in ("bonds", "interactions"):
        given = changes.get(name)
        if not is_blank(given) and not isinstance(given, ndarray):
            reading = read_files(name, given, with_z)
            for note in () if isinstance(given, Reading) else reading.notes:
                warnings.warn(note, UserWarning, stacklevel=2)
            changes = {**cell_of(reading), **changes, name: reading}
    return {name: coerce(declared(name), value) for name, value in changes.items()}


def _axis(name: str, values: Any, with_z: bool) -> tuple[str, list[tuple[Any, dict[str, Any]]]]:
    if isinstance(values, Mapping):
        if name != "contender" or not all(isinstance(changes, Mapping) for changes in values.values()):
            raise ParameterError(name, "Named settings go in contender={'label': {'parameter': value}}.")
        return name, [(str(label), _coerced(changes, with_z)) for label, changes in values.items()]
    names = DERIVED_AXES.get(name, (name,))
    declaration = _ELECTRONS if name == ELECTRONS else declared(names[0])
    if name in COMPOUND:
        remedy = f"Give each value a name, as in contender={{'first': {{{name!r}: ...}}, ...}}"
        raise ParameterError(
            name, f"{name} cannot be scanned, since an array or a table cannot label an axis. {remedy}."
        )
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
        remedy = "Give a single one as the density" if name == ELECTRONS else "Put a single one in Parameters"
        raise ParameterError(name, f"A scan needs a list of values for {name}. {remedy}.")
    labels = [coerce(declaration, value) for value in itertools.islice(values, MAX_POINTS + 1)]
    if None in labels:
        remedy = f"Give a number for every point, or name them, as in contender={{'blank': {{{name!r}: None}}, ...}}"
        raise ParameterError(name, f"A scan over {name} cannot hold None. {remedy}.")
    # The variable `density` is the one reached, so the dimension needs another name.
    return "target_density" if name == "density" else name, [(label, dict.fromkeys(names, label)) for label in labels]


def _with_twists(axes: Axes, number: Any, shared: Values | None) -> Axes:
    """They come last, so that the twists of one model stand together."""
    if shared is None:
        raise ParameterError(TWISTS, "twists cannot be given here. Use scan.")
    if isinstance(number, Iterable) and not isinstance(number, str):
        raise ParameterError(TWISTS, "twists takes one number, such as 16. To choose them, scan twist_x and twist_y.")
    return axes | {TWIST: twist_axis(coerce(_Counts.param[TWISTS], number), shared, axes)}


def parse_axes(given: Mapping[str, Any], with_z: bool = False, shared: Values | None = None) -> Axes:
    """`with_z` says that the lattice has a third axis, which `size` then sets too.

    `shared` are the settings that are not scanned. The twists follow from their lattice and their seed.
    """
    axes = dict(_axis(name, values, with_z) for name, values in given.items() if name != TWISTS)
    if with_z and "size" in axes and "nz" not in axes:
        axes["size"] = [(side, changes | {"nz": side}) for side, changes in axes["size"]]
    if TWISTS in given and all(axes.values()) and math.prod(map(len, axes.values())) <= MAX_POINTS:
        axes = _with_twists(axes, given[TWISTS], shared)
    varied: set[str] = set()
    for name, entries in axes.items():
        if not entries or len({label for label, _ in entries}) < len(entries):
            raise ParameterError(name, f"The values of {name} must be distinct, and at least one.")
        changed = {"mu" if key == "density" else key for _, changes in entries for key in changes}
        if "time_limit" in changed or changed & varied:
            cause = "time_limit is that of the whole scan" if "time_limit" in changed else "another axis sets it too"
            raise ParameterError(name, f"{name} cannot be scanned here: {cause}. Leave it out.")
        varied |= changed
    check_size(axes)
    return axes


def check_size(axes: Axes) -> None:
    if math.prod(map(len, axes.values())) > MAX_POINTS:
        remedy = "Run it as several scans, and merge them"
        raise ParameterError(next(iter(axes)), f"This scan is past the limit of {MAX_POINTS} points. {remedy}.")


def without_tables(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Those of an entry's changes that do not depend on the other axes."""
    return {name: value for name, value in changes.items() if not is_table(name, value)}


def axes_of(result: xr.Dataset) -> Axes:
    """The axes that a result has. For a slice of a scan, these are the dimensions and labels that are left."""
    return coerced_axes(remaining_axes(result))


def coerced_axes(recorded: Axes) -> Axes:
    """With the values that their JSON stands for."""
    return {
        dim: [(label, changes | _coerced(without_tables(changes))) for label, changes in entries]
        for dim, entries in recorded.items()
    }


def grid(p: Parameters, axes: Axes) -> list[Parameters]:
    """Every point's parameters, in C order."""
    return [quietly_replaced(p, **changes) for changes in cell_changes(axes)]


def scan_cautions(p: Parameters, axes: Axes, points: Sequence[Parameters]) -> list[str]:
    """What the constructor would say of the points, each once, and without what it has said of `p`."""
    settings = [values_of(point) for point in points]
    lines = []
    # A setting that some points use is no mistake at the others, as the ramp in a comparison with DQMC.
    idle = {name for name in changed_values(p) if any(applies(name, values) for values in settings)}
    idle -= set(along("boundary_"))  # but a boundary that loses its phase makes another model
    for dim, entries in axes.items():
        names = {name for _, changes in entries for name in changes}
        if len(entries) > 1 and not any(applies(name, values) for name in names for values in settings):
            lines.append(f"{dim} has no effect beside the other settings, so the scan over it repeats one result.")
            idle |= names
    known = cautions(p)
    return list(dict.fromkeys(lines + [line for one in points for line in cautions(one, idle) if line not in known]))
