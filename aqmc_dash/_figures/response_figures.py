"""Responses and thermodynamics, in the forms in which papers print them."""

import dataclasses

import numpy as np

from .._analysis.published import neel_temperature_for
from .._errors import ParameterError
from .cases import FigureRequest, cases_of, with_sources
from .chart import Chart, Level, Series, extent_of
from .general import axis_for, curves, why_empty
from .labels import OF_THERMAL_SCANS, dimension_label
from .look import DASHES, MARKERS, MUTED

TEMPERATURE = "temperature"
_STIFFNESS = "superfluid_stiffness"
NEEL_ORDER = "staggered_spin_structure"
_THERMAL = (_STIFFNESS, NEEL_ORDER, *OF_THERMAL_SCANS, "compressibility", "pair_d_susceptibility", "pair_d_vertex")
_JUMP = 2 / np.pi  # of the stiffness at the Kosterlitz-Thouless transition, over the temperature
_OVERSHOOT = 1.1  # the line of that jump ends so far above the data, which it would otherwise flatten
_WIDE = 10  # temperatures that span more than this factor get a logarithmic axis
_TOO_COARSE = "The scan is too coarse, or has too few estimates."
_ZONE = (0, 1.05)  # q / π, from zero, since that is the limit which matters
_DIRECTIONS = {"qx": ("qy", "longitudinal, q along x"), "qy": ("qx", "transverse, q along y")}


def _is_thermal(request: FigureRequest) -> bool:
    """Whether β is an inverse temperature wherever there is something to draw."""
    cases = [case for case in cases_of(request, ["beta"]).each if case.data[request.name].notnull().any()]
    return all(case.is_thermal for case in cases)


def wants_temperature(request: FigureRequest) -> bool:
    if request.along is not None:
        return request.along == TEMPERATURE
    return request.name in _THERMAL and axis_for(request)[0] == "beta" and _is_thermal(request)


def _jump(chart: Chart) -> list[Series]:
    """The stiffness crosses this line at the transition."""
    data = extent_of(chart)
    if data is None or chart.log_y:
        return []
    end = min(data.right, max(data.left, _OVERSHOOT * data.top / _JUMP))
    return [Series([0, end], [0, _JUMP * end], None, MUTED, "2T / π", dash="dashed", width=1.2)]


def _neel_line(request: FigureRequest, chart: Chart) -> list[Series]:
    known = {case.p and neel_temperature_for(case.p) for case in cases_of(request, ["beta"]).each}
    data = extent_of(chart)
    if data is None or len(known) > 1 or not (temperature := known.pop()):
        return []
    label = f"Néel temperature {temperature} (Kozik et al.)"
    return [Series([temperature] * 2, [data.bottom, data.top], None, MUTED, label, dash="dashed", width=1.2)]


def against_temperature(request: FigureRequest) -> Chart:
    if not _is_thermal(request):
        raise ParameterError("along", "Only in DQMC is 1 / beta a temperature. Select that method, or draw along beta.")
    chart = curves(dataclasses.replace(request, along="beta"))
    series = [dataclasses.replace(one, x=1 / np.asarray(one.x, float)) for one in chart.series]
    chart = dataclasses.replace(chart, series=series, x_label=dimension_label(TEMPERATURE), whole_x=False)
    if request.name == _STIFFNESS:
        return dataclasses.replace(chart, series=series + _jump(chart))
    if request.name == NEEL_ORDER:
        chart = dataclasses.replace(chart, series=series + _neel_line(request, chart))
    data = extent_of(chart)
    note = _TOO_COARSE if request.name in OF_THERMAL_SCANS else chart.note
    return dataclasses.replace(chart, log_x=bool(data and data.right > _WIDE * data.left), note=note)


def is_current(request: FigureRequest) -> bool:
    return request.name == "current_susceptibility" and request.among(_DIRECTIONS) == list(_DIRECTIONS)


def current(request: FigureRequest) -> Chart:
    """Λ(q) along the current and across it. As q falls, the first meets −kₓ, and the second misses it by 4 Dₛ."""
    name = request.name
    in_plane = dict.fromkeys(request.among(["qz"]), 0)
    cases, title = cases_of(with_sources(request, lambda data: data.sel(in_plane, method="nearest")), _DIRECTIONS)
    series = []
    for case in cases:
        for index, (along, (other, words)) in enumerate(_DIRECTIONS.items()):
            cut = case.data.isel({other: np.abs(case.data[other].values).argmin(), along: case.data[along].values > 0})
            if cut.sizes[along]:
                one = case.series(name, cut[along].values, cut[name].values, cut.get(f"{name}_err"), dash=DASHES[index])
                label = words if len(cases) == 1 else f"{case.label}, along {along[-1]}"
                series.append(dataclasses.replace(one, label=label, marker=MARKERS[index]))
    first = cases[0].data
    has_level = len(cases) == 1 and "kinetic_energy_x" in first
    levels = [Level(-first["kinetic_energy_x"].item(), "−kₓ")] if has_level else []
    chart = Chart(series, levels, title, "q / π", request.quantity, log_y=bool(request.log), note=why_empty(cases))
    return dataclasses.replace(chart, x_range=_ZONE)


def is_conductivity(request: FigureRequest) -> bool:
    return request.name == "optical_conductivity" and "omega" in request.dims


def conductivity(request: FigureRequest) -> Chart:
    """It is even in ω, so the negative frequencies are left out unless only they were selected."""
    if not all((source.data["omega"] > 0).any() for source in request.sources):
        return curves(request)
    return curves(with_sources(request, lambda data: data.isel(omega=data["omega"].values >= 0)))
