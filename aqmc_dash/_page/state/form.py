"""The settings as they were typed. Controls, links, lessons and presets all use this form."""

import contextlib
import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._errors import ParameterError
from ..._model.cells import LATTICES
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
from ..._parameters.array_values import OF_CELL, cell_of
from ..._parameters.coercion import coerce
from ..._parameters.declarations import defaults_beside
from ..._parameters.hints import unknown_name
from ..._parameters.relevance import belongs
from ..._reading import Reading
from ..._reading.typed import parse_typed
from .evidence import Evidence
from .limits import check_bonds, check_operators, check_sites
from .loans import IN_SIGHT, Loan, draft
from .options import OPTION_NAMES, TaskOptions, declaration_of, parse_options

MAX_TEXT = 2000  # characters in one box, and for one setting in a link
FLAT_BOND = 5  # numbers in a row of bonds that has no dz
OPERATORS = "observables"  # the one setting that is typed on several lines
# Giving one of these settings makes a choice: name -> (the chooser, its option).
SELECTS = {
    entry.selected_by: (chooser, option)
    for chooser, table in CHOICES.items()
    for option, entry in table.items()
    if getattr(entry, "selected_by", "")
}
FILES_WITH_Z = ("bonds", *OF_CELL)  # how these are read depends on whether the lattice has a third axis
# An edit of the first setting removes the others, which would overrule it or no longer fit it.
_OUTDATES = {"density": ("mu",), "scan": ("values",), "vary": ("over",), "lattice": ("u_scale", "nz")}
_LATTICE_NAMES = next(names for names in GROUPS.values() if "lattice" in names)


class RefusedFile(ParameterError):
    """A file that was given for an array, and could not be read."""


def is_model(name: str) -> bool:
    """Whether this array defines a lattice."""
    return name in SELECTS and SELECTS[name][0] == "lattice"


def _coerced(name: str, value: Any) -> Any:
    if name in ARRAYS and isinstance(value, str) and not _is_blank(value):
        try:
            value = parse_typed(value)
        except ValueError as error:
            raise ParameterError(name, f"{name} is unreadable: {error}.") from None
    if name == OPERATORS:
        check_operators(str(value))
    return coerce(declared(name), value)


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


