"""The public `Parameters` class, and the functions through which the other layers read it."""

import textwrap
import warnings
from collections.abc import Collection, Mapping
from typing import Any, Self, TypeVar

import numpy as np

from .._model.model import Model
from .building import build_model
from .coercion import coerce
from .consistency import checked_model, surprises
from .declarations import DEFAULTS, NAMES, Settings, declared, defaults_beside
from .relevance import applies, ignored

# Their defaults are ordinary values, so even a value that equals its default is worth a warning when it is ignored.
_NEVER_NEUTRAL = ("density", "nx", "ny", "beta", "dtau", "tau_max")


class Parameters(Settings):
    """A Hubbard model, a method and the length of a run.

        H(u) = K - mu N + u sum_i (n_i,up - 1/2)(n_i,dn - 1/2)

    Energies are in units of the hopping, and angles in units of pi. A number may be given as text, such as
    "7/8", and an array as a `pathlib.Path` to a file. Two sets of parameters are equal if all their values are.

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
        If a setting has no effect, such as `density` beside `mu`.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> p = aq.Parameters(nx=8, U=6, density="3/4")
    >>> p.replace(beta=4)
    Parameters(nx=8, U=6.0, density=0.75, beta=4.0)
    """

    _named: frozenset[str] = frozenset()  # the constructor's arguments
    _model: Model | None = None

    def __init__(self, **values: Any) -> None:
        self._set_up(values)
        _warn(_ignored_settings(self).values())

    def _set_up(self, given: Mapping[str, Any]) -> None:
        values = {name: coerce(declared(name), value) for name, value in given.items()}
        implied = {name: value for name, value in defaults_beside(values).items() if value != DEFAULTS[name]}
        super().__init__(**implied | values)
        self._named = frozenset(values)
        self._model = checked_model(values_of(self), changed_values(self))

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and name != "name":
            value, self._model = coerce(declared(name), value), None
        super().__setattr__(name, value)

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
        copy = quietly_replaced(self, **changes)
        # Moving on to another method or to a fixed mu leaves settings behind, and that is no mistake.
        _warn([text for name, text in _ignored_settings(copy).items() if name in changes])
        return copy

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Parameters):
            return NotImplemented
        return all(_same(getattr(self, name), getattr(other, name)) for name in NAMES)

    def __hash__(self) -> int:
        """Equal objects must have equal hashes, and any value may be changed later, so none can enter."""
        return hash(Parameters)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_model"}

    def __repr__(self) -> str:
        return f"Parameters({', '.join(f'{name}={value!r}' for name, value in changed_values(self).items())})"

    def __str__(self) -> str:
        """Every setting that has an effect or was changed."""
        values, changed = values_of(self), changed_values(self)
        settings = [
            f"{name}=<{'x'.join(map(str, value.shape))}-array>"
            if isinstance(value, np.ndarray)
            else f"{name}={value!r}"
            for name, value in values.items()
            if name in changed or (value is not None and applies(name, values))
        ]
        return textwrap.fill(
            f"Parameters({', '.join(settings)})", 100, subsequent_indent="    ", break_on_hyphens=False
        )


def _help(name: str) -> str:
    entry = declared(name)
    default = "optional" if entry.default is None else f"default {entry.default!r}"
    kind = f"{{{', '.join(map(repr, entry.objects))}}}" if hasattr(entry, "objects") else type(entry).__name__.lower()
    return f"{name} : {kind}, {default}\n" + textwrap.indent(textwrap.fill(entry.doc, 100), "    ")


if Parameters.__doc__:
    # Python 3.13 removes the indentation of docstrings, and earlier versions keep it.
    _indent = "    " * ("    {parameters}" in Parameters.__doc__)
    _listed = textwrap.indent("\n".join(map(_help, NAMES)), _indent).lstrip()
    Parameters.__doc__ = Parameters.__doc__.replace("{parameters}", _listed)

P = TypeVar("P", bound=Parameters)


def _same(first: Any, second: Any) -> bool:
    arrays = isinstance(first, np.ndarray) or isinstance(second, np.ndarray)
    return bool(np.array_equal(first, second) if arrays else first == second)


def _warn(messages: Collection[str]) -> None:
    for message in messages:
        warnings.warn(message, UserWarning, stacklevel=3)


def _not_implied(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that the constructor would not arrive at by itself, given the others."""
    defaults = defaults_beside(values)
    return {name: value for name, value in values.items() if not _same(value, defaults[name])}


def _ignored_settings(p: Parameters) -> dict[str, str]:
    values = values_of(p)
    meant = _not_implied(values).keys() | (p._named & set(_NEVER_NEUTRAL))
    meant |= {name for name in p._named if isinstance(values[name], np.ndarray)}
    return {name: f"{name} is ignored, because {reason}." for name, reason in ignored(values) if name in meant}


def values_of(p: Parameters) -> dict[str, Any]:
    """Every parameter's value, by name."""
    return {name: getattr(p, name) for name in NAMES}


def changed_values(p: Parameters) -> dict[str, Any]:
    """The values that differ from their defaults. The constructor makes equal parameters from them."""
    values = values_of(p)
    needed = _not_implied(values)
    return {name: value for name, value in values.items() if name in needed or not _same(value, DEFAULTS[name])}


def from_values(values: Mapping[str, Any]) -> Parameters:
    """Parameters from values that a file, a worker or the page holds. Ignored settings raise no warning."""
    p = Parameters.__new__(Parameters)
    p._set_up(values)
    p._named = frozenset(_not_implied(values_of(p)))
    return p


def quietly_replaced(p: P, **changes: Any) -> P:
    """`replace` without its warnings, for changes that are not the user's own."""
    values = values_of(p)
    given = {name: values[name] for name in p._named} | _not_implied(values)
    if "density" in changes:
        given.pop("mu", None)
    copy = type(p).__new__(type(p))
    copy._set_up(given | changes)
    if changes.get("mu") is not None and "density" not in changes:
        copy._named -= {"density"}
    return copy


def model_of(p: Parameters) -> Model:
    """The model that the parameters describe. It is kept, with its matrices, until one of them changes."""
    if p._model is None:
        p._model = build_model(values_of(p))
    return p._model


def remarks(p: Parameters) -> list[str]:
    """Sentences on the settings that are ignored, or whose effect may surprise."""
    return [*surprises(values_of(p), model_of(p)), *_ignored_settings(p).values()]
