"""Memory for the compiled measurement in imaginary time, and the one call into it."""

import numpy as np
from numpy import ndarray

from ..._model.dynamics import TimeGrid
from ..._model.problem_arrays import Problem, SquareFields
from ..._sums.layout import RowLayout
from ..._sums.time_layout import with_dynamics
from ..code_cache import EntryPoint
from ..scratch import aligned, as_compiled, new_scratch, padded
from ..sweep_order import stabilisation_points
from ..walker import new_stack
from .response_arrays import new_responses
from .time_arrays import Carried, TimeWalker, Window, Work
from .time_wick import QUANTITIES

_MEASURE_WINDOW = EntryPoint(".dynamics.time_measure", "measure_window")


def _terms(grid: TimeGrid, spins_alike: bool) -> tuple[ndarray, ndarray]:
    """Every sample of each stored correlation that one configuration gives, and its share."""
    blocks = with_dynamics(RowLayout(0, {}, 0), grid).blocks
    terms = []
    shares = list[float]()
    for name, entry in grid.entries.items():
        sources = {(entry.quantity, False)}
        if grid.cyclic:
            sources.add((entry.reversed, True))
        if spins_alike:
            sources |= {(quantity.replace("_up", "_down"), mirrored) for quantity, mirrored in sources}
        terms += [(QUANTITIES.index(quantity), blocks[name].start, mirrored) for quantity, mirrored in sorted(sources)]
        shares += [1 / len(sources)] * len(sources)
    return np.array(terms, np.int64), np.array(shares)


def _bridge_entries(problem: Problem) -> ndarray:
    needed = np.eye(problem.trial.shape[2], dtype=bool)
    if isinstance(squares := problem.decoupling, SquareFields):
        together = [squares.members[field, : squares.size[squares.kind[field]]] for field in squares.bridged]
        for sites in *together, *squares.turned[squares.turned_starts[-2] :]:
            needed[np.ix_(sites, sites)] = True
    return np.ascontiguousarray(np.argwhere(needed))


class Meter:
    """Measurements of one problem, with one stabilisation interval."""

    def __init__(self, problem: Problem, grid: TimeGrid, interval: int) -> None:
        self._dtau = grid.dtau
        _, spins, sites, columns = problem.trial.shape
        dtype = problem.trial.dtype
        probes = problem.probes
        edges = 0, grid.origin, grid.origin + grid.steps, len(problem.kinetic.step_before)
        boundaries = stabilisation_points(edges, interval)
        classes = np.ascontiguousarray(grid.merged[grid.classes].T, np.uint64)
        times = grid.steps + 1
        window = Window(
            boundaries, int(np.searchsorted(boundaries, grid.origin)), grid.steps, classes,
            np.ascontiguousarray(probes.pair_phase.T), probes.sublattice, _bridge_entries(problem),
            *_terms(grid, probes.spin_flip_symmetric), grid.parts, grid.density_times,
        )  # fmt: skip
        doubled = sites if problem.slater else 2 * sites
        side = padded(sites)
        width = padded(columns)
        added, removed = (aligned((spins, doubled, side), dtype) for _ in range(2))
        kets, bras = (aligned((spins, sites, width), dtype) for _ in range(2))
        carried = Carried(added, removed, kets, bras, aligned((spins, width), dtype), np.zeros(spins))
        work = Work(
            aligned((doubled, width), dtype),
            aligned((columns, padded(doubled)), dtype),
            aligned((spins, sites, side), dtype),
            np.zeros((times, 2, sites), dtype),
            np.zeros((times, int(classes.max()) + 1, len(QUANTITIES)), dtype),
        )
        responses = new_responses(problem, grid)
        stack = new_stack(problem, len(boundaries))
        scratch = new_scratch(problem.kinetic)
        walker = TimeWalker(problem.kinetic, problem.decoupling, window, stack, scratch, carried, work, responses)
        self._walker = as_compiled(walker)
        # A real K can have complex currents.
        self._variant = f"{problem.variant}-{responses.bonds.amplitude.dtype.name}"

    def measure(
        self, fields: ndarray, mu: float, log_fugacity: float, max_drift: float, row: ndarray, offset: float = 0.0
    ) -> float:
        """Add this configuration to the sums in `row`, unless the drift, which is returned, exceeds `max_drift`."""
        numbers = map(float, (offset, log_fugacity, mu * self._dtau, max_drift))
        drift: float = _MEASURE_WINDOW(self._variant, self._walker, fields, *numbers, row)
        return drift
