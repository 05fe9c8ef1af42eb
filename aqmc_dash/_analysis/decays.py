"""Laws fitted to the decay of a correlation along a cylinder: C ~ exp(-r / length), and C ~ chord(r)^(-2 exponent).

Neither law holds exactly on a lattice, so a fit depends on its distances and on their weights. Two fits can be
compared only if they share both.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy import ndarray

from .table import Table

DECAYING = ("pair_s", "spin_zz", "density_density")
LAWS = ("length", "exponent")
_RESOLVED = 3.0  # standard errors, from which a correlation can be told from zero
_ROUNDING = 1e-13
_MODEL_ERROR = 0.05  # the laws are no better than this, so no distance may count for more than it allows
_FEWEST_DISTANCES = 2
_ENOUGH_FOR_A_TAIL = 4  # from so many distances on, the neighbour is left out: it says little about the tail
_SAME_FIT = 1e-6  # relative; a smaller change is rounding


class FitRange(NamedTuple):
    """The distances of a fit, in cells, and their weights. Both are empty where there is no fit."""

    distances: ndarray
    weights: ndarray

    def _pulls(self, law: str, nx: int) -> ndarray:
        """What log|C| at each distance adds to 1 / length, or to the exponent."""
        chord = nx / np.pi * np.sin(np.pi * self.distances / nx)
        x = self.distances if law == "length" else 2 * np.log(chord)
        centred = x - np.average(x, weights=self.weights)
        return np.asarray(-self.weights * centred / (self.weights @ centred**2))

    def fit(self, law: str, profiles: ndarray, nx: int) -> ndarray:
        """From [..., distance], which starts at a distance of 1."""
        if not self.distances.size:
            return np.full(profiles.shape[:-1], np.nan)
        slope = np.log(np.abs(profiles[..., self.distances - 1])) @ self._pulls(law, nx)
        return np.asarray(1 / slope if law == "length" else slope)

    def error(self, law: str, profile: ndarray, errors: ndarray, nx: int) -> float:
        """For want of jackknife samples, the distances count as independent."""
        if not self.distances.size:
            return np.nan
        of_slope = np.linalg.norm((errors / profile)[self.distances - 1] * self._pulls(law, nx))
        return float(of_slope * self.fit(law, profile, nx) ** 2 if law == "length" else of_slope)


_NO_WINDOW = FitRange(np.zeros(0, int), np.zeros(0))


def _reach(profiles: ndarray, errors: ndarray) -> ndarray:
    """The distance up to which each profile can be told from zero."""
    resolved = np.abs(profiles) > _RESOLVED * errors + _ROUNDING
    return np.asarray(np.logical_and.accumulate(resolved, axis=-1).sum(axis=-1))


def shared_window(profiles: ndarray, errors: ndarray) -> FitRange:
    """For [point, distance]: as far as all points that allow a fit are resolved, and weighted for the noisiest.

    An exact control is not fitted if none of the sampled points beside it can be.
    """
    reach = _reach(profiles, errors)
    fitted = reach >= _FEWEST_DISTANCES
    sampled = errors[:, 0] != 0
    if not (fitted[sampled] if sampled.any() else fitted).any():
        return _NO_WINDOW
    last = reach[fitted].min()
    distances = np.arange(2 if last >= _ENOUGH_FOR_A_TAIL else 1, last + 1)
    noise = np.abs(errors[fitted][:, distances - 1] / profiles[fitted][:, distances - 1]).max(axis=0)
    return FitRange(distances, 1 / (noise**2 + _MODEL_ERROR**2))


def _refit(table: Table, name: str, places: Sequence[tuple[int, ...]]) -> None:
    """Fits the profiles at these places alike. A place is a point of the scan, and last a region."""
    profiles = np.array([table[f"{name}_profile"][at] for at in places])
    errors = np.array([table[f"{name}_profile_err"][at] for at in places])
    shared = shared_window(profiles, errors)
    for at, profile, error in zip(places, profiles, errors, strict=True):
        window = shared if _reach(profile, error) >= _FEWEST_DISTANCES else _NO_WINDOW
        nx = np.isfinite(table[f"{name}_row"][at[:-1]][0]).sum()  # a scan over the size pads dx with NaN
        for law in LAWS:
            value = window.fit(law, profile, nx)
            stays = np.isclose(value, table[f"{name}_{law}"][at], rtol=_SAME_FIT, atol=0, equal_nan=True)
            if not stays:  # a fit that does keeps its jackknife error
                table[f"{name}_{law}"][at] = value
                table[f"{name}_{law}_err"][at] = window.error(law, profile, error, nx)
        if window.distances.size:
            table[f"{name}_fit_from"][at] = window.distances[0]
            table[f"{name}_fit_to"][at] = window.distances[-1]


def put_fits_alike(table: Table) -> None:
    """In a scan, the points that differ only in U are fitted alike, so that each can be held against its control."""
    for name in DECAYING:
        if f"{name}_profile" not in table.variables:
            continue
        dims, stored = table.variables[f"{name}_length"]
        for end in ("from", "to"):
            table.put(f"{name}_fit_{end}", np.full(stored.shape, np.nan), *dims)
        groups = defaultdict(list)
        for at in np.ndindex(stored.shape):
            groups[tuple(index for dim, index in zip(dims, at, strict=True) if dim != "U")].append(at)
        for places in groups.values():
            _refit(table, name, places)


def _holds_whole_profiles(result: xr.Dataset) -> bool:
    """A user may have sliced them."""
    if not {"region", "distance", "row", "dx"} <= set(result.dims):
        return False
    return np.array_equal(result["distance"], np.arange(1, result.sizes["dx"] // 2 + 1))


def fitted_alike(result: xr.Dataset) -> xr.Dataset:
    """A scan that was stored without the ranges of its fits had each point fitted by itself. This fits it anew."""
    if "pair_s_fit_to" in result or not _holds_whole_profiles(result) or not result["sign"].ndim:
        return result
    table = Table()
    for name, array in result.data_vars.items():
        if str(name).startswith(DECAYING):
            table.put(str(name), array.values.copy(), *map(str, array.dims))
    put_fits_alike(table)
    return result.assign(table.dataset({}).data_vars)
