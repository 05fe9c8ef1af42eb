"""Errors that several parameters cause together."""

from .._errors import ParameterError

_OTHERS = "_other_causes"


def conflict(message: str, blamed: str, *others: str) -> ParameterError:
    """The error for the setting that is best changed. Changing one of the `others` could also remove it."""
    error = ParameterError(blamed, message)
    setattr(error, _OTHERS, others)
    return error


def causes_of(error: ParameterError) -> tuple[str, ...]:
    """The names of the parameters that take part in an error, with the one that it blames first."""
    return tuple(dict.fromkeys((error.parameter, *getattr(error, _OTHERS, ()))))
