"""Checks that involve more than one parameter, and remarks on settings that are legal but surprising."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy import ndarray

from .._errors import ParameterError
from .._model.lattices import UNIT_CELLS, build_lattice, site_count, wraps
from .._model.schedule import ramp
from .._model.trial import closed_shells, electrons_per_spin, trial_levels

if TYPE_CHECKING:
    from .declarations import Parameters

MAX_SITES = 2048
MAX_SLICES = 20_000
MAX_CELLS = 4096  # of a custom lattice's bounding box

# Parameters that mean something only for some values of another: name -> (that other, its values).
BELONGS_TO = {
    **dict.fromkeys(("t_x", "t_y", "t_prime"), ("lattice", ("square", "bilayer"))),
    "t_perp": ("lattice", ("bilayer",)),
    **dict.fromkeys(("t2", "edge"), ("lattice", ("pi_flux",))),
    **dict.fromkeys(("hopping", "positions"), ("lattice", ("custom",))),
    **dict.fromkeys(("boundary_x", "boundary_y", "twist_x", "twist_y", "flux"), ("lattice", tuple(UNIT_CELLS))),
    "ramp_power": ("ramp", ("power",)),
    "ramp_table": ("ramp", ("table",)),
    "trial_spin": ("trial", ("stripe", "neel")),
    **dict.fromkeys(("trial_charge", "trial_qx", "trial_qy"), ("trial", ("stripe",))),
    "trial_matrix": ("trial", ("custom",)),
}


def check_consistency(p: Parameters) -> None:
    changed = p._changed()
    for name, (owner, values) in BELONGS_TO.items():
        applies = getattr(p, owner) in values
        if name in changed and not applies:
            where = " or ".join(map(repr, values))
            raise ParameterError(name, f"{name} belongs to {owner} {where}. Leave it out, or change {owner}.")
        if applies and name in ("hopping", "ramp_table", "trial_matrix") and name not in changed:
            raise ParameterError(name, f"{owner}={values[0]!r} needs {name}. Give it, or change {owner}.")
    if p.lattice == "custom":
        _check_custom_lattice(p)
    sites = site_count(p)
    if sites > MAX_SITES:
        name = "hopping" if p.lattice == "custom" else "nx"
        raise ParameterError(name, f"{sites} sites are past the limit of {MAX_SITES}. Use a smaller lattice.")
    if p.beta > MAX_SLICES * p.dtau:
        message = f"beta / dtau is past the limit of {MAX_SLICES} slices. Raise dtau or lower beta."
        raise ParameterError("dtau", message)
    if p.beta < 1e-6:
        raise ParameterError("beta", f"beta must be at least 1e-6, not {p.beta:g}. Raise it.")
    for axis, wrapped in zip("xy", wraps(p), strict=True):
        if f"twist_{axis}" in changed and not wrapped:
            message = f"twist_{axis} needs bonds across that boundary. Use a periodic n{axis} of 3 or more."
            raise ParameterError(f"twist_{axis}", message)
    if p.ramp == "table":
        _check_ramp_table(p.ramp_table)
    if p.trial == "custom":
        if p.trial_matrix.ndim == 3 and len(p.trial_matrix) != 2:
            raise ParameterError("trial_matrix", "trial_matrix must be one matrix, or two: up and down.")
        for matrix in p.trial_matrix if p.trial_matrix.ndim == 3 else [p.trial_matrix]:
            _check_hermitian("trial_matrix", matrix)
            if len(matrix) != sites:
                message = f"trial_matrix has {len(matrix)} rows for {sites} sites. Give one row per site."
                raise ParameterError("trial_matrix", message)
    if p._slater:
        _check_slater(p, sites)


def _check_hermitian(name: str, matrix: ndarray) -> None:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        shape = " x ".join(map(str, matrix.shape)) or "one number"
        raise ParameterError(name, f"{name} is not square: it is {shape}. Give a row and a column per site.")
    mismatch = np.abs(matrix - matrix.conj().T)
    if mismatch.max() > 1e-9 * max(1, np.abs(matrix).max()):
        i, j = np.unravel_index(mismatch.argmax(), mismatch.shape)
        entries = f"entry [{i}, {j}] is {matrix[i, j]:g} and [{j}, {i}] is {matrix[j, i]:g}"
        raise ParameterError(name, f"{name} is not Hermitian: {entries}. Make them complex conjugates.")
    if np.abs(matrix).max() > 1000:
        raise ParameterError(name, f"{name} has entries above 1000. Give it in units of the hopping.")


def _check_custom_lattice(p: Parameters) -> None:
    _check_hermitian("hopping", p.hopping)
    if p.positions is None:
        return
    if p.positions.shape != (len(p.hopping), 2) or np.iscomplexobj(p.positions):
        message = f"positions has shape {p.positions.shape}. Give a real (x, y) for each of the {len(p.hopping)} sites."
        raise ParameterError("positions", message)
    if np.abs(p.positions).max() > 1e6 or np.prod(np.ptp(p.positions, axis=0) + 1) > MAX_CELLS:
        raise ParameterError("positions", f"positions span over {MAX_CELLS} cells. Give them in unit cells.")


def _check_ramp_table(table: ndarray) -> None:
    pairs = table.ndim == 2 and table.shape[1] == 2
    if np.iscomplexobj(table) or not (pairs or table.ndim == 1) or len(table) < 2:
        message = "ramp_table needs two or more real values of u / u_max, or rows of (x, u / u_max)."
        raise ParameterError("ramp_table", message)
    if pairs and (table[0, 0] != 0 or table[-1, 0] != 1 or (np.diff(table[:, 0]) <= 0).any()):
        raise ParameterError("ramp_table", "ramp_table's first column must rise from 0 to 1. Sort and scale it.")
    if (table < 0).any():
        raise ParameterError("ramp_table", "ramp_table has a negative value. U alone sets the sign of u.")


def _check_slater(p: Parameters, sites: int) -> None:
    if p.mu is not None:
        raise ParameterError("mu", "beta_trial=inf fixes the particle number, so mu does nothing. Give density.")
    electrons, shells = electrons_per_spin(p, sites), closed_shells(trial_levels(p, build_lattice(p)))
    whole = abs(p.density * sites / 2 - electrons) < 1e-3
    if whole and electrons in shells:
        return
    wanted = p.density * sites / 2
    nearest = [*shells[shells < wanted][-1:], *shells[(shells > wanted) & (shells < sites)][:1]]
    offer = " or ".join(f"{2 * count / sites:.6g}" for count in nearest if count < sites)
    cause = "an open shell, which has no unique ground state" if whole else "not a whole number"
    raise ParameterError(
        "beta_trial",
        f"beta_trial=inf needs a closed shell, but {wanted:g} electrons per spin is {cause}. Use "
        + (f"the nearest closed shell (density {offer}), " if offer else "")
        + "a twist or an antiperiodic boundary, or a finite beta_trial.",
    )


def remarks(p: Parameters) -> list[str]:
    found = [
        f"With n{axis} = 2 there is one bond along {axis} between two sites; some codes double it."
        for axis in "xy"
        if getattr(p, f"n{axis}") == 2 and getattr(p, f"boundary_{axis}") != "open" and p.lattice != "custom"
    ]
    last = ramp(p)[-1]
    if abs(last) < abs(p.U) * (1 - 1e-9):
        found.append(f"The ramp ends at u = {last:g}, short of U; the energy is still that of U = {p.U:g}.")
    if (
        p.lattice == "pi_flux"
        and wraps(p) == (True, False)
        and p.boundary_x == "periodic"
        and p.ny > 1
        and not p.twist_x
    ):
        found.append("A periodic edge can have a level at zero energy, which hides its power law. Try antiperiodic.")
    if p.trial != "free" and p.method != "dqmc" and p.beta_trial == 0:
        found.append(f"The {p.trial} trial has no effect at beta_trial = 0.")
    return found
