"""How many times as fast each operation of `_engine/vector` is as plain numba, and as BLAS where that has it.

    python benchmarks/vector.py
    python benchmarks/vector.py product correlations --complex

Both forms are compiled with the engine's options, and must agree. They take turns, and the least core time counts.
The plain forms take their arrays into local names first, or LLVM would not vectorise their loops.
"""

import argparse
import inspect
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray
from scipy.linalg import get_blas_funcs
from threadpoolctl import threadpool_limits

from aqmc_dash._engine import vector
from aqmc_dash._engine.jit import compile_for, inlined, kernel
from aqmc_dash._engine.measure import sum_correlations
from aqmc_dash._engine.numba_private import by_reference
from aqmc_dash._engine.sampler import Sampler
from aqmc_dash._engine.scratch import aligned, padded
from aqmc_dash._engine.sweep_order import Plan
from aqmc_dash._engine.vector import CHUNK, SET, at
from aqmc_dash._engine.vector.product import blas_product
from aqmc_dash._engine.vector.tiles import tiled_product
from aqmc_dash._engine.walker import ProbeSpace
from aqmc_dash._model.kinetic import FOLDED, PLAIN
from aqmc_dash._model.problem import build_problem
from aqmc_dash._model.problem_arrays import Probes
from aqmc_dash._parameters import from_values, model_of
from aqmc_dash._sums import wick_table
from aqmc_dash._sums.wick_table import CORRELATIONS, AxisBonds, SitePair

SIDES = (4, 8, 16)
TURNS = 7
TURN_SECONDS = 0.004
PANEL = 16  # the columns that a kinetic step is applied to
CHECKED_STEP = 0.01  # how far one call changes its operands when the results are compared
TIMED_STEP = 1e-9  # and when it is repeated, so that they neither overflow nor become denormal


class Operands(NamedTuple):
    n: int
    step: Any
    result: ndarray  # [site, site], padded, like the next two
    a: ndarray  # the identity, plus `step` times random numbers
    b: ndarray
    factors: ndarray  # [site]
    forms: ndarray  # of a kinetic step along one axis
    probes: Probes
    space: ProbeSpace


def operands(side: int, is_complex: bool, step: float) -> Operands:
    values = {"nx": side, "ny": side, "mu": -0.4, "beta": 0.2, "channel": "charge" if is_complex else "spin"}
    walker = Sampler(build_problem(model_of(from_values(values))), Plan(), 1).walker
    n = side**2
    generator = np.random.default_rng(0)
    matrices = aligned((5, padded(n), padded(n)), walker.phase.dtype)
    matrices.view(float)[:] = generator.normal(size=matrices.view(float).shape)
    result, a, b = matrices[:3]
    a[:] = np.eye(padded(n)) + step * a
    result[:, 0] *= step  # the column that is eliminated
    walker.probe_space.density_matrix[:] = matrices[3:]
    walker.probe_space.transposed[:] = matrices[3:].mT
    forms = walker.kinetic.x[0, 0]
    return Operands(n, a.dtype.type(step), result, a, b, b[0].copy(), forms, walker.probes, walker.probe_space)


def product(o: Operands) -> None:
    """The tiles alone. The engine leaves large products to BLAS."""
    tiled_product(o.n, o.n, o.n, at(o.result, 0, 0), at(o.a, 0, 0), at(o.b, 0, 0), SET)


def plain_product(o: Operands) -> None:
    n, result, a, b = o.n, o.result, o.a, o.b
    for i in range(n):
        row = result[i]
        for j in range(n):
            row[j] = 0
        for k in range(n):
            factor = a[i, k]
            for j in range(n):
                row[j] += factor * b[k, j]


def product_by_blas(o: Operands) -> None:
    blas_product(o.n, o.n, o.n, at(o.result, 0, 0), at(o.a, 0, 0), at(o.b, 0, 0), SET)


def solve_lower(o: Operands) -> None:
    vector.solve_lower(o.n, o.n, at(o.result, 0, 0), at(o.a, 0, 0), True)


