"""`plot`: checks what the user asks for, selects it, and writes the file."""

import dataclasses
import difflib
import os
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from .._errors import FileError, ParameterError, write_error
from .._files.atomic import write_atomically
from .backends import Figure
from .cases import FigureRequest, Source, settings_of
from .chart import Level
from .curves import as_holoviews
from .files import FORMATS, sized, to_bytes
from .kinds import figure_for
from .labels import OF_THERMAL_SCANS
from .look import ENERGIES, is_constrained
from .maps import side_by_side
from .path_charts import EXACT, RELEASED, WALKERS

_FORMS = ("curves", "map")
_ALIASES = {"density": "target_density"}  # the variable `density` is the one reached, so a scan's axis has another name
_HEIGHTS = ("z", "dz")  # of the slider of a map whose variable is listed by site or by displacement
_OF_SPECTRA = ("dos", "spectral_function", "dynamic_spin_structure", "optical_conductivity")
_OF_DYNAMICS = re.compile("_tau|stiffness|susceptibility|vertex|matsubara|self_energy")
_OF_SCHEDULES = ("schedule", "fields", "acceptance")
_MOST_LISTED = 12
_MOST_NEAR = 5
_TOLERANCE = 1e-3  # of the smallest spacing of a coordinate's values, so that 0.6667 finds 2/3


def _sources(result: Any) -> list[Source]:
    if isinstance(result, xr.Dataset):
        return [Source(result)]
    sources = []
    if isinstance(result, Mapping):
        sources = [Source(data, str(label)) for label, data in result.items()]
    elif isinstance(result, Iterable) and not isinstance(result, str | xr.DataArray):
        sources = [Source(data) for data in result]
    if not sources or not all(isinstance(source.data, xr.Dataset) for source in sources):
        raise ParameterError(
            "result",
            "plot draws a result, or a list or a dict of results, as in plot(result, 'energy'). "
            "Open a file with load, and take a Simulation's snapshot.",
        )
    return sources


def _listed(values: Collection[Any]) -> str:
    texts = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
    if len(texts) > _MOST_LISTED:
        texts[_MOST_LISTED - 2 : -1] = ["..."]
    return ", ".join(texts)


def _hint_on_paths(name: str, result: xr.Dataset) -> str:
    """For what only constrained paths have, and for what they lack."""
    if name in (*RELEASED, "release_tau"):
        return "It comes from a run with method='constrained_path' and a release time, such as release=1."
    if name in (WALKERS, "walker_tau"):
        return "It comes from a run with method='constrained_path'."
    p = settings_of(result)
    if p is None or not is_constrained(p):
        return ""
    if name in _OF_SPECTRA or _OF_DYNAMICS.search(name):
        return "Constrained paths give no dynamics. Use another method, with dynamics=True."
    if name in _OF_SCHEDULES:
        return f"Constrained paths have no schedule and no chain of fields. Draw their walkers with {WALKERS!r}."
    return ""


def _check_name(name: Any, sources: Sequence[Source]) -> None:
    for number, (data, label) in enumerate(sources, 1):
        if isinstance(name, str) and name in data.variables:
            continue
        known = [str(other) for other in data.data_vars if not str(other).endswith("_err")]
        typed = str(name).lower()
        if not typed:
            raise ParameterError("name", f"Say which variable to draw. This result has {_listed(known)}.")
        near = difflib.get_close_matches(typed, known, _MOST_NEAR)
        near += [other for other in known if typed in other][:_MOST_NEAR]
        hint = f"Did you mean {', '.join(dict.fromkeys(near))}?" if near else f"It has {_listed(known)}."
        if of_paths := _hint_on_paths(typed, data):
            hint = of_paths
        elif typed in _OF_SPECTRA and "dos" not in data:
            hint = "Draw it from spectrum(result), for a run with dynamics=True."
        elif typed in OF_THERMAL_SCANS:
            hint = "It comes from a DQMC scan over beta."
        elif _OF_DYNAMICS.search(typed) and "green_tau" not in data:
            hint = f"What follows from imaginary time needs a run with dynamics=True. {hint}"
        which = "This result" if len(sources) == 1 else f"Result {label or number}"
        raise ParameterError("name", f"{which} has no variable {name!r}. {hint}")


def _index(dim: str, labels: np.ndarray, value: Any) -> int:
    if labels.dtype.kind in "fiu" and isinstance(value, int | float | np.number):
        spacing = np.diff(np.unique(labels[np.isfinite(labels)])).min(initial=1)
        matches = np.isclose(labels, value, rtol=0, atol=_TOLERANCE * spacing)
    else:
        matches = np.array([np.ndim(value) == 0 and label == value for label in labels.tolist()], bool)
    if not matches.any():
        raise ParameterError(dim, f"{dim} has no value {value!r}. Choose from {_listed(labels.tolist())}.")
    return int(matches.argmax())


