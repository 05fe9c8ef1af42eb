"""Turning what people type into one parameter's value, or into a message that says what to change."""

import math
import numbers
import os
from typing import Any

import numpy as np
import param

from .._errors import ParameterError
from .._reading.tables import read_table
from .hints import shown

_MOST_ELEMENTS = 2 * 2048**2
_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def coerce(declared: Any, value: Any) -> Any:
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
    spelt = str(value).strip().lower().replace("é", "e").replace("-", "").replace("_", "").replace(" ", "")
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
    # Text is never taken for a path here, because text also arrives from the visitors of a server.
    if isinstance(value, os.PathLike):
        value = read_table(value)
    try:
        if isinstance(value, str):
            raise TypeError
        if name == "u_scale" and isinstance(value, numbers.Real):
            value = [value]
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.size > _MOST_ELEMENTS:
            raise ParameterError(name, f"{name} has {array.size} entries; the limit is 2048 sites.")
        array = array.astype(complex)
    except ParameterError:
        raise
    except (TypeError, ValueError):
        message = f"{name} is unreadable. Give numbers in rows of equal length, or a pathlib.Path to a table."
        raise ParameterError(name, message) from None
    if array.size == 0 or not np.isfinite(array).all():
        raise ParameterError(name, f"{name} is empty or holds NaN or infinity. Give finite numbers.")
    if name in ("ramp_table", "u_scale") and array.ndim == 2 and 1 in array.shape:  # a file's one row or column
        array = array.ravel()
    array = array if array.imag.any() else array.real.copy()
    array.flags.writeable = False
    return array
