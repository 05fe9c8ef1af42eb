"""A quantity of a scan on its way to a limit: its values, the sources of its error, and the doubts about its points."""

import difflib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from ..._analysis.headline import concerning, is_general
from ..._analysis.jackknife import pulls_of, samples_with
from ..._analysis.record import TWIST, from_json
from ..._analysis.variables import describe
from ..._errors import ParameterError
from ..._methods.stage import SAMPLE
from .estimates import estimate_dataset, with_record
from .resampling import FunctionSamples, Results, resampled, unpacked
from .unbinned import VARIABLES_READ

Quantity = str | Callable[[Any], Any]
DOUBTS = "point_warnings"
_NO_BINS = (
    "This result was stored without its bins, so the errors of all its points and variables count as independent."
)


@dataclass(frozen=True)
class Uncertain:
    value: xr.DataArray
    pulls: np.ndarray  # [source, *value.shape]; their products add up to the covariance between any two entries
    doubts: xr.DataArray  # along the axes of the scan, the warnings that concern it
    name: str  # of the variable, or nothing for a function
    names: frozenset[str]  # of the variables on which it rests
    results: list[xr.Dataset]
    notes: tuple[str, ...]  # what the user must be warned of
    assumptions: str

    @classmethod
    def of(cls, given: Results, quantity: Quantity) -> Self:
        results, packed = unpacked(given)
        if isinstance(quantity, str):
            if len(results) > 1 or not isinstance(packed(results), xr.Dataset):
                raise TypeError("A variable is taken from one scan. Merge these results first, or give a function.")
            read = _variable(results[0], quantity)
            found = resampled(results[0], lambda result: result[read], names=[read], needs_bins=False)
        elif callable(quantity):
            found = resampled(packed(results), quantity, needs_bins=False)
        else:
            raise TypeError(f"Give the name of a variable, or a function of the result, not {quantity!r:.40}.")
        if np.iscomplexobj(found.value):
            raise TypeError("The function's value is complex. Return its real and its imaginary part in a dict.")
        first = results[0]
        name = str(first.attrs.get("quantity", "")) if quantity == "value" else quantity
        assumptions = str(first.attrs.get("assumptions", "")) if found.has_bins else _NO_BINS
        # Where the limit leaves out points, it says so itself. Only a function can add up errors that are correlated.
        notes = [note for note in found.notes if "sign is lost" not in note]
        notes += [_NO_BINS] * (callable(quantity) and not found.has_bins)
        with np.errstate(invalid="ignore"):
            pulls = pulls_of(found.samples)
        sliced = {dim: first[dim] for dim in _axes(first) if dim in first.coords and not first[dim].ndim}
        value = found.value.assign_coords({dim: at for dim, at in sliced.items() if dim not in found.value.coords})
        name = name if isinstance(name, str) else ""
        return cls(value, pulls, _doubts(found), name, frozenset(found.names), results, tuple(notes), assumptions)

    @property
    def scanned(self) -> list[str]:
        """The dimensions along which the settings change."""
        return [str(dim) for dim in self.value.dims if dim in _axes(self.results[0])]

    def arranged(self, *dims: str) -> Self:
        """With these dimensions first."""
        value = self.value.transpose(*dims, ...)
        pulls = xr.DataArray(self.pulls, dims=(SAMPLE, *self.value.dims)).transpose(SAMPLE, *value.dims)
        return replace(self, value=value, pulls=pulls.values)

    def places(self, dims: list[str]) -> Iterator[tuple[tuple[int, ...], dict[str, Any]]]:
        """Each cell of these dimensions, as its indices and as the labels of all the axes that it fixes."""
        fixed = {str(dim): label.item() for dim, label in self.value.coords.items() if not label.ndim}
        for at in np.ndindex(*(self.value.sizes[dim] for dim in dims)):
            yield at, fixed | {dim: self.value[dim].item(k) for dim, k in zip(dims, at, strict=True)}

    def reduced(self, dim: str, values: np.ndarray, pulls: np.ndarray, notes: list[str]) -> Self:
        """Without this dimension. The arrays may have any shape with the right order of entries."""
        like = self.value.isel({dim: 0}, drop=True)
        value = like.copy(data=values.reshape(like.shape))
        doubts = _gathered(self.doubts, [dim])
        pulls = pulls.reshape(len(pulls), *like.shape)
        return replace(self, value=value, pulls=pulls, doubts=doubts, notes=(*self.notes, *notes))

    def dataset(self, more: dict[str, Any]) -> xr.Dataset:
        """As `estimate` gives it, with `more` variables. It warns of the notes, for the caller's caller."""
        for note in self.notes:
            warnings.warn(note, UserWarning, stacklevel=3)
        with np.errstate(invalid="ignore"):
            found = estimate_dataset(self.value, samples_with(self.value.values, self.pulls))
        found["samples"].attrs["long_name"] = "jackknife samples, widened to hold every source of error"
        found["value"].attrs |= describe(self.name)
        found[DOUBTS] = self.doubts.assign_attrs(long_name="those of the points' warnings that concern this value")
        attrs = {"quantity": self.name, VARIABLES_READ: " ".join(sorted(self.names)), "assumptions": self.assumptions}
        return with_record(found.assign(more), self.results, self.notes).assign_attrs(attrs)


