"""What Continue does with a result."""

import math

import xarray as xr

from ..._analysis.record import asked_parameters
from ..._studies.continuing import restored
from ..._studies.study import Study
from .requests import Request

_GROWTH = 2


def continued(request: Request, result: xr.Dataset) -> Study:
    """An unfinished run goes on to its end. A finished one becomes twice as long, by every measure that limits it."""
    request.check_limits()
    if result.attrs["state"] != "finished":
        return restored(result)
    p = asked_parameters(result)
    return restored(
        result,
        sweeps=p.sweeps and _GROWTH * p.sweeps,
        time_limit=p.time_limit and _GROWTH * p.time_limit,
        target_error=p.target_error and p.target_error / math.sqrt(_GROWTH),
    )
