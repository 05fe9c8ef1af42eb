"""When a lesson has measured enough. That depends on error bars alone, so stopping favours no outcome."""

from typing import NamedTuple

import numpy as np
import xarray as xr

_POOR_SIGN = 0.5  # below this a good energy takes over four times as long, and the sign itself is what a lesson shows
_SIGN_ERROR = 0.02  # enough to tell a poor sign from a good one, and to see it fall
_SAMPLES = 200  # independent ones: twice the number below which a run warns that it is too short


class Evidence(NamedTuple):
    """Every point has its energy to within this error, or is known to have a poor sign."""

    energy_error: float

    def share_in(self, result: xr.Dataset) -> float:
        """Roughly how much of the time that it takes has been spent, from 0 to 1."""
        if result["provisional"].values.any():
            return 0.0
        sign = result["sign"].values
        with np.errstate(all="ignore"):
            for_energy = (self.energy_error / result["energy_err"].values) ** 2
            for_sign = np.where(sign < _POOR_SIGN, (_SIGN_ERROR / result["sign_err"].values) ** 2, 0)
        precision = np.nan_to_num(np.fmax(for_energy, for_sign))
        samples = np.nan_to_num(result["effective_samples"].values) / _SAMPLES
        needs_samples = ~result["sign_lost"].values & (result["energy_err"].values > 0)
        shares = np.where(needs_samples, np.minimum(precision, samples), precision)
        return float(min(shares.min(), 1))

    def __call__(self, result: xr.Dataset) -> bool:
        return self.share_in(result) == 1
