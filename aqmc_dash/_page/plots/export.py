"""What a view shows, as one HTML file that needs neither a server nor a network."""

from collections.abc import Iterator
from typing import Any

import panel as pn
from bokeh.embed import components
from bokeh.resources import Resources
from markupsafe import Markup

from ..._figures.look import FONT, INK, RULE
from ..style.markup import join, tag
from ..style.sheets import TEXT_CSS
from .pane import Card, heading_of, legend_of, rendered, visible_parts

_CSS = f"""
body {{ font: 14px/1.45 {FONT}; color: {INK}; max-width: 1200px; margin: auto; padding: 12px; }}
body > h1 {{ display: block; margin: 0 0 8px; font-size: 20px; overflow-wrap: anywhere; }}
main {{ display: flex; flex-wrap: wrap; gap: 8px; }}
section {{ flex: 1 1 100%; min-width: 0; overflow-x: auto; }}
figure {{ flex: 1 1 420px; min-width: 0; margin: 0; padding: 4px; position: relative;
  border: 1px solid {RULE}; border-radius: 8px; }}
figure .plot {{ height: 300px; }}
pre {{ white-space: pre-wrap; overflow-wrap: anywhere; }}
"""
# Its `render_js` would also link to the scripts of every Panel component that has been imported.
_LIBRARY = Resources(mode="inline", components=["bokeh"])
_PAGE = Markup("""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{css}</style>
{library}
</head>
<body>
<h1>{title}</h1>
<main>{content}</main>
{settings}
<p class="muted note">Made with aqmc-dash. Error bars are one standard error.</p>
{script}
</body>
</html>
""")


def visible_panes(panel: Any) -> Iterator[Any]:
    if panel.visible and isinstance(panel, pn.pane.PaneBase):
        yield from [panel] * (panel.object is not None)
    elif panel.visible:
        for part in getattr(panel, "objects", ()):
            yield from visible_panes(part)


def to_html(title: str, panel: Any, settings: str = "") -> str:
    """The plots and the text that are visible in `panel`, without its controls. The plots can still be zoomed.

    `title` and `settings` are plain text. Text panes are copied as they are, since they have escaped their content.
    """
    parts = list(visible_parts(panel))
    # They are drawn anew, since the plots on the page belong to its document.
    drawings = {part: rendered(part.figure) for part in parts if isinstance(part, Card)}
    plots = {part: drawing.plot for part, drawing in drawings.items()}
    script, holders = components(list(plots.values())) if plots else ("", [])
    holder_of = dict(zip(plots, holders, strict=True))
    blocks = []
    for part in parts:
        if part in drawings:
            plot = tag("div", Markup(holder_of[part]), "plot")  # Bokeh's own element has no height
            blocks.append(tag("figure", heading_of(drawings[part]) + plot + legend_of(drawings[part]), "figure"))
        elif isinstance(part, pn.pane.HTML):
            blocks.append(tag("section", Markup(part.object)))
    return _PAGE.format(
        title=title,
        css=Markup(TEXT_CSS + _CSS),
        library=join(Markup("<script>{}</script>").format(Markup(code)) for code in _LIBRARY.js_raw),
        content=join(blocks, "\n"),
        settings=tag("details", tag("summary", "How to compute this again") + tag("pre", settings)) if settings else "",
        script=Markup(script),
    )
