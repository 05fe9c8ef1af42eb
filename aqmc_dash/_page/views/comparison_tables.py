"""The tables under the plots of the Compare tab."""

import math
from typing import Any

import numpy as np
import xarray as xr
from markupsafe import Markup

from ..._analysis.forecast import negative_share, seconds_for_error
from ..._analysis.published import published_for
from ..._analysis.tails import TAIL_WARNING
from ..._files.summary import with_error
from ..._parameters import model_of
from ..._studies.running import duration
from ..plots.curves import Curve, axis_label
from ..style.labels import minus
from ..style.markup import dotted, estimate, join, table, tag, warning_lines


def race_table(result: xr.Dataset, curves: list[Curve], exact: Any, goal: float) -> Markup:
    spent, rows = np.ravel(result.attrs.get("measuring_seconds", 0.0)), []
    for k, curve in enumerate(curves):
        point, index = curve.point(0), curve.indices[0]
        sign = point["sign"].item()
        needed = seconds_for_error(point["energy_err"].item(), spent[index] if len(spent) > index else 0.0, goal)
        time = duration(needed) if math.isfinite(needed) else "out of reach" if point["sign_lost"] else "–"
        share = f"{negative_share(sign):.1%}" if math.isfinite(sign) and "sign_imag" not in point else "–"
        known = [f"published: {p.energy:g}, {p.source}" for p in published_for(curve.settings[0]) if p.only_for]
        solved = exact is not None and math.isfinite(exact[k, 0, 0])
        reference = minus(f"{exact[k, 0, 0]:.5f} (exact)") if solved else "; ".join(known)
        numbers = [estimate(point, name) for name in ("sign", "density", "energy")]
        rows.append([dotted(curve.label, curve.colour), numbers[0], share, *numbers[1:], time, reference])
    header = ["Method", "Sign", "Negative weights", "Density reached", "Energy", f"Core time for ±{goal:g}", ""]
    return table(header, rows)


def _fitted(curve: Curve, name: str, otherwise: str) -> str:
    value = curve.fit(name)
    return minus(with_error(value, curve.fit(f"{name}_err"))) if np.isfinite(value) else otherwise


def _decay(curve: Curve) -> str:
    """Why there may be no fitted rate."""
    known = curve["sign"][np.isfinite(curve["sign"])]
    steady = len(known) and known.min() > 0.8
    return _fitted(
        curve, "sign_decay_rate", "the sign has hardly begun to fall" if steady else "needs two falling points"
    )


def fit_table(along: str, curves: list[Curve]) -> Markup:
    curves = [curve for curve in curves if not curve.constant]
    if along == "beta":
        header = ["Method", "Decay rate of the sign, per unit of β", "Has the energy levelled off?"]
        cells = [[_decay(c), c.fit("levelling")] for c in curves]
    elif along == "dtau":
        header = ["Method", "Energy extrapolated to Δτ = 0", "χ² per degree of freedom"]
        chi2 = [f"{c.fit('extrapolation_chi2'):.1f}".replace("nan", "–") for c in curves]
        cells = [[_fitted(c, "energy_extrapolated", "–"), quality] for c, quality in zip(curves, chi2, strict=True)]
    else:
        return Markup()
    return table(header, ([dotted(c.label, c.colour), *row] for c, row in zip(curves, cells, strict=True)))


def point_table(along: str, curves: list[Curve]) -> Markup:
    rows = []
    for curve in curves:
        numbers = [curve.texts(name) for name in ("sign", "density", curve.energy_name)]
        for k, value in enumerate(["any"] if curve.constant else curve.labels):
            state = "warming up" if curve["provisional"][k] else ""
            cells = [
                tag("em", "lost", "trouble") if n and curve["sign_lost"][k] else t[k] for n, t in enumerate(numbers)
            ]
            mu = "–" if model_of(curve.settings[k]).slater else minus(f"{curve['mu'][k]:.4f}")
            rows.append([dotted(curve.label, curve.colour), value, *cells, mu, state])
    energy = "Energy at the target density" if curves[0].at_target else "Energy"
    return table(["Method", axis_label(along), "Sign", "Density reached", energy, "μ", ""], rows)


def warnings_by_point(curves: list[Curve], live: bool) -> Markup:
    """Those that bear on the sign and the energy. While a run goes on, most are still to fade, so they are counted."""
    places: dict[str, list[str]] = {}
    for curve in curves:
        for place, text, early in zip(curve.places, curve["warnings"], curve["provisional"], strict=False):
            for line in text.splitlines() * (not early):
                if not line.startswith(TAIL_WARNING) or "energy" in line:
                    places.setdefault(line, []).append(", ".join(filter(None, (curve.label, place))))
    if live and places:
        return tag("p", "Some points still carry warnings, which are listed when the run ends.", "note muted")
    return join(warning_lines(line, True, f"{'; '.join(where)}: ") for line, where in places.items())
