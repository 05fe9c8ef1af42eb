"""HTML in which plain strings are always escaped, so that users' text stays text."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from markupsafe import Markup, escape

from ..._analysis.families import is_marked
from ..._analysis.headline import concerning, gist, is_brief, is_narrow
from ..._figures.labels import minus
from ..._figures.look import WARNING_MARK
from ..._files.summary import with_error


def tag(name: str, content: object, classes: str = "") -> Markup:
    return Markup('<{0} class="{1}">{2}</{0}>').format(name, classes, content)


def join(parts: Iterable[object], between: str = "") -> Markup:
    return escape(between).join(map(escape, parts))


def paragraphs(text: str, classes: str = "") -> Markup:
    return join(tag("p", line, classes) for line in text.splitlines())


def warning_line(line: str, alarming: bool, prefix: str = "") -> Markup:
    """Red is not for a doubt about some error bars, which the plots mark where it matters."""
    return tag("p", prefix + line, "note trouble" if alarming and not is_narrow(line) else "note muted")


def folded(text: str, details: Markup, alarming: bool) -> Markup:
    """The gist of these warnings in one line, which a click opens."""
    summary = f"{WARNING_MARK} Warning: {gist(text)}."
    return tag("details", tag("summary", summary, "trouble" if alarming else "muted") + details, "note")


def warning_lines(text: str, settled: bool = True) -> Markup:
    """A result's warnings, which take up one line until they are opened. Red is for a finished run."""
    lines = text.splitlines()
    details = join(warning_line(line, settled) for line in lines)
    return details if is_brief(text) else folded(text, details, settled and not all(map(is_narrow, lines)))


def warnings_about(point: xr.Dataset, *names: str) -> Markup:
    """In full, the warnings that single out these variables. They explain the marks on their figures."""
    text = str(point["warnings"].item()) if "warnings" in point else ""
    lines = dict.fromkeys(line for name in names for line in concerning(point, name, text).splitlines())
    return join(warning_line(line, False, f"{WARNING_MARK} ") for line in lines)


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
    if not is_marked(point, name).any():
        return text
    reasons = concerning(point, name, "\n".join(np.ravel(point.get("warnings", ""))))
    return text + Markup(' <span title="{}">{}</span>').format(reasons, WARNING_MARK)