def plain_solve_lower(o: Operands) -> None:
    n, result, a = o.n, o.result, o.a
    for i in range(n):
        for k in range(i):
            factor = a[i, k]
            for j in range(n):
                result[i, j] -= factor * result[k, j]


def solve_by_blas(o: Operands, count: int) -> None:
    """Called from Python, which adds about a microsecond."""
    lower, solved = (np.asfortranarray(matrix[: o.n, : o.n].T) for matrix in (o.a, o.result))
    trsm = get_blas_funcs("trsm", (lower,))
    for _ in range(count):
        trsm(1.0, lower, solved, side=1, diag=1, overwrite_b=True)


def rescale(o: Operands) -> None:
    vector.rescale(o.n, o.n, at(o.result, 0, 0), at(o.b, 0, 0), o.factors, None)


def plain_rescale(o: Operands) -> None:
    n, result, b, factors = o.n, o.result, o.b, o.factors
    for i in range(n):
        factor = factors[i]
        for j in range(n):
            result[i, j] = factor * b[i, j]


def transpose(o: Operands) -> None:
    vector.transpose(o.n, o.n, at(o.result, 0, 0), at(o.b, 0, 0), None, None)


def plain_transpose(o: Operands) -> None:
    n, result, b = o.n, o.result, o.b
    for i in range(n):
        for j in range(n):
            result[i, j] = b[j, i]


def eliminate(o: Operands) -> None:
    vector.eliminate(o.n, CHUNK, at(o.result, 0, 0), 0, at(o.b, 0, 0), 1 + o.step)


def plain_eliminate(o: Operands) -> None:
    n, result, b = o.n, o.result, o.b
    for j in range(1, CHUNK):
        b[0, j] *= 1 + o.step
    for i in range(n):
        factor = result[i, 0]
        for j in range(1, CHUNK):
            result[i, j] -= factor * b[0, j]


def overlaps(o: Operands) -> None:
    vector.overlaps(o.n, at(o.result, 0, 0), at(o.b, 0, 0), 0)


def plain_overlaps(o: Operands) -> None:
    n, result, b = o.n, o.result, o.b
    for j in range(CHUNK):
        result[0, j] = 0
    for i in range(n):
        factor = np.conj(b[i, 0])
        for j in range(CHUNK):
            result[0, j] += factor * b[i, j]


def update_rank_one(o: Operands) -> None:
    vector.update_rank_one(o.result, o.n, 1, o.step)


def plain_update_rank_one(o: Operands) -> None:
    n, result, factors = o.n, o.result, o.factors
    for j in range(n):
        factors[j] = o.step * result[1, j]
    for i in range(n):
        factor = (i == 1) - result[i, 1]
        for j in range(n):
            result[i, j] += factor * factors[j]


def folded_step(o: Operands) -> None:
    """Along both axes. The operand is copied first, since it would grow."""
    length = o.forms.shape[1]
    members = np.int64(o.forms[FOLDED, length - 1, 0].real)
    vector.rescale(o.n, PANEL, at(o.result, 0, 0), at(o.b, 0, 0), None, None)
    for spacing in (1, length):
        vector.folded_step(length, members, spacing, o.n, PANEL, at(o.result, 0, 0), at(o.forms[FOLDED], 0, 0))


def plain_folded_step(o: Operands) -> None:
    result, a, b, forms = o.result, o.a, o.b, o.forms
    length = np.uint64(forms.shape[1])
    for source, target, spacing, gap in ((b, a, np.uint64(1), length), (a, result, length, np.uint64(1))):
        for line in range(length):
            for i in range(length):
                row = target[line * gap + i * spacing]
                for j in range(PANEL):
                    row[j] = 0
                for k in range(length):
                    factor = forms[PLAIN, i, k]
                    for j in range(PANEL):
                        row[j] += factor * source[line * gap + k * spacing, j]


def correlations(o: Operands) -> None:
    sum_correlations(o.probes, o.space)


def _adding(count: int) -> Any:
    """A kernel that adds the first `count` correlations of a pair. They share what their expansions have in common."""
    if count == 0:
        return inlined(lambda pair, sums: None)
    add_others = _adding(count - 1)
    wick = list(CORRELATIONS.values())[count - 1].wick

    def add(pair: SitePair, sums: ndarray) -> None:
        value = wick(pair)
        add_others(pair, sums)
        sums[count - 1] += value

    return inlined(add)


