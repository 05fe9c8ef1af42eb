"""A point's chains and rounds as variables of a result, and back. These names are part of the file format."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._analysis.tally import Tally
from ..._engine.sweep_order import Plan
from ..._files.tallies import of_chain, put_tallies, stored_tally
from ..._model.model import Model
from ..._sums.layout import RowLayout
from .chain import Chain
from .rounds import Round, columns

_CHAIN = ("seed", "stream", "mu", "interval", "draws", "age", "redone", "peak")


def put_rounds(table: Table, rounds: Sequence[Round], round_length: int, target_density: float) -> None:
    past: Any = columns(rounds)
    has_sign = past.sign > 3 * past.sign_err
    with np.errstate(all="ignore"):
        miss = np.where(has_sign, past.signed_miss / past.sign, past.unsigned_miss)
        error = np.where(has_sign, past.signed_miss_err / past.sign, past.unsigned_miss_err)
    table.put("tuning_sweeps", past.sweeps.cumsum(), "round")
    table.put("tuning_mu", past.mu, "round")
    table.put_estimate("tuning_density", (target_density + miss, error), "round")
    table.put("rounds", np.array(past).T, "round", "statistic")
    table.put("round_length", round_length)


def put_chains(
    table: Table, model: Model, chains: Sequence[Chain], tallies: Sequence[Tally], layout: RowLayout
) -> None:
    put_tallies(table, tallies, layout)
    fields = np.array([chain.fields for chain in chains], np.int8)
    if model.has_pairs:
        table.put("chain_values", fields, "chain", "slice", "chain_field")
    else:
        table.put("fields", fields * 2 - 1, "chain", "slice", "site")
    for name in _CHAIN:
        table.put(f"chain_{name}", [getattr(chain, name) for chain in chains], "chain")
    for name in Plan._fields:
        table.put(f"chain_{name}", [getattr(chain.plan, name) for chain in chains], "chain")


def stored_rounds(saved: xr.Dataset) -> tuple[tuple[Round, ...], int]:
    """The finished rounds, and the length of the present one."""
    rounds = (Round(*row) for row in saved["rounds"].values)
    return tuple(past for past in rounds if np.isfinite(past.sweeps)), int(saved["round_length"])


def stored_chains(saved: xr.Dataset, model: Model, count: int, layout: RowLayout) -> tuple[list[Chain], list[Tally]]:
    shape = model.field_shape
    chains = []
    tallies = []
    for k in range(count):
        one = of_chain(saved, k)
        tallies.append(stored_tally(one, layout))
        plan = Plan(*(int(one[f"chain_{name}"]) for name in Plan._fields))
        values = one["chain_values"] if model.has_pairs else one["fields"] > 0
        fields = values[: shape[0], : shape[1]].astype(np.uint8)
        chains.append(Chain(fields=fields, plan=plan, **{name: one[f"chain_{name}"].item() for name in _CHAIN}))
        fits = fields.shape == shape and model.auxiliary.allows(fields)
        if not fits or chains[k].interval < 1 or min(plan) < 0 or 2 * plan.window > shape[0]:
            raise ValueError("its chains do not fit its parameters")
    return chains, tallies
