"""The blocks of the delayed updates: sets of sites, each with the fields that act within it."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse

from ..._model.problem_arrays import SquareFields
from ..scratch import aligned, padded

_LARGEST_UNDELAYED = 32  # sites
_SHORT_BLOCK = 16  # a longer one suits the matrix product and overlaps less with others, but a change in it costs more
_LONG_BLOCK = 32
_LARGE_LATTICE = 128  # sites


class BlockSpace(NamedTuple):
    # These are only read.
    stage_starts: ndarray  # [stage and one more]: its first block
    field_starts: ndarray  # [block and one more]: where its part of `order` begins
    order: ndarray  # of the fields
    sites: ndarray  # [block, place], padded with any site
    lengths: ndarray  # [block]
    places: ndarray  # [field, member]: in its block
    # And these are work space.
    blocks: ndarray  # [spin, place, place]: that part of rho
    gains: ndarray  # [spin, place]: 1 + delta, of all changes so far
    changed: ndarray  # places
    changed_sites: ndarray
    changes: ndarray  # their delta
    gamma: ndarray
    columns: ndarray  # [site, changed site]


def _blocks(acts_on: sparse.csr_array, side: int) -> Iterator[tuple[ndarray, ndarray]]:
    """The sites and the fields of each, from [field, site].

    A block starts with the first field that is left. It grows by the site that brings the most fields nearest to
    lying within it.
    """
    missing_at_first = acts_on.sum(axis=1)
    is_left = np.ones(acts_on.shape[0], bool)
    by_site = acts_on.T.tocsr()
    while is_left.any():
        inside = acts_on[[int(is_left.argmax())]].toarray()[0]
        while True:
            missing = missing_at_first - acts_on @ inside
            nearness = np.where(is_left & (missing > 0), 1 / np.maximum(missing, 1), 0)
            touching = nearness * (missing < missing_at_first)
            merit = (by_site @ (touching if touching.any() else nearness)) * (1 - inside)
            if inside.sum() == side or not merit.any():
                break
            inside[merit.argmax()] = 1
        fields = np.flatnonzero(is_left & (missing == 0))
        is_left[fields] = False
        yield np.unique(acts_on[fields].indices), fields


def new_block_space(squares: SquareFields, spins: int) -> BlockSpace:
    sites = squares.tables.shift.shape[3]
    dtype = squares.tables.factor.dtype
    is_member = np.arange(squares.members.shape[1]) < squares.size[squares.kind, None]
    acts_on = sparse.csr_array(
        (np.ones(is_member.sum()), (np.nonzero(is_member)[0], squares.members[is_member])), (len(is_member), sites)
    )
    side = max(_SHORT_BLOCK if sites <= _LARGE_LATTICE else _LONG_BLOCK, padded(int(squares.size.max())))
    is_delayed = sites > max(side, _LARGEST_UNDELAYED)
    side = side if is_delayed else padded(sites)
    found: list[tuple[ndarray, ndarray]] = []
    stage_starts = [0]
    for start, stop in itertools.pairwise(squares.stage_starts.tolist()):
        own = _blocks(acts_on[start:stop], side) if is_delayed else [(np.arange(sites), np.arange(stop - start))]
        found += [(block, fields + start) for block, fields in own]
        stage_starts.append(len(found))
    places = np.zeros_like(squares.members)
    for block, fields in found:
        places[fields] = np.searchsorted(block, squares.members[fields])
    return BlockSpace(
        np.array(stage_starts),
        np.cumsum([0, *(len(fields) for _, fields in found)]),
        np.concatenate([fields for _, fields in found]).astype(np.uint64),
        np.array([np.resize(block, side) for block, _ in found], np.uint64),
        np.array([len(block) for block, _ in found]),
        places,
        aligned((spins, side, side) if is_delayed else (0, 0, 0), dtype),
        aligned((spins, side), dtype),
        np.zeros(side, np.uint64),
        np.zeros(side, np.uint64),
        aligned((side,), dtype),
        aligned((side, side), dtype),
        aligned((padded(sites), side), dtype),
    )
