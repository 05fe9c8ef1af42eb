"""A scan taken apart into curves: one for each method, along one axis."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._analysis.scalars import LOST_BELOW
from ..._files.summary import with_error
from ..state.entries import Entry
from ..state.requests import SYMBOLS
from ..style.theme import DASHES, MARKERS, TROUBLE, look_of
from .charts import Series

AXIS_LABELS = {"beta": "β", "dtau": "Δτ²", "U": "U", "target_density": "density n", "size": "side L"}
_METHODS = ("contender", "method")


def scan_dims(result: xr.Dataset) -> tuple[str | None, str | None, list[str]]:
    """The dimension along the curves, the one that tells them apart, and the rest."""
    dims = list(map(str, result["sign"].dims))
    numeric = [dim for dim in dims if result[dim].dtype.kind in "fiu" and np.isfinite(result[dim].values).all()]
    along = next((dim for dim in (*AXIS_LABELS, *numeric) if dim in numeric), None)
    apart = next((dim for dim in (*_METHODS, *dims) if dim in dims and dim != along), None)
    return along, apart, [dim for dim in dims if dim not in (along, apart)]


class Curve:
    def __init__(self, entry: Entry, at: dict[str, int], along: str | None) -> None:
        assert entry.result is not None
        self._result, self._at, self._along = entry.result, at, along
        sign = entry.result["sign"]
        self.indices = np.ravel(np.arange(sign.size).reshape(sign.shape)[self._index(sign.dims)])
        self.settings = [entry.settings_of(index) for index in self.indices]
        self.label, self.colour, self.marker = look_of(self.settings[0])
        self.dash = DASHES[0]
        self.at_target = "energy_at_target" in entry.result
        self.energy_name = "energy_at_target" if self.at_target else "energy"

    def _index(self, dims: Any) -> tuple[Any, ...]:
        return tuple(self._at.get(dim, slice(None)) for dim in dims)

    def __getitem__(self, name: str) -> ndarray:
        variable = self._result.variables[name]
        return np.ravel(variable.values[self._index(variable.dims)])

    def fit(self, name: str) -> Any:
        return self[name][0]

    def point(self, index: int) -> xr.Dataset:
        return self._result.isel(self._at | ({self._along: index} if self._along else {}))

    @property
    def labels(self) -> list[str]:
        return [f"{value:g}" for value in self[self._along]] if self._along else [""]

    @property
    def x(self) -> ndarray:
        return self["dtau_used"] ** 2 if self._along == "dtau" else self[str(self._along)]

    @property
    def energy(self) -> tuple[ndarray, ndarray]:
        return self[self.energy_name], self[f"{self.energy_name}_err"]

    def texts(self, name: str) -> list[str]:
        return [with_error(*pair).replace("-", "−") for pair in zip(self[name], self[f"{name}_err"], strict=True)]

    @cached_property
    def _tips(self) -> list[str]:
        columns = zip(self.labels, *map(self.texts, ("sign", self.energy_name, "density")), strict=True)
        symbol = SYMBOLS.get(str(self._along), self._along)
        return [
            f"{self.label}{f', {symbol} = {x}' if x else ''}: sign {sign}, energy {energy}, density reached {density}"
            for x, sign, energy, density in columns
        ]

    def series(self, x: Any, y: Any, error: Any, **more: Any) -> Series:
        return Series(x, y, error, self.colour, self.label, self.marker, self.dash, 1.5, self._tips, **more)

    def _lost(self, x: ndarray, y: Any, marker: str) -> list[Series]:
        lost = self["sign_lost"]
        tips = [f"{tip.split(': ')[0]}: the sign is lost" for tip in self._tips]
        return [Series(x, np.where(lost, y, np.nan), None, TROUBLE, "lost", marker, None, tips=tips)] * bool(lost.any())

    def signs(self, x: ndarray) -> list[Series]:
        """A lost sign is drawn at its upper bound."""
        sign, error = self["sign"], self["sign_err"]
        bound = np.minimum(np.maximum(sign, 0) + (LOST_BELOW - 1) * np.nan_to_num(error, nan=1, posinf=1), 1)
        held = self.series(x, np.where(self["sign_lost"], np.nan, sign), error)
        return [held, *self._lost(x, bound, "inverted_triangle")]

    def energies(self, x: ndarray | None = None) -> list[Series]:
        """A lost point has no energy, so its cross stands at the height of the last one known."""
        x, (energy, error) = self.x if x is None else x, self.energy
        known = energy[np.isfinite(energy)]
        return [self.series(x, energy, error), *(self._lost(x, known[-1], "x") if len(known) else [])]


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
        for index, (curve, value) in enumerate(zip(curves, result[apart].values, strict=True)):
            curve.label = str(value) if isinstance(value, str) else f"{SYMBOLS.get(apart, apart)} = {value:g}"
            curve.marker, curve.dash = MARKERS[index % len(MARKERS)], DASHES[index % len(DASHES)]
    return curves
