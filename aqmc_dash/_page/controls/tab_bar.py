"""The tabs, in groups by what people come to do."""

import functools
from collections.abc import Callable

import panel as pn

from ..style.markup import tag
from ..style.sheets import LAPTOP, PHONE, TAB_CSS
from ..style.widgets import Text, styled
from ..tabs import TABS

# A group's name stands above its tabs. On a phone each group has a line, with no room for its name.
_GROUP_CSS = f"""
{LAPTOP} {{
  :host {{ margin-right: 10px !important; }}
  :host > div:first-of-type {{ margin-left: 6px !important; }}
}}
{PHONE} {{
  :host {{ margin: 0 !important; }}
  :host > div:first-of-type {{ display: none !important; }}
}}"""


class TabBar:
    def __init__(self, choose: Callable[[str], None]) -> None:
        self._buttons = {
            name: styled(pn.widgets.Button, TAB_CSS, label=tab.title, margin=0) for name, tab in TABS.items()
        }
        for name, widget in self._buttons.items():
            widget.on_click(functools.partial(lambda name, _: choose(name), name))
        groups = [
            pn.Column(
                Text(tag("div", group, "group"), sizing_mode=None, margin=(6, 9, 0, 9)).pane,
                pn.Row(*(self._buttons[name] for name, tab in TABS.items() if tab.group == group)),
                margin=(0, 22, 0, 0),
                stylesheets=[_GROUP_CSS],
            )
            for group in dict.fromkeys(tab.group for tab in TABS.values())
        ]
        self.panel = pn.FlexBox(*groups, sizing_mode="stretch_width", align="end")

    def show(self, tab: str) -> None:
        for name, widget in self._buttons.items():
            widget.css_classes = ["chosen"] if name == tab else []
