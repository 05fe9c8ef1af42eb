"""A search as variables of a result, and back. These names are part of the file format."""

from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.record import from_json, to_json
from ..._analysis.table import Table
from ..._model.model import Model
from .candidate import Candidate, Scales
from .depth import DepthEstimate
from .gradients import GradientSums
from .search import Iteration, Search

_STATE = "optimisation_state"


def _plain(candidate: Candidate, finished: bool, model: Model) -> dict[str, Any]:
    """Once the search has finished, its candidates' chains and sums are of no more use."""
    plain = {name: value for name, value in vars(candidate).items() if name != "scales"}
    if finished:
        return plain | {"fields": [], "sums": None, "bins": np.zeros(0)}
    return plain | {"fields": [model.auxiliary.packed(chain.ravel()).tobytes().hex() for chain in candidate.fields]}


def put_search(table: Table, search: Search | None, model: Model) -> None:
    history = search.history if search else []
    steps = np.full((len(history), max((len(one.steps) for one in history), default=0), 2), np.nan)
    for padded, one in zip(steps, history, strict=True):
        padded[: len(one.steps)] = one.steps
    energy, error, sign = np.reshape([(one.energy, one.error, one.sign) for one in history], (-1, 3)).T
    table.put_estimate("optimisation_energy", (energy, error), "iteration")
    table.put("optimisation_sign", sign, "iteration")
    table.put("optimisation_layers", np.array([len(one.steps) - 1 for one in history], float), "iteration")
    table.put("optimisation_trial", np.array([one.trial for one in history], str), "iteration")
    table.put("optimisation_steps", steps, "iteration", "optimisation_layer", "step_kind")
    state = {}
    if search:
        candidates = [_plain(one, search.finished, model) for one in search.candidates]
        state = vars(search) | {"history": [], "candidates": candidates}
    table.put(_STATE, to_json(state))
    table.put("relaxation_time", np.nan)


def _candidate(plain: dict[str, Any], scales: Scales, model: Model) -> Candidate:
    candidate = Candidate(scales, **plain)
    slices = 2 * candidate.layers
    packed = (np.frombuffer(bytes.fromhex(text), np.uint8) for text in plain["fields"])
    candidate.fields = [model.auxiliary.unpacked(bits, slices) for bits in packed]
    candidate.sums = plain["sums"] and GradientSums(*plain["sums"])
    candidate.bins = plain["bins"].reshape(-1, 4)
    candidate.readings = [DepthEstimate(*one) for one in plain["readings"]]
    return candidate


def has_search(saved: xr.Dataset) -> bool:
    """Whether the survey was over."""
    return bool(from_json(saved[_STATE].item()))


def stored_search(saved: xr.Dataset, scales: Scales, model: Model) -> Search:
    """In a scan, the history may have been padded with NaN."""
    state = from_json(saved[_STATE].item())
    names = ("energy", "energy_err", "sign", "trial", "steps", "layers")
    rows = zip(*(saved[f"optimisation_{name}"].values for name in names), strict=True)
    state["history"] = [
        Iteration(energy, error, sign, str(trial), steps[: int(layers) + 1])
        for energy, error, sign, trial, steps, layers in rows
        if np.isfinite(layers)
    ]
    state["candidates"] = [_candidate(plain, scales, model) for plain in state["candidates"]]
    known = {field.name for field in fields(Search)}  # format 2 also held guesses at the convergence
    return Search(**{name: value for name, value in state.items() if name in known})
