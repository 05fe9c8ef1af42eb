"""What a view has drawn, without a browser."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from aqmc_dash._page.host.embedding import session_for
from aqmc_dash._page.host.page import make_view
from aqmc_dash._page.plots.export import visible_panes
from aqmc_dash._page.plots.pane import Card, visible_parts


def opened_on(source, tab=None):
    session = session_for(source)
    session.shows_examples = False
    session.go_to(tab or session.tab)
    view = make_view(session.tab, session, lambda: None)
    view.refresh()
    return view


def figures_of(view):
    return [part.figure for part in visible_parts(view.panel) if isinstance(part, Card)]


def drawn_numbers(view):
    """Every finite number that the visible plots hold, without the invisible points that set their axes."""
    found = [np.zeros(0)]
    for pane in visible_panes(view.panel):
        if isinstance(pane, pn.pane.HoloViews):
            found.append(pane.object[()].data.ravel())
        elif isinstance(pane, pn.pane.Bokeh):
            for source in pane.object.select(ColumnDataSource):
                names = {"y", "ys", "value", "image", "up"} & source.data.keys()
                if source.data.keys() != {"x", "y"}:
                    found += [np.ravel(np.array(cell, float)) for name in names for cell in source.data[name]]
    numbers = np.concatenate(found)
    return numbers[np.isfinite(numbers)]


def is_drawn(view, values):
    values = np.ravel(values)
    values = values[np.isfinite(values)]
    return bool(values.size and np.isclose(values[:, None], drawn_numbers(view), atol=1e-6).any(axis=1).all())


def shown_text(view):
    return " ".join(pane.object for pane in visible_panes(view.panel) if isinstance(pane, pn.pane.HTML))
