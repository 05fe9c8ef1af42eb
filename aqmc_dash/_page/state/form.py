"""The settings as they were typed. Controls, links, lessons and presets all use this form."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import ParameterError
from ..._parameters import ARRAYS, CHOICES, GROUPS, NAMES, Parameters, changed_values, declared, from_values, model_of
from ..._parameters.coercion import coerce
from ..._parameters.declarations import defaults_beside
from ..._parameters.hints import unknown_name
from ..._parameters.relevance import belongs
from ..._reading.typed import parse_typed
from .limits import check_bonds, check_sites
from .options import OPTION_NAMES, TaskOptions, parse_options

MAX_TEXT = 2000  # characters in one box, and for one setting in a link
# Giving one of these settings makes a choice: name -> (the chooser, its option).
SELECTS = {
    entry.selected_by: (chooser, option)
    for chooser, table in CHOICES.items()
    for option, entry in table.items()
    if getattr(entry, "selected_by", "")
}
# An edit of the first setting removes the others, which would overrule it or no longer fit it.
_OUTDATES = {"density": ("mu",), "scan": ("values",), "lattice": ("u_scale",)}
_LATTICE_NAMES = next(names for names in GROUPS.values() if "lattice" in names)
KIND_OF = {
    "bonds": "bonds", "hopping": "matrix", "trial_matrix": "matrix", "orbitals": "points", "positions": "points",
    "u_scale": "list", "ramp_table": "curve", "steps": "rows",
}  # fmt: skip


def _coerced(name: str, value: Any) -> Any:
    if name in ARRAYS and isinstance(value, str) and not _is_blank(value):
        try:
            value = parse_typed(value)
        except ValueError as error:
            raise ParameterError(name, f"{name} is unreadable: {error}.") from None
    return coerce(declared(name), value)


def _digits(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_digits, value))}]"
    return repr(value if value.imag else value.real).strip("()").removesuffix(".0")


def as_text(value: Any) -> Any:
    """A value as one would type it, with all its digits. An array that is too long to type stays an array."""
    if isinstance(value, np.ndarray):
        text = _digits(value.tolist()) if value.size < MAX_TEXT / 2 else None
        return text if text and len(text) <= MAX_TEXT else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else _digits(float(value)) if isinstance(value, float) else str(value)


def typed_form(p: Parameters) -> dict[str, Any]:
    return {name: as_text(value) for name, value in changed_values(p).items()}


def _is_blank(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() in ("", "none")


def choices_of(typed: Mapping[str, Any]) -> dict[str, Any]:
    """The lattice, method, ramp and trial, whether they were chosen or follow from other settings."""
    chosen = {name: coerce(declared(name), typed[name]) for name in CHOICES if name in typed}
    implied = defaults_beside({name: value for name, value in typed.items() if not _is_blank(value)} | chosen)
    return {name: implied[name] for name in CHOICES} | chosen


def _check_size(values: Mapping[str, Any]) -> None:
    """With the lattice alone, since the check of a Slater trial diagonalises its matrix."""
    if values.get("bonds") is not None and values["bonds"].ndim:
        check_bonds(len(values["bonds"]))
    geometry = model_of(from_values({name: values[name] for name in _LATTICE_NAMES if name in values})).geometry
    check_sites(geometry.sites, "nx" if geometry.kind.periodic else geometry.kind.selected_by)


def parse(typed: Mapping[str, Any]) -> tuple[Parameters, TaskOptions]:
    """Settings of another lattice, ramp or trial stay in the form, and are left out here."""
    for name in typed.keys() - {*NAMES, *OPTION_NAMES}:
        raise unknown_name(name, (*NAMES, *OPTION_NAMES))
    chosen = choices_of(typed)
    values = {name: _coerced(name, typed[name]) for name in NAMES if name in typed and belongs(name, chosen)}
    _check_size(values)
    return from_values(values), parse_options(typed)


class Form:
    """`p` and `options` are the last valid ones; `error` says what is wrong with what is typed now."""

    def __init__(self, p: Parameters) -> None:
        self.typed = typed_form(p)
        self.p, self.options = p, TaskOptions()
        self.error: ParameterError | None = None
        self.readings: dict[str, str] = {}  # what was read, for each array that came from a file

    def load(self, typed: Mapping[str, Any]) -> None:
        self.readings = {name: text for name, text in self.readings.items() if typed.get(name) is self.typed.get(name)}
        self.typed = dict(typed)
        try:
            (self.p, self.options), self.error = parse(self.typed), None
        except ParameterError as error:
            self.error = error

    def edit(self, changes: Mapping[str, Any]) -> None:
        outdated = {other for name in changes for other in _OUTDATES.get(name, ())}
        known = {*NAMES, *OPTION_NAMES} - outdated  # a link's unknown names have no control to remove them
        typed = {name: text for name, text in self.typed.items() if name in known}
        for name, value in changes.items():
            typed[name] = value = as_text(value)
            # An empty box means the default, unless "none" is a value of its own, as it is for the sweeps.
            entry = declared(name) if name in NAMES else TaskOptions.param[name]
            if _is_blank(value) and not (entry.allow_None and entry.default is not None):
                del typed[name]
            if name in SELECTS:
                chooser, option = SELECTS[name]
                if name in typed:
                    typed[chooser] = option
                elif typed.get(chooser) == option:
                    del typed[chooser]
        self.load(typed)

    def shown(self, name: str) -> Any:
        if name in CHOICES:
            with contextlib.suppress(ParameterError):
                return choices_of(self.typed)[name]
        return self.typed.get(name, "" if name in ARRAYS else as_text(self.valid(name)))

    def valid(self, name: str) -> Any:
        return getattr(self.p if name in NAMES else self.options, name)
