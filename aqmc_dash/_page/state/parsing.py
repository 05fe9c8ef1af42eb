"""Settings as text, in the form that controls, links, lessons and presets share, and the parameters that they mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import ParameterError
from ..._model.cells import UnitCell
from ..._model.geometry import Geometry
from ..._model.lattices import sites_of
from ..._parameters import (
    ARRAYS,
    CHOICES,
    GROUPS,
    NAMES,
    Parameters,
    changed_values,
    declared,
    from_values,
    model_of,
)
from ..._parameters.array_values import OF_CELL
from ..._parameters.coercion import coerce
from ..._parameters.declarations import defaults_beside
from ..._parameters.hints import unknown_name
from ..._parameters.relevance import belongs
from ..._reading import Reading
from ..._reading.typed import parse_typed
from .limits import check_bonds, check_operators, check_sites
from .options import OPTION_NAMES, TaskOptions, declaration_of, parse_options

MAX_TEXT = 2000  # characters in one box, and for one setting in a link
OPERATORS = "observables"  # the one setting that is typed on several lines
PAIRS = "interactions"
OF_ORBITALS = ("u_scale", "hund", PAIRS)  # on another lattice, these would speak of other orbitals
# Giving one of these settings makes a choice: name -> (the chooser, its option).
SELECTS = {
    entry.selected_by: (chooser, option)
    for chooser, table in CHOICES.items()
    for option, entry in table.items()
    if getattr(entry, "selected_by", "")
}
FILES_WITH_Z = ("bonds", *OF_CELL)  # how these are read depends on whether the lattice has a third axis
# An edit of the first setting removes the others, which would overrule it or no longer fit it.
_OUTDATES = {"density": ("mu",), "scan": ("values",), "vary": ("over",), "lattice": (*OF_ORBITALS, "nz")}
_LATTICE_NAMES = next(names for names in GROUPS.values() if "lattice" in names)


def is_model(name: str) -> bool:
    """Whether this array defines a lattice."""
    return name in SELECTS and SELECTS[name][0] == "lattice"


def has_several_orbitals(geometry: Geometry) -> bool:
    """Whether a cell has some for Hund's coupling to join."""
    cell = geometry.cell
    if isinstance(cell, UnitCell):
        return len(cell.orbitals) > 1
    return cell.positions is not None and bool(sites_of(geometry).orbital.any())


def _coerced(name: str, value: Any) -> Any:
    if name in ARRAYS and isinstance(value, str) and not is_blank(value):
        try:
            value = parse_typed(value)
        except ValueError as error:
            raise ParameterError(name, f"{name} is unreadable: {error}.") from None
    if name == OPERATORS:
        check_operators(str(value))
    return value if name == PAIRS else coerce(declared(name), value)  # the lattice decides what its columns are


def _digits(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_digits, value))}]"
    return repr(value if value.imag else value.real).strip("()").removesuffix(".0")


def as_text(value: Any) -> Any:
    """A value as one would type it, with all its digits. An array that is too long to type stays an array."""
    if isinstance(value, np.ndarray):
        if value.size >= MAX_TEXT / 2:
            return value
        text = _digits(value.tolist())
        return text if len(text) <= MAX_TEXT else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _digits(float(value))
    if isinstance(value, Mapping):
        return str(value).replace("; ", "\n")
    return "" if value is None else str(value)


def held(reading: Reading) -> Any:
    """A file's values, as a form holds them. Text would not say on which sites its coordinates put them."""
    return reading.values if reading.coordinates else as_text(reading.values)


def typed_form(p: Parameters) -> dict[str, Any]:
    return {name: as_text(value) for name, value in changed_values(p).items() if name in NAMES}


def is_blank(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() in ("", "none")


def choices_of(typed: Mapping[str, Any]) -> dict[str, Any]:
    """The lattice, method, ramp and trial, whether they were chosen or follow from other settings."""
    chosen = {name: coerce(declared(name), typed[name]) for name in CHOICES if name in typed}
    implied = defaults_beside({name: value for name, value in typed.items() if not is_blank(value)} | chosen)
    return {name: implied[name] for name in CHOICES} | chosen


def _checked_lattice(values: Mapping[str, Any]) -> Geometry:
    """With the lattice alone, since the check of a Slater trial diagonalises its matrix."""
    if np.ndim(values.get("bonds", 0)) > 1:
        check_bonds(values["bonds"].shape[-2])
    p = from_values({name: values[name] for name in _LATTICE_NAMES if name in values})
    geometry = model_of(p).geometry
    can_shrink = geometry.kind.periodic and max(geometry.shape) > 1
    check_sites(geometry.sites, "nx" if can_shrink else geometry.kind.selected_by or "lattice")
    return geometry


def parse(typed: Mapping[str, Any], readings: Mapping[str, Reading] | None = None) -> tuple[Parameters, TaskOptions]:
    """Settings of another lattice, ramp or trial stay in the form, and are left out here."""
    for name in typed.keys() - {*NAMES, *OPTION_NAMES}:
        raise unknown_name(name, (*NAMES, *OPTION_NAMES))
    chosen = choices_of(typed)
    values = {name: _coerced(name, typed[name]) for name in NAMES if name in typed and belongs(name, chosen)}
    if not has_several_orbitals(_checked_lattice(values)):
        values.pop("hund", None)
    used = {name: reading for name, reading in (readings or {}).items() if name in values}
    notes = {name: reading.notes for name, reading in used.items()}
    values |= {name: reading for name, reading in used.items() if reading.coordinates or reading.places}
    return from_values(values, notes=notes, given=values), parse_options(typed)


def parse_valid_part(typed: Mapping[str, Any], readings: Mapping[str, Reading]) -> tuple[Parameters, TaskOptions]:
    """Each invalid setting takes its default, and not an earlier value, which a reload would not know."""
    rest = {name: value for name, value in typed.items() if name in (*NAMES, *OPTION_NAMES)}
    while rest:
        try:
            return parse(rest, readings)
        except ParameterError as error:
            blamed = error.parameter if error.parameter in rest else max(rest)
            del rest[blamed]
    return Parameters(), TaskOptions()


def with_changes(typed: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    outdated = {other for name in changes for other in _OUTDATES.get(name, ())}
    known = {*NAMES, *OPTION_NAMES} - outdated  # a link's unknown names have no control to remove them
    edited = {name: text for name, text in typed.items() if name in known}
    for name, value in changes.items():
        edited[name] = value
        # An empty box means the default, unless "none" is a value of its own, as it is for the sweeps.
        entry = declaration_of(name)
        if is_blank(value) and not (entry.allow_None and entry.default is not None):
            del edited[name]
        if name in SELECTS:
            chooser, option = SELECTS[name]
            if name in edited:
                edited[chooser] = option
            elif edited.get(chooser) == option:
                del edited[chooser]
    return edited
