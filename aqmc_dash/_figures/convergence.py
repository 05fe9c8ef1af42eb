"""A variational result beside the states that check it: one of fewer layers, and one of the runner-up trial."""

import numpy as np
import xarray as xr

from .backends import Figure
from .cases import Request, Source
from .chart import Chart
from .kinds import figure_for
from .quantities import COMPANIONS


def _companion(result: xr.Dataset, name: str, suffix: str) -> xr.Dataset:
    """The result holds the shift, whose error is that of both independent measurements."""
    error = np.sqrt(np.maximum(result[f"{name}{suffix}_err"] ** 2 - result[f"{name}_err"] ** 2, 0))
    return result.assign({name: result[name] - result[name + suffix], f"{name}_err": error})


def beside_companions(result: xr.Dataset, name: str, title: str) -> Chart | Figure:
    measured = {suffix: words for suffix, words in COMPANIONS.items() if result[name + suffix].notnull().any()}
    others = [Source(_companion(result, name, suffix), words) for suffix, words in measured.items()]
    return figure_for(Request([Source(result, "this state"), *others], name, title=title, label=""), "curves")