def _indices(dim: str, labels: np.ndarray, wanted: Any) -> int | list[int]:
    """From one value, several, or a slice that holds both of its ends."""
    if isinstance(wanted, xr.DataArray | np.ndarray):
        wanted = np.asarray(wanted).tolist()
    if isinstance(wanted, slice):
        places = xr.DataArray(np.arange(len(labels)), {dim: labels})
        try:
            found = places.sortby(dim).sel({dim: wanted}).values.tolist()
        except (KeyError, TypeError, ValueError):
            found = []
    elif isinstance(wanted, Iterable) and not isinstance(wanted, str):
        found = list(dict.fromkeys(_index(dim, labels, value) for value in wanted))
    else:
        return _index(dim, labels, wanted)
    if not found:
        raise ParameterError(dim, f"{dim}={wanted!r} selects nothing. Choose from {_listed(labels.tolist())}.")
    return found


def _selected(sources: Sequence[Source], name: str, selection: Mapping[str, Any]) -> list[Source]:
    """Each keyword acts on the results that have its dimension, so that a run can be set beside a scan."""
    dims = list(dict.fromkeys(str(dim) for source in sources for dim in source.data[name].dims))
    chosen = {_ALIASES.get(key, key): wanted for key, wanted in selection.items()}
    for key in selection:
        if _ALIASES.get(key, key) not in dims:
            hint = f"Choose from {', '.join(dims)}." if dims else "It is a single value."
            raise ParameterError(key, f"{name} has no dimension {key!r} to select from. {hint}")
    selected = []
    for data, label in sources:
        own = {dim: wanted for dim, wanted in chosen.items() if dim in data[name].dims}
        data = data.assign_coords({dim: data[dim] for dim in own})  # so that a plain index is named in the title too
        selected.append(Source(data.isel({dim: _indices(dim, data[dim].values, own[dim]) for dim in own}), label))
    return selected


def _at_planes(figure: Figure, dim: str, wanted: Any, name: str) -> Figure:
    """The chosen planes of each map that has a slider for this dimension."""
    if isinstance(figure, hv.Layout):
        return side_by_side([_at_planes(panel, dim, wanted, name) for panel in figure])
    if not isinstance(figure, hv.HoloMap) or figure.kdims[0].name != dim:
        raise ParameterError(dim, f"{name} has no dimension {dim!r} to select from, and its figure no such planes.")
    heights = figure.keys()
    chosen = _indices(dim, np.array(heights), wanted)
    if isinstance(chosen, int):
        return figure[heights[chosen]]
    slider = figure.kdims[0].clone(default=heights[chosen[0]])
    return hv.HoloMap({heights[index]: figure[heights[index]] for index in chosen}, [slider])


def _format_of(file: Any) -> str:
    suffix = Path(file).suffix.lower().removeprefix(".") if isinstance(file, str | os.PathLike) else ""
    if suffix not in FORMATS:
        raise FileError(f"A figure cannot be written to {file!r}. End its name with .pdf, .svg, .png or .html.")
    return suffix


def _write(content: bytes, file: str | os.PathLike[str]) -> None:
    try:
        write_atomically(os.path.expanduser(file), content)
    except OSError as error:
        raise write_error(file, error) from None


