"""Remarks on interactions between sites that are valid, but whose consequences a user may not expect."""

from collections.abc import Iterator

from .._model.directions import AXES, along
from .._model.geometry import Geometry, is_too_short
from .._model.model import Model
from .joining import both_ways, either_way, of_hund, of_rows, of_v, on_same_sites
from .relevance import Values


def on_pairs(values: Values, model: Model) -> Iterator[str]:
    geometry = model.geometry
    yield from _short_directions(geometry)
    yield from _added_up(values, geometry)
    u, hund = values["U"], values["hund"]
    if hund is not None and 0 <= u < 2 * hund:
        yield f"hund is more than U / 2, so the orbitals of a cell attract one another: U - 2 J = {u - 2 * hund:g}."
    if model.given_channel == "mixed" and not model.has_pairs:
        yield f"The channel 'mixed' is for V and J. Without them the field is real, and couples to the {model.channel}."
    if not geometry.has_on_site and (model.ansatz.uses("ramp") or values["trial_u"] is not None):
        yield f"U is 0, so the ramp's u, u_max and trial_u refer to the strongest V or J, which is {model.u:g}."


def _short_directions(geometry: Geometry) -> Iterator[str]:
    for axis, (name, length, boundary) in enumerate(zip(AXES, geometry.shape, geometry.boundaries, strict=False)):
        is_told = bool(geometry.dropped_hops(axis))  # by the remark on the bonds
        if is_too_short(boundary, length) and not is_told and any(one.step[axis] for one in geometry.couplings):
            yield (
                f"With n{name} = {length} no interacting pair crosses the {name} boundary. "
                f"To keep every pair, use boundary_{name}='wrapped'."
            )


def _added_up(values: Values, geometry: Geometry) -> Iterator[str]:
    of_neighbours = of_v(values, geometry)
    if of_neighbours and set(map(either_way, of_neighbours)) & set(map(either_way, of_hund(values, geometry))):
        yield "V and hund both join neighbours within a cell, so their terms add up there."
    rows = of_rows(values, geometry)
    if not rows or not any(geometry.wraps):
        return
    for one, *others in on_same_sites([*rows, *of_neighbours, *of_hund(values, geometry)], geometry):
        forth, back = both_ways(one, geometry)
        if one in rows and (others or forth == back):
            columns = ", ".join(along("d", geometry.axes))
            yield (
                f"The sites of the pair (a, b, {columns}) = {one.hop.ends} are also joined by another way round "
                "the lattice. Such terms add up, as bonds do."
            )
            return
