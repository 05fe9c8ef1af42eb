"""From the values of all parameters to the model that they describe."""

import functools
import math
from dataclasses import replace
from typing import Any

from .._model.ansatz import METHODS
from .._model.cells import LATTICES, UnitCell
from .._model.directions import along
from .._model.flux import Flux
from .._model.geometry import Geometry
from .._model.model import Model
from .._model.operators import NO_OBSERVABLES
from .._model.scale import energy_scale, relaxation_time, usual_step
from .._model.schedule import (
    RAMPS,
    Schedule,
    continued,
    layered_schedule,
    relaxing_steps,
    starting_steps,
    trotter_schedule,
    with_window,
)
from .._model.table_entry import TableEntry
from .._model.trials import TRIALS, Trial
from .relevance import Values, is_slater, shape_of

_USUAL_LAYERS = 6  # for forecasts and pictures, before an optimisation has chosen the number


def _settings(entry: TableEntry, values: Values) -> dict[str, Any]:
    return {name: values[name] for name in entry.settings}


def build_geometry(values: Values) -> Geometry:
    kind = LATTICES[values["lattice"]]
    shape = shape_of(values)
    cell = kind.build(**_settings(kind, values))
    return Geometry(
        kind,
        cell.with_axes(len(shape)) if isinstance(cell, UnitCell) else cell,
        shape,
        tuple(values[name] for name in along("boundary_", len(shape))),
        tuple(values[name] for name in along("twist_", len(shape))),
        Flux(values["flux"], values["flux_width"], values["flux_spins"] == "opposite", values["flux_centre"]),
        values["zeeman"],
        values["u_scale"],
        values["potential"],
        values["trap"],
    )


def largest_step(values: Values, geometry: Geometry) -> float:
    """The `dtau` that was given, or else the one that suits the model."""
    return float(values["dtau"] or usual_step(geometry, values["U"]))


def ramp_height(values: Values) -> float:
    """The `u_max` that was given, or else that of the ramp."""
    return float(RAMPS[values["ramp"]].usual_height * values["U"] if values["u_max"] is None else values["u_max"])


def _schedule(values: Values, geometry: Geometry, further: bool = False) -> Schedule:
    method = METHODS[values["method"]]
    u = values["U"]
    step = largest_step(values, geometry)
    if method.layered:
        scale = energy_scale(geometry, u)
        steps = values["steps"]
        if steps is None:
            steps = starting_steps(values["layers"] or _USUAL_LAYERS, u, scale)
        schedule = layered_schedule(steps, u, scale)
    else:
        ramp = RAMPS[values["ramp"]]
        shape = functools.partial(ramp.build, **_settings(ramp, values)) if method.ramps else None
        schedule = trotter_schedule(values["beta"], step, u, shape, ramp_height(values))
    if further:
        schedule = continued(schedule, relaxing_steps(relaxation_time(geometry, u), usual_step(geometry, u)), u)
    if values["dynamics"] and method.has_trial:
        return with_window(schedule, values["tau_max"], step if method.layered else schedule.dtau, u)
    return schedule


def _trial(values: Values) -> Trial:
    kind = TRIALS[values["trial"]]
    if is_slater(values):
        time = math.inf
    elif METHODS[values["method"]].has_trial:
        time = values["beta_trial"]
    else:
        time = 0.0
    return Trial(kind, _settings(kind, values), time)


def build_model(values: Values, geometry: Geometry) -> Model:
    method = METHODS[values["method"]]
    schedule = _schedule(values, geometry)
    usual_channel = "spin" if values["U"] > 0 else "charge"
    is_open = values["channel"] == "auto"
    return Model(
        geometry=geometry,
        u=values["U"],
        density=values["density"],
        mu=values["mu"],
        spin_excess=values["spin_excess"] if is_slater(values) else 0,
        method=method,
        schedule=schedule,
        trial=_trial(values),
        beta=float(schedule.gaps.sum()) if method.layered else values["beta"] + schedule.window * schedule.dtau,
        couples_to_spin=(usual_channel if is_open else values["channel"]) == "spin",
        chooses_channel=is_open,
        averages_directions=values["channel"] != usual_channel,
        dynamics=values["dynamics"],
        optimises=method.layered and values["steps"] is None,
        observables=values["observables"] or NO_OBSERVABLES,
    )


def projected_further(values: Values, model: Model) -> Model:
    """The model of these values, with a further stretch of true projection before the measurement."""
    schedule = _schedule(values, model.geometry, further=True)
    return replace(model, schedule=schedule, beta=float(schedule.gaps.sum()))
