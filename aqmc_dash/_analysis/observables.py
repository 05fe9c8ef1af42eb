"""From bins to the jackknife samples of every sampled variable. It is a pure function, and judges nothing."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy import ndarray

from .._model.directions import along
from .._model.model import Model
from .._sums.layout import RowLayout
from .._sums.time_layout import with_dynamics
from .correlations import Correlations
from .dynamics.time_correlations import Dynamics
from .equivalent_sites import EquivalentSites
from .operator_estimates import operator_meanings, operator_samples
from .scalars import energy_at_target, number_variance, scalar_samples
from .sums import Sampled, Sums
from .table import Table
from .tally import Tally, pooled
from .topology import Topology


class Observables:
    """Holds the geometry that every snapshot of one run needs."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.correlations = Correlations(model)
        self.topology = Topology(model, self.correlations.pairs)
        self.dynamics = Dynamics(model, self.correlations.pairs) if model.dynamics else None

    @cached_property
    def layout(self) -> RowLayout:
        plain = self.correlations.layout
        return with_dynamics(plain, self.dynamics.grid) if self.dynamics else plain

    @property
    def labels(self) -> Mapping[str, ndarray]:
        return self.correlations.labels | (self.dynamics.labels if self.dynamics else {})

    @cached_property
    def _equivalent_sites(self) -> EquivalentSites | None:
        return EquivalentSites(self.model, self.correlations.pairs) if self.model.has_pairs else None

    @cached_property
    def _meanings(self) -> dict[str, str]:
        return operator_meanings(self.model.observables)

    def describe(self, table: Table) -> None:
        """Add what says where the entries of the variables stand, and what the user's own variables mean."""
        for name, values, dims in (
            *self.correlations.constants(),
            *(self.dynamics.constants() if self.dynamics else ()),
        ):
            table.put(name, values, *dims)
        for name, places in zip(along("site_"), self.model.lattice.positions.T, strict=False):
            table.put(name, places, "site")
        table.labels |= self.labels
        table.meanings = self._meanings

    def sums(self, tallies: Sequence[Tally], width: int) -> Sums:
        """In bins of so many sweeps."""
        bins = pooled(tallies, width)
        if self._equivalent_sites:
            self._equivalent_sites.average(bins, self.layout)
        narrow = pooled(tallies, 1) if np.isnan(bins).any() else None
        with np.errstate(all="ignore"):
            return Sums(self.layout, self.model.sites, bins, narrow)

    def samples(self, sums: Sums, mu: float) -> Iterator[Sampled]:
        """One variable at a time, since together they can be large."""
        yield from self._scalars(sums, mu)
        for name, values, dims in self.correlations.samples(sums, mu):
            yield name, values, dims
            yield from self.topology.samples(name, values)
        yield from operator_samples(self.model.observables, sums)
        if self.dynamics:
            yield from self.dynamics.every_sample(sums, mu)

    def _scalars(self, sums: Sums, mu: float) -> Iterator[Sampled]:
        model = self.model
        scalars = dict(scalar_samples(model, sums.samples))
        if model.has_pairs or (model.lattice.u_scale != 1).any():
            scalars["double_occupancy"] = self.correlations.doublons(sums)
        if model.thermal:
            scalars["compressibility"] = model.beta * number_variance(sums.samples) / model.sites
        if model.mu is None:
            scalars["energy_at_target"], _ = energy_at_target(model, mu, sums.samples)
        return ((name, values, ()) for name, values in scalars.items())
