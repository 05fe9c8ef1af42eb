"""The settings of one page as they were typed or uploaded, and what is wrong with them."""

import contextlib
import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._errors import ParameterError
from ..._model.cells import LATTICES
from ..._parameters import ARRAYS, CHOICES, NAMES, Parameters
from ..._parameters.array_values import cell_of
from ..._reading import Reading
from .evidence import Evidence
from .options import TaskOptions
from .parsing import SELECTS, as_text, choices_of, held, is_blank, is_model, parse, parse_valid_part, typed_form
from .scenarios import Scenario, SettingSets

_FLAT_BOND = 5  # numbers in a row of bonds that has no dz


class RefusedFile(ParameterError):
    """A file that was given for an array, and could not be read."""


class _FromFile(NamedTuple):
    name: str
    value: Any  # as the form holds it
    reading: Reading


class Form:
    """`error` says what is wrong with what is typed, and `p` and `options` are then those of the valid rest.

    `typed` holds the user's own settings, or those of a scenario while it is in force. No method changes a dictionary
    in place, so a shallow copy of a form is independent of it. A `Reading` may stand for an array everywhere.
    """

    def __init__(self, p: Parameters) -> None:
        self.typed = typed_form(p)
        self.p = p
        self.options = TaskOptions()
        self.error: ParameterError | None = None
        self.last_edited = ""
        self._sets = SettingSets(self.typed)
        self._files: list[_FromFile] = []
        self._refusals: dict[str, str] = {}

    @property
    def scenario(self) -> Scenario | None:
        """The one in force."""
        return self._sets.scenario

    @property
    def follows(self) -> bool:
        """Whether every edit starts the run again."""
        return bool(self.options.follow)

    @property
    def lesson(self) -> str:
        """The name of the lesson, example or preset whose settings are in force."""
        return self.scenario.name if self.scenario else ""

    @property
    def is_brief(self) -> bool:
        return self.scenario is not None and self.scenario.is_brief

    @property
    def evidence(self) -> Evidence | None:
        return self.scenario.evidence if self.scenario and self.is_brief else None

    @property
    def has_z(self) -> bool:
        """Whether files are read for a lattice with a third axis. A box that is not yet valid counts too."""
        return not is_blank(self.typed.get("nz", "")) or (self.error is None and self.p.nz is not None)

    @property
    def readings(self) -> dict[str, Reading]:
        """What was read, for each array that came from a file."""
        return {file.name: file.reading for file in self._files if self.typed.get(file.name) is file.value}

    def load(self, typed: Mapping[str, Any]) -> None:
        """Replace the user's own settings."""
        self._start_afresh(SettingSets(self._take_in(typed)))

    def restore(self, earlier: "Form") -> None:
        vars(self).update(vars(earlier))

    def enter_scenario(self, scenario: Scenario) -> None:
        self._start_afresh(SettingSets(self._sets.own, scenario._replace(settings=self._take_in(scenario.settings))))

    def leave_scenario(self) -> None:
        self._start_afresh(SettingSets(self._sets.own))

    def open_tab(self, tab: str) -> None:
        own, scenario, suspended = self._sets
        if scenario and not scenario.on_every_tab and tab != scenario.tab:
            self._sets = SettingSets(own, suspended=scenario)
            self._parse()
        elif suspended and tab == suspended.tab:
            self.enter_scenario(suspended)

    def note_run(self) -> None:
        """Once the user has run something of their own, a lesson that they left does not come back."""
        self._sets = self._sets._replace(suspended=None)

    def edit(self, changes: Mapping[str, Any]) -> None:
        changes = self._take_in(
            {name: value if isinstance(value, Reading) else as_text(value) for name, value in changes.items()}
        )
        self._sets = self._sets.edited(changes)
        self.last_edited = next(iter(changes), "")
        settled = {*changes, *(name for name, (chooser, _) in SELECTS.items() if chooser in changes)}
        self._refusals = {name: message for name, message in self._refusals.items() if name not in settled}
        self._parse()

    def take_reading(self, name: str, reading: Reading) -> None:
        """Use an array from a file. The positions and the factors on U that the user gave stay as they are."""
        if self.lesson and is_model(name):
            self._sets = self._sets.detached()
        changes: dict[str, Any] = {name: reading}
        if name == "bonds":
            changes |= dict.fromkeys(self._with_bonds(), "") | cell_of(reading)
        if name == "bonds" and reading.values.shape[-1] > _FLAT_BOND and "nz" not in self.typed:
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

    def _start_afresh(self, sets: SettingSets) -> None:
        self._sets = sets
        self._refusals = {}
        self.last_edited = ""
        self._parse()

    def _take_in(self, typed: Mapping[str, Any]) -> dict[str, Any]:
        """With the numbers of each reading in its place."""
        files = [_FromFile(name, held(value), value) for name, value in typed.items() if isinstance(value, Reading)]
        kept = [file for file in self._files if self._sets.holds(file.name, file.value)]
        self._files = kept + files
        return dict(typed) | {file.name: file.value for file in files}

    def _parse(self) -> None:
        self.typed = self._sets.in_force()
        try:
            self.p, self.options = parse(self.typed, self.readings)
            self.error = None
        except ParameterError as error:
            self.p, self.options = parse_valid_part(self.typed, self.readings)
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
