"""Results as series: a scan taken apart into one curve for each method, the trace of a run, and their ghosts."""

import dataclasses
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._analysis.scalars import LOST_BELOW
from ..._analysis.tails import is_doubtful
from ..._files.summary import with_error
from ..._parameters import NAMES, applies, values_of
from ..state.entries import Entry
from ..style.labels import minus, setting, symbol
from ..style.markup import DOUBT
from ..style.theme import DASHES, MARKERS, TROUBLE, faded, look_of
from .charts import Series

_AXIS_LABELS = {"beta": "β", "dtau": "Δτ", "U": "U", "target_density": "density n", "size": "side"}
_METHODS = ("contender", "method")


def axis_label(dim: str) -> str:
    return _AXIS_LABELS.get(dim) or symbol(dim)


def scan_dims(result: xr.Dataset) -> tuple[str | None, str | None, list[str]]:
    """The dimension along the curves, the one that tells them apart, and the rest."""
    dims = list(map(str, result["sign"].dims))
    numeric = [dim for dim in dims if result[dim].dtype.kind in "fiu" and np.isfinite(result[dim].values).all()]
    along = next((dim for dim in (*_AXIS_LABELS, *numeric) if dim in numeric), None)
    apart = next((dim for dim in (*_METHODS, *dims) if dim in dims and dim != along), None)
    return along, apart, [dim for dim in dims if dim not in (along, apart)]


def trace(point: xr.Dataset, name: str, colour: str, label: str = "") -> Series:
    """An estimate against the sweeps made. The wild first values are drawn, but do not set the axis."""
    sweeps, values, errors = (point[n].values for n in ("history_sweeps", f"{name}_history", f"{name}_history_err"))
    known = int(np.isfinite(values).sum())
    marker, warned = "circle" if known == 1 else None, bool(is_doubtful(point, name))
    return Series(sweeps, values, errors, colour, label, marker, framed=slice(known // 6, None), warned=warned)


def ghostly(series: Iterable[Series], label: str = "") -> list[Series]:
    """Pale and without error bars, as earlier results stay behind a new one."""
    plain: dict[str, Any] = {"label": label, "error": None, "x_error": None, "warned": False}
    return [dataclasses.replace(one, colour=faded(one.colour), **plain) for one in series]


class Curve:
    def __init__(self, entry: Entry, at: dict[str, int], along: str | None) -> None:
        assert entry.result is not None
        self._result, self._at, self._along = entry.result, at, along
        sign = entry.result.variables["sign"]
        self.indices = np.ravel(np.arange(sign.size).reshape(sign.shape)[self._index(sign.dims)])
        self.settings = [entry.settings_of(index) for index in self.indices]
        self.label, self.colour, self.marker = look_of(self.settings[0])
        self.dash = DASHES[0]
        self.at_target = "energy_at_target" in entry.result
        self.energy_name = "energy_at_target" if self.at_target else "energy"
        # The scanned setting has no effect on this method, as β has none on the variational one.
        self.constant = along in NAMES and not applies(str(along), values_of(self.settings[0]))

    def _index(self, dims: Any) -> tuple[Any, ...]:
        return tuple(self._at.get(dim, slice(None)) for dim in dims)

    def __getitem__(self, name: str) -> ndarray:
        variable = self._result.variables[name]
        return np.ravel(variable.values[self._index(variable.dims)])

    def has(self, name: str) -> bool:
        return name in self._result

    def fit(self, name: str) -> Any:
        return self[name][0]

    def point(self, index: int) -> xr.Dataset:
        return self._result.isel(self._at | ({self._along: index} if self._along else {}))

    @property
    def labels(self) -> list[str]:
        return [minus(f"{value:g}") for value in self[self._along]] if self._along else [""]

    @cached_property
    def places(self) -> list[str]:
        """Such as "β = 4", for each point that differs from the others."""
        return [setting(self._along, x) for x in self[self._along]] if self._along and not self.constant else [""]

    @property
    def x(self) -> ndarray:
        return self["dtau_used"] if self._along == "dtau" and not self.constant else self[str(self._along)]

    @property
    def energy(self) -> tuple[ndarray, ndarray]:
        return self[self.energy_name], self[f"{self.energy_name}_err"]

    def warned(self, name: str) -> ndarray:
        """Where a warning names this quantity."""
        sign = self._result.variables["sign"]
        marks = np.asarray(is_doubtful(self._result, name.removesuffix("_at_target")))
        return np.ravel(np.broadcast_to(marks, sign.shape)[self._index(sign.dims)])

    def texts(self, name: str) -> list[str]:
        rows = zip(self[name], self[f"{name}_err"], self.warned(name), strict=True)
        return [minus(with_error(value, error)) + f" {DOUBT}" * bool(warned) for value, error, warned in rows]

    @cached_property
    def _tips(self) -> list[str]:
        places = self.places * (len(self.indices) // len(self.places))
        columns = zip(places, *map(self.texts, ("sign", self.energy_name, "density")), strict=True)
        return [
            f"{self.label}{place and f', {place}'}: sign {sign}, energy {energy}, density reached {density}"
            for place, sign, energy, density in columns
        ]

    def series(self, x: Any, y: Any, error: Any, **more: Any) -> Series:
        # A constant is one result. It is drawn as a band, so that it does not pass for several.
        marker = None if self.constant and len(set(x)) > 1 else self.marker
        return Series(x, y, error, self.colour, self.label, marker, self.dash, 2, self._tips, **more)

    def _lost(self, x: ndarray, y: Any, marker: str) -> list[Series]:
        lost = self["sign_lost"]
        tips = [f"{tip.split(': ')[0]}: the sign is lost" for tip in self._tips]
        marks = Series(x, np.where(lost, y, np.nan), None, TROUBLE, "sign lost", marker, None, tips=tips)
        return [marks] * bool(lost.any())

    def signs(self, x: ndarray) -> list[Series]:
        """A lost sign is drawn at its upper bound."""
        sign, error, lost = self["sign"], self["sign_err"], self["sign_lost"]
        bound = np.minimum(np.maximum(sign, 0) + (LOST_BELOW - 1) * np.nan_to_num(error, nan=1, posinf=1), 1)
        held = self.series(x, np.where(lost, np.nan, sign), error, warned=self.warned("sign"))
        return [held, *self._lost(x, bound, "inverted_triangle")]

    def energies(self, x: ndarray | None = None) -> list[Series]:
        """A lost point has no energy, so its cross stands at the height of the last one known."""
        x, (energy, error) = self.x if x is None else x, self.energy
        known, held = energy[np.isfinite(energy)], self.series(x, energy, error, warned=self.warned("energy"))
        return [held, *(self._lost(x, known[-1], "x") if len(known) else [])]


def curves_of(entry: Entry, part: int = 0) -> list[Curve]:
    """`part` counts, in C order, through the dimensions that the curves do not show."""
    result = entry.result
    assert result is not None
    along, apart, others = scan_dims(result)
    at = dict(zip(others, map(int, np.unravel_index(part, [result.sizes[dim] for dim in others] or [1])), strict=False))
    if apart is None:
        return [Curve(entry, at, along)]
    curves = [Curve(entry, at | {apart: index}, along) for index in range(result.sizes[apart])]
    if len({curve.label for curve in curves}) < len(curves):  # the colour alone cannot tell them apart
        for index, (curve, value) in enumerate(zip(curves, result[apart].values.tolist(), strict=True)):
            curve.label = setting(apart, value)
            curve.marker, curve.dash = MARKERS[index % len(MARKERS)], DASHES[index % len(DASHES)]
    return curves
