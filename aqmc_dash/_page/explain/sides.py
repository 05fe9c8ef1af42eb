"""The verdict on a comparison's curves, and the reasons for their distance from the lines, as text for the page."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from ..._analysis.record import POINT_NUMBER
from ..._figures.chart import Level
from ..._figures.scans import Curve
from ..._model.ansatz import ANSATZ_OF
from ..style.markup import dotted, join, tag
from .offsets import why_off
from .standings import DrawnPoint, Estimate, Side
from .verdict import verdict


def measuring_seconds(curve: Curve) -> np.ndarray:
    """The core time behind each point's estimates, or 0 where the result does not say."""
    spent = np.ravel(curve.point(0).attrs.get("measuring_seconds", []))
    numbers = curve[POINT_NUMBER] if curve.has(POINT_NUMBER) else curve.indices
    return spent[numbers] if len(spent) > max(numbers) else np.zeros(len(numbers))


def side_of(curve: Curve) -> Side:
    def estimate(name: str, index: int) -> Estimate:
        if name != "sign" and curve["sign_lost"][index]:
            return Estimate(math.nan, math.nan)
        return Estimate(float(curve[name][index]), float(curve[f"{name}_err"][index]), bool(curve.warned(name)[index]))

    seconds = measuring_seconds(curve)
    points = [
        DrawnPoint(
            place,
            sign=estimate("sign", index),
            energy=estimate(curve.energy_name, index),
            density=estimate("density", index),
            seconds=float(seconds[index]),
            target=curve.settings[index].density if curve.settings[index].mu is None else None,
            warming_up=bool(curve["provisional"][index]),
        )
        for index, place in enumerate(curve.places)
        if math.isfinite(curve["sign"][index])
    ]
    return Side(curve.label, ANSATZ_OF[curve.settings[0].method], points)


def verdict_on(curves: Sequence[Curve], along: str | None, live: bool) -> Markup:
    found = verdict([side_of(curve) for curve in curves], same_model=along in ("beta", "dtau"), ended=not live)
    if found is None:
        return Markup()
    prefix = ""
    if found.reached and live:
        prefix = "So far: "
    elif found.reached and any(curve["provisional"].any() for curve in curves):
        prefix = "From the points that were measured: "
    return tag("div", tag("b", prefix + found.headline), "lead") + tag("p", found.reasons)


def distances_from_lines(curves: Sequence[Curve], levels: Sequence[Level]) -> Markup:
    """For the best point of each curve, against the lowest line."""
    if not levels:
        return Markup()
    line = min(levels)
    sentences = []
    for curve in curves:
        side = side_of(curve)
        if not any(point.has_firm_energy for point in side.points):
            continue
        best = side.best
        p = curve.settings[curve.places.index(best.place)]
        why = why_off(p, best.energy.value, best.energy.error, line.y, line.label)
        if why:
            sentences.append(tag("p", dotted(f"{curve.label}{best.at} {why}", curve.colour), "note"))
    return join(sentences)
