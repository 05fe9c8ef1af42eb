"""A point's whole state as result variables, and back. These names are part of the file format."""

from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.table import Table
from .._analysis.tally import MAX_RECENT, Tally, bin_width
from .._engine.route import Plan
from .._errors import FileError
from .._work.chain import Chain
from .point import Point
from .rounds import Round, columns

_CHAIN = ("seed", "stream", "mu", "interval", "draws", "age", "redone", "peak")
STATE_VARIABLES = (
    "bins", "recent", "fields", "rounds", "round_length", "chain_sweeps", "chain_drift",
    *(f"chain_{name}" for name in (*_CHAIN, *Plan._fields)),
)  # fmt: skip


def _padded(arrays: list[ndarray]) -> ndarray:
    whole = np.full((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), np.nan)
    for target, array in zip(whole, arrays, strict=True):
        target[: len(array)] = array
    return whole


def point_table(point: Point) -> Table:
    table = point.estimates()
    chains, tallies = point.chains, point.tallies
    table.put("sweeps_done", [tally.sweeps * point.measuring for tally in tallies], "chain")
    table.put("warmup_done", point.warmup_done)

    past: Any = columns(point.rounds)
    held = past.sign > 3 * past.sign_err
    with np.errstate(all="ignore"):
        miss = np.where(held, past.signed_miss / past.sign, past.unsigned_miss)
        error = np.where(held, past.signed_miss_err / past.sign, past.unsigned_miss_err)
    table.put("tuning_sweeps", past.sweeps.cumsum(), "round")
    table.put("tuning_mu", past.mu, "round")
    table.put_estimate("tuning_density", (point.p.density + miss, error), "round")

    table.put("bins", _padded([tally.bins for tally in tallies]), "chain", "bin", "column")
    table.put("recent", _padded([tally.recent for tally in tallies]), "chain", "sweep", "half", "traced")
    table.put("fields", np.array([chain.fields for chain in chains], np.int8) * 2 - 1, "chain", "slice", "site")
    table.put("rounds", np.array(past).T, "round", "statistic")
    table.put("round_length", point.round_length)
    table.put("chain_sweeps", [tally.sweeps for tally in tallies], "chain")
    table.put("chain_drift", [tally.drift for tally in tallies], "chain")
    for name in _CHAIN:
        table.put(f"chain_{name}", [getattr(chain, name) for chain in chains], "chain")
    for name in Plan._fields:
        table.put(f"chain_{name}", [getattr(chain.plan, name) for chain in chains], "chain")
    return table


def restore(point: Point, saved: xr.Dataset) -> None:
    """Give a fresh point the state in `saved`, which a scan may have padded."""
    missing = [name for name in STATE_VARIABLES if name not in saved.variables]
    if missing:
        raise FileError(f"This result cannot be continued: it lacks {missing[0]!r}. Use the whole result.")
    slices, sites = point.chains[0].fields.shape
    try:
        for k in range(len(point.chains)):
            one = {name: saved[name].values[k] for name in saved.variables if "chain" in saved[name].dims}
            plan = Plan(*(int(one[f"chain_{name}"]) for name in Plan._fields))
            fields = (one["fields"][:slices, :sites] > 0).astype(np.uint8)
            chain = Chain(fields=fields, plan=plan, **{name: one[f"chain_{name}"].item() for name in _CHAIN})
            sweeps = int(one["chain_sweeps"])
            count = -(-sweeps // bin_width(max(sweeps - 1, 0)))
            bins = one["bins"][:count, : point.estimator.row_length]
            tally = Tally(sweeps, bins, one["recent"][: min(sweeps, MAX_RECENT)], float(one["chain_drift"]))
            fits = fields.shape == (slices, sites) and bins.shape == (count, point.estimator.row_length)
            legal = chain.interval >= 1 and min(plan) >= 0 and 2 * plan.window <= slices
            if not (fits and legal and np.isfinite(bins).all()):
                raise ValueError("the arrays do not fit the parameters")
            point.chains[k], point.tallies[k] = chain, tally
        point.rounds = [Round(*row) for row in saved["rounds"].values if np.isfinite(row[0])]
        point.round_length = int(saved["round_length"])
    except (ValueError, IndexError, TypeError) as error:
        raise FileError(f"This result cannot be continued: {error}.") from None
