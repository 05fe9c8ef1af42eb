"""HTML in which plain strings are always escaped, so that users' text stays text."""

from collections.abc import Iterable, Sequence

import xarray as xr
from markupsafe import Markup, escape

from ..._files.summary import with_error
from ..._parameters import Parameters, model_of


def tag(name: str, content: object, classes: str = "") -> Markup:
    return Markup('<{0} class="{1}">{2}</{0}>').format(name, classes, content)


def join(parts: Iterable[object], between: str = "") -> Markup:
    return escape(between).join(map(escape, parts))


def paragraphs(text: str, classes: str = "") -> Markup:
    return join(tag("p", line, classes) for line in text.splitlines())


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
    if name != "sign" and "sign_lost" in point and point["sign_lost"].all():
        return tag("em", "lost", "trouble")
    return escape(with_error(point[name].item(), point[f"{name}_err"].item()).replace("-", "−"))


def model_name(p: Parameters, varied: Iterable[str] = ()) -> str:
    """The few settings that tell runs apart, without those that a scan varies."""
    lattice = "" if p.lattice == "square" else f" {p.lattice.replace('pi_', 'π-')}"
    parts = {
        "size": f"{model_of(p).sites} sites" if p.lattice == "custom" else f"{p.nx}×{p.ny}{lattice}",
        "U": f"U = {p.U:g}",
        "target_density": f"n = {p.density:.4g}" if p.mu is None else f"μ = {p.mu:g}",
        "beta": f"β = {p.beta:g}",
    }
    return ", ".join(text for name, text in parts.items() if name not in varied).replace("= -", "= −")
