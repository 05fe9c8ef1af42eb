"""The field's part of the weight W = det(up) det(down) prod_(l, i) scalar(s_li), with s = +-1 stored as 1 and 0."""

from typing import Any

import numpy as np
from numpy import ndarray

from ..._model.problem_arrays import HirschField
from ..jit import kernel
from ..scratch import Scratch


@kernel
def field_factors(hirsch: HirschField, time: int, spin: int, fields: ndarray, scratch: Scratch) -> None:
    """Put V_l = diag exp(+-lambda_i s_i) into scratch.diagonal, and its inverse into scratch.inverse_diagonal."""
    factor = hirsch.factor[time, spin]
    shift = hirsch.shift[time]
    direct = scratch.diagonal
    inverse = scratch.inverse_diagonal
    if factor.shape[0] == 1:  # the usual case is worth a loop that needs no look-up for each site
        low = factor[0, 0] * shift[0, 0]
        high = factor[0, 1] * shift[0, 0]
        undo_low = factor[0, 1] * shift[0, 1]
        undo_high = factor[0, 0] * shift[0, 1]
        for i in range(fields.size):
            direct[i] = high if fields[i] else low
        for i in range(fields.size):
            inverse[i] = undo_high if fields[i] else undo_low
        return
    for i in range(fields.size):
        kind = hirsch.kind[i]
        direct[i] = factor[kind, fields[i]] * shift[kind, 0]
        inverse[i] = factor[kind, 1 - fields[i]] * shift[kind, 1]


@kernel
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
