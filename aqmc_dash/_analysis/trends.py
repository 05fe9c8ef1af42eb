"""Fits along a scan's axes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy import ndarray

from .table import Table

_DECAYING = 0.95  # above this, the sign has not yet begun its exponential fall
_LEVEL = 0.003  # per site: a change in energy this small counts as none


def line_fit(x: ndarray, y: ndarray, error: ndarray) -> tuple[ndarray, ndarray, float]:
    """Weighted least squares: (intercept, slope), their errors, and chi^2 per degree of freedom.

    Errors grow with the scatter where that exceeds the points' own errors.
    """
    good = np.isfinite(y) & np.isfinite(error)
    if good.sum() < 2:
        return np.full(2, np.nan), np.full(2, np.nan), np.nan
    weights = 1 / np.maximum(error[good], 1e-12)
    (slope, intercept), covariance = np.polyfit(x[good], y[good], 1, w=weights, cov="unscaled")
    spare = good.sum() - 2
    chi2 = (((intercept + slope * x[good] - y[good]) * weights) ** 2).sum() / spare if spare else np.nan
    return np.array([intercept, slope]), np.sqrt(np.diag(covariance)[::-1] * np.fmax(chi2, 1)), float(chi2)


def _against_beta(beta: ndarray, line: dict[str, ndarray]) -> dict[str, Any]:
    falling = ~line["sign_lost"] & (line["sign"] < _DECAYING)
    sign = np.where(falling, line["sign"], np.nan)
    (intercept, slope), (_, slope_error), _ = line_fit(beta, np.log(sign), line["sign_err"] / sign)
    return {
        "sign_decay_rate": -slope,
        "sign_decay_rate_err": slope_error,
        "sign_decay_onset": -intercept / slope,
        "levelling": _levelling(beta, line["energy"], line["energy_err"]),
    }


def _levelling(beta: ndarray, energy: ndarray, error: ndarray) -> str:
    known = np.flatnonzero(np.isfinite(energy) & np.isfinite(error))
    if len(known) < 2:
        return "too few points to tell"
    before, last = known[np.argsort(beta[known])][-2:]
    change, noise = energy[last] - energy[before], np.hypot(error[last], error[before])
    if abs(change) + 2 * noise < _LEVEL:
        return f"levelled off to within {_LEVEL}"
    if abs(change) > 2 * noise:
        return "still falling" if change < 0 else "still rising"
    return "too noisy to tell"


def _against_dtau(_: ndarray, line: dict[str, ndarray]) -> dict[str, Any]:
    """The symmetric splitting has an error of order dtau^2. A ramp takes u at the end of each step, which adds dtau.

    Two steps cannot fix both terms, so then a ramp is fitted with the first order alone.
    """
    good = np.isfinite(line["energy"]) & np.isfinite(line["energy_err"])
    step, energy, error = (line[name][good] for name in ("dtau_used", "energy", "energy_err"))
    powers = np.array(([0, 1, 2] if line["ramped"].any() else [0, 2])[: len(set(step))], int)
    coefficients, limit_error, chi2 = np.full(3, np.nan), np.nan, np.nan
    if len(powers) > 1:
        weights = 1 / np.maximum(error, 1e-12)
        design, spare = step[:, None] ** powers * weights[:, None], len(step) - len(powers)
        inverse, coefficients = np.linalg.pinv(design), np.zeros(3)
        coefficients[powers] = inverse @ (energy * weights)
        chi2 = ((design @ coefficients[powers] - energy * weights) ** 2).sum() / spare if spare else np.nan
        limit_error = np.linalg.norm(inverse[0]) * np.sqrt(np.fmax(chi2, 1))
    return {
        "energy_extrapolated": coefficients[0],
        "energy_extrapolated_err": limit_error,
        "extrapolation_linear": coefficients[1],
        "extrapolation_slope": coefficients[2],
        "extrapolation_chi2": chi2,
    }


def _is_ramped(schedules: ndarray) -> ndarray:
    """A scan pads the shorter schedules with NaN."""
    return np.nanmax(schedules, axis=-1) > np.nanmin(schedules, axis=-1)


def put_trends(table: Table, dims: Sequence[str]) -> None:
    """Energies are taken at the target density where there is one, so that misses do not pass for trends."""
    fits: dict[str, Callable[..., dict[str, Any]]] = {"beta": _against_beta, "dtau": _against_dtau}
    energy = "energy_at_target" if "energy_at_target" in table.variables else "energy"
    sources = {name: name for name in ("sign", "sign_err", "sign_lost", "dtau_used")}
    sources |= {"energy": energy, "energy_err": f"{energy}_err"}
    for dim in fits.keys() & dims:
        arrays = {name: np.moveaxis(table[source], dims.index(dim), -1) for name, source in sources.items()}
        arrays["ramped"] = np.moveaxis(_is_ramped(table["schedule"]), dims.index(dim), -1)
        shape = arrays["sign"].shape[:-1]
        with np.errstate(all="ignore"):
            found = [fits[dim](table.labels[dim], {n: a[at] for n, a in arrays.items()}) for at in np.ndindex(shape)]
        for name in found[0]:
            table.put(name, np.reshape([one[name] for one in found], shape), *(other for other in dims if other != dim))
