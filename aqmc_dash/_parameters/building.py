"""From the values of all parameters to the model that they describe."""

import functools
import math
from typing import Any

from .._model.cells import LATTICES
from .._model.entries import Entry
from .._model.flux import Flux
from .._model.lattices import Geometry
from .._model.methods import METHODS
from .._model.model import Model
from .._model.schedule import RAMPS, Schedule, layered_schedule, starting_steps, trotter_schedule, with_window
from .._model.trials import TRIALS, Trial
from .relevance import Values, is_slater

_USUAL_LAYERS = 6  # for forecasts and pictures, before an optimisation has chosen the number


def _settings(entry: Entry, values: Values) -> dict[str, Any]:
    return {name: values[name] for name in entry.settings}


def build_geometry(values: Values) -> Geometry:
    kind = LATTICES[values["lattice"]]
    return Geometry(
        kind,
        kind.build(**_settings(kind, values)),
        (values["nx"], values["ny"]),
        (values["boundary_x"], values["boundary_y"]),
        (values["twist_x"], values["twist_y"]),
        Flux(values["flux"], values["flux_width"], values["flux_spins"] == "opposite"),
        values["zeeman"],
        values["u_scale"],
    )


def _schedule(values: Values) -> Schedule:
    method, ramp, u = METHODS[values["method"]], RAMPS[values["ramp"]], values["U"]
    if method.layered:
        steps = values["steps"]
        schedule = layered_schedule(starting_steps(values["layers"] or _USUAL_LAYERS, u) if steps is None else steps, u)
    else:
        shape = functools.partial(ramp.build, **_settings(ramp, values)) if method.ramps else None
        schedule = trotter_schedule(values["beta"], values["dtau"], u, shape, values["u_max"])
    if values["dynamics"] and method.has_trial:
        return with_window(schedule, values["tau_max"], values["dtau"] if method.layered else schedule.dtau, u)
    return schedule


def build_model(values: Values) -> Model:
    method, kind, schedule = METHODS[values["method"]], TRIALS[values["trial"]], _schedule(values)
    trial_time = math.inf if is_slater(values) else values["beta_trial"] if method.has_trial else 0.0
    return Model(
        geometry=build_geometry(values),
        u=values["U"],
        density=values["density"],
        mu=values["mu"],
        spin_excess=values["spin_excess"] if is_slater(values) else 0,
        method=method,
        schedule=schedule,
        trial=Trial(kind, _settings(kind, values), trial_time),
        beta=float(schedule.gaps.sum()) if method.layered else values["beta"] + schedule.window * schedule.dtau,
        couples_to_spin=values["channel"] == "spin" or (values["channel"] == "auto" and values["U"] > 0),
        dynamics=values["dynamics"],
        optimises=method.layered and values["steps"] is None,
    )
