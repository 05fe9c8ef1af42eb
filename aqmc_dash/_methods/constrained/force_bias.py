"""Drawing the fields of a sweep so that they favour a large overlap. The weights make up for that exactly."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy import sparse

from ..._engine.code_cache import EntryPoint
from ..._engine.paths.path_space import Guide
from ..._model.auxiliary import OfSquares
from ..._model.model import Model
from ..._model.problem_arrays import HirschField, Problem
from .guidance import FORESEEN_SHARE, correlation_time

DRAW_FIELDS = EntryPoint(".paths.drawing_fields", "draw_fields")
DRAW_SQUARES = EntryPoint(".paths.drawing_squares", "draw_squares")


class Drawn(NamedTuple):
    fields: ndarray  # [walker, step, field]
    corrections: ndarray  # [walker]: the factor on the weight that does not come from the overlap
    luck: ndarray  # [walker]; see `draw_fields`


def _blank(randoms: ndarray, dtype: np.dtype) -> Drawn:
    return Drawn(np.empty(randoms.shape, np.uint8), np.empty(len(randoms), dtype), np.zeros(len(randoms)))


class SiteBias:
    """For on-site U alone."""

    def __init__(self, model: Model, hirsch: HirschField, trial_densities: ndarray) -> None:
        coupling = np.log(hirsch.factor[0, 0, hirsch.kind, 1])
        sense = -1.0 if model.couples_to_spin else 1.0
        foresight = -sense * model.u * model.lattice.u_scale / 2 * correlation_time(model)
        moment = (trial_densities - 0.5).T @ (1, sense)
        self._guide = Guide(coupling, sense, moment, foresight, FORESEEN_SHARE, np.zeros((3, model.sites)))

    def draw(self, densities: ndarray, damping: ndarray, randoms: ndarray) -> Drawn:
        drawn = _blank(randoms, densities.dtype)
        DRAW_FIELDS(densities.dtype.name, self._guide, densities, damping, randoms, *drawn)
        return drawn


def _operators(model: Model, fields: OfSquares) -> sparse.csr_array:
    """[field, spin and column of the mixed densities]: the operator of each field, from those less 1/2."""
    sites = model.sites
    pairs = len(model.lattice.coupled)
    place_of = {(i, j): sites + pair for pair, (i, j) in enumerate(model.lattice.coupled.ends.tolist())}
    rows = []
    for stage in fields.stages:
        basis = sparse.eye_array(sites, sites + 2 * pairs, format="lil")
        for i, j in stage.turned.tolist():
            columns = [i, j, place_of[i, j], place_of[i, j] + pairs]
            basis[i, columns] = np.array([1, 1, 1, 1]) / 2
            basis[j, columns] = np.array([1, 1, -1, -1]) / 2
        of_up = stage.amplitudes() @ basis.tocsr()
        senses = np.array([-1.0 if square.of_spin else 1.0 for square in stage.squares])
        rows.append(sparse.hstack([of_up, of_up * senses[:, None]]))
    return sparse.vstack(rows, format="csr")


class SquareBias:
    """For any interaction. It foresees no luck."""

    def __init__(self, model: Model, problem: Problem, fields: OfSquares) -> None:
        times, _ = fields.durations(model.schedule)
        couplings = fields.couplings(times)[0][0]
        self._couplings = np.ascontiguousarray(couplings if model.is_complex else couplings.real)
        self._squares = problem.decoupling
        self._operators = _operators(model, fields)
        self._halves = (np.arange(self._operators.shape[1] // 2) < model.sites) / 2

    def draw(self, densities: ndarray, damping: ndarray, randoms: ndarray) -> Drawn:
        drawn = _blank(randoms, densities.dtype)
        excess = (densities - self._halves) * damping[..., None]
        moments = np.ascontiguousarray((self._operators @ excess.reshape(len(excess), -1).T).T)
        DRAW_SQUARES(densities.dtype.name, self._squares, self._couplings, moments, randoms, *drawn[:2])
        return drawn


def force_bias(model: Model, problem: Problem, trial_densities: ndarray) -> SiteBias | SquareBias:
    if isinstance(problem.decoupling, HirschField):
        return SiteBias(model, problem.decoupling, trial_densities)
    assert isinstance(model.auxiliary, OfSquares)
    return SquareBias(model, problem, model.auxiliary)
