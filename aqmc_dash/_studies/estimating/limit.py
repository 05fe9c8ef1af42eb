"""The fits of every entry of a quantity along one axis of its scan, and what the user must be told of them."""

from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.headline import COARSE_STEP, NOT_CONVERGED, gist
from ..._analysis.jackknife import independent_pulls
from ..._analysis.limits.fits import FOLLOWS, NO_FIT, STRAYS, UNSETTLED, UNTESTED, LimitFit, fit_limit
from ..._analysis.limits.laws import Law, usual_law
from ..._analysis.record import parameters_at
from ..._errors import ParameterError
from ..._parameters import applies, model_of, values_of
from .uncertain import Uncertain

POINT = "point"
_CURVE_POINTS = 41  # enough for a smooth line
_MOST_CHOICE_SOURCES = 64  # so many entries have exactly independent errors from the choice of their fits
# The warnings that a limit is there to answer.
_EXPECTED = {"dtau": (COARSE_STEP,), "beta": (NOT_CONVERGED, "The projection has not converged")}
_ADVICE = {
    STRAYS: "the points do not follow the law {law}. The error was enlarged by their misfit, but may still be too "
    "small. Add points nearer to the limit, or give another law.",
    UNSETTLED: "the points have not levelled off, so the limit may lie much farther away. Add points nearer to it.",
    UNTESTED: "there are too few points to test the law {law}, so the error assumes that it holds. Add a point.",
    NO_FIT: "fewer than two distinct points have a value, so the limit is NaN.",
}
_MEANINGS = {
    "verdict": "whether the points follow the law",
    "law": "the leading term of the fits, and the corrections that were tried",
    "chi2": "chi^2 per degree of freedom of the likeliest fit that has a point to spare",
    "choice_err": "part of value_err that comes from the choice of the fit",
    "points": "the values that were fitted",
    "points_err": "standard error of points",
    "points_x": "dtau, 1 / L or 1 / beta of each point",
    "points_warned": "whether the point carries a warning",
    "fit": "weighted mean of the fits",
    "fit_err": "standard error of fit",
    "fit_x": "dtau, 1 / L or 1 / beta along the fit",
}


