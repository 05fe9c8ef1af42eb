"""The table of figures. A variable gets the first one that fits its dimensions."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._errors import ParameterError
from .._model.directions import PLANE
from .._parameters import model_of
from . import correlation_figures, general, limit_figures, path_figures, response_figures, spectra
from .backends import Figure
from .cases import FigureRequest, cases_of, scan_dims, settings_of
from .chart import Chart
from .cuts import DISPLACEMENTS
from .labels import WAVES
from .lattice import column_means
from .maps import side_by_side
from .placement import sketch_of
from .sites import site_map, site_scale

_TIMES = ("tau", "omega", "matsubara")
_PLANES = (("plaquette_x", "plaquette_y"), ("slice", "site"))  # pairs of dimensions that are best seen together
_MOST_STEPS_MARKED = 24
_MARGIN = 0.06  # above and below a schedule, as a share of its height
_MOST_MAPS = 4  # a scan of more points is drawn as curves, unless maps are asked for


def _schedule(request: FigureRequest) -> Chart:
    """u round the time circle, from the measurement point l₀ through the trial state and back."""
    cases, title = cases_of(request, ["slice"])
    series = []
    for case in cases:
        u = case.data[request.name].dropna("slice").values  # a scan pads the shorter schedules
        shifted = np.roll(u, -(len(u) // 2))
        series.append(case.series(request.name, np.arange(len(u)), shifted, None, len(u) > _MOST_STEPS_MARKED))
    every = np.concatenate([[0], *(one.y for one in series)])
    margin = _MARGIN * (np.ptp(every) or 1)
    y_range = every.min() - margin, every.max() + margin  # it reaches u = 0
    x_label = "slices after the measurement, l − l₀"
    return Chart(series, (), title, x_label, request.quantity, whole_x=True, y_range=y_range)


def _on_the_lattice(request: FigureRequest) -> Figure:
    name = request.name
    cases, title = cases_of(request, ["site"])
    scale = site_scale([case.data for case in cases], name, request.quantity)
    panels = []
    for case in cases:
        assert case.p is not None
        text = general.panel_title(title, case, cases)
        panels.append(site_map(sketch_of(model_of(case.p)), case.data[name].values, text, scale))
    return side_by_side(panels)


def _profiles(request: FigureRequest) -> Chart:
    name = request.name
    cases, title = cases_of(request, ["site"], "mean of each column")
    series = []
    for case in cases:
        assert case.p is not None
        series.append(case.series(name, *column_means(case.data, name, model_of(case.p).lattice.cells[:, 0])))
    note = general.why_empty(cases)
    return Chart(series, (), title, "x, in cells", request.quantity, log_y=bool(request.log), note=note, whole_x=True)


def _covariance(request: FigureRequest) -> Figure:
    return general.maps(request, request.dims, square=True)


def _own_dims(request: FigureRequest) -> list[str]:
    """Those that a single run has too."""
    scanned = {dim for source in request.sources for dim in scan_dims(source.data)}
    return [dim for dim in request.dims if dim not in scanned]


def _is_text(request: FigureRequest) -> bool:
    return any(source.data[request.name].dtype.kind not in "fiubc" for source in request.sources)


def _is_schedule(request: FigureRequest) -> bool:
    return request.name == "schedule" and "slice" in request.dims


def _is_on_sites(request: FigureRequest) -> bool:
    """Whether it has a value for every site of a known lattice."""
    if _own_dims(request) != ["site"]:
        return False
    every = [(settings_of(source.data), source.data.sizes["site"]) for source in request.sources]
    return all(p is not None and sites >= model_of(p).sites for p, sites in every)


def _holds_origin(request: FigureRequest) -> bool:
    dims = request.among(DISPLACEMENTS)
    return bool(dims) and all(0 in source.data[dim] for source in request.sources for dim in dims)


def _has_cuts(request: FigureRequest) -> bool:
    """Whether no displacement has been selected, and there is more than one."""
    first = request.sources[0].data[request.name]
    selected = any(dim in first.coords and dim not in first.dims for dim in DISPLACEMENTS)
    return _holds_origin(request) and not selected and any(first.sizes[dim] > 2 for dim in request.among(DISPLACEMENTS))


def _has_zone(request: FigureRequest) -> bool:
    return len(request.among(WAVES)) >= PLANE


def _has_plane_of_waves(request: FigureRequest) -> bool:
    """A chain's map would be a single row."""
    return sum(request.sources[0].data.sizes[dim] > 1 for dim in request.among(WAVES)) >= PLANE


