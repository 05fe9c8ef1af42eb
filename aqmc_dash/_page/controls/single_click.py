"""A button for what must not happen twice."""

from collections.abc import Callable
from typing import Any

import param

from ..style.native import Native


class SingleClick(Native):
    """It ignores the second half of a double click, even if the first half fell on a button that stood in its place."""

    label = param.String()
    clicks = param.Integer()

    _template = """<button id="press" type="button" onclick="${script('send')}">{{ label }}</button>"""
    _scripts = {"send": "if (event.detail < 2) data.clicks = data.clicks + 1"}


def single_click(label: str, action: Callable[[], None], **layout: Any) -> SingleClick:
    widget = SingleClick(label=label, **layout)
    widget.param.watch(lambda _: action(), "clicks")
    return widget
