"""What the entries in the tables of lattices, ramps and trial states have in common."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class TableEntry:
    """One choice in a table. The keyword-only arguments of `build` are the settings that belong to it."""

    label: str
    build: Callable[..., Any]
    selected_by: str = ""  # a setting that this choice needs, and that selects it when it is given

    @cached_property
    def settings(self) -> tuple[str, ...]:
        arguments = inspect.signature(self.build).parameters.values()
        return tuple(argument.name for argument in arguments if argument.kind is argument.KEYWORD_ONLY)

    def settings_in(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: values[name] for name in self.settings}
