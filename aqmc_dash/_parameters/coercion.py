"""Turning what people type into one parameter's value, or into a message that says what to change."""

import math
import numbers
import sys
import traceback
import unicodedata
import warnings
from typing import Any

import numpy as np
import param

from .._errors import ParameterError
from .array_values import KIND_OF, array_and_readings
from .hints import shown

__all__ = ["KIND_OF", "coerce"]

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def coerce(declared: Any, value: Any) -> Any:
    """The value in the type that its declaration asks for. Notes on a file that is read become warnings."""
    blank = value is None or (isinstance(value, str) and value.strip().lower() in ("", "none"))
    if isinstance(declared, param.Selector):
        return _option(declared, value)
    if isinstance(declared, param.Boolean):
        return _truth(declared.name, value)
    if blank and declared.allow_None:
        return None
    if isinstance(declared, param.Array):
        return _array(declared.name, value)
    return _number(declared, value)


def _option(declared: Any, value: Any) -> str:
    """Case, accents, separators and a full stop do not count, so "Néel" is neel and "Pi-flux." is pi_flux."""
    letters = unicodedata.normalize("NFKD", str(value).strip().lower().removesuffix("."))
    spelt = "".join(letter for letter in letters if letter not in "-_ " and not unicodedata.combining(letter))
    for option in declared.objects:
        if spelt == option.lower().replace("_", ""):
            return str(option)
    options = ", ".join(map(repr, declared.objects))
    raise ParameterError(declared.name, f"{declared.name} cannot be {shown(value)}. Choose from {options}.")


def _truth(name: str, value: Any) -> bool:
    if (truth := _TRUTH.get(str(value).strip().lower())) is None:
        raise ParameterError(name, f"{name} must be true or false, not {shown(value)}.")
    return truth


def _parse(name: str, text: str) -> float:
    plain = text.strip().replace("−", "-").replace("∞", "inf")
    top, slash, bottom = plain.partition("/")
    try:
        return float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        remedy = "Use a decimal point and no separators." if "," in text else "Write it like 4, 0.5 or 7/8."
        raise ParameterError(name, f"{name} must be a number, not {shown(text)}. {remedy}") from None


def _number(declared: Any, given: Any) -> float:
    name, (low, high) = declared.name, declared.bounds
    value = _parse(name, given) if isinstance(given, str) else given
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        remedy = "Use aq.scan for several values." if isinstance(value, list | tuple) else "Give one."
        raise ParameterError(name, f"{name} must be a number, not {shown(given)}. {remedy}")
    number: Any = value
    with_low, with_high = declared.inclusive_bounds
    if number < low or (number == low and not with_low):
        limit = f"{'at least' if with_low else 'above'} {low:g}"
        raise ParameterError(name, f"{name} must be {limit}, not {shown(given)}. Raise it.")
    if number > high or (number == high and not with_high):
        limit = f"{'at most' if with_high else 'below'} {high:g}"
        raise ParameterError(name, f"{name} must be {limit}, not {shown(given)}. Lower it.")
    if not isinstance(declared, param.Integer):
        if name == "beta_trial" and 1e6 < number != math.inf:
            raise ParameterError(name, f"beta_trial must be at most 1e6, not {shown(given)}. Or use inf.")
        return float(number)
    if number != math.floor(number):
        raise ParameterError(name, f"{name} must be a whole number, not {shown(given)}. Round it.")
    return int(number)


def _array(name: str, value: Any) -> np.ndarray:
    array, readings = array_and_readings(name, value)
    for note in (note for reading in readings for note in reading.notes):
        warnings.warn(note, UserWarning, stacklevel=_callers_level())
    return array


def _callers_level() -> int:
    """The stack level of the nearest caller outside this package, so that a warning points at the user's line."""
    frames = enumerate(traceback.walk_stack(sys._getframe(1)), 1)
    return next((level for level, (frame, _) in frames if frame.f_globals.get("__package__") != __package__), 1)
