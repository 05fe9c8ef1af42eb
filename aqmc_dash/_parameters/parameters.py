"""The public `Parameters` class, and the functions through which the other layers read its values."""

import textwrap
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self, TypeVar

import numpy as np

from .._model.ansatz import ANSATZ_OF
from .._model.model import Model
from .._model.trials import TRIALS
from .._reading import Reading
from .array_values import OF_CELL, cell_of, read_files, with_cell
from .building import build_geometry, build_model
from .coercion import coerce, is_blank
from .consistency import check_limit, checked_geometry, checked_model, on_sites
from .declarations import ARRAYS, DEFAULTS, FLUX_CENTRE, NAMES, Settings, check_names, declared, defaults_beside
from .pair_rows import in_full
from .relevance import applies, has_third_axis, ignored
from .surprises import lost_neighbours, surprises
from .units import LIMITS

# Their defaults are ordinary values, so even a value that equals its default is worth a warning when it is ignored.
_NEVER_NEUTRAL = ("density", "nx", "ny", "beta", "tau_max")


class Parameters(Settings):
    """A Hubbard model, a method and the length of a run.

        H(u) = K - mu N + u sum_i (n_i,up - 1/2)(n_i,dn - 1/2)

    Energies are in the unit of the hopping, which is 1 by default, and angles in units of pi. A number may be given
    as text, such as "7/8", and an array as a `pathlib.Path` to a file. Two sets of parameters are equal if all
    their values are.

    Parameters
    ----------
    {parameters}

    Raises
    ------
    ParameterError
        If a name is unknown, a value is invalid, or two settings contradict each other.
    FileError
        If the file that is given for an array cannot be read.

    Warns
    -----
    UserWarning
        If a setting has no effect, such as `density` beside `mu`; if something had to be assumed or dropped to
        read a file; or if a periodic direction is too short for all the neighbours of a site.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> p = aq.Parameters(nx=8, U=6, density="3/4")
    >>> p.replace(beta=4)
    Parameters(nx=8, U=6.0, density=0.75, beta=4.0)
    """

    _named: frozenset[str] = frozenset()  # what the user gave
    _notes: Mapping[str, Sequence[str]] = {}  # on each array that came from a file: what was assumed or dropped
    _with_bonds: frozenset[str] = frozenset()  # what came with the file of the bonds, and goes with it
    _by_coordinates: Mapping[str, Reading] = {}  # the tables that are placed anew whenever the lattice changes
    _flux_centre: str = DEFAULTS[FLUX_CENTRE]
    _is_set_up = False
    _model: Model | None = None

    def __init__(self, **values: Any) -> None:
        check_names(values)
        notes = self._set_up(values, by_user=True)
        _warn([*notes, *cautions(self)])

    def _set_up(self, given: Mapping[str, Any], by_user: bool = False) -> list[str]:
        """Returns the notes on the files that it has read. A user who gives no density may be about to scan it."""
        with_z = has_third_axis(given)
        readings = {name: read_files(name, value, with_z) for name, value in given.items() if _is_array(name, value)}
        values = {name: reading.values for name, reading in readings.items()}
        values |= {name: coerce(declared(name), value) for name, value in given.items() if name not in readings}
        implied = {name: value for name, value in defaults_beside(values).items() if value != DEFAULTS[name]}
        cell = cell_of(readings["bonds"]) if "bonds" in readings else {}
        implied |= {name: value for name, value in cell.items() if name not in given}
        read_now = [reading for name, reading in readings.items() if not isinstance(given[name], Reading)]
        if "interactions" in readings:
            readings["interactions"] = in_full(readings["interactions"], DEFAULTS | implied | values)
            values["interactions"] = readings["interactions"].values
        self._by_coordinates = {name: reading for name, reading in readings.items() if reading.coordinates}
        for name, reading in self._by_coordinates.items():
            values[name] = on_sites(name, reading, DEFAULTS | implied | values)
        centre = values.pop(FLUX_CENTRE, DEFAULTS[FLUX_CENTRE])
        super().__init__(**implied | values)
        self._flux_centre = centre
        self._named = frozenset(values)
        self._notes = {name: reading.notes for name, reading in readings.items() if reading.notes}
        self._with_bonds = frozenset(cell.keys() - given.keys())
        self._is_set_up = True
        places = readings["interactions"].places if "interactions" in readings else ()
        self._model = checked_model(values_of(self), changed_values(self), by_user and "density" not in given, places)
        return [note for reading in read_now for note in reading.notes]

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or name == "name":
            super().__setattr__(name, value)
        elif self._is_set_up:
            self._assign(name, value)
        else:
            super().__setattr__(name, coerce(declared(name), value))

    def _assign(self, name: str, given: Any) -> None:
        """Other settings may be about to change too, so only this one is checked. A run checks them all."""
        check_names([name])
        reading = read_files(name, given, has_third_axis(values_of(self))) if _is_array(name, given) else None
        new_notes = reading.notes if reading and not isinstance(given, Reading) else ()
        if reading and name == "interactions":
            reading = in_full(reading, values_of(self))
        value = reading.values if reading else coerce(declared(name), given)
        if reading and reading.coordinates:
            value = on_sites(name, reading, values_of(self))
        if name in LIMITS and value is not None and abs(value) > LIMITS[name]:
            values = values_of(self) | {name: value}
            check_limit(name, values, checked_geometry(values))
        _warn(new_notes, stacklevel=4)
        is_new = not same_value(value, getattr(self, name))
        if is_new:
            self._notes = {**self._notes, name: reading.notes if reading else ()}
        if any(name in kind.adjustable for kind in TRIALS.values()):
            self._named |= {name}
        self._model = None
        super().__setattr__(name, value)
        self._with_bonds -= {name}
        self._by_coordinates = {other: table for other, table in self._by_coordinates.items() if other != name}
        if reading and reading.coordinates:
            self._by_coordinates = {**self._by_coordinates, name: reading}
        if name == "bonds" and (is_new or (reading and cell_of(reading))):
            self._take_cell(cell_of(reading) if reading else {})

    def _take_cell(self, cell: Mapping[str, np.ndarray]) -> None:
        """What came with the old bonds gives way to what comes with the new ones. The user's own values stay."""
        free = [name for name in OF_CELL if name in self._with_bonds or getattr(self, name) is None]
        for name in free:
            super().__setattr__(name, cell.get(name))
        self._with_bonds = frozenset(cell.keys() & free)

    def replace(self, **changes: Any) -> Self:
        """A copy with these changes, as if they had been given to the constructor.

        Parameters
        ----------
        **changes
            Any of the constructor's arguments. A new `density` turns tuning back on, unless `mu` comes with it.

        Returns
        -------
        Parameters
            The checked copy. This object stays as it is.

        Raises
        ------
        ParameterError
            If the constructor would raise it.

        Examples
        --------
        >>> import aqmc_dash as aq
        >>> aq.Parameters(U=6).replace(time_limit=10) == aq.Parameters(U=6, time_limit=10)
        True
        """
        check_names(changes)
        changed, notes = replaced(self, changes, by_user=True)
        # Moving on to another method or to a fixed mu leaves settings behind, and that is no mistake.
        notes += [text for name, text in _ignored_settings(changed).items() if name in changes]
        known = list(lost_neighbours(model_of(self).geometry)) if self._model else []
        _warn(notes + [text for text in lost_neighbours(model_of(changed).geometry) if text not in known])
        return changed

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Parameters):
            return NotImplemented
        return all(map(same_value, values_of(self).values(), values_of(other).values()))

    def __hash__(self) -> int:
        """Equal objects must have equal hashes, and any value may be changed later, so none can enter."""
        return hash(Parameters)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_model"}

    def __repr__(self) -> str:
        return f"Parameters({', '.join(f'{name}={value!r}' for name, value in changed_values(self).items())})"

    def __str__(self) -> str:
        """Every setting that has an effect or was changed."""
        values = values_of(self)
        changed = changed_values(self)
        settings = [
            f"{name}={_in_short(value)}"
            for name, value in values.items()
            if name in changed or (name in NAMES and value is not None and applies(name, values))
        ]
        return textwrap.fill(
            f"Parameters({', '.join(settings)})", 100, subsequent_indent="    ", break_on_hyphens=False
        )


