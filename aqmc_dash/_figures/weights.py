"""Single samples with signed weights. Positive ones point up in the method's colour, and negative ones down in red.

An array of `samples` has one row for each sweep, as in `_analysis.samples`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._analysis.samples import FEWEST_SAMPLES, balance, histogram_edges, histograms
from .chart import Bars, Chart, Series
from .look import FAINT, INK, MUTED, TROUBLE

_STREAM_LENGTH = 50
_TALLEST = 1.8  # in units of the mean size of a weight
_HALF_BAR = 0.38  # of the distance between two weights
_REACH_STEP = 4  # percent; the histogram's axis moves in such steps, so that it mostly stands still
_ERROR_POINTS = 12


class HistogramFrame(NamedTuple):
    """What the histograms of several methods share, so that they can be compared."""

    edges: ndarray
    reach: tuple[float, float]  # in percent of the weight


def weight_stream(samples: ndarray, colour: str, note: str = "") -> Chart:
    """The latest weights, with the newest on the right."""
    weights = samples[:, 0]
    unit = np.abs(weights).mean() if weights.any() else 1
    latest = weights[-_STREAM_LENGTH:] / unit
    x = np.arange(1 - len(latest), 1)
    bars = [
        Bars(x - _HALF_BAR, x + _HALF_BAR, 0, np.maximum(latest, 0), colour),
        Bars(x - _HALF_BAR, x + _HALF_BAR, 0, np.minimum(latest, 0), TROUBLE),
    ]
    return Chart(
        bars=bars,
        title="Weights",
        x_label="sweep",
        x_range=(-_STREAM_LENGTH, 3),
        y_range=(-_TALLEST, _TALLEST),
        x_names={-40: "−40", -20: "−20", 0: "now"},
        y_names={-1: "−", 0: "0", 1: "+"},
        note=note,
    )


def shared_frame(streams: Sequence[ndarray]) -> HistogramFrame:
    edges = histogram_edges(list(streams))
    tallest = 100 * np.max([np.max(histograms(samples, edges), axis=1) for samples in streams], axis=0)
    up, down = _REACH_STEP * (tallest // _REACH_STEP + 1)
    return HistogramFrame(edges, (-down, up))


def sign_histogram(samples: ndarray, frame: HistogramFrame, colour: str, note: str = "") -> Chart:
    """The weight of each sign at each energy, and the difference between the two."""
    edges = frame.edges
    bars = []
    series = []
    if len(samples):
        positive, negative = 100 * np.array(histograms(samples, edges))
        gap = 0.06 * np.diff(edges)
        left = edges[:-1] + gap
        right = edges[1:] - gap
        bars = [
            Bars(left, right, 0, positive, colour, 0.55, "positive"),
            Bars(left, right, 0, -negative, TROUBLE, 0.55, "negative"),
            Bars(left, right, 0, positive - negative, INK, 0.8, "what is left of their sum"),
        ]
        series = [Series(edges[[0, -1]], [0, 0], None, MUTED, width=1)]
    return Chart(
        series,
        bars=bars,
        title="Energies of the samples",
        x_label="energy per site",
        y_label="% of the weight",
        x_range=(edges[0], edges[-1]),
        y_range=frame.reach,
        note=note,
    )


def error_growth(samples: ndarray, colour: str, note: str = "") -> Chart:
    """The energy's error bar as samples arrive. The signs widen it by about 1 / sign."""
    counts = np.zeros(0, int)
    if len(samples) >= FEWEST_SAMPLES:
        counts = np.unique(np.geomspace(FEWEST_SAMPLES, len(samples), _ERROR_POINTS).round().astype(int))
    found = [balance(samples[:count]) for count in counts]
    _, errors = np.reshape([one.energy for one in found], (-1, 2)).T
    signs, _ = np.reshape([one.sign for one in found], (-1, 2)).T
    unsigned = np.array([one.error_without_signs for one in found])
    series = [
        Series(counts, errors, None, colour, "with signs", "circle"),
        Series(counts, unsigned, None, FAINT, "without", dash="dashed"),
        Series(counts, unsigned / signs, None, colour, "without ÷ sign", dash="dotted"),
    ]
    title = "Error bar of the energy"
    return Chart(series, title=title, x_label="sweeps", log_y=True, whole_x=True, note=note)
