"""The three Chern diagnostics, each beside its control at U = 0. Maps that stand side by side share one scale."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .backends import Figure
from .chart import Chart, Level, Series
from .general import plane
from .labels import setting
from .look import MUTED
from .maps import colour_scale
from .placement import Sketch
from .sites import site_map

DECAYING = {"pair_s": "Doublon", "spin_zz": "Spin", "density_density": "Density"}
# What a flux binds: its name, the fluxes that bind it, and the paper's value.
BOUND = {
    "bound_charge": ("Electrons bound to equal fluxes", "equal", 1.004),
    "bound_spin": ("Spin bound to opposite fluxes", "opposite", 0.02),
}
_REGIONS = {"edge": ("circle", "solid"), "bulk": ("square", "dashed")}


class Part(NamedTuple):
    label: str
    data: xr.Dataset


def interactions(result: xr.Dataset) -> list[Part]:
    """The result at each U. A diagnostic that is run at U = 0 has no separate control."""
    if "U" not in result.dims:
        u = result["U"].item() if "U" in result.coords else result.attrs["U"]
        return [Part(setting("U", u), result)]
    parts = []
    for index, u in enumerate(result["U"].values.tolist()):
        is_control = u == 0 and result.sizes["U"] > 1
        parts.append(Part(setting("U", u) + (" (control)" if is_control else ""), result.isel(U=index)))
    return parts


def decay(result: xr.Dataset, name: str, colour: str) -> Chart:
    """The magnitude of a correlation along the edge and in the bulk. The control is grey."""
    series = []
    for region, (marker, dash) in _REGIONS.items():
        for index, (label, data) in enumerate(interactions(result.sel(region=region))):
            values = np.abs(data[f"{name}_profile"].values)
            errors = data[f"{name}_profile_err"].values
            shade = MUTED if index else colour
            series.append(
                Series(data["distance"].values, values, errors, shade, f"{region}, {label}", marker, dash, 1.5)
            )
    title = f"{DECAYING[name]} correlation"
    return Chart(series, (), title, "distance, in cells", "magnitude", log_y=True, note="No data yet.", whole_x=True)


def against_width(result: xr.Dataset, name: str, colour: str) -> Chart:
    """What a flux binds. The control is grey."""
    title, fluxes, published = BOUND[name]
    widths = result["flux_width"].values
    places = np.arange(len(widths))  # most of the change is within a tenth of a cell
    series = []
    for index, (label, data) in enumerate(interactions(result.sel(flux_spins=fluxes))):
        shade, marker = (MUTED, "square") if index else (colour, "circle")
        series.append(Series(places, data[name].values, data[f"{name}_err"].values, shade, label, marker, width=1.5))
    names: dict[float, str] = {place: f"{width:g}" for place, width in enumerate(widths)}
    x_label = "flux width in cells, not to scale"
    return Chart(series, [Level(published, "the paper")], title, x_label, note="No data yet.", x_names=names)


def _on_one_scale(sketch: Sketch, values: dict[str, xr.DataArray], title: str, label: str) -> list[Figure]:
    scale = colour_scale(list(values.values()), centred=True, label=label)
    return [site_map(sketch, one.values, f"{title}, {place}", scale) for place, one in values.items()]


def charge_maps(result: xr.Dataset, sketch: Sketch) -> list[Figure]:
    parts = interactions(result.sel(flux_spins="equal"))
    excess = {label: data["site_density"] - data["density"] for label, data in parts}
    return _on_one_scale(sketch, excess, "Excess charge at equal fluxes", "density − mean")


def spin_maps(result: xr.Dataset, sketch: Sketch) -> list[Figure]:
    spins = {label: data["site_spin"] for label, data in interactions(result.sel(flux_spins="opposite"))}
    return _on_one_scale(sketch, spins, "Spin at opposite fluxes", "spin sᶻ")


def berry_maps(result: xr.Dataset) -> list[Figure]:
    scale = colour_scale(result["berry_flux"].values, centred=True, label="Berry flux / π")
    return [plane(data["berry_flux"], f"Berry flux / π, {label}", scale) for label, data in interactions(result)]
