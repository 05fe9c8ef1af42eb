"""The settings as they were typed. Controls, links, lessons and presets all speak this form."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import ParameterError
from ..._parameters import (
    NAMES,
    Parameters,
    changed_values,
    from_values,
)
from ..._parameters.coercion import coerce
from ..._parameters.hints import unknown_name
from ..._parameters.relevance import BELONGS_TO
from .options import OPTION_NAMES, TaskOptions, parse_options
from .requests import check_sites


def as_text(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def typed_form(p: Parameters) -> dict[str, Any]:
    kept = {"sweeps": p.sweeps} if p.time_limit or p.target_error else {}
    return {name: as_text(value) for name, value in (changed_values(p) | kept).items()}


def applies(name: str, typed: Mapping[str, Any]) -> bool:
    if name not in BELONGS_TO:
        return True
    owner, values = BELONGS_TO[name]
    return coerce(Parameters.param[owner], typed.get(owner, Parameters.param[owner].default)) in values


def parse(typed: Mapping[str, Any]) -> tuple[Parameters, TaskOptions]:
    """Settings of another lattice, ramp or trial are kept in the form, and left out here."""
    for name in typed.keys() - {*NAMES, *OPTION_NAMES}:
        raise unknown_name(name, (*NAMES, *OPTION_NAMES))
    given = {name: value for name, value in typed.items() if name in NAMES and applies(name, typed)}
    nx, ny = (coerce(Parameters.param[name], given.get(name, 4)) for name in ("nx", "ny"))
    check_sites(len(given["hopping"]) if isinstance(given.get("hopping"), np.ndarray) else nx * ny)
    return from_values(given), parse_options(typed)


class Form:
    """`p` and `options` are the last valid ones; `error` says what is wrong with what is typed now."""

    def __init__(self, p: Parameters) -> None:
        self.typed = typed_form(p)
        self.p, self.options = p, TaskOptions()
        self.error: ParameterError | None = None

    def load(self, typed: Mapping[str, Any]) -> None:
        self.typed = dict(typed)
        try:
            (self.p, self.options), self.error = parse(self.typed), None
        except ParameterError as error:
            self.error = error

    def edit(self, name: str, value: Any) -> None:
        outdated = {"density": "mu", "scan": "values"}.get(name)
        known = {*NAMES, *OPTION_NAMES} - {outdated}  # a link's unknown names have no control to remove them
        self.load({key: text for key, text in self.typed.items() if key in known} | {name: value})

    def shown(self, name: str) -> Any:
        return self.typed.get(name, as_text(getattr(self.p if name in NAMES else self.options, name)))
