"""The part of a result from which its stages are restored."""

from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from .._errors import FileError

_STATE = ("bins", "recent", "fields", "rounds", "round_length", "optimisation_state")


def state_variables(result: xr.Dataset) -> list[str]:
    """The variables that a result needs only to be continued or merged."""
    return [name for name in map(str, result.data_vars) if name in _STATE or name.startswith(("chain_", "sums_"))]


@contextmanager
def reading_state() -> Iterator[None]:
    """Report a missing variable, or one that does not fit, as a `FileError`."""
    try:
        yield
    except KeyError as error:
        name = str(error.args[0]).removeprefix("No variable named ").split(".")[0].strip("'")
        raise FileError(f"This result cannot be continued: it lacks {name!r}. Use the whole result.") from None
    except FileError:
        raise
    except (ValueError, IndexError, TypeError) as error:
        raise FileError(f"This result cannot be continued: {error}.") from None