def _is_local_in_time(request: FigureRequest) -> bool:
    return bool(request.among(_TIMES)) and (_holds_origin(request) or _has_zone(request))


def _plane_of(request: FigureRequest) -> tuple[str, ...]:
    return next((plane for plane in _PLANES if set(plane) <= set(request.dims)), ())


def _has_few_cases(request: FigureRequest) -> bool:
    sizes = request.sources[0].data[request.name].sizes
    scanned = [size for dim, size in sizes.items() if dim not in _own_dims(request)]
    return len(request.sources) == 1 and math.prod(scanned) <= _MOST_MAPS


class FigureKind(NamedTuple):
    form: str  # what `kind=` calls it
    fits: Callable[[FigureRequest], object]
    draw: Callable[[FigureRequest], Chart | Figure]
    alone: bool = False  # it is the default only for one result of a few points, since maps cannot be overlaid


FIGURES = {
    "text": FigureKind("text", _is_text, general.text),
    "limit": FigureKind("curves", limit_figures.is_limit, limit_figures.limits),
    "schedule": FigureKind("curves", _is_schedule, _schedule),
    "walkers": FigureKind("curves", path_figures.has_walkers, path_figures.walkers),
    "release": FigureKind("curves", path_figures.is_release, path_figures.release),
    "bracket": FigureKind("curves", path_figures.is_bracket, path_figures.bracket),
    "temperature": FigureKind("curves", response_figures.wants_temperature, response_figures.against_temperature),
    "current": FigureKind("curves", response_figures.is_current, response_figures.current),
    "conductivity": FigureKind("curves", response_figures.is_conductivity, response_figures.conductivity),
    "covariance": FigureKind("map", lambda asked: asked.name == "covariance" and len(asked.dims) == 2, _covariance),
    "dispersion": FigureKind("map", lambda asked: "omega" in asked.dims and _has_zone(asked), spectra.dispersions),
    "local curves": FigureKind("curves", _is_local_in_time, correlation_figures.local_curves),
    "lattice": FigureKind("map", _is_on_sites, _on_the_lattice, alone=True),
    "profile": FigureKind("curves", _is_on_sites, _profiles),
    "cuts": FigureKind("curves", _has_cuts, correlation_figures.cut_chart),
    "distances": FigureKind(
        "curves", lambda asked: _own_dims(asked) == ["displacement"], correlation_figures.against_distance
    ),
    "real space": FigureKind(
        "map",
        lambda asked: _own_dims(asked) == ["displacement"] or len(asked.among(DISPLACEMENTS)) > 1,
        correlation_figures.real_space_maps,
        alone=True,
    ),
    "zone": FigureKind(
        "map", _has_plane_of_waves, lambda asked: general.maps(asked, asked.among(WAVES), True), alone=True
    ),
    "path": FigureKind("curves", _has_plane_of_waves, correlation_figures.path_chart),
    "plane": FigureKind(
        "map", _plane_of, lambda asked: general.maps(asked, _plane_of(asked), "site" not in asked.dims)
    ),
    "curves": FigureKind("curves", lambda asked: True, general.curves),
    "map": FigureKind("map", lambda asked: len(asked.dims) > 1, general.maps),
}
_GENERAL = ("text", "temperature", "curves", "map")  # these can be told what goes along the horizontal axis


def figure_for(request: FigureRequest, form: str | None = None) -> Chart | Figure:
    """`form` asks for "curves" or a "map". By default, the variable's dimensions decide."""
    for name, kind in FIGURES.items():
        if form is None:
            wanted = not kind.alone or _has_few_cases(request)
        else:
            wanted = kind.form in (form, "text")
        if wanted and (request.along is None or name in _GENERAL) and kind.fits(request):
            return kind.draw(request)
    dims = ", ".join(request.dims) or "none"
    raise ParameterError("kind", f"A map needs two dimensions, and {request.name} has {dims}. Use kind='curves'.")
