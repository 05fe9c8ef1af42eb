"""Results that hold no bins, as the Datasets on which a function is called. They serve as `ResampledResult` does."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from ..._analysis.jackknife import independent_pulls, samples_with
from ..._analysis.record import recorded_parameters
from ..._errors import FileError
from ..._methods.stage import SAMPLE

_SAMPLES = 256  # each costs one call of the user's function, and so many entries can be exactly independent
VARIABLES_READ = "variables_read"  # an attribute of an estimate


class UnbinnedResult:
    """A result that was stored without its sums. Only its error bars are known, so all count as independent."""

    is_slow = False

    def __init__(self, result: xr.Dataset) -> None:
        recorded_parameters(result)  # which refuses what is no result
        self._result = result
        self.data = result
        self.estimated: list[str] = []
        self.notes: list[str] = []
        self._samples: dict[str, np.ndarray] = {}

    def read(self, names: Collection[str]) -> int:
        self.data = self.data.drop_vars([name for name in self.data.data_vars if name not in names])
        self.estimated = [name for name in map(str, self.data.data_vars) if f"{name}_err" in self._result]
        return _SAMPLES

    def resample(self, bins: int, generator: np.random.Generator) -> None:
        errors = [self._result[f"{name}_err"].values.ravel(order="F") for name in self.estimated]
        pulls = independent_pulls(np.concatenate([[], *errors]), bins - 1, generator)
        ends = np.cumsum([len(one) for one in errors], dtype=int)
        for name, own in zip(self.estimated, np.split(pulls, ends, axis=1), strict=False):
            value = self.data[name].values.astype(float)  # single precision would round the samples' small shifts
            with np.errstate(invalid="ignore"):
                self._samples[name] = samples_with(value, own.reshape((bins - 1, *value.shape), order="F"))

    def sample(self, index: int) -> xr.Dataset:
        held = self.data.data_vars.variables.items()
        return self.data.copy(
            data={name: np.array(self._samples[name][index] if name in self._samples else one) for name, one in held},
            deep=False,
        )


class EarlierEstimate:
    """A result of `estimate`, `twist_average` or `extrapolate`, whose `value` brings its samples with it."""

    is_slow = False

    def __init__(self, result: xr.Dataset) -> None:
        if not {"value", "value_err", "samples"} <= set(result.data_vars) or SAMPLE not in result.dims:
            raise FileError("This estimate lacks its value, its error or its samples. Use the whole of it.")
        self.data = result[["value", "value_err"]]
        self.estimated = str(result.attrs.get(VARIABLES_READ, "value")).split()
        self.notes: list[str] = []
        self._samples = result["samples"].transpose(SAMPLE, *result["value"].dims).values

    def read(self, names: Collection[str]) -> int:
        return len(self._samples)

    def resample(self, bins: int, generator: np.random.Generator) -> None:
        """It is never used beside another result, so it keeps its own number of samples."""

    def sample(self, index: int) -> xr.Dataset:
        value = self._samples[index - 1] if index else self.data["value"].values
        return self.data.copy(data={"value": np.array(value), "value_err": self.data["value_err"].values.copy()})
