"""Remarks on settings that are valid, but whose consequences a user may not expect."""

from collections.abc import Iterator

from .._model.ansatz import NO_BOUND
from .._model.cells import UnitCell
from .._model.currents import why_no_currents
from .._model.directions import AXES, PLANE, along
from .._model.geometry import DroppedHop, Geometry, is_too_short
from .._model.model import Model
from .._model.operators import keeps_numbers
from . import tables
from .pair_remarks import on_pairs
from .relevance import Values

_MOST_NAMED = 4  # bonds in one remark
_HOPPINGS = ("t_x", "t_y", "t_perp")  # along each axis


def surprises(values: Values, model: Model) -> Iterator[str]:
    geometry = model.geometry
    for axis in range(len(geometry.shape)):
        yield from _short_direction(geometry, axis)
    if values["bonds"] is not None and _has_loose_planes(geometry):
        yield "No bond reaches along z, so the planes are separate copies. Give each bond a dz, or leave out nz."
    yield from on_pairs(values, model)
    if model.ansatz.is_constrained and not model.free:
        yield NO_BOUND
    last = model.schedule.rising[model.schedule.half - 1]
    if model.ansatz.uses("ramp") and abs(last) < abs(model.u) * (1 - 1e-9):
        full = "U" if geometry.has_on_site else "the full u"
        yield f"The ramp ends at u = {last:g}, short of {full}; the energy is still that of {full} = {model.u:g}."
    is_cylinder = geometry.wraps == (True, False) and geometry.shape[1] > 1
    if geometry.kind.chern and is_cylinder and not geometry.angles[0]:
        yield "A periodic edge can have a level at zero energy, which hides its power law. Try antiperiodic."
    if model.slater and geometry.zeeman:
        yield "A Slater trial fixes the total spin at spin_excess / 2, so the Zeeman field only shifts the energy."
    if values["bonds"] is not None and (rows := tables.repeated_bond(values["bonds"])):
        first, second = rows
        yield f"Rows {first} and {second} of bonds name the same bond, so they add up. Each bond is needed once."
    if model.dynamics and (reason := why_no_currents(geometry)):
        yield f"No currents are measured, because {reason}."
    for name, terms in model.observables.sums.items():
        if not any(map(keeps_numbers, terms)):
            yield f"The observable {name!r} changes the number of electrons of one spin, so its mean is zero."


def _has_loose_planes(geometry: Geometry) -> bool:
    assert isinstance(geometry.cell, UnitCell)
    has_planes = max(geometry.shape[PLANE:], default=1) > 1
    hops = [*geometry.cell.all_hops, *(one.hop for one in geometry.couplings)]
    return has_planes and not any(hop.amplitude and any(hop.step[PLANE:]) for hop in hops)


def lost_neighbours(geometry: Geometry) -> Iterator[str]:
    """Those of the remarks which say that sites have fewer neighbours than on the infinite lattice.

    A lattice that is one cell wide is left out, since that is how a chain is asked for.
    """
    for axis, length in enumerate(geometry.shape):
        if length > 1 and any(dropped.distinct for dropped in geometry.dropped_hops(axis)):
            yield from _short_direction(geometry, axis)


def _short_direction(geometry: Geometry, axis: int) -> Iterator[str]:
    name = AXES[axis]
    length = geometry.shape[axis]
    if not is_too_short(geometry.boundaries[axis], length):
        return
    dropped = geometry.dropped_hops(axis)
    # A hopping whose direction is missing is reported as an ignored setting.
    if not dropped or (length == 1 and _HOPPINGS[axis] in geometry.kind.settings):
        return
    if length == 2 and not any(one.distinct for one in dropped):
        effect = f"there is one bond along {name} between two sites; some codes double it. No bond crosses the boundary"
    else:
        effect = f"no bond crosses the {name} boundary, so sites lose neighbours"
    yield (
        f"With n{name} = {length} {effect}: {_named(dropped)} dropped there. "
        f"To keep every bond, use boundary_{name}='wrapped'."
    )


def _named(dropped: list[DroppedHop]) -> str:
    strongest = sorted((one.hop for one in dropped), key=lambda hop: -abs(hop.amplitude))
    names = ", ".join(str(hop.ends) for hop in strongest[:_MOST_NAMED])
    if len(strongest) > _MOST_NAMED:
        names += f" and {len(strongest) - _MOST_NAMED:,} more, none of them stronger,"
    steps = ", ".join(along("d", len(strongest[0].step)))
    return f"the bonds (a, b, {steps}) = {names} are"
