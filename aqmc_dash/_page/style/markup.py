"""HTML in which plain strings are always escaped, so that users' text stays text."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from markupsafe import Markup, escape

from ..._analysis.tails import TAIL_WARNING, is_doubtful
from ..._figures.labels import minus
from ..._figures.look import WARNING_MARK
from ..._files.summary import with_error
from ..explain.problems import in_page_words
from .labels import quantities_in_words


def tag(name: str, content: object, classes: str = "") -> Markup:
    return Markup('<{0} class="{1}">{2}</{0}>').format(name, classes, content)


def join(parts: Iterable[object], between: str = "") -> Markup:
    return escape(between).join(map(escape, parts))


def paragraphs(text: str, classes: str = "") -> Markup:
    return join(tag("p", line, classes) for line in text.splitlines())


def warning_lines(text: str, settled: bool = True, prefix: str = "") -> Markup:
    """A run's warnings. Red is for a finished run, and not for a heavy tail that the plots mark where it matters."""
    lines = []
    for line in text.splitlines():
        is_marked = TAIL_WARNING in line and "energy" not in line
        words = in_page_words(quantities_in_words(line))
        lines.append(tag("p", prefix + words, "note trouble" if settled and not is_marked else "note muted"))
    return join(lines)


def dotted(label: str, colour: str) -> Markup:
    return Markup('<span class="dot" style="background: {}"></span>{}').format(colour, label)


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    lines = [tag("tr", join(tag("th", cell) for cell in header))]
    return tag("table", join([*lines, *(tag("tr", join(tag("td", cell) for cell in row)) for row in rows)]))


def tiles(readouts: Iterable[tuple[str, object]]) -> Markup:
    return tag(
        "div", join(tag("div", tag("span", name) + tag("b", value), "tile") for name, value in readouts), "tiles"
    )


def estimate(point: xr.Dataset, name: str) -> Markup:
    """A value with its error, and a mark if a warning names it."""
    if name != "sign" and "sign_lost" in point and point["sign_lost"].all():
        return tag("em", "lost", "trouble")
    text = escape(minus(with_error(point[name].item(), point[f"{name}_err"].item())))
    mark = Markup(' <span title="This error bar may be too small: see the warnings.">{}</span>').format(WARNING_MARK)
    return text + mark if np.any(is_doubtful(point, name.removesuffix("_at_target"))) else text
