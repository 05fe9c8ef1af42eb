"""Memory for the kernels, which cannot allocate any themselves."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import Kinetic

PANEL_COLUMNS = 32  # that are propagated together, so that they stay in the cache from one axis to the next
_CACHE_LINE = 64  # bytes
_LINE = 8  # doubles in a cache line, and the side of the largest tile


def aligned(shape: tuple[int, ...], dtype: np.dtype) -> ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * dtype.itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def padded(length: int) -> int:
    """Whole tiles, and an odd number of cache lines once rows are long enough to evict one another."""
    lines = math.ceil(length / _LINE)
    if lines >= 8 and lines % 2 == 0:
        lines += 1
    return lines * _LINE


def as_compiled(value: Any) -> Any:
    """A named tuple with all its arrays contiguous and writable. numba would compile anew for any other kind."""
    if isinstance(value, ndarray):
        return np.require(value, requirements=("C", "W"))
    return value._make(map(as_compiled, value)) if hasattr(value, "_make") else value


class SplitScales(NamedTuple):
    """The scales D of a product, as two factors that are at most 1."""

    small: ndarray  # [column]: min(D, 1)
    inverse_big: ndarray  # [column]: 1 / max(D, 1)


class Scratch(NamedTuple):
    """Work space for the linear algebra. Its matrices are [site, site] and its vectors [site], all padded."""

    propagated: ndarray  # a U of the stack, carried to the next boundary and not yet factored
    overlap: ndarray  # of two sets of columns; it is then factored in place
    left_factor: ndarray  # these two hold the operands of a matrix product, and any kernel may overwrite them
    right_factor: ndarray
    recomputed: ndarray  # rho from the stack, before it replaces the one that was carried
    panel: ndarray  # [two times the sites, columns that are propagated together]
    diagonal: ndarray  # of V_l
    inverse_diagonal: ndarray
    inverse_norms: ndarray  # of the columns, after they were made orthogonal
    right_scales: SplitScales
    left_scales: SplitScales
    # The rest are real.
    norms: ndarray
    scale_ratios: ndarray  # of one column's scale to those before it
    keys: ndarray  # that are being sorted
    other_keys: ndarray
    errors: ndarray  # the largest drift in each column of rho
    sizes: ndarray  # the largest element in each
    order: ndarray  # the permutation that sorts the keys


def is_dense(kinetic: Kinetic) -> bool:
    return bool(kinetic.x.shape[3] == kinetic.between.shape[1])


def new_panel(kinetic: Kinetic) -> ndarray:
    """The work space of `propagate.hop` and `propagate.wrap`."""
    side = padded(kinetic.between.shape[1])
    return aligned((2 * side, side if is_dense(kinetic) else PANEL_COLUMNS + _LINE), kinetic.between.dtype)


def new_scratch(kinetic: Kinetic) -> Scratch:
    side = padded(kinetic.between.shape[1])
    dtype = kinetic.between.dtype
    matrices = aligned((5, side, side), dtype)
    vectors = aligned((3, side), dtype)
    scales = [SplitScales(*pair) for pair in aligned((2, 2, side), dtype)]
    reals = np.zeros((6, side))
    return Scratch._make([*matrices, new_panel(kinetic), *vectors, *scales, *reals, np.zeros(side, np.uint64)])
