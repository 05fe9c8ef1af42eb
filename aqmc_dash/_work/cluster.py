"""Reaching a Dask scheduler by its address."""

import functools
from typing import Any

from .._errors import ParameterError


@functools.cache
def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ParameterError(
            "scheduler", "A scheduler needs Dask. Install the 'dask' extra: pip install '.[dask]'."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ParameterError("scheduler", f"No Dask scheduler answers at {address}: {error}") from None
