"""The rule by which a scan's twists are averaged, from what its result records."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._model.directions import along
from ..._parameters import model_of
from ..record import TWIST, from_json, parameters_at
from .twist_rule import ShellControl, TwistRule


def rule_at(result: xr.Dataset, place: Mapping[str, Any], numbers: Sequence[int]) -> TwistRule:
    """For the twists with these numbers, at these labels of the scan's other axes."""
    changes = dict(from_json(result.attrs["scan"])[TWIST])
    names = [name for name in along("twist_") if name in changes[numbers[0]]]
    twists = np.array([[changes[number][name] for name in names] for number in numbers])
    return TwistRule(twists, ShellControl.of(model_of(parameters_at(result, place)), twists))
