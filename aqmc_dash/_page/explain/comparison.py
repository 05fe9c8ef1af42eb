"""The verdict on a comparison's curves, and the reasons for their distance from the lines, as text for the page."""

import math
from collections.abc import Sequence

from markupsafe import Markup

from ..._parameters import model_of
from ..plots.charts import Level
from ..plots.curves import Curve
from ..style.markup import dotted, join, tag
from .offsets import why_off
from .verdict import Reading, Side, verdict


def _side(curve: Curve) -> Side:
    columns = curve.places, curve["sign"], curve["sign_err"], *curve.energy, curve["density"]
    readings = [Reading(*row) for row in zip(*columns, strict=False)]
    measured = [
        reading._replace(energy=math.nan) if lost else reading
        for reading, early, lost in zip(readings, curve["provisional"], curve["sign_lost"], strict=False)
        if not early and math.isfinite(reading.sign_error)
    ]
    return Side(curve.label, model_of(curve.settings[0]).method, measured)


def verdict_on(curves: Sequence[Curve], along: str | None, live: bool) -> Markup:
    found = verdict([_side(curve) for curve in curves], same_model=along in ("beta", "dtau"))
    if found is None:
        return Markup()
    early = live and not found.headline.startswith("No verdict")
    return tag("div", tag("b", f"{'So far: ' * early}{found.headline}"), "lead") + tag("p", found.reasons)


def distances_from_lines(curves: Sequence[Curve], levels: Sequence[Level]) -> Markup:
    """For the best point of each curve, against the lowest line."""
    if not levels:
        return Markup()
    line, sentences = min(levels), []
    for curve in curves:
        side = _side(curve)
        if side.readings:
            best = side.best
            p = curve.settings[curve.places.index(best.place)]
            if why := why_off(p, best.energy, best.energy_error, line.y, line.label):
                sentences.append(tag("p", dotted(f"{curve.label}{best.at} {why}", curve.colour), "note"))
    return join(sentences)
