"""What a view has drawn, without a browser."""

import numpy as np
import panel as pn

from aqmc_dash._figures.curves import as_holoviews
from aqmc_dash._page.host.embedding import session_for
from aqmc_dash._page.host.page import make_view
from aqmc_dash._page.plots.pane import Card, visible_parts


def opened_on(source, tab=None):
    session = session_for(source)
    session.showing.shows_examples = False
    session.navigator.go_to(tab or session.navigator.tab)
    view = make_view(session.navigator.tab, session, lambda: None)
    view.refresh()
    return view


def figures_of(view):
    return [part.figure for part in visible_parts(view.panel) if isinstance(part, Card)]


def numbers_in(figure):
    """Every finite value in the layers of a figure, without the frame that sets its axes."""
    figure = as_holoviews(figure)
    found = [np.zeros(0)]
    for layer in figure.traverse(specs=[lambda part: hasattr(part, "vdims") and hasattr(part, "interface")]):
        for name in ("y", "value"):
            if layer.group != "Frame" and layer.get_dimension(name):
                found.append(np.asarray(layer.dimension_values(name), float))
    numbers = np.concatenate(found)
    return numbers[np.isfinite(numbers)]


def drawn_numbers(view):
    return np.concatenate([[], *map(numbers_in, figures_of(view))])


def is_among(values, numbers):
    values = np.ravel(values)
    values = values[np.isfinite(values)]
    return bool(values.size and np.isclose(values[:, None], numbers, atol=1e-6).any(axis=1).all())


def is_drawn(view, values):
    return is_among(values, drawn_numbers(view))


def shown_text(view):
    return " ".join(part.object for part in visible_parts(view.panel) if isinstance(part, pn.pane.HTML))
