"""`aq.extrapolate`."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

import xarray as xr

from ..._analysis.limits.laws import EXPONENTIAL, LIMIT_AXES, SIDES, Law
from ..._analysis.record import TWIST
from ..._errors import ParameterError
from .averaging import averaged
from .limit import Extrapolation
from .resampling import Results
from .uncertain import Quantity, Uncertain


def extrapolate(
    scan: Results,
    quantity: Quantity = "value",
    *,
    along: str | None = None,
    law: float | Sequence[float] | str | None = None,
) -> xr.Dataset:
    """The limit of a quantity at dtau = 0, at infinite size or at infinite beta. Twists are averaged first.

    Parameters
    ----------
    scan : xarray.Dataset or path
        A scan, or a slice of one. It may have been stored without its bins. It may also be a result of this
        function, to take a second limit, or one of `twist_average` or `estimate`.
    quantity : str or callable
        A variable, or a function of the scan as `estimate` takes it, which keeps the dimension `along`. Each entry
        of an array has a fit of its own. "energy" is taken at the target density.
    along : {"dtau", "size", "nx", "ny", "nz", "beta"}, optional
        It may be left out if the scan has only one of these.
    law : number, list of numbers or "exponential", optional
        The leading power of dtau, 1 / L or 1 / beta, and then those of the corrections that may be added to it. By
        default the law follows from the quantity, the boundaries and the schedule.

    Returns
    -------
    xarray.Dataset
        `value`, `value_err` and `samples`, as from `estimate`, with all dimensions but `along` and `twist`. The error
        includes the correlations between the points, and the differences between fits with more or fewer terms and
        points. `verdict` says whether the points follow the `law`, and `chi2` how closely. `points` and `fit` hold
        what `plot` draws.

    Raises
    ------
    ParameterError
        If the variable does not exist, the quantity has fewer than two points along that axis, or the law is invalid.
    FileError, TypeError
        As for `estimate`.

    Warns
    -----
    UserWarning
        If the points do not follow the law or are too few to test it, or if one has no value or carries a warning.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> scan = aq.scan(aq.Parameters(ny=1, U=0, mu=0, method="dqmc", beta=1), nx=[4, 8, 12, 16], progress=False)
    >>> limit = aq.extrapolate(scan, "energy", along="nx")
    >>> round(limit.value.item(), 3), limit.verdict.item()
    (-0.812, 'follows the law')
    """
    own_law = _law(law)
    if along is not None and along not in LIMIT_AXES:
        raise ParameterError("along", f"A limit is taken along {', '.join(LIMIT_AXES)}, not along {along!r}.")
    uncertain = Uncertain.of(scan, quantity)
    dim = _dimension(uncertain.value, along)
    if dim == "dtau" and own_law and not own_law.powers:
        raise ParameterError("law", "The error of the time step is never exponential. Give powers, such as [2, 4].")
    if TWIST in uncertain.scanned:
        uncertain, _ = averaged(uncertain)
    extrapolation = Extrapolation(uncertain, dim, own_law)
    return extrapolation.limit().dataset(extrapolation.details()).assign_attrs(along=dim)


def _law(given: object) -> Law | None:
    if given is None:
        return None
    if isinstance(given, str) and given == EXPONENTIAL:
        return Law(())
    powers = list(given) if isinstance(given, Iterable) else [given]
    numbers = [float(power) for power in powers if isinstance(power, Real) and 0 < float(power) < math.inf]
    if not numbers or len(set(numbers)) < len(powers):
        raise ParameterError("law", f"law is {EXPONENTIAL!r}, or distinct powers above 0, not {given!r:.40}.")
    return Law(tuple(numbers))


def _dimension(value: xr.DataArray, along: str | None) -> str:
    held = [dim for dim in LIMIT_AXES if dim in value.dims and dim in value.coords]
    wanted = [dim for dim in held if along in (None, dim)] or [dim for dim in held if along == "size" and dim in SIDES]
    if len(wanted) > 1:
        raise ParameterError("along", f"Say along which of {' and '.join(wanted)} the limit is to be taken.")
    if not wanted:
        asked = repr(along) if along else "dtau, size or beta"
        remedy = f"Choose from {', '.join(held)}" if held else "Scan it, and keep that dimension in any function"
        raise ParameterError("along", f"This quantity has no dimension {asked}. {remedy}.")
    (dim,) = wanted
    if value.sizes[dim] < 2:
        raise ParameterError("along", f"A limit needs two values of {dim}, and a third to test its law. Scan more.")
    if dim in SIDES and "site" in value.dims:
        raise ParameterError("quantity", "The sites of different lattices do not match. Average them in a function.")
    return dim
