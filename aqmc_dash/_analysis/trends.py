"""Fits along a scan's axes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import chdtrc

from .decays import put_fits_alike
from .limits.fits import fit_limit
from .limits.laws import step_law
from .table import Table

SHOULDER = 0.6  # above this sign, the slope of log(sign) is still growing in every scan of the gallery
_POOR_FIT = 0.05  # a chi^2 that is less likely than this says that the points are not on one line
_RESOLVED = 2.0  # standard errors, from which a slope or a change counts
_SMALLEST_ERROR = 1e-12  # stands for the zero error of an exact point
_LEVEL = 0.003  # per site: a change in energy this small counts as none


class Fit(NamedTuple):
    coefficients: ndarray  # from the lowest power up
    errors: ndarray
    chi2: float  # per degree of freedom


class SignDecay(NamedTuple):
    """The law sign = exp(-rate (beta - onset)), and the smallest beta at which it was fitted."""

    rate: float
    rate_err: float
    onset: float
    start: float

    def sign_at(self, beta: float) -> float:
        return float(np.exp(-self.rate * (beta - self.onset)))


def line_fit(x: ndarray, y: ndarray, error: ndarray) -> Fit:
    """A straight line through the known points. Errors grow with the scatter where that exceeds the points' own."""
    good = np.isfinite(y) & np.isfinite(error)
    if good.sum() < 2:
        return Fit(np.full(2, np.nan), np.full(2, np.nan), np.nan)
    weights = 1 / np.maximum(error[good], _SMALLEST_ERROR)
    design = np.column_stack([weights, x[good] * weights])
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ (y[good] * weights)
    spare = good.sum() - 2
    chi2 = ((design @ coefficients - y[good] * weights) ** 2).sum() / spare if spare else np.nan
    return Fit(coefficients, np.linalg.norm(inverse, axis=1) * np.sqrt(np.fmax(chi2, 1)), float(chi2))


def sign_decay(beta: ndarray, sign: ndarray, error: ndarray, lost: ndarray) -> SignDecay | None:
    """The exponential law, fitted where it holds. None if fewer than two points show it.

    The sign leaves 1 on a shoulder, and only then falls at a steady rate. So the fit starts below the shoulder, and
    drops its warmest point for as long as the points do not lie on one line.
    """
    usable = np.flatnonzero(~lost & (sign > 0) & (sign < SHOULDER) & np.isfinite(error))
    usable = usable[np.argsort(beta[usable])]
    for first in range(len(usable) - 1):
        tail = usable[first:]
        fit = line_fit(beta[tail], np.log(sign[tail]), error[tail] / sign[tail])
        spare = len(tail) - 2
        if spare and chdtrc(spare, fit.chi2 * spare) < _POOR_FIT:
            continue
        intercept, slope = fit.coefficients
        slope_error = fit.errors[1]
        if slope > -_RESOLVED * slope_error:
            return None
        return SignDecay(-slope, slope_error, -intercept / slope, float(beta[tail[0]]))
    return None


def _against_beta(beta: ndarray, line: dict[str, ndarray]) -> dict[str, Any]:
    decay = sign_decay(beta, line["sign"], line["sign_err"], line["sign_lost"])
    decay = decay or SignDecay(np.nan, np.nan, np.nan, np.nan)
    return {
        "sign_decay_rate": decay.rate,
        "sign_decay_rate_err": decay.rate_err,
        "sign_decay_onset": decay.onset,
        "sign_decay_from": decay.start,
        "levelling": _levelling(beta, line["energy"], line["energy_err"]),
    }


def _levelling(beta: ndarray, energy: ndarray, error: ndarray) -> str:
    known = np.flatnonzero(np.isfinite(energy) & np.isfinite(error))
    if len(known) < 2:
        return "too few points to tell"
    before, last = known[np.argsort(beta[known])][-2:]
    change = energy[last] - energy[before]
    noise = _RESOLVED * np.hypot(error[last], error[before])
    if abs(change) + noise < _LEVEL:
        return f"levelled off to within {_LEVEL}"
    if abs(change) > noise:
        return "still falling" if change < 0 else "still rising"
    return "too noisy to tell"


def _against_dtau(_: ndarray, line: dict[str, ndarray]) -> dict[str, Any]:
    """Different steps use their random numbers differently, so their errors count as independent."""
    step = line["dtau_used"]
    is_ramped = bool(line["ramped"].any())
    fit = fit_limit(step, line["energy"], np.diag(line["energy_err"] ** 2), step_law(is_ramped), np.append(0.0, step))
    limit = fit.values[0]
    linear = slope = np.nan
    if np.isfinite(limit):  # the parabola through the limit that is nearest to the fitted curve
        known = np.isfinite(fit.values[1:])
        terms = np.column_stack([step * is_ramped, step**2])
        linear, slope = np.linalg.lstsq(terms[known], fit.values[1:][known] - limit)[0]
    return {
        "energy_extrapolated": limit,
        "energy_extrapolated_err": np.sqrt(fit.variances[0]),
        "extrapolation_linear": linear * is_ramped,
        "extrapolation_slope": slope,
        "extrapolation_chi2": fit.chi2,
    }


def _is_ramped(schedules: ndarray) -> ndarray:
    """A scan pads the shorter schedules with NaN."""
    return np.asarray(np.fmax.reduce(schedules, axis=-1) > np.fmin.reduce(schedules, axis=-1))


def put_trends(table: Table, dims: Sequence[str]) -> None:
    """Energies are taken at the target density where there is one, so that misses do not pass for trends."""
    put_fits_alike(table)
    fits: dict[str, Callable[..., dict[str, Any]]] = {"beta": _against_beta, "dtau": _against_dtau}
    energy = "energy_at_target" if "energy_at_target" in table.variables else "energy"
    sources = {name: name for name in ("sign", "sign_err", "sign_lost", "dtau_used")}
    sources |= {"energy": energy, "energy_err": f"{energy}_err"}
    for dim in fits.keys() & dims:
        arrays = {name: np.moveaxis(table[source], dims.index(dim), -1) for name, source in sources.items()}
        ramped = _is_ramped(table["schedule"]) if "schedule" in table.variables else np.zeros(table["sign"].shape, bool)
        arrays["ramped"] = np.moveaxis(ramped, dims.index(dim), -1)
        shape = arrays["sign"].shape[:-1]
        with np.errstate(all="ignore"):
            found = [fits[dim](table.labels[dim], {n: a[at] for n, a in arrays.items()}) for at in np.ndindex(shape)]
        for name in found[0]:
            table.put(name, np.reshape([one[name] for one in found], shape), *(other for other in dims if other != dim))