def _axes(result: xr.Dataset) -> list[str]:
    return list(from_json(result.attrs.get("scan", "{}")))


def _variable(result: xr.Dataset, name: str) -> str:
    """The energy is taken at the target density, so that the misses of tuning do not pass for a trend."""
    estimated = [str(one) for one in result.data_vars if f"{one}_err" in result]
    if name == "energy" and "energy_at_target" in estimated:
        return "energy_at_target"
    if name in estimated:
        return name
    if name.startswith(("n_k", "band_")) and TWIST in result.coords:
        hint = "A twist moves the momenta, so a scan over twists holds nothing by k. Use green, in real space."
    elif near := difflib.get_close_matches(name, estimated):
        hint = f"Did you mean {', '.join(near)}?"
    else:
        hint = f"Choose one such as {estimated[0]!r}." if estimated else "Give a scan."
    raise ParameterError("quantity", f"This result has no variable {name!r} with an error. {hint}")


def _gathered(texts: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """Every distinct line along these dimensions."""
    dims = [dim for dim in dims if dim in texts.dims]
    like = texts.isel(dict.fromkeys(dims, 0), drop=True)
    rows = texts.transpose(..., *dims).values.reshape(like.size, -1)
    joined = ["\n".join(dict.fromkeys(line for text in row for line in text.splitlines())) for row in rows]
    return like.copy(data=np.reshape(joined, like.shape))


def _own_warnings(result: xr.Dataset, names: set[str]) -> xr.DataArray:
    """For each point, those of its warnings that concern these variables."""
    if "warnings" not in result:
        return result.get(DOUBTS, xr.DataArray(""))
    marks = result[[name for name in ("warnings", "sign", "doubtful", "unconverged") if name in result]]
    texts = []
    for at in np.ndindex(marks["warnings"].shape):
        point = marks.isel(dict(zip(marks["warnings"].dims, at, strict=True)))
        lines = point["warnings"].item().splitlines()
        own = [line for line in lines if is_general(line) or any(concerning(point, name, line) for name in names)]
        texts.append("\n".join(own))
    return marks["warnings"].copy(data=np.reshape(texts, marks["warnings"].shape))


def _doubts(found: FunctionSamples) -> xr.DataArray:
    """Of the first result, at the points that the function has kept."""
    value = found.value
    texts = _own_warnings(found.results[0], found.names)
    kept = {dim: value[dim].values for dim in texts.dims if dim in value.coords}
    texts = texts.sel({dim: at for dim, at in kept.items() if np.isin(at, texts[dim]).all()})
    lost = [
        str(dim) for dim in texts.dims if dim not in value.dims or not texts[dim].variable.equals(value[dim].variable)
    ]
    return _gathered(texts, lost).reset_coords(drop=True).drop_attrs()
