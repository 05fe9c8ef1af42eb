"""What a chart of curves holds, as plain data. `curves.draw` makes a HoloViews object of it."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._files.summary import without_noise
from .look import INK, MUTED, faded

_LOG_FLOOR = 30  # on a log axis, an error bar that reaches zero ends this factor below its point
_FARTHEST_LEVEL = 8  # in heights of the data; making room for a level beyond that would flatten them
_FLAT = 1e-9  # a smaller spread is rounding, which must not be magnified into a slope
_FLAT_MARGIN = 0.01
_PADDING = (0.04, 0.09)  # of the width and the height, on each side
_LEVEL_DASHES = ("dashed", "dashdot", "dotted")  # from the lowest level upwards


@dataclass
class Series:
    x: Any
    y: Any
    error: Any = None  # a band round a plain line, and bars where there are markers
    colour: str = INK
    label: str = ""
    marker: str | None = None
    dash: str | None = "solid"  # None: no line
    width: float = 2
    tips: Sequence[str] = ()
    x_error: Any = None
    framed: slice | None = None  # the part that the axes must hold; all of it by default
    warned: Any = False  # for the whole series or for each point: the value carries a warning
    band: tuple[Any, Any] | None = None  # the lower and the upper edge, in place of a symmetric error
    x_tips: Sequence[str] = ()  # what the usual tooltips call each x, where that is only a place along the axis


class Level(NamedTuple):
    """A horizontal line. The legend names it, since a label on the line would overprint the data that approach it."""

    y: float
    label: str
    colour: str = MUTED


class Constant(NamedTuple):
    """A result that has no place along the horizontal axis. It is a band from side to side, named in the legend."""

    y: float
    error: float
    colour: str
    label: str


@dataclass(frozen=True)
class Axes:
    """The frame of a figure. All its text is plain text."""

    title: str = ""
    x_label: str = ""
    y_label: str = ""
    log_x: bool = False
    log_y: bool = False
    whole_x: bool = False  # ticks stand at whole numbers only
    whole_y: bool = False
    x_names: Mapping[float, str] | None = None  # ticks at these places only, with these names
    y_names: Mapping[float, str] | None = None


@dataclass
class Bars:
    """Rectangles. Each edge is an array, or one number for all."""

    left: Any
    right: Any
    bottom: Any
    top: Any
    colour: str = INK
    alpha: float = 1
    label: str = ""


@dataclass
class Picture:
    """An image behind the curves, without a colour bar."""

    values: ndarray  # [y, x], with the bottom row first
    bounds: tuple[float, float, float, float]  # left, bottom, right, top
    palette: Sequence[str]
    clim: tuple[float, float]


@dataclass(frozen=True)
class Chart:
    """Curves in a frame. The fields that it shares with `Axes` mean the same."""

    series: Sequence[Series] = ()
    levels: Sequence[Level] = ()
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    log_x: bool = False
    log_y: bool = False
    note: str = ""  # explains why it is empty, if it is
    whole_x: bool = False
    whole_y: bool = False
    x_names: Mapping[float, str] | None = None
    y_names: Mapping[float, str] | None = None
    x_range: tuple[float, float] | None = None  # by default, the axes fit the data
    y_range: tuple[float, float] | None = None
    bars: Sequence[Bars] = ()
    constants: Sequence[Constant] = ()
    picture: Picture | None = None
    bare: bool = False  # a drawing: equal scales, and no axes

    @property
    def axes(self) -> Axes:
        return Axes(**{field.name: getattr(self, field.name) for field in dataclasses.fields(Axes)})


class Points(NamedTuple):
    """The points of a series that can be drawn."""

    kept: ndarray  # their indices in the series
    x: ndarray
    y: ndarray
    low: ndarray  # the ends of the error bars
    high: ndarray
    x_error: ndarray


class Extent(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def aspect(self) -> float:
        """The width over the height."""
        return (self.right - self.left) / (self.top - self.bottom)

    def widened(self, least: float, most: float) -> "Extent":
        """About its centre, until its aspect lies between these."""
        width = self.right - self.left
        height = self.top - self.bottom
        aside = max(least * height - width, 0) / 2
        above = max(width / most - height, 0) / 2
        return Extent(self.left - aside, self.bottom - above, self.right + aside, self.top + above)


def ghostly(series: Iterable[Series], label: str = "", strength: float = 0.35) -> list[Series]:
    """Pale and without error bars, as earlier results stay behind a new one."""
    plain: dict[str, Any] = {"label": label, "error": None, "x_error": None, "band": None, "warned": False}
    return [dataclasses.replace(one, colour=faded(one.colour, strength), **plain) for one in series]


def _finite_errors(errors: Any, count: int) -> ndarray:
    if errors is None:
        return np.zeros(count)
    return np.nan_to_num(np.broadcast_to(np.asarray(errors, float), count), posinf=0)


def points_of(series: Series, axes: Axes | Chart) -> Points:
    x = np.asarray(series.x, float)
    y = np.asarray(series.y, float)
    error = _finite_errors(series.error, len(x))
    low, high = np.asarray(series.band or (y - error, y + error), float)
    low = np.where(np.isfinite(low), low, y)
    high = np.where(np.isfinite(high), high, y)
    drawable = np.isfinite(x) & np.isfinite(y)
    if axes.log_x:
        drawable &= x > 0
    if axes.log_y:
        drawable &= y > 0
        low = np.maximum(low, y / _LOG_FLOOR)
    kept = np.flatnonzero(drawable)
    return Points(kept, x[kept], y[kept], low[kept], high[kept], _finite_errors(series.x_error, len(x))[kept])


def tips_of(series: Series, points: Points) -> list[str]:
    """The tooltip of each point."""
    if len(series.tips):
        return [str(series.tips[index]) for index in points.kept]
    places = (
        [series.x_tips[index] for index in points.kept]
        if series.x_tips
        else [f"{without_noise(x):.4g}" for x in points.x]
    )
    rows = zip(places, map(without_noise, points.y), map(without_noise, points.high - points.y), strict=True)
    return [f"{x}: {y:.5g} ± {error:.2g}" if error else f"{x}: {y:.5g}" for x, y, error in rows]


def extent_of(chart: Chart) -> Extent | None:
    """What the axes must hold: the data and the levels near them. None if there is nothing to draw."""
    across: list[float] = []
    heights: list[float] = []
    for series in chart.series:
        points = points_of(series, chart)
        part = series.framed or slice(None)
        if not points.kept[part].size:
            continue
        floor = np.maximum(points.low, points.y / 2) if chart.log_y else points.low
        across += [(points.x - points.x_error).min(), (points.x + points.x_error).max()]
        heights += [floor[part].min(), points.high[part].max()]
    for bars in chart.bars:
        if all(np.size(edge) for edge in (bars.left, bars.right, bars.bottom, bars.top)):
            across += [np.min(bars.left), np.max(bars.right)]
            heights += [extreme(edge) for edge in (bars.bottom, bars.top) for extreme in (np.min, np.max)]
    if chart.picture:
        across += chart.picture.bounds[::2]
        heights += chart.picture.bounds[1::2]
    for constant in chart.constants:
        heights += [constant.y - constant.error, constant.y + constant.error]
    if not heights:
        return None
    across = across or [0, 1]
    low = min(heights)
    high = max(heights)
    reach = _FARTHEST_LEVEL * (high - low)
    near = [level.y for level in chart.levels if abs(level.y - (low + high) / 2) <= reach]
    if chart.log_y:
        heights += [y for y in near if y > 0]
        heights.append(max(heights) / 2)
    else:
        heights += near
        if high - low < _FLAT:
            heights += [low - _FLAT_MARGIN, high + _FLAT_MARGIN]
    return Extent(min(across), min(heights), max(across), max(heights))


def _padded(low: float, high: float, share: float, log: bool) -> tuple[float, float]:
    if log:
        factor = (high / low) ** share if high > low else 2
        return low / factor, high * factor
    margin = share * (high - low) if high > low else 0.5
    return low - margin, high + margin


def frame_of(chart: Chart) -> Extent | None:
    """Where the axes start and end. None if there is nothing to draw."""
    data = extent_of(chart)
    if data is None:
        return None
    left, right = chart.x_range or _padded(data.left, data.right, _PADDING[0], chart.log_x)
    bottom, top = chart.y_range or _padded(data.bottom, data.top, _PADDING[1], chart.log_y)
    return Extent(*map(float, (left, bottom, right, top)))


def dashed_levels(chart: Chart) -> list[tuple[Level, str]]:
    """The levels that lie within the frame, each with the pattern of its line."""
    frame = frame_of(chart) if chart.levels else None
    within = [level for level in sorted(chart.levels) if frame and frame.bottom <= level.y <= frame.top]
    return list(zip(within, itertools.cycle(_LEVEL_DASHES)))


def log_ticks(low: float, high: float) -> list[float]:
    """Round numbers for a log axis. Within two decades, the libraries' own ticks crowd or are missing."""
    first, last = np.log10([low, high])
    decades = last - first
    steps: Iterable[float]
    if decades > 2.5:
        steps = [1]
    elif decades > 1:
        steps = [1, 2, 5]
    elif decades > 0.5:
        steps = [1, 2, 3, 5]
    else:
        steps = np.arange(1, 10, 1 if decades > 0.2 else 0.5).tolist()
    stride = int(decades // 8) + 1  # at most eight labelled decades
    powers = [power for power in range(int(first) - 2, int(last) + 3) if power % stride == 0]
    return [float(f"{step}e{power}") for power in powers for step in steps]