def _is_blank(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() in ("", "none")


def choices_of(typed: Mapping[str, Any]) -> dict[str, Any]:
    """The lattice, method, ramp and trial, whether they were chosen or follow from other settings."""
    chosen = {name: coerce(declared(name), typed[name]) for name in CHOICES if name in typed}
    implied = defaults_beside({name: value for name, value in typed.items() if not _is_blank(value)} | chosen)
    return {name: implied[name] for name in CHOICES} | chosen


def _check_size(values: Mapping[str, Any]) -> None:
    """With the lattice alone, since the check of a Slater trial diagonalises its matrix."""
    if np.ndim(values.get("bonds", 0)) > 1:
        check_bonds(values["bonds"].shape[-2])
    p = from_values({name: values[name] for name in _LATTICE_NAMES if name in values})
    geometry = model_of(p).geometry
    can_shrink = geometry.kind.periodic and max(geometry.shape) > 1
    check_sites(geometry.sites, "nx" if can_shrink else geometry.kind.selected_by or "lattice")


def parse(typed: Mapping[str, Any], readings: Mapping[str, Reading] | None = None) -> tuple[Parameters, TaskOptions]:
    """Settings of another lattice, ramp or trial stay in the form, and are left out here."""
    for name in typed.keys() - {*NAMES, *OPTION_NAMES}:
        raise unknown_name(name, (*NAMES, *OPTION_NAMES))
    chosen = choices_of(typed)
    values = {name: _coerced(name, typed[name]) for name in NAMES if name in typed and belongs(name, chosen)}
    _check_size(values)
    used = {name: reading for name, reading in (readings or {}).items() if name in values}
    notes = {name: reading.notes for name, reading in used.items()}
    values |= {name: reading for name, reading in used.items() if reading.coordinates}
    return from_values(values, notes=notes, given=values), parse_options(typed)


def _parse_valid_part(typed: Mapping[str, Any], readings: Mapping[str, Reading]) -> tuple[Parameters, TaskOptions]:
    """Each invalid setting takes its default, and not an earlier value, which a reload would not know."""
    rest = {name: value for name, value in typed.items() if name in (*NAMES, *OPTION_NAMES)}
    while rest:
        try:
            return parse(rest, readings)
        except ParameterError as error:
            blamed = error.parameter if error.parameter in rest else max(rest)
            del rest[blamed]
    return Parameters(), TaskOptions()


def _edited(typed: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    outdated = {other for name in changes for other in _OUTDATES.get(name, ())}
    known = {*NAMES, *OPTION_NAMES} - outdated  # a link's unknown names have no control to remove them
    edited = {name: text for name, text in typed.items() if name in known}
    for name, value in changes.items():
        edited[name] = value
        # An empty box means the default, unless "none" is a value of its own, as it is for the sweeps.
        entry = declaration_of(name)
        if _is_blank(value) and not (entry.allow_None and entry.default is not None):
            del edited[name]
        if name in SELECTS:
            chooser, option = SELECTS[name]
            if name in edited:
                edited[chooser] = option
            elif edited.get(chooser) == option:
                del edited[chooser]
    return edited


def _with_idle_arrays(lent: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """The lent settings, beside those arrays of the user's that have no effect on them, so that they stay in sight."""
    try:
        chosen = choices_of(lent)
    except ParameterError:
        return dict(lent)
    idle = {name: value for name, value in own.items() if name in ARRAYS and not belongs(name, chosen)}
    choosers = [SELECTS[name][0] for name in idle if name in SELECTS]
    return idle | {chooser: chosen[chooser] for chooser in choosers} | dict(lent)


def _with_what_is_in_sight(own: Mapping[str, Any], lent: Mapping[str, Any]) -> dict[str, Any]:
    """The user's settings, with the lent values of the controls that they can see."""
    in_sight = {*IN_SIGHT, *OPTION_NAMES}
    dropped = in_sight | {"mu"}  # it would overrule the density that is shown
    taken = {name: value for name, value in lent.items() if name in in_sight}
    with contextlib.suppress(ParameterError):
        lattice = choices_of(lent)["lattice"]
        if lattice != choices_of(own)["lattice"]:
            dropped.add("u_scale")
            taken["lattice"] = lattice
    return {name: value for name, value in own.items() if name not in dropped} | taken


class _FromFile(NamedTuple):
    name: str
    value: Any  # as the form holds it
    reading: Reading


class Form:
    """`error` says what is wrong with what is typed, and `p` and `options` are then those of the valid rest.

    `typed` holds the user's own settings, or those of a loan while it is in force. No method changes a dictionary in
    place, so a shallow copy of a form is independent of it. A `Reading` may stand for an array everywhere.
    """

    def __init__(self, p: Parameters) -> None:
        self.typed = self._own = typed_form(p)
        self.p = p
        self.options = TaskOptions()
        self.error: ParameterError | None = None
        self.last_edited = ""
        self.loan: Loan | None = None  # the one in force
        self._waiting: Loan | None = None  # one whose tab the user has left for the moment
        self._files: list[_FromFile] = []
        self._refusals: dict[str, str] = {}

    @property
    def lesson(self) -> str:
        """The name of the lesson, example or preset whose settings are in force."""
        return self.loan.name if self.loan else ""

    @property
    def is_brief(self) -> bool:
        return self.loan is not None and self.loan.is_brief

    @property
    def evidence(self) -> Evidence | None:
        return self.loan.evidence if self.loan and self.is_brief else None

    @property
    def has_z(self) -> bool:
        """Whether files are read for a lattice with a third axis. A box that is not yet valid counts too."""
        return not _is_blank(self.typed.get("nz", "")) or (self.error is None and self.p.nz is not None)

    @property
    def readings(self) -> dict[str, Reading]:
        """What was read, for each array that came from a file."""
        return {file.name: file.reading for file in self._files if self.typed.get(file.name) is file.value}

    def load(self, typed: Mapping[str, Any]) -> None:
        """Replace the user's own settings."""
        self._own = self._take_in(typed)
        self.give_back()

    def borrow(self, loan: Loan) -> None:
        self.loan = loan._replace(settings=self._take_in(loan.settings))
        self._start_afresh()

    def give_back(self) -> None:
        self.loan = None
        self._start_afresh()

    def open_tab(self, tab: str) -> None:
        if self.loan and not self.loan.on_every_tab and tab != self.loan.tab:
            self._waiting = self.loan
            self.loan = None
            self._parse()
        elif self._waiting and tab == self._waiting.tab:
            self.borrow(self._waiting)

    def note_run(self) -> None:
        """Once the user has run something of their own, a lesson that they left does not come back."""
        self._waiting = None

    def edit(self, changes: Mapping[str, Any]) -> None:
        changes = self._take_in(
            {name: value if isinstance(value, Reading) else as_text(value) for name, value in changes.items()}
        )
        if self.loan and not self.loan.survives(changes):
            self._leave_loan()
        if self.loan:
            self.loan = self.loan._replace(settings=_edited(self.loan.settings, changes))
        else:
            self._own = _edited(self._own, changes)
        self._waiting = None
        self.last_edited = next(iter(changes), "")
        settled = {*changes, *(name for name, (chooser, _) in SELECTS.items() if chooser in changes)}
        self._refusals = {name: message for name, message in self._refusals.items() if name not in settled}
        self._parse()

    def take_reading(self, name: str, reading: Reading) -> None:
        """Use an array from a file. The positions and the factors on U that the user gave stay as they are."""
        if self.loan and self.loan.name and is_model(name):
            self._leave_loan()
        changes: dict[str, Any] = {name: reading}
        if name == "bonds":
            changes |= dict.fromkeys(self._with_bonds(), "") | cell_of(reading)
        if name == "bonds" and reading.values.shape[-1] > FLAT_BOND and "nz" not in self.typed:
            changes["nz"] = LATTICES["cubic"].usual_nz
        self.edit(changes)

    def _with_bonds(self) -> list[str]:
        """The settings that are still as the file of the bonds gave them."""
        cell = cell_of(self.readings["bonds"]) if "bonds" in self.readings else {}
        return [name for name, value in cell.items() if np.array_equal(self.typed.get(name, ""), as_text(value))]

    def refuse(self, name: str, message: str) -> None:
        """The file for this array could not be used. Nothing runs until the user has said what to use instead."""
        self._refusals = self._refusals | {name: message}
        self.error = RefusedFile(name, message)
        self.last_edited = name

    def has_refused(self, name: str) -> bool:
        return name in self._refusals

    def dismiss_refusal(self, name: str) -> None:
        self._refusals = {other: message for other, message in self._refusals.items() if other != name}
        self._parse()

    def _start_afresh(self) -> None:
        self._waiting = None
        self._refusals = {}
        self.last_edited = ""
        self._parse()

    def _leave_loan(self) -> None:
        """The controls in sight stay as they are. They become the user's own only if that overwrites nothing."""
        settings = _with_what_is_in_sight(self._own, self.typed)
        if self._own:
            self.loan = draft(settings)
        else:
            self._own = settings
            self.loan = None

    def _take_in(self, typed: Mapping[str, Any]) -> dict[str, Any]:
        """With the numbers of each reading in its place."""
        files = [_FromFile(name, held(value), value) for name, value in typed.items() if isinstance(value, Reading)]
        in_use = [self._own, *(loan.settings for loan in (self.loan, self._waiting) if loan)]
        kept = [file for file in self._files if any(settings.get(file.name) is file.value for settings in in_use)]
        self._files = kept + files
        return dict(typed) | {file.name: file.value for file in files}

    def _parse(self) -> None:
        self.typed = _with_idle_arrays(self.loan.settings, self._own) if self.loan else self._own
        try:
            self.p, self.options = parse(self.typed, self.readings)
            self.error = None
        except ParameterError as error:
            self.p, self.options = _parse_valid_part(self.typed, self.readings)
            self.error = error
        for name, message in self._refusals.items():
            self.error = RefusedFile(name, message)

    def overruled(self, imposed: Mapping[str, Any], p: Parameters) -> "Form":
        """A copy for display, in which a tab's task has made `p` by imposing these settings."""
        form = copy.copy(self)
        form.typed = self.typed | {name: as_text(value) for name, value in imposed.items()}
        form.p = p
        return form

    def shown(self, name: str) -> Any:
        if name in CHOICES:
            with contextlib.suppress(ParameterError):
                return choices_of(self.typed)[name]
        return self.typed.get(name, "" if name in ARRAYS else as_text(self.valid(name)))

    def valid(self, name: str) -> Any:
        return getattr(self.p if name in NAMES else self.options, name)
