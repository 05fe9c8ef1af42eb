"""Turning what people type into one parameter's value, or into a message that says what to change."""

import math
import numbers
import unicodedata
import warnings
from typing import Any

import param
from numpy import ndarray

from .._errors import ParameterError
from .._reading import Reading
from .array_values import read_files
from .declarations import OperatorsParameter
from .hints import shown
from .operator_values import operator_sums
from .units import LIMITS, past_limit, widest

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in ("", "none"))


def coerce(declared: Any, value: Any) -> Any:
    """The value in the type that its declaration asks for. Notes on a file that is read become warnings."""
    if isinstance(declared, param.Selector):
        return _option(declared, value)
    if isinstance(declared, param.Boolean):
        return _truth(declared.name, value)
    if is_blank(value) and declared.allow_None:
        return None
    if isinstance(declared, param.Array):
        return _array(declared.name, value)
    if isinstance(declared, OperatorsParameter):
        return operator_sums(value)
    return _number(declared, value)


def _array(name: str, value: Any) -> ndarray:
    reading = read_files(name, value)
    if reading.coordinates:
        cause = f"Here the lattice is not known, so the columns {', '.join(reading.coordinates)} of {name} have no use"
        raise ParameterError(name, f"{cause}. Give the table to Parameters, and take its attribute {name}.")
    for note in () if isinstance(value, Reading) else reading.notes:
        warnings.warn(note, UserWarning, stacklevel=3)
    return reading.values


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
    name = declared.name
    value = _parse(name, given) if isinstance(given, str) else given
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        remedy = "Use aq.scan for several values." if isinstance(value, list | tuple) else "Give one."
        raise ParameterError(name, f"{name} must be a number, not {shown(given)}. {remedy}")
    _check_bounds(declared, value, given)
    if not isinstance(declared, param.Integer):
        return float(value)
    if value != math.floor(value):
        raise ParameterError(name, f"{name} must be a whole number, not {shown(given)}. Round it.")
    return int(math.floor(value))


def _check_bounds(declared: Any, number: Any, given: Any) -> None:
    name = declared.name
    low, high = declared.bounds
    with_low, with_high = declared.inclusive_bounds
    is_infinite_bound = number == high and math.isinf(high)
    if name in LIMITS and abs(number) > widest(name) and not is_infinite_bound and (number > 0 or low < 0):
        raise past_limit(name, number, given)
    if number < low or (number == low and not with_low):
        limit = f"{'at least' if with_low else 'above'} {low:g}"
        raise ParameterError(name, f"{name} must be {limit}, not {shown(given)}. Raise it.")
    if number > high or (number == high and not with_high):
        limit = f"{'at most' if with_high else 'below'} {high:g}"
        raise ParameterError(name, f"{name} must be {limit}, not {shown(given)}. Lower it.")
