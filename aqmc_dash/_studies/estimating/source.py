"""One result, as the Datasets on which a function is called: its own values, and then each jackknife sample."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._analysis.decays import DECAYING, LAWS
from ..._analysis.jackknife import errors_of, stretched, widened
from ..._analysis.record import FORMAT_VERSION, asked_parameters, recorded_parameters
from ..._analysis.table import Table, stacked
from ..._analysis.thermodynamics import line as thermodynamics
from ..._analysis.thermodynamics.grid import Cell, on_grid
from ..._analysis.variables import describe
from ..._errors import FileError
from ..._files.migrations import in_reported_cells, migrated
from ..._methods.registry import new_point
from ..._methods.stage import SAMPLE
from ..._methods.stored_state import reading_state, state_variables
from ..._methods.target import Target
from ..._model.model import Model
from ..._parameters import SAMPLING

_MOST_BINS = 512  # each costs one call of the user's function, and so many give an error to within 3%
_SAME_VALUE = 1e-7  # of a variable's largest entry; the rest is rounding
_ENLARGED = 1.08  # `error_growth` is 1, or more than this
_EXTRAPOLATED = ("energy_at_target", *thermodynamics.NAMES)  # the bins give only part of their errors
_FITTED_ALIKE = [f"{name}_{law}" for name in DECAYING for law in LAWS]  # by the scan, not by each point alone
_CHANGED = "Give the result as it was, or a slice along the axes of its scan, and do the rest in the function."


class _PointSamples(NamedTuple):
    model: Model
    table: Table | None  # None if the point has measured too little for any error


class ResampledResult:
    """Call `read`, then `resample`, and then `sample`. `notes` collects what the user must be warned of."""

    def __init__(self, result: xr.Dataset) -> None:
        recorded_parameters(result)  # which refuses what is no result
        self._is_exact = result.attrs.get("kind") == "exact"
        if not self._is_exact and not {"bins", "sign"} <= set(result.data_vars):
            raise FileError("This result lacks the bins from which errors are found. Use the whole result of a run.")
        self.result = result
        self.data = result.drop_vars(state_variables(result))
        self.notes: list[str] = []
        self._points: list[_PointSamples] = []
        self._samples: dict[str, np.ndarray] = {}

    @cached_property
    def _axes(self) -> dict[str, np.ndarray]:
        sizes = {} if self._is_exact else self.result["sign"].sizes
        return {str(dim): np.arange(size) for dim, size in sizes.items()}

    @cached_property
    def estimated(self) -> list[str]:
        """The variables that are read, and that have an error."""
        return [str(name) for name in self.data.data_vars if f"{name}_err" in self.result]

    @property
    def _is_thermodynamic(self) -> bool:
        return "beta" in self._axes and any(name in self.estimated for name in thermodynamics.NAMES)

    def read(self, names: Collection[str]) -> int:
        """Keep only these variables, and find their samples. Returns the largest number of bins."""
        self.data = self.data.drop_vars([name for name in self.data.data_vars if name not in names])
        if self._is_exact:
            return 0
        for name in map(str, self.data.data_vars):
            if not (name in self.estimated or describe(name) or name.startswith("given_")):
                self.notes.append(f"{name} has no error, so it counts as exact. Compute it in the function instead.")
        if self.estimated and "berry_phase" not in self.result:  # its points are overlaps, which have no estimates
            result = migrated(in_reported_cells(self.result))
            wanted = {*self.estimated, *(thermodynamics.INPUTS if self._is_thermodynamic else ())}
            places = (dict(zip(self._axes, at, strict=True)) for at in np.ndindex(result["sign"].shape))
            self._points = [_point_samples(result.isel(place), wanted) for place in places]
            self._check_points()
        found = (values for _, table in self._points if table for _, values in table.variables.values())
        return max((len(values) - 1 for values in found), default=0)

    def _check_points(self) -> None:
        if not any(table for _, table in self._points):
            raise FileError("This result has measured too little for an error. Resume it with more time or sweeps.")
        lost = np.ravel(self.result["sign_lost"])
        if missing := sum(not one.table or is_lost for one, is_lost in zip(self._points, lost, strict=True)):
            self.notes.append(
                f"At {missing} of {len(lost)} points the sign is lost or too little was measured. Their estimates "
                "are NaN, which xarray's sums and means skip."
            )

    def resample(self, bins: int, generator: np.random.Generator) -> None:
        """Bring every variable to the same number of bins."""
        sampled = stacked([_stretched(table, bins) for _, table in self._points], self._axes)
        if self._is_thermodynamic:
            self._put_thermodynamics(sampled, bins)
        for name in self.estimated:
            if name in sampled.variables:
                samples = self._aligned(name, sampled)
            else:
                samples = self._fitted(name, bins)
            if name in (*_EXTRAPOLATED, *_FITTED_ALIKE) or name not in sampled.variables:
                samples = widened(samples, self.result[f"{name}_err"].values, generator)
            self._samples[name] = samples

    def _put_thermodynamics(self, sampled: Table, bins: int) -> None:
        """Unless they rest on points that a slice has left out."""
        lost = np.ravel(self.result["sign_lost"])
        cells = [
            Cell(model, {name: table[name] for name in table.variables} if table and not is_lost else {})
            for (model, table), is_lost in zip(self._points, lost, strict=True)
        ]
        found = on_grid(cells, self.result["sign"].shape, list(self._axes).index("beta"), bins)
        for name, samples in found.samples.items():
            if name in self.estimated and np.allclose(samples[0], self.data[name], atol=_SAME_VALUE, equal_nan=True):
                sampled.put(name, samples, SAMPLE, *self._axes)

    def _aligned(self, name: str, sampled: Table) -> np.ndarray:
        """With the shape that the variable has in the result, which may be padded or sliced."""
        stored = self.data[name]
        dims, values = sampled.variables[name]
        samples = xr.DataArray(values, {dim: sampled.labels[dim] for dim in dims if dim in sampled.labels}, dims)
        for dim in set(dims) - {SAMPLE, *self._axes}:
            if dim in samples.coords and dim in stored.coords:
                samples = samples.reindex({dim: np.atleast_1d(stored[dim])})
                samples = samples if dim in stored.dims else samples.squeeze(dim)
            elif stored.sizes.get(dim, 0) > samples.sizes[dim]:
                samples = samples.pad({dim: (0, stored.sizes[dim] - samples.sizes[dim])})
        if dict(samples.sizes) != {SAMPLE: samples.sizes[SAMPLE], **stored.sizes}:
            raise FileError(f"This result holds only part of {name}. {_CHANGED}")
        values = np.where(stored.isnull(), np.nan, samples.transpose(SAMPLE, *stored.dims).values)
        if name in _FITTED_ALIKE:
            return values - values[0] + stored.values
        tolerance = _SAME_VALUE * np.nanmax(np.abs(stored.values), initial=1.0)
        if (np.abs(values[0] - stored.values) > tolerance).any():
            if self.result.attrs.get("format_version", FORMAT_VERSION) == FORMAT_VERSION:
                raise FileError(f"{name} is not what this result's bins give. {_CHANGED}")
            self.notes.append(
                f"{name} was computed again from the bins, and differs from what an older release stored."
            )
        return values

    def _fitted(self, name: str, bins: int) -> np.ndarray:
        """For a number that comes from a fit of its own, and so has an error but no samples."""
        stored = self.data[name]
        if not set(stored.dims) <= self._axes.keys():
            raise FileError(f"{name} has no jackknife samples, so a function of it can be given no error.")
        self.notes.append(f"{name} has no jackknife samples, so its error counts as independent of all others.")
        return stretched(stored.values[None], bins)

    @property
    def is_slow(self) -> bool:
        """Whether a variable is read whose error the run enlarged, since its bins follow one another."""
        return any(
            np.nansum(self.result[f"{name}_err"].values) > _ENLARGED * np.nansum(errors_of(samples)) + _SAME_VALUE
            for name, samples in self._samples.items()
        )

    def sample(self, index: int) -> xr.Dataset:
        """The values for index 0, and then the samples. The function may change what it is given."""
        held = self.data.data_vars.variables.items()
        return self.data.copy(
            data={name: np.array(self._samples[name][index] if name in self._samples else one) for name, one in held},
            deep=False,
        )


def _stretched(point: Table | None, bins: int) -> Table:
    table = Table()
    if point:
        table.labels = point.labels
        table.variables = {name: (dims, stretched(values, bins)) for name, (dims, values) in point.variables.items()}
    return table


def _point_samples(saved: xr.Dataset, names: Collection[str]) -> _PointSamples:
    """Those of these variables that are sampled."""
    point = new_point(Target.of(asked_parameters(saved, SAMPLING)))
    with reading_state():
        point.restore(saved)
        width = int(saved["bin_sweeps"])
    measurement = point.measurement if point.has_measured else None
    return _PointSamples(point.target.model, measurement.resampled(names, width, _MOST_BINS) if measurement else None)
