"""The part of a figure that the user has chosen to look at. It outlives the plots that draw the figure."""

from collections.abc import Callable
from typing import Any

from bokeh import events

from ..._figures.chart import Extent
from .drawing import Drawing


class Zoom:
    def __init__(self, let_go: Callable[[], None]) -> None:
        """`let_go` is called at the end of a drag."""
        self._let_go = let_go
        self._axes: list[Any] = []
        self._part: Extent | None = None
        self.in_hand = False  # the user is dragging the plot

    def move_to(self, drawing: Drawing) -> None:
        """A new plot of the figure takes the place of the earlier one."""
        if _axes_of(drawing) != self._axes:
            self._axes = _axes_of(drawing)
            self._part = None
        self.in_hand = False
        self.apply_to(drawing)
        drawing.plot.on_event(events.RangesUpdate, self._take)
        drawing.plot.on_event(events.Reset, self._drop)  # it follows the update of the ranges that it causes
        drawing.plot.on_event(events.PanStart, self._note_hand)
        drawing.plot.on_event(events.PanEnd, self._note_hand)

    def _take(self, event: Any) -> None:
        self._part = Extent(event.x0, event.y0, event.x1, event.y1)

    def _drop(self, _: Any) -> None:
        self._part = None

    def _note_hand(self, event: Any) -> None:
        self.in_hand = isinstance(event, events.PanStart)
        if not self.in_hand:
            self._let_go()

    def apply_to(self, drawing: Drawing) -> None:
        if not self.in_hand:
            drawing.frame(self._part)


def _axes_of(drawing: Drawing) -> list[Any]:
    """A zoom means nothing on axes that measure something else, nor on those of an empty plot."""
    return [bool(drawing.note), *((type(axis), axis.axis_label) for axis in drawing.plot.axis)]
