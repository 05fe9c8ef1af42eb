"""Correlations in real and in momentum space: cuts with error bars, and maps."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.bands import Corner, path_corners
from .._model.cells import UnitCell
from .._parameters import Parameters
from .backends import Figure, empty
from .cases import Request, cases_of, with_sources
from .chart import Axes, Chart, Series
from .cuts import DISPLACEMENTS, cuts_with_orbitals, unit_cell, unlike_orbitals
from .general import curves, panel_title, plane, why_empty
from .geometry import moved_apart, smallest_gap
from .maps import Scale, shared_scale, side_by_side
from .quantities import WAVES
from .sites import discs, frame_round

_SQUARE_PATH: list[Corner] = [("Γ", (0, 0)), ("X", (1, 0)), ("M", (1, 1)), ("Γ", (0, 0))]
_ON_PATH = 1e-6
_DISC = 0.46  # the radius, in smallest distances between sites


def magnitudes(series: Sequence[Series]) -> list[Series]:
    return [dataclasses.replace(one, y=np.abs(one.y)) for one in series]


def cut_chart(request: Request) -> Chart:
    """One result is cut along each axis. Several are cut along the first only, so that they can be told apart."""
    name = request.name
    cases, title = cases_of(request, DISPLACEMENTS)
    series = []
    directions = set()
    for case in cases:
        found = cuts_with_orbitals(case.data, name, unit_cell(case.p), case.look.colour)
        if len(cases) == 1:
            series += found
        elif found:
            direction = found[0].label.partition(",")[0]
            directions.add(direction)
            for one in (one for one in found if one.label.startswith(direction)):
                like = one is found[0]
                label = case.label + one.label.removeprefix(direction)
                marker = case.look.marker if like else one.marker
                series.append(
                    dataclasses.replace(one, label=label, marker=marker, dash=case.dash if like else one.dash)
                )
    x_label = f"distance {directions.pop()}, in cells" if len(directions) == 1 else "distance, in cells"
    y_label = f"|{request.quantity}|" if request.log else request.quantity
    series = magnitudes(series) if request.log else series
    return Chart(series, (), title, x_label, y_label, log_y=bool(request.log), note=why_empty(cases), whole_x=True)


def _all_sites(point: xr.Dataset, name: str, cell: UnitCell | None) -> tuple[ndarray, ndarray] | None:
    """The true displacements [site, axis] from a site to all others, and the values there. None on a square grid."""
    if "displacement" in point[name].dims or f"{name}_by_displacement" in point:
        values = point.get(f"{name}_by_displacement", point[name]).values
        return np.c_[point["displacement_x"], point["displacement_y"]], values
    if cell is None or point[name].dims != ("dx", "dy") or "orbital" in point[name].coords:
        return None
    parts = {int(name.endswith("_ab")): point[name]} | {b: one for b, (one, _) in unlike_orbitals(point, name).items()}
    if len(parts) == 1 and np.array_equal(cell.vectors, np.eye(2)):
        return None
    cells = np.stack(np.meshgrid(point["dx"], point["dy"], indexing="ij"), axis=-1).reshape(-1, 2)
    in_cell = moved_apart(np.array(cell.orbitals) @ np.array(cell.vectors, float))
    places = np.concatenate([cells @ np.array(cell.vectors) + in_cell[b] - in_cell[0] for b in parts])
    return places, np.concatenate([part.values.ravel() for part in parts.values()])


def values_off_site(point: xr.Dataset, name: str, cell: UnitCell | None) -> ndarray:
    """What `real_space_map` shows, for its scale."""
    if (sites := _all_sites(point, name, cell)) is None:
        return _off_site(point[name]).values
    places, values = sites
    return values[places.any(axis=1)]


def _off_site(values: xr.DataArray) -> xr.DataArray:
    across, up = (values[dim] for dim in values.dims)
    at_origin = (across == 0) & (up == 0)
    return values if values.count() < 2 else values.where(~at_origin)


def real_space_map(point: xr.Dataset, name: str, cell: UnitCell | None, title: str, scale: Scale) -> Figure:
    """The site r = 0 is left blank, as its large value would hide the others. Every orbital is shown."""
    if (sites := _all_sites(point, name, cell)) is None:
        return plane(_off_site(point[name]), title, scale)
    places, values = sites
    known = np.isfinite(values)
    axes = Axes(title, "displacement along x", "displacement along y", whole_x=True, whole_y=True)
    if not known.any():
        return empty(axes, "No data.")
    places = places[known]
    radius = _DISC * smallest_gap(places)
    x, y = places.T
    columns = {"x": x, "y": y, "radius": np.full(len(x), radius)}
    columns["value"] = np.where(places.any(axis=1), values[known], np.nan)
    columns["tip"] = np.array([f"({a:.3g}, {b:.3g})" for a, b in places])
    return frame_round([discs(columns, scale)], places, radius, axes)


def real_space_maps(request: Request) -> Figure:
    name = request.name
    kept = request.among(DISPLACEMENTS)[:2] or ["displacement"]
    cases, title = cases_of(request, kept, "without r = 0")
    scale = shared_scale([values_off_site(case.data, name, unit_cell(case.p)) for case in cases], request.quantity)
    panels = [
        real_space_map(case.data, name, unit_cell(case.p), panel_title(title, case, cases), scale) for case in cases
    ]
    return side_by_side(panels)


def against_distance(request: Request) -> Chart:
    """For sites that stand on no grid."""
    name = request.name
    cases, title = cases_of(request, ["displacement"])
    series = []
    for case in cases:
        distance = np.hypot(case.data["displacement_x"].values, case.data["displacement_y"].values)
        series.append(case.series(name, distance, case.data[name].values, case.data.get(f"{name}_err"), dash=None))
    series = magnitudes(series) if request.log else series
    return Chart(series, (), title, "distance", request.quantity, log_y=bool(request.log), note=why_empty(cases))


def path_of(values: xr.DataArray, p: Parameters | None) -> list[Corner]:
    """The usual path through the Brillouin zone. Without a unit cell, it is that of a square lattice or a chain."""
    if p and unit_cell(p):
        return path_corners(p)
    across, up = (size > 1 for dim, size in values.sizes.items() if dim in WAVES)
    if across and up:
        return _SQUARE_PATH
    return [_SQUARE_PATH[0], ("Y", (0, 1)) if up else _SQUARE_PATH[1]]


def waves_of(values: xr.DataArray, dims: Sequence[str]) -> ndarray:
    """[wave vector, axis], in C order."""
    return np.stack(np.meshgrid(*(values[dim].values for dim in dims), indexing="ij"), axis=-1).reshape(-1, len(dims))


def _on_path(waves: ndarray, corners: Sequence[Corner], repeats: bool) -> tuple[ndarray, ndarray]:
    """The indices of the wave vectors that lie on the path, and their places along it, in legs."""
    shifts = list(itertools.product((0, 2), repeat=waves.shape[1])) if repeats else [0]
    found = {}
    for leg, ((_, start), (_, end)) in enumerate(itertools.pairwise(corners)):
        step = np.subtract(end, start)
        for shift in shifts:
            offsets = waves + shift - start
            share = offsets @ step / (step @ step)
            aside = np.linalg.norm(offsets - np.outer(share, step), axis=1)
            for index in np.flatnonzero((aside < _ON_PATH) & (np.abs(share - 0.5) < 0.5 + _ON_PATH)):
                found[round(leg + share[index], 6)] = index
    places = sorted(found)
    return np.array([found[place] for place in places], int), np.array(places)


def path_chart(request: Request) -> Chart:
    """Along the path through the Brillouin zone, at the wave vectors that the lattice has on it."""
    name = request.name
    dims = request.among(WAVES)
    cases, title = cases_of(request, dims)
    cell = unit_cell(cases[0].p)
    repeats = cell is None or len(cell.orbitals) == 1  # orbitals' phases differ from one zone to the next
    corners = path_of(cases[0].data[name], cases[0].p if repeats else None)
    series = []
    for case in cases:
        values = case.data[name].transpose(*dims)
        indices, places = _on_path(waves_of(values, dims), corners, repeats)
        if len(indices) < len(corners):  # a twist has moved the wave vectors off the path
            return curves(request)
        errors = case.data[f"{name}_err"].transpose(*dims).values.flat[indices] if f"{name}_err" in case.data else None
        series.append(case.series(name, places, values.values.flat[indices], errors))
    names: dict[Any, str] = dict(enumerate(corner for corner, _ in corners))
    frame: dict[str, Any] = {"log_y": bool(request.log), "note": why_empty(cases), "x_names": names}
    return Chart(series, (), title, "wave vector", request.quantity, **frame)


def _telling_waves(data: xr.Dataset, name: str, dims: Sequence[str]) -> list[Sequence[float]]:
    """The corners of a square zone. A current is read at q = 0, and at the smallest q along and across it."""
    if name != "current_tau_q":
        return [corner for _, corner in _SQUARE_PATH]
    along, across = (data[dim].values[data[dim].values > 0].min(initial=1) for dim in dims)
    return [(0, 0), (along, 0), (0, across)]


def _at_telling_waves(data: xr.Dataset, name: str, dims: Sequence[str]) -> xr.Dataset:
    """The lattice's nearest wave vectors to those, along a new dimension `wave`."""
    indices = {}
    for corner in _telling_waves(data, name, dims):
        at = tuple(int(np.abs(data[dim].values - place).argmin()) for dim, place in zip(dims, corner, strict=False))
        indices[at] = ", ".join(f"{data[dim].values[k]:.2g}" for dim, k in zip(dims, at, strict=True))
    labels = [f"{dims[0][0]} = ({numbers})π" for numbers in indices.values()]
    columns = zip(dims, zip(*indices, strict=True), strict=True)
    chosen = {dim: xr.DataArray(list(column), {"wave": labels}) for dim, column in columns}
    return data.isel(chosen).drop_vars(dims)


def local_curves(request: Request) -> Chart:
    """A function of time or frequency: at r = 0, or at a few wave vectors."""
    origin = dict.fromkeys(request.among(DISPLACEMENTS), 0)
    waves = request.among(WAVES)
    if origin:
        return curves(with_sources(request, lambda data: data.sel(origin)))
    return curves(with_sources(request, lambda data: _at_telling_waves(data, request.name, waves)))