def _prepare_notebook() -> None:
    """Load the scripts that show figures in a notebook, from the package and not the network, unless the user has."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") and not getattr(hv.extension, "_loaded", False):
        hv.extension(hv.Store.current_backend, inline=True, logo=False)


def _with_exact_apart(request: FigureRequest) -> FigureRequest:
    """Constrained paths aim at the ground state. So beside them, a result of `exact` stands for its energy."""
    runs = [source for source in request.sources if "ground_state_energy" not in source.data]
    if request.name not in (*ENERGIES, "released_energy") or not any("drop_rate" in run.data for run in runs):
        return request
    solved = [source for source in request.sources if "ground_state_energy" in source.data]
    levels = [Level(data["ground_state_energy"].item(), label or EXACT) for data, label in solved]
    return dataclasses.replace(request, sources=runs, exact=levels)


def _drawn(request: FigureRequest, kind: str | None, selection: Mapping[str, Any]) -> Figure:
    request = _with_exact_apart(request)
    sources = request.sources
    if not request.name and all(source.data.attrs.get("kind") == "estimate" for source in sources):
        request = dataclasses.replace(request, name="value")
    name = request.name
    _check_name(name, sources)
    if kind not in (None, *_FORMS):
        raise ParameterError("kind", f"kind is 'curves' or 'map', not {kind!r}.")
    alias = _ALIASES.get(request.along or "")
    along = alias if any(alias in source.data[name].dims for source in sources) else request.along
    is_listed = any(dim in request.dims for dim in ("site", "displacement"))
    planes = {dim: wanted for dim, wanted in selection.items() if is_listed and dim in _HEIGHTS}
    others = {dim: wanted for dim, wanted in selection.items() if dim not in planes}
    if planes and (kind == "curves" or along):
        raise ParameterError("kind", f"{', '.join(planes)} selects the plane of a map. Leave out kind and along.")
    request = dataclasses.replace(request, sources=_selected(sources, name, others), along=along)
    drawn = figure_for(request, "map" if planes else kind)
    figure = as_holoviews(drawn)
    for dim, wanted in planes.items():
        figure = _at_planes(figure, dim, wanted, name)
    return sized(figure)


def plot(
    result: xr.Dataset | Iterable[xr.Dataset] | Mapping[str, xr.Dataset] | Figure,
    name: str = "",
    *,
    file: str | os.PathLike[str] | None = None,
    kind: str | None = None,
    along: str | None = None,
    log: bool | None = None,
    title: str | None = None,
    label: str | None = None,
    **selection: Any,
) -> Figure:
    """Draw any variable of a result. Its dimensions decide how: as cuts, curves, a map, or on the lattice.

    Parameters
    ----------
    result : xarray.Dataset, or a list or a dict of them
        A run, a scan, a spectrum or any other result. Several are overlaid. A list is labelled by the settings in
        which its results differ, and a dict by its keys. To write figures that were combined with `*` or `+`, give
        the combination here, with `file` alone. Beside the energy of constrained paths, a result of `exact` is drawn
        as the line of the ground state.
    name : str
        The variable. Its error bars come from `<name>_err`. For a result of `estimate` it is `value` by default.
        A result of `extrapolate` is drawn with its points and its fit.
    file : str or path, optional
        Also write the figure to this .pdf, .svg, .png or .html file, in place of any that exists. A figure is one
        column of a journal wide, and panels side by side fill two.
    kind : {"curves", "map"}, optional
        For a variable that can be drawn in both ways.
    along : str, optional
        What goes on the horizontal axis: a dimension, another variable of the same shape, or "temperature" for 1 / β.
    log : bool, optional
        Whether curves have a logarithmic vertical axis. Cuts in real space then show the magnitude.
    title : str, optional
        Plain text. By default the title names the method and what has been selected.
    label : str, optional
        Plain text, in place of the variable's name on its axis or its colour bar.
    **selection
        For any dimension, one value, a list or a slice of values, such as `beta=4` or `dx=slice(1, 8)`.
        On a lattice of three dimensions, `z` selects planes of the map of a variable on the sites.

    Returns
    -------
    holoviews.Overlay, holoviews.Layout or holoviews.HoloMap
        It shows itself in a notebook, and `*`, `+` and `.opts` work on it. Several maps make a Layout. A map of three
        dimensions is a HoloMap, with a slider for the plane. In a .pdf, .svg or .png its planes stand side by side.

    Raises
    ------
    ParameterError
        If the variable, a dimension or a selected value does not exist. The message lists the near ones.
    FileError
        If the file has another suffix, or cannot be written.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> scan = aq.scan(aq.Parameters(U=0, mu=0), beta=[1, 2], progress=False)
    >>> figure = aq.plot(scan, "energy", file="energy.pdf")
    >>> both = aq.plot(scan, "spin_zz", beta=2) + aq.plot(scan, "n_k", beta=2)
    >>> figure = aq.plot(both, file="both.svg")
    """
    suffix = None if file is None else _format_of(file)
    title = None if title is None else str(title)
    label = None if label is None else str(label)
    if isinstance(result, hv.Layout | hv.Overlay | hv.HoloMap):
        if name or selection or any(option is not None for option in (kind, along, log, title, label)):
            raise ParameterError("result", "A finished figure takes only `file`. Change it with its `.opts`.")
        figure = result
    else:
        request = FigureRequest(_sources(result), name, None if along is None else str(along), log, title, label)
        figure = _drawn(request, kind, selection)
    if file is not None and suffix:
        _write(to_bytes(figure, suffix, title or name or "aqmc-dash"), file)
    _prepare_notebook()
    return figure