def _in_short(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<{'x'.join(map(str, value.shape))}-array>"
    return f"<{', '.join(value)}>" if isinstance(value, Mapping) else repr(value)


def _help(name: str) -> str:
    entry = declared(name)
    default = "optional" if entry.default is None else f"default {entry.default!r}"
    kind = f"{{{', '.join(map(repr, entry.objects))}}}" if hasattr(entry, "objects") else type(entry).__name__.lower()
    return f"{name} : {kind}, {default}\n" + textwrap.indent(textwrap.fill(entry.doc, 100), "    ")


if Parameters.__doc__:
    # Python 3.13 removes the indentation of docstrings, and earlier versions keep it.
    _indent = "    " if "    {parameters}" in Parameters.__doc__ else ""
    _listed = textwrap.indent("\n".join(map(_help, NAMES)), _indent).lstrip()
    Parameters.__doc__ = Parameters.__doc__.replace("{parameters}", _listed)

P = TypeVar("P", bound=Parameters)


def same_value(first: Any, second: Any) -> bool:
    arrays = isinstance(first, np.ndarray) or isinstance(second, np.ndarray)
    return bool(np.array_equal(first, second) if arrays else first == second)


def _is_array(name: str, value: Any) -> bool:
    return name in ARRAYS and not is_blank(value)


def _warn(messages: Collection[str], stacklevel: int = 3) -> None:
    for message in messages:
        warnings.warn(message, UserWarning, stacklevel=stacklevel)


def not_implied(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that the constructor would not arrive at by itself, given the others."""
    defaults = defaults_beside(values)
    return {name: value for name, value in values.items() if not same_value(value, defaults[name])}


def _ignored_settings(p: Parameters) -> dict[str, str]:
    values = values_of(p)
    meant = (not_implied(values).keys() - {FLUX_CENTRE}) | (p._named & set(_NEVER_NEUTRAL))
    meant |= {name for name in p._named if isinstance(values[name], np.ndarray)}
    return {name: f"{name} is ignored, because {reason}." for name, reason in ignored(values) if name in meant}


def cautions(p: Parameters, idle: Collection[str] = ()) -> list[str]:
    """What the constructor warns of, and a scan for each point. `idle` settings are known to have no effect."""
    unused = [text for name, text in _ignored_settings(p).items() if name not in idle]
    return [*unused, *lost_neighbours(model_of(p).geometry)]


def values_of(p: Parameters) -> dict[str, Any]:
    """Every parameter's value by name, and the centre of the flux."""
    return {name: getattr(p, name) for name in NAMES} | {FLUX_CENTRE: p._flux_centre}


def was_given(p: Parameters, name: str) -> bool:
    """Whether the user gave this setting, even if with its default value."""
    return name in p._named or name in not_implied(values_of(p))


def held_fixed(p: Parameters) -> set[str]:
    """The settings that would be optimised, had they not been given."""
    if not ANSATZ_OF[p.method].optimises(values_of(p)):
        return set()
    return {name for name in TRIALS[p.trial].adjustable if name in p._named and getattr(p, name) is not None}


def changed_values(p: Parameters) -> dict[str, Any]:
    """The values that differ from their defaults, or that matter by being given. They make the same run again."""
    values = values_of(p)
    needed = not_implied(values).keys() | held_fixed(p)
    return {name: value for name, value in values.items() if name in needed or not same_value(value, DEFAULTS[name])}


def replaced(p: P, changes: Mapping[str, Any], by_user: bool = False) -> tuple[P, list[str]]:
    """The copy, and the notes on any files among the changes."""
    values = values_of(p)
    kept = {name: values[name] for name in p._named} | not_implied(values)
    if "density" in changes:
        kept.pop("mu", None)
    cell = {name: kept.pop(name) for name in p._with_bonds & kept.keys()}
    for name in kept.keys() & set(ARRAYS):
        if kept[name] is not None:
            as_read = p._by_coordinates.get(name) or Reading(kept[name], "", tuple(p._notes.get(name, ())))
            kept[name] = with_cell(as_read, cell) if name == "bonds" else as_read
    changed = type(p).__new__(type(p))
    notes = changed._set_up(kept | dict(changes), by_user)
    if changes.get("mu") is not None and "density" not in changes:
        changed._named -= {"density"}
    return changed, notes


def model_of(p: Parameters) -> Model:
    """The model that the parameters describe. It is kept, with its matrices, until one of them changes."""
    if p._model is None:
        values = values_of(p)
        p._model = build_model(values, build_geometry(values))
    return p._model


def remarks(p: Parameters) -> list[str]:
    """Sentences on how files were read, and on the settings that are ignored or whose effect may surprise."""
    on_files = [note for notes in p._notes.values() for note in notes]
    return [*on_files, *surprises(values_of(p), model_of(p)), *_ignored_settings(p).values()]