for _, expansion in inspect.getmembers(wick_table, inspect.isfunction):
    if expansion.__module__ == wick_table.__name__:
        inlined(expansion)
_add_correlations = _adding(len(CORRELATIONS))


def plain_correlations(o: Operands) -> None:
    after = o.probes.neighbour
    phases = o.probes.bond_phase
    rho = o.space.density_matrix
    up = o.space.transposed[0]
    down = o.space.transposed[1]
    mix = 0.5 if o.probes.spin_flip_symmetric else 0.0
    for i in range(np.uint64(o.n)):
        for j in range(np.uint64(o.n)):
            x = AxisBonds(after[0, i], after[0, j], np.conj(phases[0, i]), phases[0, j])
            y = AxisBonds(after[1, i], after[1, j], np.conj(phases[1, i]), phases[1, j])
            holes = (i == j) - rho[0, i, j], (i == j) - rho[1, i, j]
            pair = SitePair(up, down, i, j, *holes, o.probes.pair_phase[i, j], x, y, mix)
            _add_correlations(pair, o.space.class_sums[np.uint64(o.probes.pair_class[i, j])])


Repeated = Callable[[Operands, int], None]

OPERATIONS = {
    "product": (product, plain_product),
    "solve_lower": (solve_lower, plain_solve_lower),
    "rescale": (rescale, plain_rescale),
    "transpose": (transpose, plain_transpose),
    "eliminate": (eliminate, plain_eliminate),
    "overlaps": (overlaps, plain_overlaps),
    "update_rank_one": (update_rank_one, plain_update_rank_one),
    "folded_step": (folded_step, plain_folded_step),
    "correlations": (correlations, plain_correlations),
}


def compiled(operation: Callable[[Operands], None], example: Operands) -> Repeated:
    once = kernel(operation)

    def repeat(given: Operands, count: int) -> None:
        o = by_reference(given)
        for _ in range(count):
            once(o)

    return compile_for(repeat, (example, 1), None)


def check(forms: list[Repeated], side: int, is_complex: bool) -> None:
    results = []
    for form in forms:
        o = operands(side, is_complex, CHECKED_STEP)
        form(o, 1)
        results.append(np.append(o.result[: o.n, : o.n], o.space.class_sums[:-1, : len(CORRELATIONS)]))
    np.testing.assert_allclose(*results, rtol=1e-9, atol=1e-9)


def seconds(form: Repeated, o: Operands, count: int) -> float:
    began = time.thread_time()
    form(o, count)
    return (time.thread_time() - began) / count


def gains(forms: list[Repeated], o: Operands) -> ndarray:
    """Of the first form over each of the others."""
    count = 1
    while seconds(forms[0], o, count) * count < TURN_SECONDS:
        count *= 2
    least = np.min([[seconds(form, o, count) for form in forms] for _ in range(TURNS)], axis=0)
    return least[1:] / least[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("operations", nargs="*", help=f"any of {', '.join(OPERATIONS)}; all by default")
    parser.add_argument("--complex", action="store_true", help="time complex numbers instead of real ones")
    options = parser.parse_args()
    if unknown := set(options.operations) - OPERATIONS.keys():
        parser.error(f"There is no operation {unknown.pop()!r}.")
    example = operands(SIDES[0], options.complex, TIMED_STEP)
    print(f"{'sites':36}" + "".join(f"{side**2:8}" for side in SIDES))
    for name in options.operations or OPERATIONS:
        forms = [compiled(operation, example) for operation in OPERATIONS[name]]
        for side in SIDES:
            check(forms, side, options.complex)
        if name == "product":
            forms.append(compiled(product_by_blas, example))
        if name == "solve_lower":
            forms.append(solve_by_blas)
        table = np.transpose([gains(forms, operands(side, options.complex, TIMED_STEP)) for side in SIDES])
        for other, row in zip(("plain numba", "BLAS"), table, strict=False):
            print(f"{name + ' over ' + other:36}" + "".join(f"{gain:8.2f}" for gain in row), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
