"""What a view shows, as one HTML file that needs neither a server nor a network."""

from collections.abc import Sequence
from typing import Any

import panel as pn
from bokeh.embed import components
from bokeh.resources import Resources
from markupsafe import Markup

from ..._figures.look import FONT, INK, RULE
from ..style.markup import join, tag
from ..style.sheets import TEXT_CSS
from .pane import Card, heading_of, legend_of, rendered, visible_parts

CREDIT = tag("p", "Made with aqmc-dash. Error bars are one standard error.", "muted note")
_CSS = f"""
body {{ font: 14px/1.45 {FONT}; color: {INK}; max-width: 1200px; margin: auto; padding: 12px; }}
body > h1 {{ display: block; margin: 0 0 8px; font-size: 20px; overflow-wrap: anywhere; }}
main {{ display: flex; flex-wrap: wrap; gap: 8px; }}
section {{ flex: 1 1 100%; min-width: 0; overflow-x: auto; }}
figure {{ flex: 1 1 420px; min-width: 0; margin: 0; padding: 4px; position: relative;
  border: 1px solid {RULE}; border-radius: 8px; }}
figure .plot {{ height: 300px; container-type: size; position: relative; }}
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
{credit}
{script}
</body>
</html>
""")


def folded_script(script: str) -> Markup:
    return tag("details", tag("summary", "How to compute this again") + tag("pre", script)) if script else Markup()


def on_show(panel: Any) -> list[Any]:
    """The figures, and the markup of the texts, that are visible in `panel` at this moment.

    Text panes are copied as they are, since they have escaped their content.
    """
    parts = [part for part in visible_parts(panel) if isinstance(part, Card | pn.pane.HTML)]
    return [part.figure if isinstance(part, Card) else Markup(part.object) for part in parts]


def to_html(title: str, parts: Sequence[Any], settings: str = "") -> str:
    """The `parts` from `on_show`, whose plots can still be zoomed. `title` and `settings` are plain text.

    The plots are drawn anew and nothing of the page is touched, so this can run in a thread.
    """
    drawings = {k: rendered(part) for k, part in enumerate(parts) if not isinstance(part, Markup)}
    script, holders = components([drawing.plot for drawing in drawings.values()]) if drawings else ("", [])
    holder_of = dict(zip(drawings, holders, strict=True))
    blocks = []
    for k, part in enumerate(parts):
        if k in drawings:
            plot = tag("div", Markup(holder_of[k]), "plot")  # Bokeh's own element has no height
            blocks.append(tag("figure", heading_of(drawings[k]) + plot + legend_of(drawings[k]), "figure"))
        else:
            blocks.append(tag("section", part))
    return _PAGE.format(
        title=title,
        css=Markup(TEXT_CSS + _CSS),
        library=join(Markup("<script>{}</script>").format(Markup(code)) for code in _LIBRARY.js_raw),
        content=join(blocks, "\n"),
        settings=folded_script(settings),
        credit=CREDIT,
        script=Markup(script),
    )
