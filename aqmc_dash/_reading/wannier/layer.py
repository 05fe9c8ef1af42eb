"""One layer of a three-dimensional model, or all of it.

The layers of a crystal need not be the planes R3 = 0. In the primitive cell of a body-centred crystal they are oblique,
and the orbitals of one layer may have been put into different cells. So the layer is found from the bonds.
"""

import itertools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._errors import FileError
from .terms import MatrixElements

ONE_LAYER = "one layer"
BEST_LAYER = "best layer"  # also where the plane R3 = 0 would do
_CLEARLY_BETTER = 0.95  # a simpler choice stands, unless another drops less than this share of what it would
_NOT_LAYERED = 0.5  # of the largest hopping within a layer
_STEEPEST = 12  # the largest Miller index
_AXES_TRIED = 200
_TERMS_AT_ONCE = 1024


class Crystal:
    """What stands in for a `Plane` where the whole model is kept."""

    def within(self, terms: MatrixElements) -> MatrixElements:
        return terms

    def vectors(self, cell: ndarray) -> ndarray:
        return cell

    def places(self, centres: ndarray, cell: ndarray) -> ndarray:
        """[orbital, vector], from Cartesian centres."""
        return np.asarray((centres @ np.linalg.inv(cell)).round(6) + 0.0)

    def __str__(self) -> str:
        return "the whole crystal"


class Plane(NamedTuple):
    basis: ndarray  # [vector, axis]: two lattice vectors that span a layer, and one that leads to the next
    heights: ndarray  # [orbital]: by how many of that third vector it must be moved to join the layer

    @property
    def is_plain(self) -> bool:
        """Whether it is simply R3 = 0."""
        return np.array_equal(self.basis, np.eye(3)) and not self.heights.any()

    def steps(self, terms: MatrixElements) -> ndarray:
        """[term, vector]: the bonds in this basis. The last step counts the layers that a bond crosses."""
        steps: ndarray = np.rint(terms.vectors @ np.linalg.inv(self.basis)).astype(int)
        steps[:, 2] -= self.heights[terms.b] - self.heights[terms.a]
        return steps

    def within(self, terms: MatrixElements) -> MatrixElements:
        """The model of one layer, with two components in each R."""
        steps = self.steps(terms)
        return terms._replace(keys=np.column_stack([terms.a, terms.b, steps[:, :2]])).where(steps[:, 2] == 0)

    def between(self, terms: MatrixElements) -> MatrixElements:
        return terms.where(self.steps(terms)[:, 2] != 0)

    def vectors(self, cell: ndarray) -> ndarray:
        """[vector, Cartesian axis]: the two that span the layer."""
        return np.asarray(self.basis[:2] @ cell)

    def places(self, centres: ndarray, cell: ndarray) -> ndarray:
        """[orbital, vector]: Cartesian centres, projected onto the layer."""
        vectors = self.basis @ cell
        moved = centres + np.outer(self.heights, vectors[2])
        places: ndarray = (moved @ np.linalg.pinv(vectors[:2])).round(6) + 0.0
        return places

    def __str__(self) -> str:
        normal = np.cross(*self.basis[:2])
        last = np.flatnonzero(normal)[-1]
        normal = normal * np.sign(normal[last])
        is_last = np.arange(3) == last
        equation = f"{_sum_of(normal * is_last, 'R')} = {_sum_of(-normal * ~is_last, 'R')}"
        x, y = (_sum_of(vector, "a") for vector in self.basis[:2])
        moved = ", ".join(map(str, np.flatnonzero(self.heights)[:8] + 1))
        borrowed = f", and with some functions ({moved}) taken from other cells" if moved else ""
        return f"the plane {equation}, with x along {x} and y along {y}{borrowed}"


def _sum_of(factors: ndarray, letter: str) -> str:
    """Such as R1 - 2 R2."""
    parts = [f"{factor} {letter}{axis}" for axis, factor in enumerate(factors.tolist(), 1) if factor]
    return " + ".join(parts).replace("+ -", "- ").replace(f"1 {letter}", letter) or "0"


