"""A Gaussian flux through the left half of the lattice, which returns through the right half.

The vector potential is A = (0, A_y). It is non-zero on a strip along x between the two fluxes. In three dimensions
each flux pierces every plane.
"""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.special import ndtr

from .cells import UnitCell
from .directions import PLANE

_NODES = 32  # of the integral along a bond
_THIN = 0.1  # cells; so many nodes along a whole bond do not resolve a thinner flux
_THINNEST = 1e-9  # stands for a width of 0, and is still far above the rounding of a place
_THIN_NODES = 64  # of the integral over the stretch in which a bond crosses a thin strip
_TAIL = 8  # widths, beyond which a Gaussian is lost in rounding
_GRID = 48  # steps along a cell in the search for a plaquette; they hold its halves, thirds and quarters
_ROUNDING = 1e-9

_Segment = tuple[tuple[float, ...], tuple[float, ...]]  # the two ends of a bond


class Flux(NamedTuple):
    strength: float = 0.0  # in units of pi
    width: float = 1.0  # in cells
    opposite: bool = False  # spin down feels the opposite flux
    centre: str = "plaquette"  # one of `CENTRES`


class _Strip(NamedTuple):
    left: float
    right: float
    y: float


def _between_halves(cell: UnitCell, shape: tuple[int, ...]) -> _Strip:
    """From the middle of the left half to that of the right half, whatever bonds cross there."""
    x, y = ((np.array(shape) - 1) / 2 + np.mean(cell.orbitals, axis=0))[:PLANE]
    return _Strip(x - shape[0] / 4, x + shape[0] / 4, y)


@functools.lru_cache(8)
def _clearest_places(segments: frozenset[_Segment]) -> ndarray:
    """[place, axis]: the points of one cell that lie farthest from all bonds."""
    points = np.indices((_GRID,) * PLANE).reshape(PLANE, -1).T / _GRID
    clearance = np.ones(len(points))
    for start, end in np.array(list(segments)):
        vector = end - start
        low = np.floor(-np.maximum(start, end)).astype(int)
        high = np.ceil(1 - np.minimum(start, end)).astype(int)
        for shift in itertools.product(*map(range, low, high + 1)):
            offsets = points - start - shift
            along = (offsets @ vector / (vector @ vector)).clip(0, 1)
            clearance = np.minimum(clearance, np.linalg.norm(offsets - np.outer(along, vector), axis=1))
    return points[clearance > clearance.max() - _ROUNDING]


def _between_plaquettes(cell: UnitCell, shape: tuple[int, ...]) -> _Strip:
    """Between two like plaquettes, the nearest to the middles of the halves. Bonds longer than a cell do not count."""
    places = np.array(cell.orbitals, float)
    ends = ((places[hop.a][:PLANE], (places[hop.b] + hop.step)[:PLANE]) for hop in cell.all_hops if hop.amplitude)
    short = ((tuple(start), tuple(end)) for start, end in ends if 0 < np.abs(end - start).max() < 1 + _ROUNDING)
    candidates = _clearest_places(frozenset(short))
    wanted = _between_halves(cell, shape)
    target = np.array([wanted.left, wanted.y])
    candidates = candidates + np.floor(target - candidates + 0.5 - _ROUNDING)
    distances = np.linalg.norm(candidates - target, axis=1)
    left, y = candidates[np.argmax(distances < distances.min() + _ROUNDING)]
    return _Strip(left, left + max(np.floor(wanted.right - left + 0.5 - _ROUNDING), 1), y)


CENTRES: dict[str, Callable[[UnitCell, tuple[int, ...]], _Strip]] = {
    "plaquette": _between_plaquettes,
    "halves": _between_halves,  # only stored runs have it
}


def _images(reach: float, length: int) -> ndarray:
    """The shifts to the periodic images, which keep A single-valued on a torus."""
    count = int(reach / length) + 2
    return length * np.arange(-count, count + 1)


def _within(strip: _Strip, width: float, nx: int, x: ndarray) -> ndarray:
    """The factor of A_y that depends on x: 1 between the two fluxes, and 0 beyond them."""
    x = x % nx
    total = np.zeros(x.shape)
    for shift in _images(_TAIL * width, nx):
        total += ndtr((x + shift - strip.left) / width) - ndtr((x + shift - strip.right) / width)
    return total


def _along_bonds(strip: _Strip, width: float, shape: tuple[int, ...], start: ndarray, end: ndarray) -> ndarray:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    points = start[:, None] + (end - start)[:, None] * (nodes[:, None] + 1) / 2
    height = (points[..., 1] - strip.y) % shape[1]
    profile = np.zeros(height.shape)
    for shift in _images(_TAIL * width, shape[1]):
        profile += np.exp(-0.5 * ((height + shift) / width) ** 2) / (width * np.sqrt(2 * np.pi))
    return (_within(strip, width, shape[0], points[..., 0]) * profile) @ (weights / 2) * (end - start)[:, 1]


def _across_strip(strip: _Strip, width: float, shape: tuple[int, ...], start: ndarray, end: ndarray) -> ndarray:
    """The same integral for a thin flux, over the heights above the strip in units of its width."""
    nodes, weights = np.polynomial.legendre.leggauss(_THIN_NODES)
    total = np.zeros(len(start))
    heights = np.array([start[:, 1], end[:, 1]]) - strip.y
    for shift in _images(np.abs(heights).max(initial=0), shape[1]):
        first, last = ((heights + shift) / width).clip(-_TAIL, _TAIL)
        crossing = first != last
        scaled = first[crossing, None] + np.outer((last - first)[crossing], (nodes + 1) / 2)
        vector = (end - start)[crossing]
        climbed = width * scaled - (heights[0, crossing, None] + shift)
        x = start[crossing, :1] + climbed * vector[:, :1] / vector[:, 1:2]
        mean = np.average(_within(strip, width, shape[0], x), axis=1, weights=weights * np.exp(-(scaled**2) / 2))
        total[crossing] += mean * (ndtr(last) - ndtr(first)).round(14)[crossing]
    return total


def peierls_phase(flux: Flux, cell: UnitCell, shape: tuple[int, ...], start: ndarray, end: ndarray) -> ndarray:
    """The integral of A along each bond, from its ends [bond, axis]."""
    if flux.strength == 0:
        return np.zeros(len(start))
    integral = _across_strip if flux.width < _THIN else _along_bonds
    strip = CENTRES[flux.centre](cell, shape)
    return np.pi * flux.strength * integral(strip, max(flux.width, _THINNEST), shape, start, end)
