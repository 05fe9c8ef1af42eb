"""Which error bars a result's warnings call into doubt."""

import numpy as np
import xarray as xr


def is_doubtful(result: xr.Dataset, name: str) -> np.ndarray:
    """For each point of the result, whether a warning names this quantity."""
    lines = np.asarray(result["warnings"].values, str)
    return np.char.find(lines, f"error bar of {name} ") >= 0
