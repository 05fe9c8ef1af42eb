"""A ramp whose points can be moved with the mouse, a finger or the arrow keys."""

from collections.abc import Callable
from typing import Any

import numpy as np
import param
from numpy import ndarray
from panel.reactive import ReactiveHTML

from ..._figures.chart import Chart
from ..._figures.look import ACCENT, FONT, INK, MUTED, RULE

_CSS = f"""
.editor {{ position: relative; width: 100%; height: 100%; font: 11px {FONT}; color: {MUTED}; user-select: none; }}
.editor b {{ position: absolute; left: 8px; top: 2px; font-size: 13px; color: {INK}; }}
.area {{ position: absolute; inset: 42px 24px 44px 40px; border: solid {RULE}; border-width: 1px 0 1px 1px; }}
svg {{ position: absolute; width: 100%; height: 100%; overflow: visible; }}
polyline {{ fill: none; stroke-width: 2.5; stroke-linejoin: round; vector-effect: non-scaling-stroke; }}
.area span {{ position: absolute; white-space: nowrap; }}
.point {{ position: absolute; width: 36px; height: 36px; margin: -18px; border-radius: 50%;
  cursor: ns-resize; touch-action: none; outline-offset: -4px; }}
.point::after {{ content: ""; position: absolute; inset: 10px; border-radius: 50%; background: white;
  border: 3px solid {ACCENT}; }}
.point:hover::after, .point:focus-visible::after {{ background: {ACCENT}; }}
"""

_SET_UP = """
state.heights = []
state.line = ({points, colour, width}) => {
    const line = document.createElementNS("http://www.w3.org/2000/svg", "polyline")
    line.setAttribute("points", points.map(([x, y]) => `${x},${1 - y}`).join(" "))
    Object.assign(line.style, {stroke: colour, strokeWidth: width})
    return line
}
state.draw = (moving) => {
    const {knots, curves} = data.picture
    const inHand = {...curves.at(-1), points: knots.map(([x], k) => [x, state.heights[k]])}
    lines.replaceChildren(...curves.slice(0, -1).map(state.line), state.line(moving ? inHand : curves.at(-1)))
    Array.from(points.children).forEach((point, k) => {
        Object.assign(point.style, {left: 100 * knots[k][0] + "%", top: 100 * (1 - state.heights[k]) + "%"})
        point.setAttribute("aria-valuenow", state.heights[k])
    })
}
state.move = (k, height) => {
    state.heights[k] = Math.round(100 * Math.min(1, Math.max(0, height))) / 100
    state.moved = true
    state.draw(true)
}
state.send = () => {
    if (state.moved) data.drawn = {heights: [...state.heights], at: Date.now()}
    state.moved = false
}
state.point = (k, count) => {
    const point = Object.assign(document.createElement("div"), {className: "point", tabIndex: 0})
    const aria = {label: `Ramp point ${k + 1} of ${count}`, valuemin: 0, valuemax: 1, orientation: "vertical"}
    point.setAttribute("role", "slider")
    for (const [name, value] of Object.entries(aria)) point.setAttribute("aria-" + name, value)
    point.onpointerdown = (event) => point.setPointerCapture(event.pointerId)
    point.onpointermove = (event) => {
        const box = points.parentNode.getBoundingClientRect()
        if (point.hasPointerCapture(event.pointerId)) state.move(k, (box.bottom - event.clientY) / box.height)
    }
    point.onlostpointercapture = state.send
    point.onkeydown = (event) => {
        const step = {ArrowUp: 0.05, ArrowRight: 0.05, ArrowDown: -0.05, ArrowLeft: -0.05, Home: -1, End: 1}[event.key]
        if (!step) return
        event.preventDefault()
        state.move(k, state.heights[k] + step)
        clearTimeout(state.timer)
        state.timer = setTimeout(state.send, 400)
    }
    return point
}
self.picture()
"""

_SHOW = """
const {knots, top} = data.picture
if (!knots || state.moved) return  // a point is in the user's hand
ceiling.textContent = top
state.heights = knots.map(([, y]) => y)
if (points.children.length != knots.length) points.replaceChildren(...knots.map((_, k) => state.point(k, knots.length)))
state.draw(false)
"""


class RampEditor(ReactiveHTML):
    """Heights are shares of the full interaction, and x runs from 0 at the trial state to 1 at the measurement."""

    picture = param.Dict({})
    drawn = param.Dict({})

    _template = """
        <div id="editor" class="editor"><b>Drag the points to draw your own ramp</b><div class="area">
          <span id="ceiling" style="right: 100%; top: -7px; padding-right: 12px"></span>
          <span style="right: 100%; bottom: -7px; padding-right: 12px">0</span>
          <span style="left: -10px; bottom: -28px">trial state</span>
          <span style="left: 50%; bottom: -28px; translate: -50%">τ →</span>
          <span style="right: -14px; bottom: -28px">measurement</span>
          <svg id="lines" viewBox="0 0 1 1" preserveAspectRatio="none"></svg><div id="points"></div>
        </div></div>"""
    _scripts = {"render": _SET_UP, "picture": _SHOW}

    def __init__(self, moved: Callable[[ndarray], None] | None = None, **settings: Any) -> None:
        """`moved` is given the rows (x, height) whenever the user lets go of a point."""
        super().__init__(stylesheets=[_CSS], sizing_mode="stretch_both", margin=0, **settings)
        self._moved = moved

    @param.depends("drawn", watch=True)
    def _arrive(self) -> None:
        heights = self.drawn.get("heights")
        knots = np.array(self.picture.get("knots", []))
        if not (self._moved and len(knots) and isinstance(heights, list) and len(heights) == len(knots)):
            return
        if all(isinstance(y, int | float) and 0 <= y <= 1 for y in heights):
            self._moved(np.c_[knots[:, 0], heights])

    def draw(self, chart: Chart, top: str, knots: ndarray) -> None:
        """The last series of the `chart` is the present ramp, which the `knots` move. `top` is the full u."""
        curves = [
            {"points": np.c_[one.x, one.y].round(4).tolist(), "colour": one.colour, "width": one.width}
            for one in chart.series
        ]
        self.picture = {"top": top, "knots": knots.tolist(), "curves": curves}