class Extrapolation:
    """A cell is one place along the scan's other axes. Arrays are [cell, entry, point]."""

    def __init__(self, uncertain: Uncertain, dim: str, law: Law | None) -> None:
        self._dim = dim
        self._cell_dims = [other for other in uncertain.scanned if other != dim]
        entry_dims = [str(other) for other in uncertain.value.dims if other not in (dim, *self._cell_dims)]
        self._uncertain = uncertain.arranged(*self._cell_dims, *entry_dims, dim)
        self._labels = uncertain.value[dim].values
        places = [place for _, place in self._uncertain.places(self._cell_dims)]
        self._x = np.array([self._distances(place) for place in places])
        self._laws = [self._law_at(place, x, law) for place, x in zip(places, self._x, strict=True)]
        if not any(self._laws):
            raise ParameterError("along", f"{dim} has no effect on this method, so there is no limit to take.")
        self._values = self._uncertain.value.values.reshape(len(places), -1, len(self._labels))
        self._pulls = self._uncertain.pulls.reshape(-1, *self._values.shape)
        self._curve_x = np.linspace(0, self._x.max(), _CURVE_POINTS)
        self._fits = [self._fit(*at) for at in np.ndindex(self._values.shape[:2])]

    def _distances(self, place: dict[str, Any]) -> np.ndarray:
        """From the limit. A time step is the one that was used, which may be shorter than the one that was asked."""
        if self._dim != "dtau":
            return 1 / self._labels
        if "dtau" not in self._uncertain.scanned:  # the function has joined several runs
            return self._labels.astype(float)
        settings = (parameters_at(self._uncertain.results[0], place | {"dtau": step}) for step in self._labels.tolist())
        return np.array([model_of(p).schedule.dtau for p in settings])

    def _law_at(self, place: dict[str, Any], x: np.ndarray, given: Law | None) -> Law | None:
        """None for a method on which this axis has no effect, as beta has none on the variational one."""
        p = parameters_at(self._uncertain.results[0], place | {self._dim: self._labels.item(x.argmin())})
        if not applies("nx" if self._dim == "size" else self._dim, values_of(p)):
            return None
        return given or usual_law(model_of(p), self._dim, self._uncertain.names)

    def _fit(self, cell: int, entry: int) -> LimitFit:
        values = self._values[cell, entry]
        pulls = self._pulls[:, cell, entry]
        with np.errstate(invalid="ignore"):
            covariance = pulls.T @ pulls
        if law := self._laws[cell]:
            return fit_limit(self._x[cell], values, covariance, law, self._curve_x)
        level = np.ones(_CURVE_POINTS)
        return LimitFit(values[0] * level, covariance[0, 0] * level, np.eye(len(values))[0], np.nan, FOLLOWS)

    def _of_fits(self, field: str) -> np.ndarray:
        found = np.array([getattr(fit, field) for fit in self._fits])
        return found.reshape(*self._values.shape[:2], *found.shape[1:])

    def _errors(self) -> tuple[np.ndarray, np.ndarray]:
        """The pulls that the points hand on to the limit, and the error that the choice of the fit adds."""
        shares = self._of_fits("shares")
        handed_on = (np.where(shares == 0, 0, self._pulls) * shares).sum(axis=-1)
        return handed_on, np.sqrt(np.maximum(self._of_fits("variances")[..., 0] - (handed_on**2).sum(axis=0), 0))

    def limit(self) -> Uncertain:
        handed_on, choice = self._errors()
        of_choice = independent_pulls(choice, min(choice.size, _MOST_CHOICE_SOURCES), np.random.default_rng(0))
        pulls = np.concatenate([handed_on, of_choice])
        return self._uncertain.reduced(self._dim, self._of_fits("values")[..., 0], pulls, self._notes())

    def _doubts(self) -> np.ndarray:
        """The warnings of each point, as [cell, point]."""
        like = self._uncertain.value
        like = like.isel({dim: 0 for dim in like.dims if dim not in (*self._cell_dims, self._dim)}, drop=True)
        texts = self._uncertain.doubts.broadcast_like(like).transpose(*like.dims).values.ravel()
        expected = _EXPECTED.get(self._dim, ())
        kept = ["\n".join(line for line in text.splitlines() if not line.startswith(expected)) for text in texts]
        return np.reshape(kept, self._x.shape)

    def _named(self, points: np.ndarray) -> str:
        return f"{self._dim} = {', '.join(f'{label:g}' for label in self._labels[points].tolist())}"

    def _notes(self) -> list[str]:
        notes = []
        verdicts = self._of_fits("verdict")
        for verdict, advice in _ADVICE.items():
            if (found := verdicts == verdict).any():
                laws = (law.words(self._dim) for law, some in zip(self._laws, found, strict=True) if law and some.any())
                where = f"For {found.sum()} of {found.size} entries" if found.size > 1 else f"Along {self._dim}"
                notes.append(f"{where}, {advice.format(law=' or '.join(dict.fromkeys(laws)))}")
        is_known = np.isfinite(self._values) & np.isfinite(self._pulls).all(axis=0)
        if (missing := (~is_known.any(axis=1)).any(axis=0)).any():
            cause = "has no value with an error, as when its sign is lost or too little was measured"
            notes.append(f"At {self._named(missing)}, a point {cause}. It was left out.")
        doubts = np.where(is_known.any(axis=1), self._doubts(), "")
        if (warned := (doubts != "").any(axis=0)).any():
            lines = gist("\n".join(filter(None, doubts.ravel())))
            notes.append(f"At {self._named(warned)}, a point carries a warning that the limit inherits: {lines}.")
        return notes

    def details(self) -> dict[str, xr.Variable]:
        """The variables that describe the fits."""
        *dims, _ = self._uncertain.value.dims
        sizes = {**self._uncertain.value.sizes, POINT: len(self._labels), "fit_point": _CURVE_POINTS}
        cells = self._cell_dims
        arrays: dict[str, tuple[list[Any], Any]] = {
            "verdict": (dims, self._of_fits("verdict")),
            "law": (cells, [law.words(self._dim) if law else "no effect" for law in self._laws]),
            "chi2": (dims, self._of_fits("chi2")),
            "choice_err": (dims, self._errors()[1]),
            "points": ([*dims, POINT], self._values),
            "points_err": ([*dims, POINT], np.linalg.norm(self._pulls, axis=0)),
            "points_x": ([*cells, POINT], self._x),
            "points_warned": ([*cells, POINT], self._doubts() != ""),
            "fit": ([*dims, "fit_point"], self._of_fits("values")),
            "fit_err": ([*dims, "fit_point"], np.sqrt(self._of_fits("variances"))),
            "fit_x": (["fit_point"], self._curve_x),
        }
        variables = {
            name: xr.Variable(own, np.reshape(values, [sizes[dim] for dim in own]), {"long_name": _MEANINGS[name]})
            for name, (own, values) in arrays.items()
        }
        return variables | {POINT: xr.Variable(POINT, self._labels, {"long_name": f"{self._dim} of each point"})}
