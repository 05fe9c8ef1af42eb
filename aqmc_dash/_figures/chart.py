"""What a chart of curves holds, as plain data. It becomes a HoloViews object, or feeds a live plot."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .look import INK, MUTED, faded

_LOG_FLOOR = 30  # on a log axis, an error bar that reaches zero ends this factor below its point
_FARTHEST_LEVEL = 8  # in heights of the data; making room for a level beyond that would flatten them
_FLAT = 1e-9  # a smaller spread is rounding, which must not be magnified into a slope
_FLAT_MARGIN = 0.01
_CAPTION_WIDTH = 0.3  # the share of a frame that the label of a level takes
_CAPTION_HEIGHT = 0.1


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
    warned: Any = False  # for the whole series or for each point: the error bar carries a warning
    band: tuple[Any, Any] | None = None  # the lower and the upper edge, in place of a symmetric error


class Level(NamedTuple):
    """A labelled horizontal line."""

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

    def holoviews(self) -> Any:
        from .curves import draw  # HoloViews takes a second to load, which a live chart need not wait for

        return draw(self)


class Caption(NamedTuple):
    """Where the label of a level stands."""

    level: Level
    at_left: bool
    is_above: bool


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


def captions_of(chart: Chart, extent: Extent) -> list[Caption]:
    """Each level's label goes to the end of its line at which fewer data are near."""
    every = [points_of(series, chart) for series in chart.series]
    x, low, high = (np.concatenate([[], *(getattr(one, name) for one in every)]) for name in ("x", "low", "high"))
    stretch = np.log if chart.log_x else np.asarray
    left, right = stretch([extent.left, extent.right])
    across = (stretch(x) - left) / ((right - left) or 1)
    levels = sorted(chart.levels, reverse=True)
    captions = []
    for index, level in enumerate(levels):
        is_above = index % 2 == 0  # neighbours' captions go on opposite sides of their lines
        beyond = level.y + (1 if is_above else -1) * _CAPTION_HEIGHT * (extent.top - extent.bottom)
        near = across[(high > min(level.y, beyond)) & (low < max(level.y, beyond))]
        at_left = (near < _CAPTION_WIDTH).sum() <= (near > 1 - _CAPTION_WIDTH).sum()
        captions.append(Caption(level, bool(at_left), is_above))
    return captions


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
