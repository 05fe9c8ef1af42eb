"""A scan, taken apart into one curve for each method."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.families import DOUBTFUL, UNCONVERGED, is_listed
from .._analysis.headline import (
    COARSE_STEP,
    NODE_WARNING,
    NOT_CONVERGED,
    ORDER_WARNING,
    SLOW_WARNING,
    SMALL_POPULATION,
    TAIL_WARNING,
    TRIAL_WARNING,
)
from .._analysis.trends import SignDecay, sign_decay
from .._files.summary import with_error
from .._parameters import NAMES, Parameters, applies, values_of
from .chart import Bars, Chart, Series, extent_of, frame_of
from .labels import minus, setting, symbol
from .look import DASHES, MARKERS, WARNING_MARK, caveat, is_constrained, look_of

SettingsOf = Callable[[int], Parameters]  # of each point of a result, counted in C order
# In the order in which they are preferred as the horizontal axis.
_AXIS_LABELS = {
    "beta": "β",
    "dtau": "Δτ",
    "U": "U",
    "V": "V",
    "hund": "J",
    "target_density": "density n",
    "size": "side",
    "electrons": "electrons",
}
_METHODS = ("contender", "method")
TUNING_WARNING = "Tuning"  # how the warning about a missed density begins
# How the warnings begin that concern named quantities, the state that was sampled, or a goal that was not reached.
_NARROW_WARNINGS = (
    SLOW_WARNING,
    TAIL_WARNING,
    TUNING_WARNING,
    NOT_CONVERGED,
    COARSE_STEP,
    SMALL_POPULATION,
    TRIAL_WARNING,
    NODE_WARNING,
    ORDER_WARNING,
    "The energy's error is",
    "The projection has not converged",
    "There are too few measurements in imaginary time",
)
_STRIPE_WIDTH = 0.03  # of the horizontal axis: a little wider than a marker
_STRIPE_ALPHA = 0.2
NO_SIGN = "Constrained paths drop the walkers that would change sign, so there is no sign to draw."
_ALL_LOST = "The sign cannot be told from zero."


class ScanDims(NamedTuple):
    along: str | None  # the curves run along it
    apart: str | None  # it tells the curves apart
    others: list[str]


def axis_label(dim: str) -> str:
    return _AXIS_LABELS.get(dim) or symbol(dim)


def _questions_all_errors(warning: str) -> bool:
    return not warning.startswith(_NARROW_WARNINGS)


def scan_dims(result: xr.Dataset) -> ScanDims:
    dims = list(map(str, result["sign"].dims))
    numeric = [dim for dim in dims if result[dim].dtype.kind in "fiu" and np.isfinite(result[dim].values).all()]
    along = next((dim for dim in (*_AXIS_LABELS, *numeric) if dim in numeric), None)
    apart = next((dim for dim in (*_METHODS, *dims) if dim in dims and dim != along), None)
    return ScanDims(along, apart, [dim for dim in dims if dim not in (along, apart)])


class Curve:
    """The points of a result that have the indices `at`, in their order `along` the one dimension that is left."""

    def __init__(self, result: xr.Dataset, settings_of: SettingsOf, at: Mapping[str, int], along: str | None) -> None:
        self.result = result
        self._at = dict(at)
        self._along = along
        sign = result.variables["sign"]
        self.indices = self._select(np.arange(sign.size).reshape(sign.shape), sign.dims)
        self.settings = [settings_of(index) for index in self.indices]
        self.label, self.colour, self.marker = look_of(self.settings[0])
        self.dash = DASHES[0]
        self.is_constrained = is_constrained(self.settings[0])
        self.energy_name = "energy_at_target" if "energy_at_target" in result else "energy"
        self.constant = along is not None and not self.depends_on(along)

    def _select(self, values: Any, dims: Sequence[Any]) -> ndarray:
        return np.ravel(values[tuple(self._at.get(dim, slice(None)) for dim in dims)])

    def __getitem__(self, name: str) -> ndarray:
        variable = self.result.variables[name]
        return self._select(variable.values, variable.dims)

    def depends_on(self, name: str) -> bool:
        """Whether a setting has an effect on this method. β has none on the variational one."""
        return name not in NAMES or applies(name, values_of(self.settings[0]))

    def has(self, name: str) -> bool:
        return name in self.result

    def fit(self, name: str) -> Any:
        """A variable that has one value for the whole curve."""
        return self[name][0]

    def point(self, index: int) -> xr.Dataset:
        here = {self._along: index} if self._along else {}
        return self.result.isel(self._at | here)

    @property
    def at_target(self) -> bool:
        return self.energy_name == "energy_at_target"

    @property
    def labels(self) -> list[str]:
        return [minus(f"{value:g}") for value in self[self._along]] if self._along else [""]

    @cached_property
    def places(self) -> list[str]:
        """Such as "β = 4", for each point that differs from the others."""
        if self._along is None or self.constant:
            return [""]
        return [setting(self._along, x) for x in self[self._along]]

    @property
    def x(self) -> ndarray:
        return self["dtau_used"] if self._along == "dtau" and not self.constant else self[str(self._along)]

    @property
    def energy(self) -> tuple[ndarray, ndarray]:
        return self[self.energy_name], self[f"{self.energy_name}_err"]

    @cached_property
    def _unsettled(self) -> ndarray:
        """Where a point is warming up, or a warning questions all of its error bars. A lost sign leaves it none."""
        questioned = [any(map(_questions_all_errors, str(text).splitlines())) for text in self["warnings"]]
        return np.asarray(self["provisional"] | (questioned & ~self["sign_lost"]))

    def _listed(self, listing: str, name: str) -> ndarray:
        sign = self.result.variables["sign"]
        return self._select(np.broadcast_to(is_listed(self.result, listing, name), sign.shape), sign.dims)

    def warned(self, name: str) -> ndarray:
        """Where this quantity may be off by more than its error bar. No verdict rests on such points."""
        return np.asarray((self._listed(DOUBTFUL, name) | self._unsettled) & np.isfinite(self[name]))

    def marked(self, name: str) -> ndarray:
        """Where it is doubtful or has not converged. Such points are drawn hollow."""
        return np.asarray(self.warned(name) | (self._listed(UNCONVERGED, name) & np.isfinite(self[name])))

    def texts(self, name: str) -> list[str]:
        if name == "sign" and self.is_constrained:
            return ["1 by construction"] * len(self.indices)
        texts = []
        for value, error, warned in zip(self[name], self[f"{name}_err"], self.marked(name), strict=True):
            text = minus(with_error(value, error))
            texts.append(f"{text} {WARNING_MARK}" if warned else text)
        return texts

    @cached_property
    def _names(self) -> list[str]:
        """Of each point, for the tips."""
        if self.places == [""]:
            return [self.label] * len(self.indices)
        return [f"{self.label}, {place}" for place in self.places]

    @cached_property
    def _tips(self) -> list[str]:
        columns = zip(self._names, *map(self.texts, ("sign", self.energy_name, "density")), strict=True)
        return [f"{name}: sign {sign}, energy {energy}, density reached {n}" for name, sign, energy, n in columns]

    def series(self, x: Any, y: Any, error: Any, **more: Any) -> Series:
        # A constant is one result. It is drawn as a band, so that it does not pass for several.
        marker = None if self.constant and len(set(x)) > 1 else self.marker
        return Series(x, y, error, self.colour, self.label, marker, self.dash, tips=self._tips, **more)

    def signs(self, x: ndarray) -> Series:
        """Without those that are lost, or that a constraint holds at 1."""
        held = np.where(self["sign_lost"] | self.is_constrained, np.nan, self["sign"])
        return self.series(x, held, self["sign_err"], warned=self.marked("sign"))

    def energies(self, x: ndarray) -> Series:
        series = self.series(x, *self.energy, warned=self.marked("energy"))
        return replace(series, label=self.label + caveat(self.settings[0], "energy"))

    @property
    def firm_signs(self) -> ndarray:
        return np.asarray(np.isfinite(self["sign"]) & ~self["sign_lost"] & ~self.warned("sign"))

    @cached_property
    def decay(self) -> SignDecay | None:
        """The exponential law of the sign, in a scan over β."""
        return sign_decay(self.x, self["sign"], self["sign_err"], ~self.firm_signs)


def curves_of(result: xr.Dataset, settings_of: SettingsOf, part: int = 0) -> list[Curve]:
    """`part` counts, in C order, through the dimensions that the curves do not show."""
    along, apart, others = scan_dims(result)
    indices = np.unravel_index(part, [result.sizes[dim] for dim in others]) if others else ()
    at = dict(zip(others, map(int, indices), strict=True))
    if apart is None:
        return [Curve(result, settings_of, at, along)]
    curves = [Curve(result, settings_of, at | {apart: index}, along) for index in range(result.sizes[apart])]
    if len({curve.label for curve in curves}) < len(curves):  # the colour alone cannot tell them apart
        for index, (curve, value) in enumerate(zip(curves, result[apart].values.tolist(), strict=True)):
            curve.label = setting(apart, value)
            curve.marker = MARKERS[index % len(MARKERS)]
            curve.dash = DASHES[index % len(DASHES)]
    return curves


def with_lost_signs(chart: Chart, curves: Sequence[Curve], places: Sequence[ndarray]) -> Chart:
    """Where a sign is lost, there is no value to draw. Such a place gets a pale stripe over the whole height.

    `places` holds the x of each curve's points. The stripes of curves that are lost at one place stand abreast.
    """
    lost: dict[float, list[Curve]] = defaultdict(list)
    for curve, x in zip(curves, places, strict=True):
        for place in np.unique(x[curve["sign_lost"] & np.isfinite(x)]):
            lost[float(place)].append(curve)
    if not lost:
        return chart
    extent = extent_of(chart)
    frame = frame_of(chart)
    if extent is None or frame is None:
        return replace(chart, note=_ALL_LOST)
    _, bottom, _, top = frame
    width = _STRIPE_WIDTH * (float(np.ptp([extent.left, extent.right, *lost])) or 1)
    stripes = []
    for curve in curves:
        lefts = np.array([x + (here.index(curve) - len(here) / 2) * width for x, here in lost.items() if curve in here])
        if lefts.size:
            label = f"sign lost: {curve.label}"
            stripes.append(Bars(lefts, lefts + width, bottom, top, curve.colour, _STRIPE_ALPHA, label))
    return replace(chart, bars=stripes, y_range=(bottom, top))
