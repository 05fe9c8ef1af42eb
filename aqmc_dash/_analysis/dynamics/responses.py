"""From the sums of the currents and of the d-wave pairs to the stiffness, the susceptibility and the vertex."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from numpy import ndarray
from scipy import sparse

from ..._model.dynamics import TimeGrid
from ..._model.pairs import Pairs
from ..sums import Sampled

_ACROSS = 1  # the axis along which the vector potential of the stiffness varies


class Responses:
    """Its methods take means as [sample, time, column], with the columns of the engine's blocks."""

    def __init__(self, grid: TimeGrid, pairs: Pairs, labels: Mapping[str, ndarray]) -> None:
        self._grid = grid
        self._pairs = pairs
        self._sites = len(pairs.orbital)
        self._waves = {dim: values for dim, values in labels.items() if dim.startswith("q")}

    def _integral(self, values: ndarray) -> ndarray:
        """Over one period. In a window it is the response of a ground state, twice the integral to infinity."""
        return (1 if self._grid.cyclic else 2) * np.trapezoid(values, dx=self._grid.dtau, axis=1)

    def _at_equal_times(self, values: ndarray) -> ndarray:
        """Taken where the energy is: in the middle of a window, or else at every time."""
        return values[:, :-1].mean(axis=1) if self._grid.cyclic else values[:, self._grid.steps // 2]

    def near_zero(self, values: ndarray, across: int = 0) -> ndarray:
        """From [..., *q], the values at the wave vector that lies so many steps from 0, across the current."""
        for axis, q in reversed(list(enumerate(self._waves.values()))):
            values = values[..., np.abs(q).argmin() + (across if axis == _ACROSS else 0)]
        return values

    def currents(self, means: ndarray) -> Iterator[Sampled]:
        shape = self._pairs.shape
        per_site = means / self._sites
        kinetic, current = self._at_equal_times(per_site[..., :2]).T
        correlation = per_site[..., 2:].reshape(*means.shape[:2], *shape)
        response = self._integral(correlation)
        yield "kinetic_energy_x", kinetic, ()
        yield "current_x", current, ()
        yield "current_tau_q", correlation, ("tau", *self._waves)
        yield "current_susceptibility", response, tuple(self._waves)
        if shape[_ACROSS] > 1:
            yield "superfluid_stiffness", (-kinetic - self.near_zero(response, across=1)) / 4, ()

    def d_wave(self, means: ndarray) -> Iterator[Sampled]:
        correlation = means[..., 0] / self._sites
        yield "pair_d_tau", correlation, ("tau",)
        yield "pair_d_susceptibility", self._integral(correlation), ()
        if self._grid.green_classes is not None:
            yield "pair_d_vertex", self._integral(correlation - self._uncorrelated(means[..., 1:])), ()

    def _uncorrelated(self, sums: ndarray) -> ndarray:
        """[sample, time]: `pair_d_tau` from the mean Green functions."""
        grid = self._grid
        found = np.empty(sums.shape[:2])
        for sample, parts in enumerate(sums):
            parts = parts.reshape(len(parts), *grid.green_shape, grid.parts)
            green = (parts @ [1, 1j] if grid.parts == 2 else parts[..., 0]).T
            found[sample] = (green[:, 0] * (self._bubble @ green[:, -1])).sum(axis=0).real
        return found / self._sites

    @cached_property
    def _bubble(self) -> sparse.csr_array:
        """[class of spin up, class of spin down]: the factor on the product of their sums of Green functions."""
        classes = self._grid.green_classes
        assert classes is not None and self._grid.d_wave is not None
        phase = self._pairs.phase
        sizes = np.bincount(classes.ravel())
        from_sum = phase.conj() / sizes[classes]  # turns the sum over a class into one pair's Green function
        terms = list(self._grid.d_wave.terms())
        bubble = sparse.csr_array((len(sizes), len(sizes)))
        for first_up, first_down, first_amplitude in terms:
            for later_up, later_down, later_amplitude in terms:
                up = np.ix_(first_up, later_up)
                down = np.ix_(first_down, later_down)
                factors = phase**2 * np.outer(first_amplitude.conj(), later_amplitude) * from_sum[up] * from_sum[down]
                bubble += sparse.coo_array(
                    (factors.ravel(), (classes[up].ravel(), classes[down].ravel())), bubble.shape
                )
        return bubble
