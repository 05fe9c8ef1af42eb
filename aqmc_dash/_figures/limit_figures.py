"""A result of `extrapolate`: its points, the fit with its band, and the limit at zero."""

import numpy as np

from .._analysis.limits.fits import FOLLOWS
from .._files.summary import with_error
from .cases import Case, FigureRequest, cases_of
from .chart import Chart, Series
from .labels import minus

_X_LABELS = {"dtau": "Δτ", "beta": "1 / β", "size": "1 / L", "nx": "1 / length", "ny": "1 / width", "nz": "1 / height"}
_LIMIT_MARKER = "star"  # which no method and no series of cases has
_MOST_FITS = 6  # of one result; more bands would hide one another


def is_limit(request: FigureRequest) -> bool:
    """The limit of a large array is drawn as that array would be, until a few of its entries are selected."""
    return request.name == "value" and all(
        "fit_x" in data and "along" in data.attrs and data["value"].size <= _MOST_FITS for data, _ in request.sources
    )


def _series(case: Case, power: int, has_others: bool) -> list[Series]:
    data = case.data
    colour = case.look.colour
    x = data["points_x"].values
    limit = data["value"].item()
    error = data["value_err"].item()
    warned = data["points_warned"].values
    is_doubtful = bool(warned.any()) or data["verdict"].item() != FOLLOWS
    found = minus(with_error(limit, error))

    # Fits that leave out the far points say nothing there, so the band frames nothing beyond the limit itself.
    reached = data["fit_x"].values <= x[np.isfinite(data["points"].values)].max(initial=0) * (1 + 1e-9)
    fit_x, fit, fit_err = (data[name].values[reached] for name in ("fit_x", "fit", "fit_err"))
    label = f"{case.label}: {found}" if has_others else f"limit: {found}"
    return [
        Series(fit_x**power, fit, fit_err, colour, dash="dashed", width=1.2, framed=slice(1)),
        Series(
            x**power,
            data["points"].values,
            data["points_err"].values,
            colour,
            "",
            case.look.marker,
            None,
            warned=warned,
        ),
        Series([0.0], [limit], [error], colour, label, _LIMIT_MARKER, None, tips=[label], warned=is_doubtful),
    ]


def limits(request: FigureRequest) -> Chart:
    cases, title = cases_of(request, ())
    alongs = list(dict.fromkeys(data.attrs["along"] for data, _ in request.sources))
    is_squared = all(case.data["law"].item().startswith("dtau^2") for case in cases)  # then the fit looks straight
    series = [one for case in cases for one in _series(case, 2 if is_squared else 1, len(cases) > 1)]
    x_label = "Δτ²" if is_squared else " or ".join(_X_LABELS[along] for along in alongs)
    return Chart(series, (), title, x_label, request.quantity, note="There are no finite values.")
