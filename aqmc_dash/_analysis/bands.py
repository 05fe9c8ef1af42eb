"""The free bands and their filling. Wave vectors are in units of pi, along the lattice vectors."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._model.directions import AXES, PLANE
from .._model.levels import degeneracy
from .._parameters import Parameters, model_of

Corner = tuple[str, tuple[float, ...]]
# The usual paths, by the number of axes along which the lattice extends.
_SQUARE: list[Corner] = [("Γ", (0, 0)), ("X", (1, 0)), ("M", (1, 1)), ("Γ", (0, 0))]
_CUBIC: list[Corner] = [*((name, (*place, 0)) for name, place in _SQUARE), ("R", (1, 1, 1)), ("X", (1, 0, 0))]
# For lattice vectors at 60 and at 120 degrees: what a third of a turn does to a wave vector, and where K lies.
_HEXAGONAL = ((((-1, 1), (-1, 0)), (4 / 3, 2 / 3)), (((0, 1), (-1, -1)), (2 / 3, 2 / 3)))
_GENERAL_WAVES = np.array([(0.31, 0.17, 0.53), (0.83, -0.41, 0.11), (-0.23, 0.67, -0.79)])
_SAME_BANDS = 0.01  # of the bandwidth; files hold rounded amplitudes
_TOUCHING = 1e-6  # in units of the model's scale of energy
_ROUNDING = 1e-6  # of a number of electrons


def plain_path(shape: Sequence[int]) -> list[Corner]:
    """The usual path for a chain, a square or a cube with so many cells along each axis."""
    extended = [axis for axis, length in enumerate(shape) if length > 1] or [0]
    line: list[Corner] = [("Γ", (0,)), (AXES[extended[0]].upper(), (1,))]
    units = np.eye(len(shape))[extended]
    return [(name, tuple((place @ units).tolist())) for name, place in (line, _SQUARE, _CUBIC)[len(extended) - 1]]


def path_corners(p: Parameters) -> list[Corner]:
    """The usual path through the Brillouin zone.

    A unit cell of one's own does not say at what angle its vectors stand, so the symmetry of the bands decides.
    """
    geometry = model_of(p).geometry
    further = geometry.shape[PLANE:]
    waves = _GENERAL_WAVES[:, : geometry.axes]
    bands = np.linalg.eigvalsh(geometry.bloch_hamiltonian(waves))
    for turn, corner in _HEXAGONAL if min(geometry.shape[:PLANE]) > 1 else ():
        turned = np.c_[waves[:, :PLANE] @ np.transpose(turn), waves[:, PLANE:]]
        moved = np.linalg.eigvalsh(geometry.bloch_hamiltonian(turned)) - bands
        if np.abs(moved).max() < _SAME_BANDS * np.ptp(bands, axis=0).max():
            in_plane = {"Γ": (0, 0), "M": (1, 0), "K": corner}
            path: list[Corner] = [(name, (*in_plane[name], *[0] * len(further))) for name in "ΓMKΓ"]
            return [*path, ("A", (0, 0, 1))] if max(further, default=1) > 1 else path
    return plain_path(geometry.shape)


def band_path(p: Parameters, steps: int = 40, spin: int = 0) -> tuple[list[str], ndarray]:
    """The corners' names, and the energies [point, band] along the path, with so many steps on each leg."""
    names, corners = zip(*path_corners(p), strict=True)
    legs = [np.linspace(start, end, steps, endpoint=False) for start, end in itertools.pairwise(corners)]
    waves = np.concatenate([*legs, corners[-1:]])
    return list(names), np.linalg.eigvalsh(model_of(p).geometry.bloch_hamiltonian(waves, spin))


def chern_number(p: Parameters, steps: int = 24) -> int | None:
    """Of the lowest band, by the link method; None where that band is alone or touches the next."""
    waves = np.stack(np.meshgrid(*[2 * np.arange(steps) / steps] * 2, indexing="ij"), axis=-1)
    levels, states = np.linalg.eigh(model_of(p).geometry.bloch_hamiltonian(waves))
    if levels.shape[-1] < 2 or (levels[..., 1] - levels[..., 0]).min() < _TOUCHING * model_of(p).energy_scale:
        return None
    x, y = ((states[..., 0].conj() * np.roll(states[..., 0], -1, axis)).sum(axis=-1) for axis in (0, 1))
    return round(np.angle(x * np.roll(y, -1, 0) * (np.roll(x, -1, 1) * y).conj()).sum() / (2 * np.pi))


class FreeFilling(NamedTuple):
    """The free ground state of the finite lattice."""

    levels: ndarray  # [spin, level]
    filled: ndarray  # [spin, level]: the occupation
    fermi: float  # the highest level that holds an electron
    open_shell: bool


def _occupations(levels: ndarray, electrons: float) -> ndarray:
    """Fill from the bottom. The levels of the last shell share what is left."""
    highest = np.sort(levels, axis=None)[np.clip(int(np.ceil(electrons - _ROUNDING)) - 1, 0, levels.size - 1)]
    shell = np.abs(levels - highest) <= degeneracy(levels)
    below = (levels < highest) & ~shell
    return np.where(shell, (electrons - below.sum()) / shell.sum(), below)


def filling(p: Parameters) -> FreeFilling:
    """A Slater trial fixes the number of each spin. Otherwise the spins share one Fermi level."""
    model = model_of(p)
    levels = model.free_levels
    if model.slater:
        filled = np.array([_occupations(*spin) for spin in zip(levels, model.electrons, strict=True)])
    elif p.mu is None:
        filled = _occupations(levels, p.density * model.sites)
    else:
        filled = _occupations(levels, (levels < p.mu + degeneracy(levels)).sum())
    occupied = filled > _ROUNDING
    fermi = levels[occupied].max(initial=levels.min())
    return FreeFilling(levels, filled, float(fermi), bool((filled[occupied] < 1 - _ROUNDING).any()))
