"""`aq.estimate`."""

import warnings
from collections.abc import Callable
from typing import Any

import xarray as xr

from ..._analysis.record import TWIST
from .estimates import estimate_dataset, with_record
from .resampling import Results, resampled

_MOST_COVARIED = 8192  # entries; their covariance takes half a gigabyte


def estimate(result: Results, f: Callable[[Any], Any], covariance: bool = False) -> xr.Dataset:
    """Any function of a result, with a jackknife error that allows for the correlations between its variables.

    Parameters
    ----------
    result : xarray.Dataset or path, or a list or dict of them
        A run, a scan, a slice of a scan, or an exact result. By itself, it may also be a result of this function, of
        `twist_average` or of `extrapolate`.
    f : callable
        It is given `result`, and returns a number, an array or a dict of them. It is called some hundreds of times,
        on copies in which the estimates have been moved a little. Their errors `<name>_err` stay as they are.
    covariance : bool, default False
        Whether to add the covariance between the entries of the value.

    Returns
    -------
    xarray.Dataset
        `value` and its standard error `value_err`, with the dimensions that `f` returns; a dict gives the dimension
        `quantity`. `samples` holds the jackknife samples along `sample`. `covariance` has each dimension twice, the
        second time with the suffix `_2`. `attrs["warnings"]` holds the warnings of the results.

    Raises
    ------
    FileError
        If a result lacks its bins, has measured too little, or was changed after its run.
    TypeError
        If `f` returns no numbers.
    ValueError
        If the shape of the value differs between samples, or is too large for a covariance.

    Warns
    -----
    UserWarning
        If a point has no estimates, or `f` reads a variable that has no samples, such as a fitted gap.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> result = aq.run(aq.Parameters(nx=4, ny=1, mu=0, beta=1, sweeps=500), progress=False)
    >>> ratio = aq.estimate(result, lambda d: d.pair_s.sum() / d.density)
    >>> bool(0 < ratio.value_err < ratio.value / 10)
    True
    """
    if not callable(f):
        raise TypeError(f"estimate takes a result and then a function, such as lambda d: d.energy, not {f!r:.40}.")
    found = resampled(result, f, most_entries=_MOST_COVARIED if covariance else None)
    notes = list(found.notes)
    if any(TWIST in one.dims for one in found.results) and TWIST not in found.value.coords:
        notes.append("This error holds the noise of the twists, but not their scatter. For both, use twist_average.")
    for note in notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    return with_record(estimate_dataset(found.value, found.samples, covariance), found.results, notes)
