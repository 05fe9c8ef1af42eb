"""From the values of all parameters to the model that they describe."""

from dataclasses import replace

from .._model.ansatz import ANSATZ_OF
from .._model.cells import LATTICES, UnitCell
from .._model.couplings import Coupling
from .._model.directions import along
from .._model.flux import Flux
from .._model.geometry import Geometry
from .._model.model import Model
from .._model.operators import NO_OBSERVABLES
from .._model.scale import relaxation_time, usual_step
from .._model.schedule import (
    Schedule,
    continued,
    relaxing_steps,
)
from .._model.trials import TRIALS, Trial
from .joining import acting_couplings
from .relevance import Values, is_slater, shape_of


def bare_geometry(values: Values) -> Geometry:
    """With no interaction between sites."""
    kind = LATTICES[values["lattice"]]
    shape = shape_of(values)
    cell = kind.build(**kind.settings_in(values))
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


def ramped_u(values: Values, geometry: Geometry) -> float:
    """The u of the model: U or, if that is 0, the strongest of V and J."""
    if geometry.has_on_site:
        return float(values["U"])
    return _strongest(acting_couplings(values, geometry))


def _strongest(couplings: list[Coupling]) -> float:
    return float(max((part for one in couplings for part in (one.v, one.j)), key=abs))


def build_geometry(values: Values) -> Geometry:
    return with_couplings(values, bare_geometry(values))


def with_couplings(values: Values, bare: Geometry) -> Geometry:
    if not (couplings := acting_couplings(values, bare)):
        return bare
    u = values["U"] or _strongest(couplings)
    relative = tuple(one._replace(v=one.v / u, j=one.j / u) for one in couplings)
    return replace(bare, couplings=relative, has_on_site=values["U"] != 0)


def largest_step(values: Values, geometry: Geometry) -> float:
    """The `dtau` that was given, or else the one that suits the model."""
    return float(values["dtau"] or ANSATZ_OF[values["method"]].default_step(geometry, ramped_u(values, geometry)))


def _schedule(values: Values, geometry: Geometry, further: bool = False) -> Schedule:
    ansatz = ANSATZ_OF[values["method"]]
    u = ramped_u(values, geometry)
    step = largest_step(values, geometry)
    values = {**values, "U": u}
    schedule = ansatz.schedule(values, step, geometry)
    if further:
        schedule = continued(schedule, relaxing_steps(relaxation_time(geometry, u), usual_step(geometry, u)), u)
    return ansatz.for_dynamics(schedule, values, step) if values["dynamics"] else schedule


def build_model(values: Values, geometry: Geometry) -> Model:
    ansatz = ANSATZ_OF[values["method"]]
    trial = TRIALS[values["trial"]]
    schedule = _schedule(values, geometry)
    usual_channel = "spin" if values["U"] > 0 else "charge"
    channel = values["channel"] if ansatz.uses("channel") else "auto"
    return Model(
        geometry=geometry,
        u=ramped_u(values, geometry),
        density=values["density"],
        mu=values["mu"],
        spin_excess=values["spin_excess"] if is_slater(values) else 0,
        ansatz=ansatz,
        schedule=schedule,
        trial=Trial(trial, trial.settings_in(values), ansatz.trial_time(values)),
        beta=ansatz.length(schedule, values),
        given_channel=None if channel == "auto" else channel,
        averages_directions=channel != usual_channel or bool(geometry.couplings),
        dynamics=values["dynamics"],
        optimises=ansatz.optimises(values),
        observables=values["observables"] or NO_OBSERVABLES,
    )


def projected_further(values: Values, model: Model) -> Model:
    """The model of these values, with a further stretch of true projection before the measurement."""
    schedule = _schedule(values, model.geometry, further=True)
    return replace(model, schedule=schedule, beta=float(schedule.gaps.sum()))
