"""Memory for the compiled sweep, and the one call into it."""

import numpy as np
from numpy import ndarray

from .._model.arrays import Problem
from .arrays import Scratch, Stack
from .layout import TRACED, block_starts, layout_of
from .product import bind_product
from .propagate import PANEL_COLUMNS
from .route import Plan, build_route
from .sweep import run_sweeps


def aligned(shape: tuple[int, ...], dtype: np.dtype) -> ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * dtype.itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def padded(length: int) -> int:
    """Whole tiles, and an odd number of cache lines once rows are long enough to evict one another."""
    tiles = -(-length // 8)
    return 8 * (tiles | 1 if tiles >= 8 else tiles)


def new_stack(problem: Problem, boundaries: int) -> Stack:
    """With the trial state at both ends."""
    _, spins, sites, columns = problem.trial.shape
    slots, width, s_rows = boundaries + 1, padded(columns), 0 if problem.slater else columns
    stack = Stack(
        aligned((slots, spins, sites, width), problem.trial.dtype),
        aligned((slots, spins, s_rows, width), problem.trial.dtype),
        np.zeros((slots, spins, columns)),
        np.ones((slots, spins)),
        problem.columns,
        problem.slater,
    )
    for end in (0, -1):
        stack.u[end, ..., :columns] = problem.trial[end]
        stack.s[end, ..., :columns] = np.eye(s_rows, columns)
        stack.log_scale[end] = problem.trial_log_scale[end]
    return stack


def new_scratch(problem: Problem) -> Scratch:
    sites, dtype = problem.trial.shape[2], problem.trial.dtype
    bind_product(dtype)
    side, dense = padded(sites), problem.kinetic.y.shape[2] == 1
    block = side if sites <= 24 else 16 if sites <= 128 else 32
    return Scratch(
        aligned((4, side, side), dtype),
        aligned((4, side, side), dtype),
        aligned((3, block, block), dtype),
        aligned((sites, side if dense else PANEL_COLUMNS + 8), dtype),
        aligned((5, side), dtype),
        np.zeros((3, side)),
        np.zeros(side, np.uint64),
        block_starts(layout_of(problem)),
    )


class Sampler:
    """Sweeps of one problem with one plan and stabilisation interval.

    The stack is a function of the fields alone, bit for bit, so it does not matter where a run is cut.
    """

    def __init__(self, problem: Problem, plan: Plan, interval: int) -> None:
        self.problem, self.layout = problem, layout_of(problem)
        _, spins, sites, _ = problem.trial.shape
        slices, dtype, side = len(problem.interaction.scalar), problem.trial.dtype, padded(sites)
        self.route = build_route(slices, plan, interval)
        self.draws = (plan.visits(slices), sites + 1)
        self.stack, self.scratch = new_stack(problem, len(self.route.boundaries)), new_scratch(problem)
        self.g = aligned((spins, side, side), dtype)
        self._fields = np.zeros((2, slices, sites), np.uint8)
        self._sums = np.zeros((2, self.layout.length))
        self._ready_to_go_up: bool | None = None

    def sweep(
        self, fields: ndarray, sums: ndarray, log_fugacity: float, up: bool, randoms: ndarray, max_drift: float
    ) -> tuple[ndarray, ndarray]:
        """Update `fields` and add to `sums`, until the randoms run out or a sweep drifts too far.

        `sums` may be shorter or longer than the row of `layout`. Only the columns that both have are added to.
        Returns the traces and the drifts of the sweeps that were kept.
        """
        rebuild = self._ready_to_go_up != up or not np.array_equal(fields, self._fields[0])
        shared = min(len(sums), self.layout.length)
        self._fields[0], self._sums[0, :shared] = fields, sums[:shared]
        trace, drifts = np.zeros((len(randoms), 2, TRACED)), np.zeros(len(randoms))
        kinetic, interaction, probes = self.problem[:3]
        kept = run_sweeps(
            kinetic, interaction, probes, self.route, self.stack, self.scratch, self.g, self._fields,
            float(log_fugacity), bool(up), rebuild, randoms, float(max_drift), self._sums, trace, drifts,
        )  # fmt: skip
        fields[:], sums[:shared] = self._fields[0], self._sums[0, :shared]
        self._ready_to_go_up = up == (kept % 2 == 0) if kept == len(randoms) else None
        return trace[:kept], drifts[:kept]
