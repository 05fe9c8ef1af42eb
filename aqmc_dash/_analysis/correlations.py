"""Site densities, correlations and their Fourier transforms."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from .._engine.arrays import CORRELATIONS, SITES_START, WEIGHT
from .._model.lattices import Lattice
from .._model.pairs import Pairs

_RESOLVED = ("green", "spin_zz", "spin_xx", "density_density", "pair_s")  # also by orbital and by row

Sampled = tuple[str, ndarray, tuple[str, ...]]  # a name, its jackknife samples, and their dimensions


def plane_labels(lattice: Lattice, pairs: Pairs) -> dict[str, ndarray]:
    """Displacements in cells, and wave vectors in units of pi. A twist shifts the electrons' momenta."""
    labels = {"dx": pairs.dx, "dy": pairs.dy}
    for axis, length, angle in zip("xy", lattice.shape, lattice.angles, strict=True):
        waves = 2 * np.arange(-((length - 1) // 2), length // 2 + 1) / length
        shifted = 1 - (1 - waves - angle / (np.pi * length) + 1e-12) % 2
        labels[f"q{axis}"], labels[f"k{axis}"] = waves.round(10), np.sort(shifted).round(10) + 0.0
    return labels


def _disconnected(pairs: Pairs, density: ndarray) -> ndarray:
    """The sum of <n_i><n_j> over each class, to first order in the samples' scatter."""
    sites = density.shape[1]
    i, j = np.nonzero(pairs.classes >= 0)
    start, size = pairs.classes[i, j].astype(np.int64) * sites, pairs.count * sites
    slopes = np.bincount(start + i, density[0, j], size) + np.bincount(start + j, density[0, i], size)
    return (density - density[0] / 2) @ slopes.reshape(pairs.count, sites).T


def _fourier(sums: ndarray, labels: dict[str, ndarray], wave: str) -> ndarray:
    along_x, along_y = (np.exp(-1j * np.pi * np.outer(labels[wave + a], labels["d" + a])) for a in "xy")
    return (along_x @ sums @ along_y.T).real


def spatial_samples(
    lattice: Lattice, pairs: Pairs, samples: ndarray, is_complex: bool, isotropic: bool
) -> Iterator[Sampled]:
    """`isotropic` says that spin rotation is a symmetry, so that all components estimate one structure factor."""
    sites, means = lattice.sites, samples[:, SITES_START:] / samples[:, WEIGHT, None]
    up, down = means[:, :sites], means[:, sites : 2 * sites]
    yield "site_density", up + down, ("site",)
    yield "site_spin", (up - down) / 2, ("site",)

    by_class = np.moveaxis(means[:, 2 * sites :].reshape(len(means), pairs.count, -1), 2, 0)
    sums = dict(zip(CORRELATIONS, by_class, strict=True))
    sums["density_density"] = sums["density_density"] - _disconnected(pairs, up + down)
    has_x, has_y = pairs.bond_phase != 0
    bonded = {"pair_x": has_x, "pair_y": has_y, "pair_d": has_x & has_y}
    all_origins = pairs.split(pairs.origins(np.ones(sites, bool)))
    planes = {}
    for name, total in sums.items():
        origins = pairs.split(pairs.origins(bonded[name])) if name in bonded else all_origins
        like, unlike, rows = pairs.split(total)
        planes[name] = like / sites
        if name != "green_imag" or is_complex:
            yield name, like / origins[0], ("dx", "dy")
        if name in _RESOLVED and pairs.crossed:
            yield f"{name}_ab", unlike / origins[1], ("dx", "dy")
        if name in _RESOLVED and pairs.rows:
            yield f"{name}_row", rows / origins[2], ("row", "dx")

    labels = plane_labels(lattice, pairs)
    spin = (planes["spin_zz"] + 2 * planes["spin_xx"]) / 3 if isotropic else planes["spin_zz"]
    yield "spin_structure", _fourier(spin, labels, "q"), ("qx", "qy")
    yield "charge_structure", _fourier(planes["density_density"], labels, "q"), ("qx", "qy")
    yield "n_k", _fourier(planes["green"] + 1j * planes["green_imag"], labels, "k"), ("kx", "ky")
