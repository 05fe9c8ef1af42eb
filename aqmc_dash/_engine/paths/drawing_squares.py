"""The fields of an interaction between sites for one sweep, with the force bias of drawing_fields.py.

A field's magnitude is drawn by its chance alone, and its sign with the bias.
"""

from numpy import ndarray

from ..._model.problem_arrays import SquareFields
from ..squares.square_updates import draw_magnitude
from .drawing_fields import STRONGEST_BIAS, within


def draw_squares(
    squares: SquareFields, couplings: ndarray, moments: ndarray, randoms: ndarray, fields: ndarray, corrections: ndarray
) -> None:
    """Fill `fields[walker, step, field]`, from lambda as [kind, value] and the mixed `moments[walker, field]`.

    `corrections` receives the factor on each weight that does not come from the overlap.
    """
    walkers, steps, count = fields.shape
    chance = squares.tables.chance[0]
    scalar = squares.tables.scalar[0]
    for walker in range(walkers):
        correction = scalar.dtype.type(1)
        for step in range(steps):
            for field in range(count):
                kind = squares.kind[field]
                negative, random = draw_magnitude(chance[kind], randoms[walker, step, field])
                bias = within((couplings[kind, negative + 1] * moments[walker, field]).real, STRONGEST_BIAS)
                is_positive = 2 * random - 1 < bias
                value = negative + 1 if is_positive else negative
                fields[walker, step, field] = value
                correction *= scalar[kind, value] * (1 / (1 + bias if is_positive else 1 - bias))
        corrections[walker] = correction
