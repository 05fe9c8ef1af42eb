"""G(τ), the density of states, and a spectrum along the path through the Brillouin zone with the free bands on top."""

import itertools
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.bands import Corner, band_path
from .._analysis.families import is_marked
from .._model.directions import along
from .._parameters import Parameters, model_of
from .backends import Figure, empty
from .cases import FigureRequest, cases_of
from .chart import Axes, Series
from .correlation_figures import path_of, wave_name, waves_of
from .curves import layers_of
from .cuts import DISPLACEMENTS
from .general import panel_title
from .labels import WAVES, quantity
from .look import MUTED
from .maps import Scale, grid_map, side_by_side

_STEPS = 48  # on each leg of the path
_BAND_COLOUR = "#0aa5c2"
_SHOWN_WEIGHT = 0.99  # the frequencies beyond this share of the weight, on either side, are cut off
_MARGIN = 0.3  # in energy
_DARKEST = 0.7  # the quantile of the peaks that ends the scale, so that sharp peaks do not hide broad ones
_OFF_PATH = 4  # more than any squared distance within a zone


def local_green(point: xr.Dataset, colour: str, label: str = "") -> list[Series]:
    """In a ground state, adding an electron and removing one are separate curves."""

    def local(name: str, label: str, dash: str) -> Series:
        origin = point[[name, f"{name}_err"]].sel({dim: 0 for dim in DISPLACEMENTS if dim in point.dims})
        values = origin[name].values
        errors = origin[f"{name}_err"].values
        warned = bool(is_marked(point, name))
        return Series(point["tau"].values, values, errors, colour, label, dash=dash, warned=warned)

    if "removal_tau" not in point:
        return [local("green_tau", label, "solid")]
    return [local("green_tau", label or "adding an electron", "solid"), local("removal_tau", "removing one", "dashed")]


def density_of_states(spectra: xr.Dataset, colour: str, label: str = "") -> Series:
    band = spectra["dos_low"].values, spectra["dos_high"].values
    return Series(spectra["omega"].values, spectra["dos"].values, None, colour, label, band=band)


def along_path(values: xr.DataArray, corners: Sequence[Corner]) -> tuple[ndarray, ndarray]:
    """For each point of the path, the nearest wave vector that the finite lattice has, and the spectrum there."""
    legs = itertools.pairwise(place for _, place in corners)
    path = np.concatenate([np.linspace(start, end, 2 * _STEPS + 1)[1::2] for start, end in legs])
    dims = [str(dim) for dim in values.dims if dim != "omega"]
    spectra = values.transpose(*dims, "omega").values.reshape(-1, values.sizes["omega"])
    known = np.isfinite(spectra).any(axis=1)  # a scan over size pads the smaller lattices
    waves = waves_of(values, dims)[known]
    apart = (path[:, None] - waves + 1) % 2 - 1
    distances = (apart**2).sum(axis=2)
    # Of equally near ones, which a diagonal leg meets half-way, the one that lies on the path wins.
    on_path = distances.min(axis=0) < max(2 / _STEPS, np.sqrt(distances.min()) * 1.01) ** 2
    nearest = np.where(on_path, distances, distances + _OFF_PATH).argmin(axis=1)
    return waves[nearest], np.nan_to_num(spectra[known][nearest])


def _free_bands(spectra: xr.Dataset, p: Parameters | None, name: str) -> list[ndarray]:
    """Measured from the chemical potential, as the spectrum is. Only electrons have them."""
    if not (p and "mu" in spectra and model_of(p).geometry.kind.periodic):
        return []
    if not set(along("k", model_of(p).geometry.axes)) <= set(spectra[name].dims):
        return []
    _, up = band_path(p, _STEPS)
    _, down = band_path(p, _STEPS, 1)
    bands = up if np.allclose(up, down) else np.hstack([up, down])  # the spectrum is the mean over both spins
    return list(bands.T - np.nan_to_num(spectra["mu"].item()))


def _shown_frequencies(omega: ndarray, weights: ndarray, bands: Sequence[ndarray]) -> ndarray:
    below = weights.sum(axis=0).cumsum() / (weights.sum() or 1)
    held = np.concatenate([np.interp([1 - _SHOWN_WEIGHT, _SHOWN_WEIGHT], below, omega), [0], *bands])
    return (omega >= np.floor(held.min() - _MARGIN)) & (omega <= np.ceil(held.max() + _MARGIN))


def weight_scale(results: Sequence[xr.Dataset], name: str, label: str | None = None) -> Scale:
    peaks = np.concatenate([result[name].max("omega").values.ravel() for result in results])
    peaks = peaks[peaks > 0]
    high = float(np.quantile(peaks, _DARKEST)) if len(peaks) else 1
    return Scale("weight", 0, high, quantity(name) if label is None else label, clipped=True)


def dispersion(spectra: xr.Dataset, p: Parameters | None, name: str, title: str, scale: Scale) -> Figure:
    values = spectra[name]
    if not values.notnull().any():
        return empty(Axes(title, "wave vector", "energy ω"), "There is no spectrum. Its `warnings` say why.")
    corners = path_of(values, p)
    waves, weights = along_path(values, corners)
    omega = values["omega"].values
    bands = _free_bands(spectra, p, name)
    shown = _shown_frequencies(omega, weights, bands)
    names: dict[float, str] = {_STEPS * leg: corner for leg, (corner, _) in enumerate(corners)}
    axes = Axes(title, "wave vector", "energy ω", x_names=names)
    lines = [Series([0, len(weights)], [0, 0], None, MUTED, dash="dotted", width=1)]
    lines += [Series(np.arange(len(band)), band, None, _BAND_COLOUR, "free bands") for band in bands]
    layers = [layer for line in lines for layer in layers_of(line, axes)]
    columns = [wave_name(wave) for wave in waves]
    return grid_map(np.arange(len(waves)) + 0.5, omega[shown], weights[:, shown], axes, scale, False, layers, columns)


def dispersions(request: FigureRequest) -> Figure:
    cases, title = cases_of(request, ["omega", *WAVES])
    scale = weight_scale([case.data for case in cases], request.name, request.quantity)
    panels = [dispersion(case.data, case.p, request.name, panel_title(title, case, cases), scale) for case in cases]
    return side_by_side(panels)
