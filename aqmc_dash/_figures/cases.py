"""Results taken apart into cases: one for each curve or panel of a figure, with a label and a look."""

import dataclasses
import math
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh.palettes import viridis

from .._analysis.families import is_marked
from .._analysis.record import asked_parameters, from_json
from .._errors import FileError
from .._parameters import COMPOUND, NAMES, SAMPLING, Parameters, applies, model_of, values_of
from .chart import Level, Series
from .labels import is_own_contender, place_label, place_labels, quantity
from .look import CATEGORIES, DASHES, INK, MARKERS, Look, caveat, look_of

MOST_CASES = 12  # of one result; more curves or panels could not be told apart
METHOD_DIMS = ("contender", "method")
# Other dimensions of a scan have their parameter's name.
_PARAMETERS_OF = {
    "size": ("nx", "ny", "nz"),
    "target_density": ("density",),
    "electrons": ("density", "spin_excess"),
    "twist": ("twist_x", "twist_y", "twist_z", "seed"),
}
SETTING_DIMS = (*NAMES, *_PARAMETERS_OF)
_MOST_SETTINGS = 3  # in a label
# For a file, HoloViews takes a label that names a column of its curve for that column. An invisible mark prevents it.
_COLUMNS = ("x", "y", "tip")
_WORD_JOINER = "\u2060"
_EXACT = Look("exact", INK, "x")
_UNKNOWN = Look("", CATEGORIES[0], "circle")


class Source(NamedTuple):
    data: xr.Dataset
    label: str = ""  # the user's own


@dataclass(frozen=True)
class FigureRequest:
    """What is to be drawn."""

    sources: Sequence[Source]
    name: str
    along: str | None = None
    log: bool | None = None  # None leaves it to the figure
    title: str | None = None
    label: str | None = None
    exact: Sequence[Level] = ()  # the energy of the ground state, to draw beside that of constrained paths

    @property
    def quantity(self) -> str:
        """What the axis of the values, or their colour bar, is called."""
        if self.label is not None:
            return self.label
        data = self.sources[0].data
        stands_for = data.attrs.get("quantity") if self.name == "value" else None  # as in a limit of the energy
        return quantity(stands_for or self.name, own_operators(data))

    @property
    def dims(self) -> list[str]:
        """Those that the variable has in every result."""
        first, *others = (source.data[self.name].dims for source in self.sources)
        return [str(dim) for dim in first if all(dim in dims for dims in others)]

    def among(self, dims: Collection[str]) -> list[str]:
        return [dim for dim in self.dims if dim in dims]


@dataclass
class Case:
    data: xr.Dataset
    p: Parameters | None  # a Dataset that has lost its attributes can still be drawn
    look: Look
    place: dict[str, str]  # what could tell it from the others, such as {"U": "U = 4"}
    label: str = ""
    dash: str = "solid"

    def has_use_for(self, parameter: str) -> bool:
        """False where a setting has no effect on its method, as β has none on the variational one."""
        return self.p is None or parameter not in NAMES or applies(parameter, values_of(self.p))

    @property
    def is_thermal(self) -> bool:
        """Whether its β is an inverse temperature, and not the length of a projection."""
        return self.p is not None and model_of(self.p).thermal

    def series(self, name: str, x: Any, y: Any, error: Any, dense: bool = False, **more: Any) -> Series:
        """`dense` data are a line in a band, and others are points with error bars."""
        warned = np.ravel(is_marked(self.data, name))
        more = {"warned": warned if len(warned) == len(x) else bool(warned.any()), "dash": self.dash} | more
        marker = None if dense else self.look.marker
        return Series(x, y, error, self.look.colour, self.label, marker, width=1.5, **more)


def scan_dims(result: xr.Dataset) -> list[str]:
    """The dimensions along which the parameters change, whether or not they have been selected away."""
    if "scan" in result.attrs:
        return list(from_json(result.attrs["scan"]))
    return [str(dim) for dim in result.dims if dim in (*SETTING_DIMS, "contender")]


def settings_of(result: xr.Dataset) -> Parameters | None:
    """Of the first point, if the result has several."""
    first = result.isel(dict.fromkeys(scan_dims(result), 0), missing_dims="ignore")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return asked_parameters(first)
        except FileError:
            return None


def own_operators(result: xr.Dataset) -> list[str]:
    """The names of the user's operators."""
    p = settings_of(result)
    return list(p.observables or ()) if p else []


def _thinned(data: xr.Dataset, dims: list[str]) -> dict[str, Sequence[int]]:
    """The indices to draw. Past `MOST_CASES`, dimensions stay at their last value, and a single one is thinned out."""
    indices: dict[str, Sequence[int]] = {dim: range(data.sizes[dim]) for dim in dims}
    *outer, innermost = sorted(dims, key=lambda dim: dim in METHOD_DIMS) or [""]
    for dim in outer:
        if math.prod(map(len, indices.values())) > MOST_CASES:
            indices[dim] = [data.sizes[dim] - 1]
    if dims and data.sizes[innermost] > MOST_CASES:
        indices[innermost] = np.linspace(0, data.sizes[innermost] - 1, MOST_CASES).round().astype(int).tolist()
    return indices


