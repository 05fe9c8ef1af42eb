"""A spectrum along the lattice's symmetry path, with the free bands on top."""

import itertools

import numpy as np
import xarray as xr
from bokeh.models import ColumnDataSource, Label, LinearColorMapper, Range1d
from bokeh.palettes import interp_palette
from numpy import ndarray

from ..._analysis.bands import band_path, path_corners
from ..._parameters import Parameters, model_of
from ..style.theme import FONT, MUTED
from .charts import name_ticks, steady_length
from .frames import Key, KeyEntry, framed, new_figure

_STEPS = 48  # on each leg of the path
_SHADES = list(interp_palette(["#ffffff", "#f7c98b", "#d9634f", "#7a2a7a", "#1d1147"], 128))
_BAND = "#0aa5c2"
_SHOWN_WEIGHT = 0.99


def along_path(values: xr.DataArray, p: Parameters) -> ndarray:
    """[frequency, point of the path]. Each point takes the nearest wave vector that the finite lattice has."""
    corners = [corner for _, corner in path_corners(p)]
    path = np.concatenate([np.linspace(a, b, 2 * _STEPS + 1)[1::2] for a, b in itertools.pairwise(corners)])
    known = np.isfinite(values.values).any(axis=0)  # a scan over size pads the smaller lattices
    waves = np.stack(np.meshgrid(*(values[dim].values for dim in values.dims[1:]), indexing="ij"), axis=-1)[known]
    apart = (path[:, None] - waves + 1) % 2 - 1
    # Of equally near ones, which a diagonal leg meets half-way, the one that lies on the path wins.
    distances = (apart**2).sum(axis=2)
    on_path = distances.min(axis=0) < max(2 / _STEPS, np.sqrt(distances.min()) * 1.01) ** 2
    return values.values[:, known][:, (distances + ~on_path * 4).argmin(axis=1)]


def _lines(bands: list[ndarray]) -> dict[str, list[ndarray]]:
    bands = steady_length(bands, np.zeros(0))
    return {"xs": [np.arange(len(band)) for band in bands], "ys": bands}


class Dispersion:
    def __init__(self) -> None:
        self.plot = plot = new_figure("Spectrum", x_range=Range1d(0, 1), y_range=Range1d(-1, 1))
        plot.yaxis.axis_label, plot.grid.visible = "energy ω", False
        self.image = ColumnDataSource({name: [] for name in ("image", "y", "width", "height")})
        self._bands = ColumnDataSource(_lines([]))
        colours = LinearColorMapper(palette=_SHADES, low=0, high=255)
        plot.image("image", 0, "y", "width", "height", color_mapper=colours, source=self.image)
        plot.hspan([0], line_color=MUTED, line_dash="dotted")
        plot.multi_line("xs", "ys", line_color=_BAND, line_width=2, source=self._bands)
        self._note = Label(x=8, y=6, x_units="screen", y_units="screen", text_font=FONT, text_font_size="12px")
        self._note.text_color = MUTED
        plot.add_layout(self._note)
        self._key, self._shown = Key(), b""
        self.panel = framed(plot, key=self._key)

    def clear(self, note: str) -> None:
        if self._shown:
            self.image.data, self._bands.data = {name: [] for name in self.image.data}, _lines([])
        self._shown, self._note.text = b"", note

    def show(self, values: xr.DataArray, p: Parameters, mu: float, title: str) -> None:
        """`values` is [frequency, wave vector along x, along y]."""
        weights, omega = np.nan_to_num(along_path(values, p)), values["omega"].values
        if weights.tobytes() == self._shown:
            return
        self._shown, self._note.text, is_electron = weights.tobytes(), "", values.dims[1] == "kx"
        corners, bands = band_path(p, _STEPS)
        # A power below 1 keeps weak, broad features visible beside sharp peaks.
        shades = (weights / (np.quantile(weights.max(axis=0), 0.7) or 1)).clip(0, 1) ** 0.8
        half = (omega[1] - omega[0]) / 2
        image = np.ascontiguousarray(255 * shades, np.uint8)
        frame = {"y": [omega[0] - half], "width": [weights.shape[1]], "height": [np.ptp(omega) + 2 * half]}
        self.image.data = {"image": [image]} | frame
        lines = list(bands.T - mu) if is_electron else []
        self._bands.data = _lines(lines)
        below = weights.sum(axis=1).cumsum() / (weights.sum() or 1)
        low, high = np.interp([1 - _SHOWN_WEIGHT, _SHOWN_WEIGHT], below, omega)
        low, high = np.floor(min(low, *map(np.min, lines), 0) - 0.3), np.ceil(max(high, *map(np.max, lines), 0) + 0.3)
        for axis, (start, end) in ((self.plot.x_range, (0, weights.shape[1])), (self.plot.y_range, (low, high))):
            if (axis.reset_start, axis.reset_end) != (start, end):  # otherwise the user's zoom stays
                axis.update(start=start, end=end, reset_start=start, reset_end=end)
        name_ticks(self.plot.xaxis[0], {_STEPS * k: corner for k, corner in enumerate(corners)})
        self.plot.title.text = f"{title} on {model_of(p).sites} sites"
        entries = [KeyEntry("darker is more weight", _SHADES[-20]), KeyEntry("free bands", _BAND, None, "solid")]
        self._key.show(entries[: 1 + is_electron])
