"""The figures that suit any variable: curves along one dimension, a map over two, and text."""

import dataclasses
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._errors import ParameterError
from .._files.summary import without_noise
from .._model.directions import PLANE
from .._parameters import NAMES
from .backends import Figure, empty
from .cases import METHOD_DIMS, SETTING_DIMS, Case, FigureRequest, cases_of, differences, scan_dims, settings_of
from .chart import Axes, Chart, Constant, Series
from .cuts import DISPLACEMENTS
from .labels import WAVES, dimension_label, minus, quantity
from .maps import Scale, colour_scale, grid_map, noise_of, shared_scale, side_by_side
from .planes import plane_by_plane

# Which dimension goes along the horizontal axis, in order of preference. Those not listed come in between.
_FIRST = (
    "tau", "omega", "matsubara", "step", "round", "iteration", "evaluation", "slice", "layer", "distance",
    *DISPLACEMENTS, *WAVES, "site", "link", "beta", "dtau", "U", "V", "hund", "target_density", "electrons", "size",
)  # fmt: skip
_LAST = ("orbital", "to_orbital", "band", "row", "chain", "real_imag")
# Variables that place the entries of a dimension better than its index or its labels do.
_POSITIONS = {
    "step": "history_sweeps",
    "round": "tuning_sweeps",
    "dtau": "dtau_used",
    "matsubara": "matsubara_frequency",
}
_UNORDERED = ("evaluation", "chain", "orbital", "to_orbital", "link", "sample")  # no line joins their points
_MOST_MARKERS = 40
_MOST_TICKS = 8
_EVEN = 1e-6  # spacings that differ by less are equal
_NOTE_WIDTH = 48
_MOST_LINES = 16


def why_empty(cases: Sequence[Case]) -> str:
    if any("sign_lost" in case.data and case.data["sign_lost"].any() for case in cases):
        return "The sign cannot be told from zero."
    if any("omega" in case.data.dims for case in cases):
        return "There is no spectrum. Its warnings say why."
    return "There are no finite values."


def _is_numeric(values: Any) -> bool:
    return values.dtype.kind in "fiu" and bool(np.isfinite(values).all())


def _ranked_dims(request: FigureRequest) -> list[str]:
    """The dimensions that could be an axis, the best first."""
    sizes = {
        str(dim): size
        for source in request.sources
        for dim, size in source.data[request.name].sizes.items()
        if size > 1 and _is_numeric(source.data[dim].values)
    }

    def rank(dim: str) -> tuple[bool, int, int]:
        return dim in _LAST, _FIRST.index(dim) if dim in _FIRST else len(_FIRST), -sizes[dim]

    return sorted(sizes, key=rank)


def _varied_setting(request: FigureRequest) -> str | None:
    """For a list of runs, the one number in which they differ, if there is just one."""
    if any(source.label for source in request.sources):
        return None
    differing = differences(cases_of(request, ()).each)
    is_size = differing.keys() - {"nz"} == {"nx", "ny"}
    if is_size and all(lengths == differing["nx"] for lengths in differing.values()):
        return "size"
    if len(differing) != 1:
        return None
    ((name, values),) = differing.items()
    return name if _is_numeric(np.array([value for value in values if value is not None])) else None


def _setting_at(case: Case, dim: str) -> float | None:
    """Where a case that was not scanned along this dimension stands on it."""
    if not case.has_use_for(dim):
        return None
    if dim in case.data.coords and not case.data[dim].ndim:
        return float(case.data[dim])
    parameter = {"size": "nx", "target_density": "density"}.get(dim, dim)
    return getattr(case.p, parameter) if case.p and parameter in NAMES else None


def _column(case: Case, name: str) -> ndarray | None:
    return np.atleast_1d(case.data[name].values).real.astype(float) if name in case.data.variables else None