def _cases_of(source: Source, name: str, kept: Collection[str]) -> Iterator[Case]:
    indices = _thinned(source.data, [str(dim) for dim in source.data[name].dims if dim not in kept])
    labels = {dim: place_labels(dim, source.data[dim].values.tolist()) for dim in indices}
    seen = []
    for at in np.ndindex(*map(len, indices.values())):
        chosen = {dim: indices[dim][k] for dim, k in zip(indices, at, strict=True)}
        data = source.data.isel(chosen)
        p = settings_of(data)
        look = look_of(p) if p else _UNKNOWN
        case = Case(data, p, _EXACT if data.attrs.get("kind") == "exact" else look, {"result": source.label})
        places = chosen | {str(dim): at.item() for dim, at in data[name].coords.items() if not at.ndim}
        if not source.label or places.keys() & METHOD_DIMS:
            case.place["method"] = case.look.label + ("" if case.look is _EXACT else caveat(p, name))
        for dim, value in places.items():
            is_in_look = p is not None and dim in ("method", "beta_trial")
            if dim not in kept and case.has_use_for(dim) and not is_in_look:
                case.place[dim] = labels[dim][chosen[dim]] if dim in chosen else place_label(dim, value)
        if case.place not in seen:  # a variational run is the same at every β
            seen.append(case.place)
            yield case


def differences(cases: Sequence[Case]) -> dict[str, list[Any]]:
    """The settings in which the cases differ, with each one's value. It is None where it has no effect."""
    every = [dict(values_of(case.p)) if case.p else {} for case in cases]
    for values in every:
        if "hund" in values and values["hund"] is None:  # that is another model, and not a J without effect
            values["hund"] = "none"
    found = {}
    for name in NAMES:
        if name in (*COMPOUND, *SAMPLING, "method", "beta_trial") or len({values.get(name) for values in every}) < 2:
            continue
        held = [values.get(name) if case.has_use_for(name) else None for values, case in zip(every, cases, strict=True)]
        if len(set(held) - {None}) > 1:
            found[name] = held
    return found


def _name_results(groups: Sequence[list[Case]], kept: Collection[str]) -> None:
    """Results that the user has not named are told apart by their settings, or else by their numbers."""
    cases = [case for group in groups for case in group if not case.place["result"]]
    differing = differences(cases)
    on_axes = {name for dim in kept for name in _PARAMETERS_OF.get(dim, (dim,))}
    for name in [name for name in differing if name not in on_axes][:_MOST_SETTINGS]:
        for case, value in zip(cases, differing[name], strict=True):
            said = any(name in _PARAMETERS_OF.get(dim, (dim,)) for dim in case.place)
            if value is not None and not said:
                case.place[name] = place_label(name, value)
    places = [tuple(case.place.values()) for case in cases]
    if len(set(places)) < len(places) and not on_axes & differing.keys():
        for number, group in enumerate(groups, 1):
            for case in group:
                case.place["result"] = case.place["result"] or f"result {number}"


def _drop_repeated_names(cases: Sequence[Case]) -> None:
    """Contenders go by their methods, unless those do not tell them apart or the user has named them."""
    contenders = [case for case in cases if "contender" in case.place]
    named = {(case.place["contender"], case.look.label) for case in contenders}
    methods = {method for _, method in named}
    is_known = all(case.p for case in cases)
    if not any(is_own_contender(case.data["contender"].item()) for case in contenders):
        dropped = "contender" if is_known and len(methods) == len(named) else "method"
    elif is_known and len(methods) == 1:
        return  # the title names the method
    else:
        dropped = "method"
    for case in contenders:
        case.place.pop(dropped)


def _give_looks(cases: Sequence[Case]) -> None:
    """Each method keeps its colour. Where that does not tell the cases apart, dashes or other colours do."""
    labels = list(dict.fromkeys(case.label for case in cases))
    colours = {case.look.colour for case in cases if case.look is not _EXACT}
    one_method = len(colours) == 1 and len({case.label for case in cases if case.look is not _EXACT}) > 1
    palette = CATEGORIES if len(labels) <= len(CATEGORIES) else viridis(len(labels) + 1)
    variants: dict[str, list[str]] = {}
    for case in cases:
        variants.setdefault(case.look.colour, [])
        if case.label not in variants[case.look.colour]:
            variants[case.look.colour].append(case.label)
    for case in cases:
        variant = variants[case.look.colour].index(case.label)
        marker = MARKERS[variant % len(MARKERS)]
        if one_method and case.look is not _EXACT:
            case.look = Look(case.look.label, palette[variant], marker)
        elif max(map(len, variants.values())) > 1:
            case.look = Look(case.look.label, case.look.colour, marker)
            case.dash = DASHES[variant % len(DASHES)]


class Cases(NamedTuple):
    each: list[Case]
    title: str  # what they have in common


def cases_of(request: FigureRequest, kept: Collection[str], remark: str = "") -> Cases:
    """A case for every place along the variable's dimensions, but for those that are `kept` for the axes."""
    groups = [list(_cases_of(source, request.name, kept)) for source in request.sources]
    cases = [case for group in groups for case in group]
    _drop_repeated_names(cases)
    if len(groups) > 1:
        _name_results(groups, kept)
    common = {key: text for key, text in cases[0].place.items() if all(case.place.get(key) == text for case in cases)}
    for case in cases:
        case.label = ", ".join(text for key, text in case.place.items() if text and key not in common)
    if len(cases) == 1:  # its label shows once a user overlays it with another
        cases[0].label = common.pop("result", "") or common.get("method", "")
    for case in cases:
        if case.label in (*_COLUMNS, request.quantity):
            case.label += _WORD_JOINER
    _give_looks(cases)
    title = ", ".join(filter(None, [*common.values(), remark]))
    return Cases(cases, title if request.title is None else request.title)


def with_sources(request: FigureRequest, change: Any) -> FigureRequest:
    """The request for the results that `change` makes of each Dataset."""
    sources = [Source(change(source.data), source.label) for source in request.sources]
    return dataclasses.replace(request, sources=sources)
