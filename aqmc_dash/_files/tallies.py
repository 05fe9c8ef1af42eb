"""What one chain has measured, from the variables in which a result stores it."""

import math
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.tally import MAX_RECENT, Tally, bin_width
from .._sums.layout import RowLayout


def of_chain(saved: xr.Dataset, chain: int) -> dict[str, Any]:
    """One chain's part of each variable of a point."""
    return {str(name): array.values[chain] for name, array in saved.variables.items() if array.dims[:1] == ("chain",)}


def stored_tally(one: dict[str, Any], layout: RowLayout) -> Tally:
    """A block that the stored run did not measure is NaN, so that estimates leave these bins out."""
    sweeps = int(one["chain_sweeps"])
    count = math.ceil(sweeps / bin_width(max(sweeps - 1, 0)))
    base = one["bins"][:count, : layout.base]
    if base.shape != (count, layout.base) or not np.isfinite(base).all():
        raise ValueError("its bins do not fit its parameters")
    bins = np.full((count, layout.length), np.nan)
    bins[:, : layout.base] = base
    for name, block in layout.blocks.items():
        if (sums := one.get(f"sums_{name}")) is not None:
            size = block.stop - block.start
            if sums.shape[1] < size or np.isfinite(sums[:, size:]).any():
                raise ValueError(f"sums_{name} does not fit its parameters")
            bins[:, block] = sums[:count, :size]
    return Tally(sweeps, bins, one["recent"][: min(sweeps, MAX_RECENT)].copy(), float(one["chain_drift"]))
