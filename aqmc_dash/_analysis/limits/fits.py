"""The limit of some points under a law, as an average over the forms of that law and over the points that are fitted.

Each fit has the weight exp(-chi^2 / 2 - unknowns - points left out), which is Akaike's criterion if a point that is
left out counts as one more unknown. The variance is the weighted mean of the fits' own, plus that between their limits.
A correction is expected to be no larger than about the range of the points, so noise cannot make it any size it likes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import chdtrc, softmax

from .laws import FitForm, Law

FOLLOWS = "follows the law"
STRAYS = "does not follow the law"
UNSETTLED = "has not levelled off"
UNTESTED = "too few points to test the law"
NO_FIT = "too few points to fit"

_UNLIKELY = 0.01  # if the chi^2 of every fit is less likely than this, the points do not follow the law
_LAW_TOLERANCE = 1e-3  # of the points' range; no truncated law holds more closely, not even for exact points
_ROUNDING = 1e-12  # of the largest value
# Correlations come from some dozens of bins, or a few twists. A fit that relied fully on them would follow their noise.
_TRUSTED_CORRELATION = 0.7
_SLOW_SHARE = 0.2  # of the variants of an exponential; with most of the weight on them, the data demand a slower decay
_HANDOVER = 0.3  # of a fit's range; long enough that the curve has no kink
_MOST_RANGES = 20  # for each form, so that a long scan stays quick


class LimitFit(NamedTuple):
    """`values` and `variances` are those of the averaged curve, at the places that were asked for."""

    values: ndarray
    variances: ndarray
    shares: ndarray  # how far the limit moves with each point
    chi2: float  # per degree of freedom, of the likeliest fit that has a point to spare
    verdict: str


class _OneFit(NamedTuple):
    """One form on one range of points. The arrays run over the variants first."""

    form: FitForm
    fitted: ndarray
    solver: ndarray  # [variant, coefficient, point], with the limit as the first coefficient
    leeway: ndarray  # [variant, coefficient, correction]: what the points leave of each correction's expected size
    chi2: ndarray
    left_out: int

    @property
    def spare(self) -> int:
        return len(self.fitted) - self.form.unknowns

    @property
    def degrees(self) -> int:
        """Of freedom. That a correction is about zero counts as one more point."""
        return self.spare + self.form.corrections

    @property
    def score(self) -> float:
        return -self.chi2.min() / 2 - self.form.unknowns - self.left_out

    @property
    def chance(self) -> float:
        return float(chdtrc(self.degrees, self.chi2.min()))

    def score_at(self, x: ndarray) -> ndarray:
        """Beyond its farthest point, a fit hands the curve over to those that reach farther."""
        return self.score - (np.maximum(x / self.fitted[-1] - 1, 0) / _HANDOVER) ** 2

    def shares_at(self, x: ndarray) -> ndarray:
        """[variant, x, point]."""
        return np.pad(_design(self.form, x, self.fitted) @ self.solver, [(0, 0), (0, 0), (0, self.left_out)])

    def unresolved_at(self, x: ndarray) -> ndarray:
        """[variant, x]: the variance from corrections that the points cannot resolve."""
        return np.asarray(((_design(self.form, x, self.fitted) @ self.leeway) ** 2).sum(axis=2))


def _design(form: FitForm, x: ndarray, fitted: ndarray) -> ndarray:
    return np.pad(form.terms(x, fitted), [(0, 0), (0, 0), (1, 0)], constant_values=1)


def _fits(x: ndarray, y: ndarray, covariance: ndarray, law: Law) -> Iterator[_OneFit]:
    trusted = _TRUSTED_CORRELATION * covariance + (1 - _TRUSTED_CORRELATION) * np.diag(covariance.diagonal())
    whitening = np.linalg.inv(np.linalg.cholesky(trusted))  # being triangular, its corners serve for the first points
    for form in law.forms(len(x)):
        fewest = min(form.unknowns, len(x))
        for count in np.unique(np.linspace(fewest, len(x), _MOST_RANGES).round().astype(int)):
            white = whitening[:count, :count]
            design = white @ _design(form, x[:count], x[:count])
            variants, _, columns = design.shape
            expected = np.eye(columns)[columns - form.corrections :] / law.correction_size
            design = np.concatenate([design, np.tile(expected, (variants, 1, 1))], axis=1)
            inverse = np.linalg.pinv(design)
            wanted = np.pad(white @ y[:count], (0, form.corrections))
            chi2 = ((np.einsum("vpc,vc->vp", design, inverse @ wanted) - wanted) ** 2).sum(axis=1)
            yield _OneFit(form, x[:count], inverse[..., :count] @ white, inverse[..., count:], chi2, len(x) - count)


def _is_unsettled(fits: list[_OneFit]) -> bool:
    leading = max(fits, key=lambda fit: fit.score)
    weights = softmax(-leading.chi2 / 2)
    return bool(weights[: int(_SLOW_SHARE * len(weights))].sum() > 1 / 2)


def fit_limit(x: ndarray, y: ndarray, covariance: ndarray, law: Law, places: ndarray) -> LimitFit:
    """`places` are the x at which the curve is wanted. Points that are not finite, or that repeat an x, are skipped."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y) & np.isfinite(covariance.diagonal()))
    used = known[np.unique(x[known], return_index=True)[1]]
    shares = np.zeros(len(x))
    if len(used) < 2:
        unknown = np.full(len(places), np.nan)
        return LimitFit(unknown, unknown, shares, np.nan, NO_FIT)

    # In units of the points' range, from the point that is nearest to the limit.
    origin = y[used[0]]
    unit = max(np.ptp(y[used]), _ROUNDING * np.abs(y[used]).max(), _ROUNDING)
    heights = (y[used] - origin) / unit
    noise = covariance[np.ix_(used, used)] / unit**2 + _LAW_TOLERANCE**2 * np.eye(len(used))
    fits = list(_fits(x[used], heights, noise, law))

    verdict = UNTESTED
    chi2 = np.nan
    if tested := [fit for fit in fits if fit.spare > 0]:
        best = max(tested, key=lambda fit: (fit.chance, -fit.chi2.min() / fit.degrees))
        chi2 = best.chi2.min() / best.degrees
        verdict = FOLLOWS if best.chance >= _UNLIKELY else STRAYS
    if verdict == STRAYS:  # what the law cannot explain counts as noise
        noise = noise * chi2
        fits = list(_fits(x[used], heights, noise, law))
    elif _is_unsettled(fits):
        verdict = UNSETTLED

    places = np.append(0.0, places)
    by_fit = softmax([fit.score_at(places) for fit in fits], axis=0)
    weights = np.vstack([np.outer(softmax(-fit.chi2 / 2), row) for row, fit in zip(by_fit, fits, strict=True)])
    every = np.concatenate([fit.shares_at(places) for fit in fits])
    curves = every @ heights
    mean = (weights * curves).sum(axis=0)
    own = ((every @ noise) * every).sum(axis=2) + np.vstack([fit.unresolved_at(places) for fit in fits])
    variances = (weights * (own + (curves - mean) ** 2)).sum(axis=0)
    shares[used] = weights[:, 0] @ every[:, 0]
    return LimitFit(origin + unit * mean[1:], unit**2 * variances[1:], shares, float(chi2), verdict)
