"""Where a sign is lost, there is no value to draw. Such a place gets a pale stripe over the whole height."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .chart import Bars, Chart, extent_of, frame_of
from .scans import Curve

_STRIPE_WIDTH = 0.03  # of the horizontal axis: a little wider than a marker
_STRIPE_ALPHA = 0.2
_ALL_LOST = "The sign cannot be told from zero."


def with_lost_signs(chart: Chart, curves: Sequence[Curve], places: Sequence[ndarray]) -> Chart:
    """`places` holds the x of each curve's points. The stripes of curves that are lost at one place stand abreast."""
    lost: dict[float, list[Curve]] = defaultdict(list)
    for curve, x in zip(curves, places, strict=True):
        for place in np.unique(x[curve["sign_lost"] & np.isfinite(x)]):
            lost[float(place)].append(curve)
    if not lost:
        return chart
    extent = extent_of(chart)
    frame = frame_of(chart)
    if extent is None or frame is None:
        return replace(chart, note=_ALL_LOST)
    _, bottom, _, top = frame
    width = _STRIPE_WIDTH * (float(np.ptp([extent.left, extent.right, *lost])) or 1)
    stripes = []
    for curve in curves:
        lefts = np.array([x + (here.index(curve) - len(here) / 2) * width for x, here in lost.items() if curve in here])
        if lefts.size:
            label = f"sign lost: {curve.label}"
            stripes.append(Bars(lefts, lefts + width, bottom, top, curve.colour, _STRIPE_ALPHA, label))
    return replace(chart, bars=stripes, y_range=(bottom, top))