def _along(case: Case, name: str, dim: str, position: str | None) -> Series | Constant:
    """`position` names the variable on the horizontal axis, if that is not the dimension itself."""
    y = _column(case, name)
    assert y is not None
    error = _column(case, f"{name}_err")
    varies = dim in case.data[name].dims and case.has_use_for(dim)
    x: Any = case.data[dim].values if varies else [_setting_at(case, dim)]
    if not varies:
        y = y[:1]
        error = None if error is None else error[:1]
    if position in case.data.variables and (x[0] is not None or position not in _POSITIONS.values()):
        x = np.ravel(case.data[position].values)[: len(y)]
    if x[0] is None:
        return Constant(y[0], 0 if error is None else np.nan_to_num(error[0], posinf=0), case.look.colour, case.label)
    order = np.argsort(case.data[dim].values, kind="stable") if varies else slice(None)
    more: dict[str, Any] = {}
    if (x_error := _column(case, f"{position}_err")) is not None:
        more["x_error"] = x_error[order]
    if f"{name}_low" in case.data:
        more["band"] = case.data[f"{name}_low"].values[order], case.data[f"{name}_high"].values[order]
    if dim in _UNORDERED:
        more["dash"] = None
    dense = dim not in _UNORDERED and np.isfinite(y).sum() > (1 if dim in ("tau", "step") else _MOST_MARKERS)
    series = case.series(name, np.asarray(x)[order], y[order], None if error is None else error[order], dense, **more)
    if np.ndim(series.warned):
        series.warned = series.warned[order]
    return series


def _joined(series: Sequence[Series]) -> list[Series]:
    """Single runs that have the same label are the points of one curve."""
    groups: dict[Any, list[Series]] = {}
    for index, one in enumerate(series):
        groups.setdefault(one.label if len(one.x) == 1 else index, []).append(one)
    joined = []
    for group in groups.values():
        if len(group) == 1:
            joined += group
            continue
        group.sort(key=lambda one: one.x[0])
        x, y, warned = ([np.ravel(getattr(one, field))[0] for one in group] for field in ("x", "y", "warned"))
        error = [0 if one.error is None else one.error[0] for one in group]
        joined.append(dataclasses.replace(group[0], x=x, y=y, error=error, warned=np.array(warned), x_error=None))
    return joined


def _points(request: FigureRequest) -> Chart:
    """One value for each case, side by side."""
    cases, title = cases_of(request, ())
    name = request.name
    series = [
        case.series(name, [index], _column(case, name), _column(case, f"{name}_err"), dash=None)
        for index, case in enumerate(cases)
    ]
    dims = {dim for source in request.sources for dim in source.data[name].dims}
    by_method = not dims.isdisjoint(METHOD_DIMS)
    return Chart(
        series,
        title=title,
        note=why_empty(cases),
        x_label="method" if by_method else "quantity" if "quantity" in dims else "result",
        y_label=request.quantity,
        x_names={},
        x_range=(-0.5, len(cases) - 0.5),
        log_y=bool(request.log),
    )


def axis_for(request: FigureRequest) -> tuple[str | None, str | None]:
    """The dimension along the curves, and the variable that places its entries, if one does."""
    along = request.along
    ranked = _ranked_dims(request)
    data = request.sources[0].data
    if along is None:
        dim = ranked[0] if ranked else _varied_setting(request)
    elif any(along in source.data[request.name].dims for source in request.sources):
        dim = along if along in ranked else None
    elif along in data and set(data[along].dims) == set(data[request.name].dims) and data[along].dtype.kind in "fiu":
        return (ranked[0] if ranked else along), along
    elif along in NAMES and not ranked:
        dim = along
    else:
        choices = ", ".join(ranked) or "a parameter"
        message = f"{request.name} cannot be drawn along {along!r}. Choose {choices}, or a variable of the same shape."
        raise ParameterError("along", message)
    position = _POSITIONS.get(dim or "")
    usable = position != request.name and all(position in source.data for source in request.sources)
    return dim, position if usable else None


def curves(request: FigureRequest, remark: str = "") -> Chart:
    """The variable along its most telling dimension, with a curve for each place along the others."""
    dim, position = axis_for(request)
    if dim is None:
        return _points(request)
    cases, title = cases_of(request, [dim], remark)
    drawn = [_along(case, request.name, dim, position) for case in cases]
    series = _joined([one for one in drawn if isinstance(one, Series)])
    constants = [one for one in drawn if isinstance(one, Constant) and np.isfinite(one.y)]
    values = np.concatenate([[], *(one.y for one in series)])
    decays = dim == "tau" and bool((values[np.isfinite(values)] > 0).all())
    return Chart(
        series,
        request.exact,
        title=title,
        x_label=quantity(position) if position else dimension_label(dim),
        y_label=request.quantity,
        log_y=decays if request.log is None else request.log,
        note=why_empty(cases),
        whole_x=all(np.asarray(one.x).dtype.kind in "iu" for one in series),
        x_names=None if series else {},
        constants=constants,
    )


