"""Checks on the shapes and contents of the parameters that are arrays."""

import numpy as np
from numpy import ndarray

from .._errors import ParameterError

MAX_SITES = 2048
MAX_CELLS = 4096  # of a custom lattice's bounding box
MAX_LAYERS = 1000


def _shape(array: ndarray) -> str:
    return " x ".join(map(str, array.shape)) or "one number"


def check_matrices(name: str, given: ndarray) -> None:
    """One Hermitian matrix, or one for each spin."""
    if given.ndim == 3 and len(given) != 2:
        raise ParameterError(name, f"{name} must be one matrix, or two: up and down.")
    for matrix in given if given.ndim == 3 else [given]:
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            message = f"{name} is not square: it is {_shape(matrix)}. Give a row and a column per site."
            raise ParameterError(name, message)
        mismatch = np.abs(matrix - matrix.conj().T)
        if mismatch.max() > 1e-9 * max(1, np.abs(matrix).max()):
            i, j = np.unravel_index(mismatch.argmax(), mismatch.shape)
            entries = f"entry [{i}, {j}] is {matrix[i, j]:g} and [{j}, {i}] is {matrix[j, i]:g}"
            raise ParameterError(name, f"{name} is not Hermitian: {entries}. Make them complex conjugates.")
        if np.abs(matrix).max() > 1000:
            raise ParameterError(name, f"{name} has entries above 1000. Give it in units of the hopping.")


def check_positions(positions: ndarray, sites: int) -> None:
    if positions.shape != (sites, 2) or np.iscomplexobj(positions):
        message = f"positions has shape {positions.shape}. Give a real (x, y) for each of the {sites} sites."
        raise ParameterError("positions", message)
    if np.abs(positions).max() > 1e6 or np.prod(np.ptp(positions, axis=0) + 1) > MAX_CELLS:
        raise ParameterError("positions", f"positions span over {MAX_CELLS} cells. Give them in unit cells.")


def check_orbitals(orbitals: ndarray) -> None:
    if orbitals.ndim != 2 or orbitals.shape[1] != 2 or np.iscomplexobj(orbitals):
        raise ParameterError("orbitals", f"orbitals is {_shape(orbitals)}. Give a real row (x, y) for each orbital.")
    if np.abs(orbitals).max() > 100:
        raise ParameterError("orbitals", "orbitals lie far outside their cell. Give them in units of the cell.")


def check_bonds(bonds: ndarray, orbitals: ndarray | None) -> None:
    if bonds.ndim != 2 or bonds.shape[1] != 5:
        raise ParameterError("bonds", f"bonds is {_shape(bonds)}. Give rows (a, b, dx, dy, amplitude).")
    indices, amplitudes = bonds[:, :4], bonds[:, 4]
    ends, count = indices[:, :2].real, MAX_SITES if orbitals is None else len(orbitals)
    on_site = (ends[:, 0] == ends[:, 1]) & ~indices[:, 2:].any(axis=1)
    faults = {
        "must begin with four whole numbers: a, b, dx and dy": (indices != indices.real.round()).any(axis=1),
        f"must join orbitals numbered from 0 to {count - 1}": ((ends < 0) | (ends >= count)).any(axis=1),
        f"must reach no further than {MAX_SITES} cells": (np.abs(indices[:, 2:]) > MAX_SITES).any(axis=1),
        "has an amplitude above 1000. Give it in units of the hopping": np.abs(amplitudes) > 1000,
        "is an on-site energy, which must be real": on_site & (np.abs(amplitudes.imag) > 1e-9),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise ParameterError("bonds", f"Row {rows.argmax()} of bonds (counted from 0) {fault}.")


def repeated_bond(bonds: ndarray) -> tuple[int, int] | None:
    """Two rows that name the same bond, in either direction."""
    seen: dict[tuple[int, ...], int] = {}
    for row, (a, b, dx, dy) in enumerate(bonds[:, :4].real.astype(int).tolist()):
        first = seen.setdefault(min((a, b, dx, dy), (b, a, -dx, -dy)), row)
        if first != row:
            return first, row
    return None


def check_u_scale(scale: ndarray, orbitals: int, sites: int) -> None:
    if scale.ndim != 1 or len(scale) not in (1, orbitals, sites):
        each = f"of the {orbitals} orbitals, or for each " * (orbitals not in (1, sites))
        message = f"u_scale has {_shape(scale)} entries. Give one for each {each}of the {sites} sites."
        raise ParameterError("u_scale", message)
    if np.iscomplexobj(scale) or (scale < 0).any() or (scale > 100).any():
        raise ParameterError(
            "u_scale", "u_scale must be real, from 0 to 100. U alone sets the sign of the interaction."
        )


def check_ramp_table(table: ndarray) -> None:
    pairs = table.ndim == 2 and table.shape[1] == 2
    if np.iscomplexobj(table) or not (pairs or table.ndim == 1) or len(table) < 2:
        message = "ramp_table needs two or more real values of u / u_max, or rows of (x, u / u_max)."
        raise ParameterError("ramp_table", message)
    if pairs and (table[0, 0] != 0 or table[-1, 0] != 1 or (np.diff(table[:, 0]) <= 0).any()):
        raise ParameterError("ramp_table", "ramp_table's first column must rise from 0 to 1. Sort and scale it.")
    if (table < 0).any():
        raise ParameterError("ramp_table", "ramp_table has a negative value. U alone sets the sign of u.")


def check_steps(steps: ndarray, layers: int | None) -> None:
    if steps.ndim != 2 or steps.shape[1] != 2 or np.iscomplexobj(steps):
        raise ParameterError("steps", f"steps is {_shape(steps)}. Give real rows (h, t), from the trial outwards.")
    if len(steps) > MAX_LAYERS + 1:
        raise ParameterError("steps", f"steps has {len(steps)} rows, past the limit of {MAX_LAYERS} layers.")
    if (steps < 0).any():
        raise ParameterError("steps", "steps has a negative entry. Every h and t must be 0 or more.")
    if steps[-1, 1] != 0:
        raise ParameterError("steps", "The last row of steps must have t = 0. Add a row (0, 0) to end on a t.")
    if layers not in (None, found := int((steps[:, 1] > 0).sum())):
        raise ParameterError("layers", f"steps has {found} layers, not {layers}. Leave layers out.")
