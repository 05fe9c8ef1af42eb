"""A result beside the states that check it: one that is projected further, and one of the runner-up trial."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._analysis.families import UNCONVERGED
from .backends import Figure
from .cases import FigureRequest, Source
from .chart import Chart
from .kinds import figure_for


class CompanionCurve(NamedTuple):
    label: str
    suffix: str  # of the shift that the result holds
    sense: int  # the companion's value is the result's plus this times the shift


def companions_of(result: xr.Dataset) -> list[CompanionCurve]:
    """A shift with depth is the deeper value less the shallower. In files of format 3 the result is the deeper one."""
    is_shallower = UNCONVERGED in result
    label, sense = ("projected further", 1) if is_shallower else ("half as many layers", -1)
    return [CompanionCurve(label, "_depth_shift", sense), CompanionCurve("runner-up trial", "_trial_shift", -1)]


def _source(result: xr.Dataset, name: str, companion: CompanionCurve) -> Source:
    """The error of a shift is that of both independent measurements."""
    shift = name + companion.suffix
    error = np.sqrt(np.maximum(result[f"{shift}_err"] ** 2 - result[f"{name}_err"] ** 2, 0))
    value = result[name] + companion.sense * result[shift]
    return Source(result.assign({name: value, f"{name}_err": error}), companion.label)


def beside_companions(result: xr.Dataset, name: str, title: str) -> Chart | Figure:
    others = [_source(result, name, one) for one in companions_of(result) if result[name + one.suffix].notnull().any()]
    return figure_for(FigureRequest([Source(result, "this state"), *others], name, title=title, label=""), "curves")
