"""Each entry point of the engine is compiled once for real and once for complex weights, with pairs and without."""

from collections.abc import Callable
from typing import Any

from .._model.model import Model
from .._parameters import Parameters, from_values
from .._work.jobs import Engine


def engine_for(load: Callable[[bool, bool], None], *ends: Model) -> Engine:
    """The variant that a problem needs which has these models at its ends."""
    return Engine(load, any(end.is_complex for end in ends), ends[0].has_pairs)


def smallest(is_complex: bool, has_pairs: bool, **values: Any) -> Parameters:
    """A tiny model that needs this variant. To run it is to compile the code, or to read that from the cache."""
    return from_values({"nx": 3, "ny": 1, "twist_x": 0.5 * is_complex, "V": float(has_pairs)} | values)
