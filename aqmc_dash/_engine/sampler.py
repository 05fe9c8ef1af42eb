"""The one call into the compiled sweep."""

import numpy as np
from numpy import ndarray

from .._model.problem_arrays import HirschField, Problem
from .._sums.layout import TRACED, layout_of
from .code_cache import EntryPoint
from .sweep_order import Plan, build_sweep_order
from .walker import carries_orbitals, new_walker

WRAPPING_SWEEPS = EntryPoint(".wrapping", "make_sweeps")
SLATER_SWEEPS = EntryPoint(".slater", "make_sweeps")


class Sampler:
    """Sweeps of one problem with one plan and stabilisation interval.

    The stack is a function of the fields alone, bit for bit, so it does not matter where a run is cut.
    """

    def __init__(self, problem: Problem, plan: Plan, interval: int, long_steps: bool = False) -> None:
        _, _, sites, columns = problem.trial.shape
        slices = len(problem.kinetic.step_before)
        may_carry = isinstance(problem.decoupling, HirschField) and not long_steps
        with_orbitals = may_carry and carries_orbitals(problem.slater, sites, columns)
        self.layout = layout_of(problem)
        self.draws = (plan.visits(slices), len(problem.decoupling.kind) + 1)
        self.walker = new_walker(problem, build_sweep_order(slices, plan, interval), with_orbitals)
        self._make_sweeps = SLATER_SWEEPS if with_orbitals else WRAPPING_SWEEPS
        self._variant = problem.variant
        self._saved_fields = np.zeros_like(self.walker.fields)
        self._ready_to_go_up: bool | None = None  # the direction that the stack is ready for; None if it is stale

    def sweep(
        self, fields: ndarray, sums: ndarray, log_fugacity: float, up: bool, randoms: ndarray, max_drift: float
    ) -> tuple[ndarray, ndarray]:
        """Update `fields` and add to `sums`, until the randoms run out or a sweep drifts too far.

        `sums` may be shorter or longer than the row of `layout`. Only the columns that both have are added to.
        Returns the traces and the drifts of the sweeps that were kept.
        """
        walker = self.walker._replace(log_fugacity=float(log_fugacity))
        rebuild = self._ready_to_go_up != up or not np.array_equal(fields, walker.fields)
        walker.fields[:] = fields
        shared = min(len(sums), self.layout.length)
        has_blocks = shared > self.layout.base  # without them, the engine measures no correlations
        running, row = np.zeros((2, self.layout.length if has_blocks else self.layout.base))
        running[:shared] = sums[:shared]
        trace = np.zeros((len(randoms), 2, TRACED))
        drifts = np.zeros(len(randoms))
        kept = self._make_sweeps(
            self._variant, walker, bool(up), bool(rebuild), randoms, float(max_drift), self._saved_fields, running, row,
            trace, drifts,
        )  # fmt: skip
        fields[:] = walker.fields
        sums[:shared] = running[:shared]
        if kept < len(randoms):
            self._ready_to_go_up = None
        else:
            self._ready_to_go_up = up if kept % 2 == 0 else not up
        return trace[:kept], drifts[:kept]
