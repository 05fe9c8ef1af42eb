"""A result's variables by their definitions, pair by pair, from the matrices [i, j] of the correlations."""

import itertools

import numpy as np

TRANSFORMS = {
    "spin_structure": "spin_zz",
    "spin_xx_structure": "spin_xx",
    "charge_structure": "density_density",
    "n_k": "green",
    "n_k_down": "green_down",
}


def partners(lattice, step, a, b):
    """(i, j, boundary phase) for every site i of orbital a that has a site j of orbital b so many cells away."""
    for i in np.flatnonzero(lattice.orbital == a):
        windings, cell = np.divmod(lattice.cells[i] + step, lattice.shape)
        if not (windings * ~np.array(lattice.wraps)).any():
            for j in np.flatnonzero((lattice.cells == cell).all(axis=1) & (lattice.orbital == b)):
                yield i, j, np.exp(1j * windings @ lattice.angles)


def neighbours(lattice):
    """Each site's next neighbour of the same orbital along x and along y, or None."""
    orbitals = np.unique(lattice.orbital)
    units = np.eye(len(lattice.shape), dtype=int)[:2]
    steps = ({i: j for a in orbitals for i, j, _ in partners(lattice, step, a, a)} for step in units)
    return [[step.get(i) for i in range(lattice.sites)] for step in steps]


def _in_space(result, lattice, name, matrix, orbital_pairs):
    charge = 1 if name.startswith("green") else 2 if name.startswith("pair") else 0
    by_axis = [result[dim].values for dim in ("dx", "dy", "dz") if dim in result.dims]
    plane = np.full(tuple(map(len, by_axis)), np.nan, complex)
    for at, step in zip(np.ndindex(plane.shape), itertools.product(*by_axis), strict=True):
        found = [matrix[i, j] * w**charge for ab in orbital_pairs for i, j, w in partners(lattice, step, *ab)]
        if np.isfinite(found).any():
            plane[at] = np.nanmean(found)
    return plane.real


def over_all_pairs(result, matrices, places, stagger):
    """The structure factors and momentum distributions that the result has, and the total spin."""
    expected, sites = {}, len(places)
    for name, source in TRANSFORMS.items():
        if name in result:
            waves = np.stack(np.meshgrid(*(result[dim].values for dim in result[name].dims), indexing="ij"), axis=-1)
            phases = np.exp(1j * np.pi * waves @ places.T)
            expected[name] = np.einsum("...i,ij,...j->...", phases, matrices[source], phases.conj()).real / sites
        if f"staggered_{name}" in result:
            expected[f"staggered_{name}"] = (stagger @ matrices[source] @ stagger).real / sites
    expected["total_spin_squared"] = (matrices["spin_zz"] + 2 * matrices["spin_xx"]).sum().real
    return expected


def by_definition(result, lattice, matrices, places=None):
    """Every variable of the result that follows from these matrices. The result gives only names and labels."""
    orbitals = np.unique(lattice.orbital)
    expected = over_all_pairs(result, matrices, lattice.places if places is None else places, lattice.stagger)
    for name, matrix in matrices.items():
        if name in result:
            expected[name] = _in_space(result, lattice, name, matrix, [(a, a) for a in orbitals])
        if f"{name}_ab" in result:
            expected[f"{name}_ab"] = _in_space(result, lattice, name, matrix, [(0, 1)])
        if f"{name}_by_orbital" in result:
            planes = [[_in_space(result, lattice, name, matrix, [(a, b)]) for b in orbitals] for a in orbitals]
            expected[f"{name}_by_orbital"] = np.array(planes)
    return expected
