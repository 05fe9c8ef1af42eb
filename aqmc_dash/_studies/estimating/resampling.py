"""The value of a function of results, and its jackknife samples.

Sample k leaves out the k-th stretch of every point and every result at once. The variances of independent runs then
add up, and runs that share a seed keep the correlation that their common random numbers give them.
"""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._analysis.diagnostics import error_growth
from ..._files.netcdf import PathLike, load
from .function import Function
from .source import ResampledResult
from .unbinned import EarlierEstimate, UnbinnedResult

Result = xr.Dataset | PathLike
Results = Result | Sequence[Result] | Mapping[Any, Result]
AnySource = ResampledResult | UnbinnedResult | EarlierEstimate

_FEWEST_SAMPLES = 32  # where no bins set the number, as for a fitted value


class FunctionSamples(NamedTuple):
    value: xr.DataArray
    samples: np.ndarray  # the value, and then each sample
    results: list[xr.Dataset]
    names: set[str]  # of the estimates that the function reads
    notes: list[str]  # what the user must be warned of
    has_bins: bool


def _source(result: xr.Dataset, is_alone: bool, needs_bins: bool) -> AnySource:
    if result.attrs.get("kind") == "estimate" and is_alone:  # its samples stand in no relation to those of others
        return EarlierEstimate(result)
    if not needs_bins and "sign" in result and "bins" not in result:
        return UnbinnedResult(result)
    return ResampledResult(result)


def resampled(
    given: Results,
    f: Callable[[Any], Any],
    *,
    names: Collection[str] | None = None,
    needs_bins: bool = True,
    most_entries: int | None = None,
) -> FunctionSamples:
    """`names` are the variables that `f` reads, if they are known."""
    results, packed = unpacked(given)
    function = Function(f, packed)
    sources = [_source(one, len(results) == 1, needs_bins) for one in results]
    read = [set(names)] * len(sources) if names else function.variables_read([source.data for source in sources])
    bins = max(source.read(own) for source, own in zip(sources, read, strict=True)) or _FEWEST_SAMPLES
    generator = np.random.default_rng(0)
    for source in sources:
        source.resample(bins, generator)

    value = function([source.sample(0) for source in sources])
    if most_entries and value.size > most_entries:
        raise ValueError(f"A covariance takes up to {most_entries:,} entries, not {value.size:,}. Select fewer.")
    found = [value.values, *(function([one.sample(k + 1) for one in sources]).values for k in range(bins))]
    if any(sample.shape != value.shape for sample in found):
        raise ValueError("The function's value changes its shape between samples. Select by labels, not by values.")
    samples = np.array(found)
    if any(source.is_slow for source in sources):
        samples = samples[0] + (samples - samples[0]) * error_growth(np.nan_to_num(samples.real))

    estimated = {name for source in sources for name in source.estimated}
    notes = list(dict.fromkeys(note for source in sources for note in source.notes))
    has_bins = not any(isinstance(source, UnbinnedResult) for source in sources)
    return FunctionSamples(value, samples, results, estimated, notes, has_bins)


def unpacked(given: Any) -> tuple[list[xr.Dataset], Callable[[Sequence[xr.Dataset]], Any]]:
    """The results, and the function that puts others in their places."""
    if isinstance(given, xr.Dataset | str | os.PathLike):
        return [_loaded(given)], lambda results: results[0]
    if isinstance(given, Mapping) and given:
        return list(map(_loaded, given.values())), lambda results: dict(zip(given, results, strict=True))
    if isinstance(given, Sequence) and given:
        return list(map(_loaded, given)), list
    raise _no_result(given)


def _loaded(given: Any) -> xr.Dataset:
    if isinstance(given, str | os.PathLike):
        return load(given)
    if not isinstance(given, xr.Dataset):
        raise _no_result(given)
    return given


def _no_result(given: Any) -> TypeError:
    return TypeError(f"This takes a whole result, a path, or a list or dict of them, not this {type(given).__name__}.")
