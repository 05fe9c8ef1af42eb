"""Estimates that diagnose a Chern insulator: decay along an edge, what a flux binds, and Berry flux."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from .._model.model import Model
from .._model.pairs import Pairs
from .decays import DECAYING, LAWS, shared_window
from .jackknife import errors_of
from .sums import Sampled

_REGIONS = np.array(["edge", "bulk"])
_DECAYING_ROWS = tuple(f"{name}_row" for name in DECAYING)
_BOUND = {"site_density": "bound_charge", "site_spin": "bound_spin"}


class Topology:
    """The variables that follow from others, where a model has a flux or an edge."""

    def __init__(self, model: Model, pairs: Pairs) -> None:
        self._model = model
        self._dx = pairs.distances["dx"]
        self.labels = {"region": _REGIONS, "distance": self._dx[self._dx > 0]}

    def samples(self, name: str, values: ndarray) -> Iterator[Sampled]:
        geometry = self._model.geometry
        if geometry.flux.strength and name in _BOUND:
            yield _BOUND[name], self._bound_to_flux(values), ()
        if geometry.kind.chern and name in _DECAYING_ROWS:
            yield from self._decays(name.removesuffix("_row"), values)

    def _bound_to_flux(self, by_site: ndarray) -> ndarray:
        """Half the difference between the left half, which holds the flux, and the right, where it returns."""
        lattice = self._model.lattice
        side = np.sign((lattice.shape[0] - 1) / 2 - lattice.cells[:, 0])
        return by_site @ side / 2

    def _decays(self, name: str, rows: ndarray) -> Iterator[Sampled]:
        """From [sample, row, dx] on a cylinder: the profile of each region, and the laws that are fitted to it."""
        nx, ny = self._model.lattice.shape
        by_cell = rows.reshape(len(rows), ny, -1, len(self._dx)).mean(axis=2)[..., self._dx > 0]
        edge = by_cell[:, [0, -1]].mean(axis=1)
        bulk = by_cell[:, [(ny - 1) // 2, ny // 2]].mean(axis=1)
        yield f"{name}_profile", np.stack([edge, bulk], axis=1), ("region", "distance")
        regions = edge, bulk
        windows = [shared_window(one[:1], errors_of(one[:1] if self._model.free else one)[None]) for one in regions]
        for law in LAWS:
            fits = [window.fit(law, one, nx) for window, one in zip(windows, regions, strict=True)]
            yield f"{name}_{law}", np.stack(fits, axis=1), ("region",)


def grid_links(grid: int) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """(start, end) of the links between the corners of grid x grid plaquettes: those along x, then along y."""
    along_x = [((i, j), (i + 1, j)) for i in range(grid) for j in range(grid + 1)]
    return along_x + [((i, j), (i, j + 1)) for i in range(grid + 1) for j in range(grid)]


def plaquette_flux(angles: ndarray, errors: ndarray, grid: int) -> dict[str, tuple[ndarray, ndarray]]:
    """From the links' phases [..., link]: each plaquette's flux and their sum, in units of pi."""

    def sides(links: ndarray) -> tuple[ndarray, ndarray, ndarray, ndarray]:
        x = links[..., : grid * (grid + 1)].reshape(*links.shape[:-1], grid, grid + 1)
        y = links[..., grid * (grid + 1) :].reshape(*links.shape[:-1], grid + 1, grid)
        return x[..., :-1], y[..., 1:, :], x[..., 1:], y[..., :-1, :]

    bottom, right, top, left = sides(angles / np.pi)
    flux = (bottom + right - top - left + 1) % 2 - 1
    bottom, right, top, left = sides((errors / np.pi) ** 2)
    rim = bottom[..., 0] + right[..., -1, :] + top[..., -1] + left[..., 0, :]  # inner links cancel in the sum
    return {
        "berry_flux": (flux, np.sqrt(bottom + right + top + left)),
        "berry_phase": (flux.sum(axis=(-2, -1)), np.sqrt(rim.sum(axis=-1))),
    }
