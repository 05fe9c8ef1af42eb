"""Checks on the shapes and contents of the parameters that are arrays."""

import numpy as np
from numpy import ndarray

from .._errors import ParameterError, conflict
from .._model.directions import AXES, PLANE
from .._reading.size_limits import MAX_SITES
from .units import WIDEST_UNIT

MAX_CELLS = 4096  # of a custom lattice's bounding box
MAX_LAYERS = 1000
_ROUNDING = 1e-8  # of the largest entry; no more than this may spoil Hermiticity
_LONGEST_VECTOR = 1000  # in lattice constants; no slab has so much vacuum
_TOO_LARGE = f"above {WIDEST_UNIT:,.0f}. Give it in a larger unit"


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
        if mismatch.max() > _ROUNDING * np.abs(matrix).max():
            i, j = np.unravel_index(mismatch.argmax(), mismatch.shape)
            entries = f"entry [{i}, {j}] is {matrix[i, j]:g} and [{j}, {i}] is {matrix[j, i]:g}"
            raise ParameterError(name, f"{name} is not Hermitian: {entries}. Make them complex conjugates.")
        if np.abs(matrix).max() > WIDEST_UNIT:
            raise ParameterError(name, f"{name} has entries {_TOO_LARGE}.")


def check_positions(positions: ndarray, sites: int) -> None:
    if positions.shape not in ((sites, PLANE), (sites, len(AXES))) or np.iscomplexobj(positions):
        message = (
            f"positions has shape {positions.shape}. Give a real (x, y) or (x, y, z) for each of the {sites} sites."
        )
        raise conflict(message, "positions", "hopping")
    if np.abs(positions).max() > 1e6 or np.prod(np.ptp(positions, axis=0) + 1) > MAX_CELLS:
        raise ParameterError("positions", f"positions span over {MAX_CELLS} cells. Give them in unit cells.")


def check_orbitals(orbitals: ndarray, axes: int) -> None:
    if orbitals.ndim != 2 or not PLANE <= orbitals.shape[1] <= axes or np.iscomplexobj(orbitals):
        wanted = "Give a real row (x, y) for each orbital, or (x, y, z) together with nz"
        raise conflict(f"orbitals is {_shape(orbitals)}. {wanted}.", "orbitals", "nz")
    if np.abs(orbitals).max() > 100:
        raise ParameterError("orbitals", "orbitals lie far outside their cell. Give them in units of the cell.")


def check_cell_vectors(vectors: ndarray, axes: int) -> None:
    if vectors.shape not in ((PLANE, PLANE), (axes, axes)) or np.iscomplexobj(vectors):
        wanted = "Give two real rows (x, y), or three rows (x, y, z) together with nz"
        raise conflict(f"cell_vectors is {_shape(vectors)}. {wanted}.", "cell_vectors", "nz")
    if np.abs(vectors).max() > _LONGEST_VECTOR or np.linalg.svdvals(vectors).min() < 1 / _LONGEST_VECTOR:
        message = "cell_vectors must be independent, and of the order of 1. Give them in units of the lattice constant."
        raise ParameterError("cell_vectors", message)


def check_bonds(bonds: ndarray, orbitals: ndarray | None, axes: int) -> None:
    """One list of bonds, or one for each spin."""
    if bonds.ndim < 2 or bonds.shape[:-2] not in ((), (2,)) or not PLANE <= bonds.shape[-1] - 3 <= axes:
        wanted = "Give rows (a, b, dx, dy, amplitude), or (a, b, dx, dy, dz, amplitude) together with nz"
        raise conflict(f"bonds is {_shape(bonds)}. {wanted}.", "bonds", "nz")
    if bonds.ndim == 2:
        _check_rows(bonds, orbitals, "bonds")
        return
    for rows, spin in zip(bonds, ("up", "down"), strict=True):
        _check_rows(rows, orbitals, f"bonds for spin {spin}")


def _check_rows(bonds: ndarray, orbitals: ndarray | None, called: str) -> None:
    indices = bonds[:, :-1]
    a, b = ends = indices[:, :2].real.T
    steps = indices[:, 2:]
    amplitudes = bonds[:, -1]
    count = MAX_SITES if orbitals is None else len(orbitals)
    on_site = (a == b) & ~steps.any(axis=1)
    is_complex = np.abs(amplitudes.imag) > _ROUNDING * np.abs(amplitudes).max()
    outside = f"must join orbitals numbered from 0 to {count - 1}"
    whole = "four whole numbers: a, b, dx and dy" if steps.shape[1] == PLANE else "five whole numbers, from a to dz"
    faults = {
        f"must begin with {whole}": (indices != indices.real.round()).any(axis=1),
        outside: ((ends < 0) | (ends >= count)).any(axis=0),
        f"must reach no further than {MAX_SITES} cells": (np.abs(steps) > MAX_SITES).any(axis=1),
        f"has an amplitude {_TOO_LARGE}": np.abs(amplitudes) > WIDEST_UNIT,
        "is an on-site energy, which must be real": on_site & is_complex,
    }
    for fault, rows in faults.items():
        if rows.any():
            others = ["orbitals"] if fault == outside and orbitals is not None else []
            raise conflict(f"Row {rows.argmax()} of {called} (counted from 0) {fault}.", "bonds", *others)


def repeated_bond(bonds: ndarray) -> tuple[int, int] | None:
    """Two rows that name the same bond for the same spin, in either direction."""
    for rows in bonds if bonds.ndim == 3 else [bonds]:
        seen: dict[tuple[int, ...], int] = {}
        for row, (*ends, amplitude) in enumerate(rows.tolist()):
            if amplitude:
                a, b, *step = (int(index.real) for index in ends)
                first = seen.setdefault(min((a, b, *step), (b, a, *(-length for length in step))), row)
                if first != row:
                    return first, row
    return None


def check_u_scale(scale: ndarray, orbitals: int, sites: int, sizes: tuple[str, ...]) -> None:
    """`sizes` are the parameters that decide the numbers of orbitals and sites."""
    if scale.ndim != 1 or len(scale) not in (1, orbitals, sites):
        each = f"each of the {sites} sites"
        if orbitals not in (1, sites):
            each = f"each of the {orbitals} orbitals, or for {each}"
        raise conflict(f"u_scale has {_shape(scale)} entries. Give one for {each}.", "u_scale", *sizes)
    if np.iscomplexobj(scale) or (scale < 0).any() or (scale > 100).any():
        raise ParameterError(
            "u_scale", "u_scale must be real, from 0 to 100. U alone sets the sign of the interaction."
        )


def check_potential(potential: ndarray, sites: int, largest: float, sizes: tuple[str, ...]) -> None:
    if potential.shape not in ((sites,), (2, sites)):
        wanted = f"Give one row with a value for each of the {sites} sites, or one such row for each spin"
        raise conflict(f"potential has {_shape(potential)} entries. {wanted}.", "potential", *sizes)
    if np.iscomplexobj(potential) or np.abs(potential).max() > largest:
        raise ParameterError("potential", f"potential must be real, and no larger in size than {largest:g}.")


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
    found = int((steps[:, 1] > 0).sum())
    if layers not in (None, found):
        raise conflict(f"steps has {found} layers, not {layers}. Leave layers out.", "layers", "steps")
