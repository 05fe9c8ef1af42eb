"""The field's part of the weight W = det(up) det(down) prod_(l, i) scalar(s_li), with s = +-1 stored as 1 and 0."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import HirschField, Kinetic
from ..dense import scale_rows
from ..jit import kernel
from ..propagate import wrap
from ..scratch import Scratch


@kernel
def field_diagonal(
    hirsch: HirschField, time: int, spin: int, fields: ndarray, inverse: bool, diagonal: ndarray
) -> None:
    """That of V_l = diag exp(+-lambda_i s_i), or of its inverse."""
    factor = hirsch.factor[time, spin]
    shift = hirsch.shift[time]
    sense = 1 if inverse else 0
    if factor.shape[0] == 1:  # the usual case is worth a loop that needs no look-up for each site
        low = factor[0, sense] * shift[0, sense]
        high = factor[0, 1 - sense] * shift[0, sense]
        for i in range(fields.size):
            diagonal[i] = high if fields[i] else low
        return
    for i in range(fields.size):
        kind = hirsch.kind[i]
        diagonal[i] = factor[kind, fields[i] ^ sense] * shift[kind, sense]


def multiply(
    hirsch: HirschField, time: int, spin: int, fields: ndarray, transposed: bool, inverse: bool, gain: float,
    matrix: ndarray, width: int, diagonal: ndarray,
) -> None:  # fmt: skip
    """From the left by `gain` times V_l, which may be transposed or inverted or both. `diagonal` is work space."""
    field_diagonal(hirsch, time, spin, fields, inverse, diagonal)
    for i in range(fields.size if gain != 1 else 0):
        diagonal[i] *= gain
    scale_rows(matrix, diagonal, fields.size, width)


def cross(
    hirsch: HirschField, kinetic: Kinetic, time: int, spin: int, fields: ndarray, index: int, back: int, up: bool,
    rho: ndarray, scratch: Scratch,
) -> None:  # fmt: skip
    """`propagate.wrap`, with this slice's V_l."""
    field_diagonal(hirsch, time, spin, fields, False, scratch.diagonal)
    field_diagonal(hirsch, time, spin, fields, True, scratch.inverse_diagonal)
    wrap(kinetic, index, back, up, rho, scratch)


def scalar_phase(hirsch: HirschField, fields: ndarray) -> Any:
    """The phase of the product of the scalars, which are exp(-lambda s) if the field couples to the charge."""
    phase = hirsch.scalar.dtype.type(1)
    for time in range(fields.shape[0]):
        for kind in range(hirsch.scalar.shape[1]):
            unit = hirsch.scalar[time, kind, 1] * (1 / abs(hirsch.scalar[time, kind, 1]))
            if unit != 1:
                for i in range(fields.shape[1]):
                    if hirsch.kind[i] == np.uint64(kind):
                        phase *= unit if fields[time, i] else np.conj(unit)
    return phase
