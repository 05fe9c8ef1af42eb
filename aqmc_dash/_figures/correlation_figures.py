"""Correlations in real and in momentum space: cuts with error bars, and maps."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.bands import Corner, path_corners, plain_path
from .._files.summary import without_noise
from .._model.cells import UnitCell
from .._model.directions import PLANE, along
from .._parameters import Parameters
from .backends import Figure, empty
from .cases import FigureRequest, cases_of, with_sources
from .chart import Axes, Chart, Series
from .cuts import DISPLACEMENTS, cuts_with_orbitals, unit_cell, unlike_orbitals
from .general import curves, panel_title, plane, why_empty
from .labels import WAVES, minus
from .maps import Scale, shared_scale, side_by_side
from .placement import moved_apart, smallest_gap
from .planes import Planes, plane_by_plane
from .sites import discs, frame_round

_ON_PATH = 1e-6
_DISC = 0.46  # the radius, in smallest distances between sites


class _Sites(NamedTuple):
    places: ndarray  # [site, (x, y)]: true displacements
    heights: ndarray  # the plane of each
    values: ndarray

    @property
    def apart(self) -> ndarray:
        """False at r = 0."""
        return np.asarray(self.places.any(axis=1) | (self.heights != 0))

    def at(self, height: float) -> Self:
        return type(self)(*(part[self.heights == height] for part in self))


def magnitudes(series: Sequence[Series]) -> list[Series]:
    return [dataclasses.replace(one, y=np.abs(one.y)) for one in series]


def cut_chart(request: FigureRequest) -> Chart:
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


def _all_sites(point: xr.Dataset, name: str, cell: UnitCell | None) -> _Sites | None:
    """All sites as they are seen from one of them. None on a square grid."""
    if "displacement" in point[name].dims or f"{name}_by_displacement" in point:
        values = point.get(f"{name}_by_displacement", point[name]).values
        places = _displacements(point)
        return _Sites(places[:, :PLANE], places[:, PLANE:].sum(axis=1), values)
    dims = point[name].dims
    if cell is None or dims != DISPLACEMENTS[: len(cell.vectors)] or "orbital" in point[name].coords:
        return None
    parts = {int(name.endswith("_ab")): point[name]} | {b: one for b, (one, _) in unlike_orbitals(point, name).items()}
    vectors = np.array(cell.vectors, float)[:, :PLANE]
    if len(parts) == 1 and np.array_equal(vectors[:PLANE], np.eye(PLANE)):
        return None
    cells = waves_of(point[name], list(map(str, dims)))
    in_cell = moved_apart(np.array(cell.orbitals) @ vectors)
    places = np.concatenate([cells @ vectors + in_cell[b] - in_cell[0] for b in parts])
    heights = np.tile(cells[:, PLANE:].sum(axis=1), len(parts))
    return _Sites(places, heights, np.concatenate([part.values.ravel() for part in parts.values()]))


def _displacements(point: xr.Dataset) -> ndarray:
    """[displacement, axis], between sites that stand on no grid."""
    return np.column_stack([point[name] for name in along("displacement_") if name in point])


def values_off_site(point: xr.Dataset, name: str, cell: UnitCell | None) -> ndarray:
    """What `real_space_map` shows, for its scale."""
    sites = _all_sites(point, name, cell)
    return _off_site(point[name]).values if sites is None else sites.values[sites.apart]


def _off_site(values: xr.DataArray) -> xr.DataArray:
    steps = [abs(values[dim]) for dim in DISPLACEMENTS if dim in values.coords]
    return values if values.count() < 2 else values.where(sum(steps) > 0)


def real_space_map(point: xr.Dataset, name: str, cell: UnitCell | None, title: str, scale: Scale) -> Figure:
    """The site r = 0 is left blank, as its large value would hide the others. Every orbital is shown."""
    if (sites := _all_sites(point, name, cell)) is None:
        figure = plane(_off_site(point[name]), title, scale)
    elif "dz" in point[name].dims or "displacement_z" in point:
        heights = np.unique(sites.heights[np.isfinite(sites.values) | ~sites.apart])
        figure = plane_by_plane("dz", heights, 0, title, lambda k, text: _disc_map(sites.at(heights[k]), text, scale))
    else:
        figure = _disc_map(sites, title, scale)
    return figure._replace(first=int(np.abs(figure.places).argmin())) if isinstance(figure, Planes) else figure


def _disc_map(sites: _Sites, title: str, scale: Scale) -> Figure:
    known = np.isfinite(sites.values)
    axes = Axes(title, "displacement along x", "displacement along y", whole_x=True, whole_y=True)
    if not known.any():
        return empty(axes, "No data.")
    places = sites.places[known]
    radius = _DISC * smallest_gap(places)
    x, y = places.T
    columns = {"x": x, "y": y, "radius": np.full(len(x), radius)}
    columns["value"] = np.where(sites.apart, sites.values, np.nan)[known]
    columns["tip"] = np.array([f"({a:.3g}, {b:.3g})" for a, b in places])
    return frame_round([discs(columns, scale)], places, radius, axes)


def real_space_maps(request: FigureRequest) -> Figure:
    name = request.name
    kept = request.among(DISPLACEMENTS) or ["displacement"]
    cases, title = cases_of(request, kept, "without r = 0")
    scale = shared_scale([values_off_site(case.data, name, unit_cell(case.p)) for case in cases], request.quantity)
    panels = [
        real_space_map(case.data, name, unit_cell(case.p), panel_title(title, case, cases), scale) for case in cases
    ]
    return side_by_side(panels)


def against_distance(request: FigureRequest) -> Chart:
    """For sites that stand on no grid."""
    name = request.name
    cases, title = cases_of(request, ["displacement"])
    series = []
    for case in cases:
        distance = np.linalg.norm(_displacements(case.data), axis=1)
        series.append(case.series(name, distance, case.data[name].values, case.data.get(f"{name}_err"), dash=None))
    series = magnitudes(series) if request.log else series
    return Chart(series, (), title, "distance", request.quantity, log_y=bool(request.log), note=why_empty(cases))


def path_of(values: xr.DataArray, p: Parameters | None) -> list[Corner]:
    """The usual path through the Brillouin zone. Without a unit cell, or within one plane, it is the plain one."""
    shape = [size for dim, size in values.sizes.items() if dim in WAVES]
    cell = unit_cell(p)
    return path_corners(p) if p and cell and len(cell.vectors) == len(shape) else plain_path(shape)


def waves_of(values: xr.DataArray, dims: Sequence[str]) -> ndarray:
    """[wave vector, axis], in C order."""
    return np.stack(np.meshgrid(*(values[dim].values for dim in dims), indexing="ij"), axis=-1).reshape(-1, len(dims))


def wave_name(wave: ndarray) -> str:
    return minus(f"({', '.join(f'{without_noise(part):.3g}' for part in wave)})π")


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


def path_chart(request: FigureRequest) -> Chart:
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
        waves = waves_of(values, dims)
        indices, places = _on_path(waves, corners, repeats)
        if len(indices) < len(corners):  # a twist has moved the wave vectors off the path
            return curves(request)
        errors = case.data[f"{name}_err"].transpose(*dims).values.flat[indices] if f"{name}_err" in case.data else None
        curve = case.series(name, places, values.values.flat[indices], errors)
        series.append(dataclasses.replace(curve, x_tips=[wave_name(wave) for wave in waves[indices]]))
    names: dict[Any, str] = dict(enumerate(corner for corner, _ in corners))
    frame: dict[str, Any] = {"log_y": bool(request.log), "note": why_empty(cases), "x_names": names}
    return Chart(series, (), title, "wave vector", request.quantity, **frame)


def _telling_waves(data: xr.Dataset, name: str, dims: Sequence[str]) -> list[Sequence[float]]:
    """The corners of a square or cubic zone. A current is read at q = 0, and at the smallest q along and across it."""
    if name != "current_tau_q":
        return [corner for _, corner in plain_path([2] * len(dims))]
    smallest = [data[dim].values[data[dim].values > 0].min(initial=1) for dim in dims]
    return [[0] * len(dims), *np.diag(smallest)[:PLANE].tolist()]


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


def local_curves(request: FigureRequest) -> Chart:
    """A function of time or frequency: at r = 0, or at a few wave vectors."""
    origin = dict.fromkeys(request.among(DISPLACEMENTS), 0)
    waves = request.among(WAVES)
    if origin:
        return curves(with_sources(request, lambda data: data.sel(origin)))
    return curves(with_sources(request, lambda data: _at_telling_waves(data, request.name, waves)))
