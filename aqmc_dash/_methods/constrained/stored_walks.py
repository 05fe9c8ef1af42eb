"""A walk as variables of a result, and back. These names are part of the file format."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._analysis.table import Table
from ..._files.tallies import put_tallies, side_by_side, stored_tally
from .constraint import Crossings
from .lineage import FamilyTree
from .population import Population
from .walks import Walk

_NUMBERS = ("seed", "stream", "warm_up", "age", "usual_growth")


def _prefix(role: str) -> str:
    """On every variable and dimension of a walk that only tests the result."""
    return f"chain_{role}_" if role else ""


def _no_tree(walk: Walk) -> FamilyTree:
    model = walk.estimator.model
    roots = np.zeros((0, 2, model.sites, max(model.electrons)), complex if model.is_complex else float)
    fields = model.auxiliary.packed(np.zeros((0, walk.estimator.pace.steps * model.auxiliary.count), np.uint8))
    return FamilyTree(roots, np.zeros(0, np.int32), np.zeros(0, np.int32), fields)


def put_walk(table: Table, role: str, walk: Walk) -> None:
    own = Table()
    put_tallies(own, walk.tallies, walk.estimator.layout)
    own.put("chain_count", len(walk.populations))
    for name in _NUMBERS:
        own.put(f"chain_{name}", [getattr(one, name) for one in walk.populations], "chain")
    own.put("chain_weights", [one.weights for one in walk.populations], "chain", "chain_walker")
    own.put("chain_crossings", [one.crossings for one in walk.populations], "chain", "chain_crossing")
    own.put("chain_growth", [one.growth for one in walk.populations], "chain", "chain_past")
    trees = [one.tree or _no_tree(walk) for one in walk.populations]
    # Flat, since a scan pads each dimension: small lattices have many roots, and large ones have large roots.
    own.put("chain_roots", side_by_side([tree.roots.ravel().view(float) for tree in trees]), "chain", "chain_element")
    own.put("chain_sizes", side_by_side([tree.sizes for tree in trees], 0), "chain", "chain_generation")
    own.put("chain_parents", side_by_side([tree.parents for tree in trees], 0), "chain", "chain_node")
    fields = side_by_side([tree.fields.view(np.int8) for tree in trees], 0)
    own.put("chain_fields", fields, "chain", "chain_node", "chain_byte")
    for name, (dims, values) in own.variables.items():
        table.put(_prefix(role) + name, values, *(_prefix(role) + dim for dim in dims))


def _stored_tree(one: dict[str, Any], walk: Walk) -> FamilyTree:
    blank = _no_tree(walk)
    auxiliary = walk.estimator.model.auxiliary
    sizes = one["chain_sizes"][one["chain_sizes"] > 0]
    parents = one["chain_parents"][: sizes.sum()]
    roots = np.empty((parents[: sizes[0]].max() + 1, *blank.roots.shape[1:]), blank.roots.dtype)
    elements = roots.ravel().view(float)
    elements[:] = one["chain_roots"][: len(elements)]
    fields = np.ascontiguousarray(one["chain_fields"][: len(parents), : blank.fields.shape[1]], np.int8).view(np.uint8)
    tree = FamilyTree(roots, sizes, parents, fields)
    fits = fields.shape == (sizes.sum(), blank.fields.shape[1])
    fits = fits and auxiliary.allows(auxiliary.unpacked(fields, walk.estimator.pace.steps))
    if not (fits and np.isfinite(roots).all() and sizes[-1] == walk.estimator.pace.walkers):
        raise ValueError("its walkers do not fit its parameters")
    return tree


def restored_walk(saved: xr.Dataset, role: str, walk: Walk) -> Walk:
    """`walk` is a fresh one."""
    prefix = _prefix(role)
    pace = walk.estimator.pace
    variables = {str(name): one for name, one in saved.variables.items() if one.dims[:1] == (f"{prefix}chain",)}
    populations = []
    tallies = []
    for k in range(int(saved[f"{prefix}chain_count"])):
        one = {name.removeprefix(prefix): variable.values[k] for name, variable in variables.items()}
        numbers = {name: one[f"chain_{name}"].item() for name in _NUMBERS}
        tree = _stored_tree(one, walk) if numbers["age"] else None
        weights = one["chain_weights"][: pace.walkers].copy()
        growth = one["chain_growth"][: 2 * pace.memory].copy()
        crossings = Crossings(*one["chain_crossings"].tolist())
        populations.append(Population(tree=tree, weights=weights, crossings=crossings, growth=growth, **numbers))
        tallies.append(stored_tally(one, walk.estimator.layout))
    share = walk.share * (len(walk.populations) / len(populations))  # merged runs have more, which share the work
    return replace(walk, share=share, populations=tuple(populations), tallies=tuple(tallies))