def _cells(dim: str, places: ndarray) -> tuple[ndarray, dict[float, str] | None]:
    """The centres of a map's cells. Scanned or unevenly spaced places are counted instead, and named by ticks."""
    is_even = _is_numeric(places) and (len(places) < 3 or np.ptp(np.diff(places)) < _EVEN)
    if is_even and dim not in SETTING_DIMS:
        return places, None
    stride = -(-len(places) // _MOST_TICKS)
    names = [place if isinstance(place, str) else minus(f"{without_noise(place):.3g}") for place in places.tolist()]
    return np.arange(len(places)), dict(list(enumerate(names))[::stride])


def plane(values: xr.DataArray, title: str, scale: Scale, square: bool = True) -> Figure:
    """The map of an array with two dimensions, without the empty rows with which a scan pads a smaller lattice.

    A third dimension gets a slider, which starts at the largest value.
    """
    if values.ndim > PLANE:
        height = str(values.dims[-1])
        held = values.dropna(height, how="all") if values.count() else values
        peak = int(held.fillna(-np.inf).max(values.dims[:-1]).values.argmax())
        return plane_by_plane(
            height, held[height], peak, title, lambda k, text: plane(held[..., k], text, scale, square)
        )
    known = np.isfinite(values.values.astype(float))
    if not known.any():
        x_label, y_label = (dimension_label(str(dim)) for dim in values.dims)
        return empty(Axes(title, x_label, y_label), "There are no finite values.")
    values = values[known.any(axis=1), known.any(axis=0)]
    values = values.sortby([dim for dim in values.dims if dim in values.coords and _is_numeric(values[dim].values)])
    across, up = map(str, values.dims)
    x, x_names = _cells(across, values[across].values)
    y, y_names = _cells(up, values[up].values)
    whole = {"whole_x": x.dtype.kind in "iu", "whole_y": y.dtype.kind in "iu"}
    axes = Axes(title, dimension_label(across), dimension_label(up), x_names=x_names, y_names=y_names, **whole)
    return grid_map(x, y, values.values, axes, scale, square)


def panel_title(title: str, case: Case, cases: Sequence[Case]) -> str:
    return ", ".join(filter(None, [title, case.label])) if len(cases) > 1 else title


def _without_unused(case: Case, name: str, dims: Sequence[str]) -> xr.DataArray:
    """Blank where a setting on an axis has no effect, so that a variational run is not shown at a β."""
    values = case.data[name].transpose(*dims).astype(float)
    scanned = [dim for dim in dims if dim in scan_dims(case.data)]
    for at in np.ndindex(*(values.sizes[dim] for dim in scanned)) if scanned else ():
        index = dict(zip(scanned, at, strict=True))
        point = dataclasses.replace(case, p=settings_of(case.data.isel(index)))
        if not all(map(point.has_use_for, scanned)):
            values[index] = np.nan
    return values


def maps(request: FigureRequest, dims: Sequence[str] = (), square: bool = False) -> Figure:
    """A map over two dimensions for each place along the others, all on one scale."""
    if not dims:
        ranked = [dim for dim in _ranked_dims(request) if dim in request.dims]
        dims = list(dict.fromkeys([*request.among([request.along or ""]), *ranked, *request.dims]))[:2]
    cases, title = cases_of(request, dims)
    arrays = [_without_unused(case, request.name, dims) for case in cases]
    scale = shared_scale(arrays, request.quantity, noise_of([case.data for case in cases], request.name))
    if request.name.endswith(("_depth_shift", "_trial_shift")):  # a shift is read against zero
        scale = colour_scale([scale.low, scale.high], centred=True, label=scale.label)
    titles = [panel_title(title, case, cases) for case in cases]
    return side_by_side([plane(array, text, scale, square) for array, text in zip(arrays, titles, strict=True)])


def text(request: FigureRequest) -> Figure:
    """A variable that holds words, such as the warnings."""
    dims = [str(dim) for source in request.sources for dim in source.data[request.name].dims]
    cases, title = cases_of(request, [dim for dim in dims if dim not in scan_dims(request.sources[0].data)])
    lines: list[str] = []
    for case in cases:
        words = ", ".join(dict.fromkeys(map(str, np.ravel(case.data[request.name].values)))) or "none"
        lines += textwrap.wrap(f"{case.label}: {words}" if len(cases) > 1 else words, _NOTE_WIDTH)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = ["…"]
    return empty(Axes(", ".join(filter(None, [request.quantity, title]))), "\n".join(lines))
