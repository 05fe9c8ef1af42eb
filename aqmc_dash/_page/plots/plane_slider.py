"""The slider under a figure of three dimensions, which is shown a plane at a time."""

from collections.abc import Callable, Hashable
from typing import Any

from ..._figures.labels import place_label
from ..._figures.planes import Planes
from ..style.native import Slider


class PlaneSlider:
    def __init__(self, draw: Callable[[Any], None]) -> None:
        """`draw` is given the figure of the plane to which the user moves."""
        self._draw = draw
        self._planes: Planes | None = None
        self._stack: Hashable = None  # which planes the user has chosen among
        self._chosen: int | None = None
        self.panel = Slider(label="Plane along z", sizing_mode="stretch_width", margin=(0, 12))
        self.panel.param.watch(self._move, "value")

    def choose_from(self, planes: Planes, subject: Hashable) -> Any:
        """The figure of the user's plane, or else of the one that tells most."""
        stack = subject, planes.dim, tuple(planes.places)
        if stack != self._stack:
            self._stack = stack
            self._chosen = None
        index = planes.first if self._chosen is None else self._chosen
        self._planes = None  # so that moving the slider here draws nothing
        self.panel.param.update(end=len(planes.places) - 1, value=index, visible=True)
        self._planes = planes
        return self._plane(planes, index)

    def hide(self) -> None:
        self._planes = None
        self.panel.visible = False

    def _plane(self, planes: Planes, index: int) -> Any:
        self.panel.caption = f"Plane {place_label(planes.dim, planes.places[index])}"
        return planes.draw(index)

    def _move(self, event: Any) -> None:
        if self._planes and event.new < len(self._planes.places):
            self._chosen = int(event.new)
            self._draw(self._plane(self._planes, self._chosen))
