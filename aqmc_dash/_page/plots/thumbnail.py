"""A small picture of a stored result, as SVG. The gallery keeps these, since opening every result takes seconds."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from markupsafe import escape

from ..._parameters import model_of
from ..state.entries import Entry
from ..style.theme import ACCENT, MUTED, TROUBLE, faded, look_of
from .charts import Series
from .curves import axis_label, curves_of, scan_dims

_WIDTH, _HEIGHT, _MARGIN, _CAPTION = 260, 104, 12, 16


def _scaled(values: np.ndarray, every: np.ndarray, start: float, end: float) -> np.ndarray:
    low, span = np.nanmin(every), np.nanmax(every) - np.nanmin(every)
    return start + (end - start) * ((values - low) / span if span > 1e-12 else np.full(len(values), 0.5))


def _lines(series: Sequence[Series]) -> str:
    all_x, all_y = (np.concatenate([np.asarray(getattr(one, axis), float) for one in series]) for axis in "xy")
    shapes = []
    for one in series:
        x = _scaled(np.asarray(one.x, float), all_x, _MARGIN, _WIDTH - _MARGIN)
        y = _scaled(np.asarray(one.y, float), all_y, _HEIGHT - _MARGIN, _MARGIN + _CAPTION)
        points = [(a, b) for a, b in zip(x, y, strict=True) if np.isfinite(a + b)]
        path = " ".join(f"{a:.0f},{b:.0f}" for a, b in points)
        shapes.append(f'<polyline points="{path}" fill="none" stroke="{one.colour}" stroke-width="2"/>')
        shapes += [f'<circle cx="{a:.0f}" cy="{b:.0f}" r="3" fill="{one.colour}"/>' for a, b in points]
    return "".join(shapes)


def _dots(places: np.ndarray, values: np.ndarray) -> str:
    extent, largest = np.ptp(places, axis=0) + 1, np.nanmax(np.abs(values))
    step = min((_WIDTH - _MARGIN) / extent[0], (_HEIGHT - _CAPTION - 6) / extent[1])
    centres = (places - (places.max(axis=0) + places.min(axis=0)) / 2) * [step, -step]
    radius = step * (0.5 if len(places) <= extent.prod() else 0.33)
    return "".join(
        f'<circle cx="{x + _WIDTH / 2:.0f}" cy="{y + (_HEIGHT + _CAPTION) / 2:.0f}" r="{radius:.1f}" '
        f'fill="{faded(TROUBLE if value > 0 else ACCENT, 0.08 + 0.92 * abs(value) / largest)}"/>'
        for (x, y), value in zip(centres, values, strict=True)
    )


def _picture(entry: Entry, result: xr.Dataset) -> tuple[str, str]:
    """Its caption and its shapes: whatever the tab that shows the result best puts first."""
    p, colour = entry.settings_of(0), look_of(entry.settings_of(0)).colour
    first = result.isel(dict.fromkeys(result["sign"].dims, 0))
    if "berry_flux" in result:
        flux = first["berry_flux"].values
        return "Berry flux over the twists", _dots(np.argwhere(np.isfinite(flux)), flux.ravel())
    if "bound_spin" in result:
        spin = result.sel(flux_spins="opposite") if "flux_spins" in result.dims else result
        values = spin["site_spin"].values.reshape(-1, spin["site_spin"].shape[-1])[0]
        return "Spin around opposite fluxes", _dots(model_of(p).lattice.positions, values)
    if entry.home == "chern":
        profiles = np.log(np.abs(first["pair_s_profile"].transpose("region", "distance").values))
        series = [Series(first["distance"], y, None, c) for y, c in zip(profiles, (colour, MUTED), strict=True)]
        return "Pairs along the edge and in the bulk", _lines(series)
    if "optimisation_energy" in result and not result["sign"].ndim:
        energy = result["optimisation_energy"].values
        some = np.linspace(0, len(energy) - 1, min(len(energy), 24)).astype(int)
        return "Energy during the optimisation", _lines([Series(some, energy[some], None, colour)])
    if "green_tau" in result:
        green = np.log(np.abs(first["green_tau"].sel(dx=0, dy=0).values))[::2]
        return "Green function in imaginary time", _lines([Series(np.arange(len(green)), green, None, colour)])
    curves, along = curves_of(entry), scan_dims(result)[0]
    if along is None:
        cuts = [(c.point(0)["spin_zz"].sel(dy=0, dx=slice(1, None)), c.colour) for c in curves]
        return "Spin correlation along x", _lines([Series(cut["dx"], cut, None, colour) for cut, colour in cuts])
    by_sign = along != "dtau" and len(curves) > 1 and np.nanmin(result["sign"].values) < 0.3
    series = [Series(c.x, np.maximum(c["sign"], 0) if by_sign else c.energy[0], None, c.colour) for c in curves]
    return f"{'Sign' if by_sign else 'Energy'} against {axis_label(along)}", _lines(series)


def thumbnail(result: xr.Dataset) -> str:
    caption, shapes = _picture(Entry.of(result), result)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="{escape(caption)}"><rect width="{_WIDTH}" height="{_HEIGHT}" rx="5" fill="#f5f7f9"/>'
        f'<text x="8" y="14" font-size="10" fill="{MUTED}">{escape(caption)}</text>{shapes}</svg>\n'
    )
