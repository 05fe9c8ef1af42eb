"""The table of trial states. Each entry gives H_T for both spins, with rho_T = exp(-beta_trial (H_T - mu N)).

A mean field takes long to find, so its entry only says what is to be solved.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from .directions import PLANE
from .lattices import Lattice
from .levels import free_levels, is_closed_shell, levels_of
from .mean_field import Filling, MeanFieldTask, Wave, orders_to_try, usual_trial_u, waves_to_try
from .table_entry import TableEntry

__all__ = ["TRIALS", "Trial", "is_closed_shell", "levels_of"]


def _with_fields(lattice: Lattice, spin: ndarray, charge: ndarray | float = 0.0) -> ndarray:
    return lattice.with_potential(-np.stack([charge + spin, charge - spin]))


def _free(lattice: Lattice, _: Filling) -> ndarray:
    """K itself."""
    return lattice.hopping


def _neel(lattice: Lattice, _: Filling, *, trial_spin: float) -> ndarray:
    """K with a field that has opposite signs on the two sublattices."""
    return _with_fields(lattice, trial_spin * lattice.stagger)


def _stripe(
    lattice: Lattice, _: Filling, *, trial_spin: float, trial_charge: float, trial_qx: float, trial_qy: float,
    trial_phase: float,
) -> ndarray:  # fmt: skip
    """K - s trial_spin cos(a) - trial_charge cos(2 a) for spin s = +1, -1, with a = pi (Q.R + trial_phase).

    Along z the spins alternate, so that the domain walls are planes.
    """
    wave = trial_qx, trial_qy, *[1] * (len(lattice.shape) - PLANE)
    angle = np.pi * lattice.cells @ wave + np.pi * trial_phase
    first_sites = np.unique_all(lattice.orbital).indices
    in_cell = lattice.stagger[first_sites][lattice.orbital]
    return _with_fields(lattice, trial_spin * (np.cos(angle) * in_cell), trial_charge * np.cos(2 * angle))


def _mean_field(
    lattice: Lattice, filling: Filling, *, trial_u: float | None, trial_qx: float | None, trial_qy: float,
    trial_phase: float, trial_order: str,
) -> MeanFieldTask:  # fmt: skip
    """The Hartree-Fock state that grows from the given wave or, without `trial_qx`, the lowest of several."""
    if trial_qx is None:
        waves = waves_to_try(lattice, filling, trial_order)
    else:
        waves = [Wave(trial_qx, trial_qy, trial_phase, order) for order in orders_to_try(lattice, trial_order)]
    u = usual_trial_u(lattice, filling.u) if trial_u is None else trial_u
    return MeanFieldTask(filling._replace(u=u), waves)


def _custom(lattice: Lattice, _: Filling, *, trial_matrix: ndarray) -> ndarray:
    """One matrix for both spins, or one for each."""
    matrix = np.broadcast_to(trial_matrix, lattice.hopping.shape)
    return (matrix + matrix.conj().swapaxes(1, 2)) / 2


def _automatic(lattice: Lattice, filling: Filling) -> ndarray | MeanFieldTask:
    """Where no optimisation chooses the trial state: K at a closed shell, and the mean field otherwise."""
    if is_closed_shell(free_levels(lattice), filling.electrons):
        return lattice.hopping
    return _mean_field(lattice, filling, trial_u=None, trial_qx=None, trial_qy=1.0, trial_phase=0.0, trial_order="auto")


@dataclass(frozen=True)
class TrialKind(TableEntry):
    adjustable: tuple[str, ...] = ()  # the settings that the variational method optimises
    closes_shells: bool = False  # its ground state is unique at any filling
    self_consistent: bool = False  # it is grown from a wave, and finding it takes many diagonalisations
    searched: bool = False  # the variational method replaces it with the best trial state that it finds
    defaults: tuple[tuple[str, Any], ...] = ()  # of its settings, where they differ from the usual ones


TRIALS = {
    "free": TrialKind("Free electrons", _free),
    "stripe": TrialKind("Stripe", _stripe, adjustable=("trial_spin", "trial_charge")),
    "neel": TrialKind("Néel", _neel, adjustable=("trial_spin",)),
    "mean_field": TrialKind(
        "Mean field", _mean_field, adjustable=("trial_u",), closes_shells=True, self_consistent=True,
        defaults=(("trial_qx", None),),
    ),
    "custom": TrialKind("Own matrix", _custom, "trial_matrix"),
    "auto": TrialKind("Automatic", _automatic, closes_shells=True, searched=True),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Trial:
    kind: TrialKind
    settings: Mapping[str, Any]
    time: float  # beta_trial: 0 if there is no trial state, and infinite for a Slater determinant
    potential: ndarray | None = None  # [spin, column]: of its mean field, once that has been solved
