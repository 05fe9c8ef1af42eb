"""The lattice in its true geometry: its bonds, and its sites coloured by a value or by their orbital."""

import numpy as np
from bokeh.models import ColorBar, ColumnDataSource, HoverTool, LinearColorMapper
from numpy import ndarray
from scipy.spatial import KDTree

from ..._model.lattices import Lattice
from ..style.theme import FAINT, INK, MUTED
from .frames import Key, KeyEntry, framed, new_figure
from .maps import COLOUR_BAR, colour_scale

ORBITAL_COLOURS = ("#4c78a8", "#f2b134", "#54a24b", "#b279a2", "#72b7b2", "#9d755d", "#bab0ac", "#2f4b7c")
_MOST_BONDS = 8000
_WEAKEST = 0.02  # of the strongest bond; weaker ones are not drawn


def drawn_positions(lattice: Lattice) -> ndarray:
    """Sites that share a place, such as two orbitals of one atom, are moved apart on a small circle."""
    places, group, count = np.unique(lattice.positions.round(6), axis=0, return_inverse=True, return_counts=True)
    group = group.ravel()
    rank = np.tril(group[:, None] == group, -1).sum(axis=1)
    angle = 2 * np.pi * rank / count[group] + np.pi / 4
    radius = 0.22 * _smallest_gap(places) * (count[group] > 1)
    return lattice.positions + radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def _smallest_gap(places: ndarray) -> float:
    return float(KDTree(places).query(places, 2)[0][:, 1].min()) if len(places) > 1 else 1.0


def bond_segments(lattice: Lattice, hopping: ndarray, positions: ndarray) -> dict[str, ndarray]:
    """A bond across a boundary is drawn as two stubs, which point to where the lattice repeats."""
    strength = np.abs(np.triu(hopping, 1))
    start, end = np.nonzero(strength > _WEAKEST * strength.max())
    strongest = np.argsort(-strength[start, end], kind="stable")[:_MOST_BONDS]
    start, end = start[strongest], end[strongest]
    windings = np.round((lattice.places[end] - lattice.places[start]) / lattice.shape) * lattice.wraps
    offsets = lattice.places - lattice.places[0], lattice.positions - lattice.positions[0]
    step = positions[end] - positions[start] - (windings * lattice.shape) @ np.linalg.lstsq(*offsets, rcond=None)[0]
    across = windings.any(axis=1)
    origins = np.r_[positions[start], positions[end[across]]]
    ends = origins + np.r_[step * np.where(across, 0.45, 1)[:, None], -0.45 * step[across]]
    width = 0.4 + 1.8 * strength[start, end] / (strength.max() or 1)
    alpha = np.where(np.r_[across, across[across]], 0.45, 1)
    columns = *origins.T, *ends.T, np.r_[width, width[across]], alpha
    return dict(zip(("x0", "y0", "x1", "y1", "width", "alpha"), columns, strict=True))


class SiteMap:
    def __init__(self, title: str) -> None:
        # Bokeh does not make room again when the title or the bar's labels grow.
        self.plot = plot = new_figure(title or "Sites", match_aspect=True)
        plot.min_border_right = 72
        plot.axis.visible = plot.grid.visible = False
        plot.x_range.range_padding = plot.y_range.range_padding = 0.06
        self.bonds = ColumnDataSource({name: [] for name in ("x0", "y0", "x1", "y1", "width", "alpha")})
        self.sites = ColumnDataSource({name: [] for name in ("x", "y", "radius", "outline", "value", "tip")})
        self._colours = LinearColorMapper(palette=ORBITAL_COLOURS, low=0, high=1, nan_color="#dde3e9")
        plot.segment("x0", "y0", "x1", "y1", line_width="width", line_alpha="alpha", color=FAINT, source=self.bonds)
        paint = {
            "fill_color": {"field": "value", "transform": self._colours},
            "line_color": INK,
            "line_alpha": "outline",
        }
        sites = plot.circle("x", "y", radius="radius", **paint, source=self.sites)
        self._hover = HoverTool(renderers=[sites], visible=False)
        plot.add_tools(self._hover)
        self._bar = ColorBar(color_mapper=self._colours, **COLOUR_BAR)
        plot.add_layout(self._bar, "right")
        self._drawn: tuple[Lattice | None, int] = (None, 0)
        self.key = Key()
        self.panel = framed(plot, key=self.key)

    def show(
        self,
        lattice: Lattice,
        values: ndarray | None,
        title: str,
        centred: bool = False,
        noise: float = 0,
        spin: int = 0,
    ) -> None:
        """Without `values`, the colours tell the orbitals apart. The bonds are those of this `spin`."""
        if lattice is not self._drawn[0] or spin != self._drawn[1]:
            self._drawn, self.plot.tags = (lattice, spin), [sum(self.plot.tags) + 1]
            self._draw(lattice, lattice.hopping[spin])
        entries, self.plot.title.text = [], title
        if values is None:
            self.sites.data["value"] = lattice.orbital % len(ORBITAL_COLOURS) + 0.5
            self._colours.update(palette=ORBITAL_COLOURS, low=0, high=len(ORBITAL_COLOURS))
            if 1 < (orbitals := lattice.orbital.max() + 1) <= len(ORBITAL_COLOURS):
                entries = [KeyEntry(f"orbital {k}", ORBITAL_COLOURS[k], "circle") for k in range(orbitals)]
        else:
            self.sites.data["value"] = values = values[: lattice.sites]
            palette, low, high = colour_scale(values, centred, np.nan_to_num(noise, posinf=0))
            self._colours.update(palette=palette, low=low, high=high)
        self._bar.visible = values is not None and bool(np.isfinite(values).any())
        self._hover.tooltips = "@tip" if values is None else "@tip: @value{0.0000}"
        if np.ptp(lattice.u_scale):
            entries.append(KeyEntry("smaller sites have a weaker interaction", MUTED, None))
        self.key.show(entries)

    def _draw(self, lattice: Lattice, hopping: ndarray) -> None:
        positions, share = drawn_positions(lattice), lattice.u_scale / (lattice.u_scale.max() or 1)
        self.bonds.data = bond_segments(lattice, hopping, positions)
        radius = 0.3 * _smallest_gap(positions) * (0.55 + 0.45 * share)
        tips = [
            f"site {site}, orbital {orbital}"
            + f", U × {scale:g}" * (scale != 1)
            + f", energy {level:.4g}" * (level != 0)
            for site, (orbital, scale, level) in enumerate(
                zip(lattice.orbital.tolist(), lattice.u_scale.tolist(), hopping.diagonal().real.tolist(), strict=True)
            )
        ]
        x, y = positions.T
        self.sites.data = {
            "x": x,
            "y": y,
            "radius": radius,
            "outline": 0.2 + 0.4 * share,
            "value": x * np.nan,
            "tip": tips,
        }
