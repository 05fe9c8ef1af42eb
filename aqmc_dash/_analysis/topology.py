"""Estimates that diagnose a Chern insulator: decay along an edge, what a flux binds, and Berry flux."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from .._model.lattices import Lattice
from .._model.pairs import Pairs
from .jackknife import value_and_error
from .sums import Sampled

REGIONS = np.array(["edge", "bulk"])
DECAYING = ("pair_s", "spin_zz", "density_density")
_MODEL_ERROR = 0.05  # neither law holds exactly on a lattice, so no point may count for more than this allows


def bound_to_flux(lattice: Lattice, name: str, values: ndarray) -> Sampled:
    """Half the difference between the left half, which holds the flux, and the right, where it returns."""
    side = np.sign((lattice.shape[0] - 1) / 2 - lattice.cells[:, 0])
    return name, values @ side / 2, ()


def _decay_slope(x: ndarray, samples: ndarray) -> ndarray:
    """-d log|C| / dx, over the distances from 1 up to the first at which C is within 3 sigma of zero."""
    value, error = value_and_error(samples)
    resolved = np.logical_and.accumulate(np.abs(value) > 3 * error + 1e-13)
    if resolved.sum() > 3:
        resolved[0] = False  # neighbours say little about the tail
    if resolved.sum() < 2:
        return np.full(len(samples), np.nan)
    weights = 1 / ((error / value)[resolved] ** 2 + _MODEL_ERROR**2)
    centred = x[resolved] - np.average(x[resolved], weights=weights)
    return -np.log(np.abs(samples[:, resolved])) @ (weights * centred) / (weights @ centred**2)


def decay_samples(lattice: Lattice, pairs: Pairs, name: str, rows: ndarray) -> Iterator[Sampled]:
    """From [sample, row, dx] on a cylinder: C ~ exp(-r / length), and C ~ chord(r)^(-2 exponent)."""
    nx, ny = lattice.shape
    by_cell = rows.reshape(len(rows), ny, -1, len(pairs.dx)).mean(axis=2)[..., pairs.dx > 0]
    regions = np.stack([by_cell[:, [0, -1]].mean(axis=1), by_cell[:, [(ny - 1) // 2, ny // 2]].mean(axis=1)], axis=1)
    distance = pairs.dx[pairs.dx > 0]
    chord = nx / np.pi * np.sin(np.pi * distance / nx)
    yield f"{name}_profile", regions, ("region", "distance")
    for label, x in (("length", distance), ("exponent", np.log(chord))):
        slopes = np.stack([_decay_slope(x, regions[:, region]) for region in range(2)], axis=1)
        yield f"{name}_{label}", 1 / slopes if label == "length" else slopes / 2, ("region",)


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