def choose_plane(terms: MatrixElements, declared: Collection[str], name: str) -> tuple[Plane, list[str]]:
    """The plane that keeps the strongest bonds, and a note on what that drops."""
    plain = Plane(np.eye(3, dtype=int), np.zeros(terms.orbitals, int))
    lost = plain.between(terms).largest
    if not lost:
        return plain, []
    best = _strongest_plane(terms, name)
    inside = plain.within(terms)
    is_as_good = best.between(terms).largest > _CLEARLY_BETTER * lost and lost <= inside.largest_hopping
    keeps_only_stronger = inside.largest_hopping and (np.abs(inside.values[inside.is_hopping]) > lost).all()
    plane = plain if is_as_good or (keeps_only_stronger and BEST_LAYER not in declared) else best

    dropped = plane.between(terms).largest
    if not dropped:
        return plane, [f"All bonds of {name} lie in {plane}."]
    kept = plane.within(terms).largest_hopping
    between = "along z" if plane.is_plain else "between its layers"
    about = f"The layer is {plane}. Its own hopping is up to {kept:.3g}."
    if dropped > _NOT_LAYERED * kept:
        about += " So this crystal is not layered, and one layer is a poor model of it."
    if plane is plain and not is_as_good:
        about += f" Less is lost in {best}, which '# format: {BEST_LAYER}' chooses."
    if ONE_LAYER not in declared and BEST_LAYER not in declared:
        raise FileError(
            f"{name} has hopping {between}, of up to {dropped:.3g}, but the lattice is two-dimensional. To drop those "
            f"terms, add '# format: {ONE_LAYER}' as its first line. {about} To keep all terms, give nz, "
            "the number of cells along the third axis."
        )
    return plane, [f"The hopping {between} in {name}, of up to {dropped:.3g}, was dropped. {about}"]


def _strongest_plane(terms: MatrixElements, name: str) -> Plane:
    terms = terms.where(np.argsort(-np.abs(terms.values), kind="stable"))
    offsets, loops = _grow_layer(terms)
    basis = _basis(terms, loops, name)
    normal = np.cross(*basis[:2])
    plane = Plane(basis, offsets @ normal)
    # Orbitals that only the bonds between layers would join are left in their own cells.
    strong = _CLEARLY_BETTER * np.abs(terms.values) > plane.between(terms).largest
    offsets, _ = _grow_layer(terms.where(strong))
    simpler = Plane(basis, offsets @ normal)
    return simpler if simpler.between(terms).largest <= simpler.within(terms).largest_hopping else plane


def _basis(terms: MatrixElements, loops: list[ndarray], name: str) -> ndarray:
    """That of the plane in which these loops lie. The terms are sorted with the strongest first."""
    spanning = list(loops)
    for axis in np.eye(3, dtype=int):  # a chain or a molecule lies in many planes
        if len(spanning) < 2 and _leave_span(axis[None], spanning)[0]:
            spanning.append(axis)
    normal = np.cross(spanning[0], spanning[1])
    normal = _forwards(normal // np.gcd.reduce(normal))
    if np.abs(normal).max() > _STEEPEST:
        raise FileError(f"{name} is three-dimensional, and its strongest bonds lie in no simple plane.")

    reach = 2 * np.abs(normal).max()
    box = np.array(list(itertools.product(range(reach, -reach - 1, -1), repeat=3)))
    box = box[np.argsort(np.abs(box).sum(axis=1), kind="stable")]
    # The best axes are the strongest bonds between like orbitals, or else the shortest vectors.
    like = terms.vectors[(terms.a == terms.b) & (terms.vectors @ normal == 0)][:_AXES_TRIED]
    is_chain = len(loops) == 1
    candidates = map(_forwards, [*(loops if is_chain else like), *box[box @ normal == 0]])
    pairs = itertools.combinations(candidates, 2)
    axes = next(pair for pair in pairs if np.array_equal(_forwards(np.cross(*pair)), normal))
    x, y = axes if is_chain else sorted(axes, key=tuple, reverse=True)
    upwards = box[box @ np.cross(x, y) == 1][0]
    return np.array([x, y, upwards])


def _forwards(vector: ndarray) -> ndarray:
    """Of it and its negative, the one whose first step is positive."""
    return vector if tuple(vector) > (0, 0, 0) else -vector


def _grow_layer(terms: MatrixElements) -> tuple[ndarray, list[ndarray]]:
    """Take each bond in turn, unless it would make the model three-dimensional.

    A bond either joins two groups of orbitals, which fixes their cells relative to each other, or it closes a loop,
    which leads to another cell. This returns the cell of each orbital, and up to two independent loops.
    """
    group = np.arange(terms.orbitals)
    offsets = np.zeros((terms.orbitals, 3), int)
    loops: list[ndarray] = []
    start = 0
    while start < len(terms.keys):
        a, b, *vector = terms.keys[start : start + _TERMS_AT_ONCE].T
        gaps = offsets[a] + np.transpose(vector) - offsets[b]
        joins = group[a] != group[b]
        adds = (joins | _leave_span(gaps, loops)) if len(loops) < 2 else joins
        if not adds.any():
            start += _TERMS_AT_ONCE
            continue
        first = int(adds.argmax())
        if joins[first]:
            moved = group == group[b[first]]
            offsets[moved] += gaps[first]
            group[moved] = group[a[first]]
        else:
            loops.append(gaps[first])
        start += first + 1
    first_of_group = (group[:, None] == group).argmax(axis=1)
    return offsets - offsets[first_of_group], loops


def _leave_span(vectors: ndarray, spanning: list[ndarray]) -> ndarray:
    """Which vectors are independent of none or one."""
    return np.asarray((np.cross(vectors, spanning[0]) if spanning else vectors).any(axis=1))
