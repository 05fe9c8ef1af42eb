"""The ground-state energy of free electrons at any twist. Its shells are most of what a twist changes in a metal."""

import itertools

import numpy as np
from numpy import ndarray

from ..._model.geometry import BOUNDARIES
from ..._model.model import Model

_ENTRIES_AT_ONCE = 2**20  # of the Bloch Hamiltonians


def _waves(model: Model, twists: ndarray) -> ndarray:
    """[twist, k, axis] in units of pi. An open direction has the standing waves of a chain."""
    geometry = model.geometry
    cells = np.array(list(itertools.product(*map(range, geometry.shape))))
    angles = np.tile([BOUNDARIES[boundary].angle for boundary in geometry.boundaries], (len(twists), 1))
    angles[:, np.array(geometry.wraps)] += twists
    lengths = np.array(geometry.shape)
    return np.where(geometry.wraps, (2 * cells + angles[:, None]) / lengths, (cells + 1) / (lengths + 1))


def free_energies(model: Model, twists: ndarray) -> ndarray:
    """Per site, for the model's numbers of electrons. `twists` is [twist, direction that wraps] in units of pi.

    Only the unit cell enters, and no potential or flux. That is enough for a control variate, which need not be exact.
    """
    orbitals = len(model.geometry.cell.orbitals)  # type: ignore[union-attr]
    batches = np.array_split(twists, min(len(twists), 1 + len(twists) * model.sites * orbitals // _ENTRIES_AT_ONCE))
    return np.concatenate([_filled(model, _waves(model, batch)) for batch in batches]) / model.sites


def _filled(model: Model, waves: ndarray) -> ndarray:
    total = np.zeros(len(waves))
    for spin, electrons in enumerate(model.electrons):
        matrices = model.geometry.bloch_hamiltonian(waves, spin)
        levels = matrices.real if matrices.shape[-1] == 1 else np.linalg.eigvalsh(matrices)
        total += np.sort(levels.reshape(len(waves), -1))[:, :electrons].sum(axis=1)
    return total
