"""From the sums in imaginary time to correlations in space and in momentum, and susceptibilities."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from numpy import ndarray

from ..._model.dynamics import TimeCorrelation, time_grid
from ..._model.model import Model
from ..._model.pairs import Pairs
from ..._sums.time_layout import CURRENTS, D_WAVE, NORM
from ..classes import Classes, groupings
from ..components import has_pseudospin_symmetry
from ..momentum import fourier, wave_labels
from ..sums import AVERAGED, Sampled, Sums
from .matsubara import Matsubara
from .responses import Responses


class Dynamics:
    """Arrays called `by_class` are [sample, time, class]: sums over the pairs of sites in each class."""

    def __init__(self, model: Model, pairs: Pairs) -> None:
        self.model = model
        self.pairs = pairs
        self.grid = time_grid(model, pairs)
        self.classes = Classes(pairs, self.grid.classes)
        self.labels = {"tau": self.grid.tau} | pairs.distances
        self.labels |= wave_labels(pairs.shape, model.lattice.angles)
        self._groupings = {suffix: g for suffix, g in groupings(pairs).items() if suffix in ("", "_by_orbital")}
        if "_by_orbital" in self._groupings:
            self.labels |= dict.fromkeys(("orbital", "to_orbital"), np.arange(pairs.orbital.max() + 1))
        self.responses = Responses(self.grid, pairs, self.labels)
        self._matsubara = None
        if self.grid.cyclic and pairs.periodic and self.classes.displacement is not None:
            self._matsubara = Matsubara(model, self.grid, self.classes, self.labels)
            self.labels["matsubara"] = self._matsubara.numbers

    @cached_property
    def _shares(self) -> ndarray:
        """Of each class in the sums that it shares with others."""
        sizes = np.bincount(self.grid.classes.ravel())
        return sizes / np.bincount(self.grid.merged, sizes)[self.grid.merged]

    def by_class(self, name: str, blocks: Mapping[str, ndarray]) -> ndarray:
        """`blocks` holds the jackknife samples of the stored sums."""
        grid = self.grid
        weight = blocks[NORM][:, 1, None, None]
        sums = blocks[name].reshape(len(weight), grid.steps + 1, -1, grid.parts)
        means = (sums @ [1, 1j] if grid.parts == 2 else sums[..., 0]) / weight
        values = means[..., grid.merged] * self._shares
        if grid.entries[name].quantity != "density":
            return values
        densities = blocks[NORM][:, 2:].reshape(len(weight), grid.density_times, -1) / weight
        products = [self.classes.products(densities[:, 0], later) for later in densities.swapaxes(0, 1)]
        merged = np.zeros((*values.shape[:1], len(products), grid.merged.max() + 1))
        np.add.at(merged.T, grid.merged, np.stack(products, axis=1).T)
        return values - merged[..., grid.merged] * self._shares

    def every_sample(self, sums: Sums, mu: float) -> Iterator[Sampled]:
        """Every variable that follows from the measurements in imaginary time.

        The cheap ones come first, since a caller that wants one variable stops when it has it.
        """
        blocks = {name: sums.samples[:, block] for name, block in sums.layout.blocks.items()}
        for means in self._where_measured(CURRENTS, sums):
            yield from self.responses.currents(means)
        for name in self.grid.entries:
            if name == "pair_tau" and (signs := self._pseudospin_signs(sums, mu)) is not None:
                yield from self.samples(name, self.by_class("density_tau", blocks) * signs / 2)
            else:
                yield from self.samples(name, self.by_class(name, blocks))
        for means in self._where_measured(D_WAVE, sums):
            yield from self.responses.d_wave(means)
        densities = np.array([sums.whole.up, sums.whole.down])
        for name, entry in self.grid.entries.items():
            if entry.electrons == 1:
                yield from self.in_frequency(name, self.by_class(name, blocks), mu, densities)

    def _pseudospin_signs(self, sums: Sums, mu: float) -> ndarray | None:
        """For each class, if the pairs, whose tail is heavy in an attractive model, may be taken from the charge."""
        model = self.model
        if model.couples_to_spin or model.u >= 0 or not sums.whole.holds(AVERAGED):
            return None
        stagger = model.lattice.stagger
        return self.classes.shared(np.outer(stagger, stagger)) if has_pseudospin_symmetry(model, mu) else None

    def _where_measured(self, name: str, sums: Sums) -> Iterator[ndarray]:
        """A block's means, if it has any. The bins of an older run lack it, and are left out of its weight too."""
        if name in sums.layout.blocks and (means := sums.means([name], np.zeros(1, int), separate=False)):
            yield self.by_time(means[name], means[NORM])

    def by_time(self, sums: ndarray, norm: ndarray) -> ndarray:
        """The means [sample, time, column] of a block that has one line of sums for each time."""
        return (sums / norm[:, 1, None]).reshape(len(sums), self.grid.steps + 1, -1)

    def in_frequency(self, name: str, by_class: ndarray, mu: float, densities: ndarray) -> Iterator[Sampled]:
        """What follows from one correlation on Matsubara frequencies. `densities` is [spin, sample, site]."""
        entry = self.grid.entries[name]
        if self._matsubara and entry.electrons == 1:
            yield from self._matsubara.samples(int(entry.spin_down), by_class, mu, densities)

    def constants(self) -> Iterator[tuple[str, ndarray, tuple[str, ...]]]:
        """What describes the variables' entries, and has no error."""
        if self._matsubara:
            yield "matsubara_frequency", self._matsubara.frequencies, ("matsubara",)

    def samples(self, name: str, by_class: ndarray) -> Iterator[Sampled]:
        """Every variable that follows from one correlation."""
        entry = self.grid.entries[name]
        yield from self._in_space(name, entry, by_class)
        if self.classes.displacement is not None:
            yield from self._in_momentum(name, entry, by_class)
        stagger = self.model.lattice.stagger
        signs = None if entry.electrons else self.classes.shared(np.outer(stagger, stagger))
        if signs is not None:
            staggered = by_class.real @ signs / self.model.sites
            yield f"staggered_{name}", staggered, ("tau",)
            yield f"staggered_{entry.susceptibility}", self._integral(staggered), ()

    def _in_space(self, name: str, entry: TimeCorrelation, by_class: ndarray) -> Iterator[Sampled]:
        flat = by_class.reshape(-1, by_class.shape[-1])
        for suffix, grouping in self._groupings.items():
            adder = self.classes.adder(suffix, grouping)
            if adder is None:
                continue
            counts = np.bincount(grouping.entry.ravel() + 1, minlength=grouping.size + 1)[1:]
            means = flat @ adder / np.where(counts > 0, counts, np.nan)
            values = means.reshape(len(by_class), -1, *grouping.shape)
            yield name + suffix, values.real, ("tau", *grouping.dims)
            if abs(entry.electrons) == 1 and self.grid.parts == 2:
                yield f"{name}_imag{suffix}", values.imag, ("tau", *grouping.dims)

    def _in_momentum(self, name: str, entry: TimeCorrelation, by_class: ndarray) -> Iterator[Sampled]:
        one_electron = abs(entry.electrons) == 1
        dims = self.pairs.along("k" if one_electron else "q")
        waves = self._transform(entry, by_class, dims)
        yield name + entry.transform, waves, ("tau", *dims)
        if entry.susceptibility:
            yield entry.susceptibility, self._integral(waves), dims
        if one_electron and "_by_orbital" in self._groupings:
            like = self.classes.shared((self.pairs.orbital[:, None] == self.pairs.orbital).astype(int))
            if like is not None:
                yield f"{name}_trace", self._transform(entry, by_class * like, dims), ("tau", *dims)

    def _transform(self, entry: TimeCorrelation, by_class: ndarray, dims: tuple[str, ...]) -> ndarray:
        """(1 / sites) times the sum over all pairs. Removing an electron of momentum k has the conjugate phases."""
        assert self.classes.displacement is not None
        displacement = self.classes.displacement * (-1 if entry.electrons < 0 else 1)
        waves = [fourier(one, displacement, *map(self.labels.get, dims)).real for one in by_class]
        return np.array(waves) / self.model.sites

    def _integral(self, values: ndarray) -> ndarray:
        """The static susceptibility. In a window it is that of a ground state, twice the integral to infinity."""
        if self.grid.cyclic:
            return values[:, :-1].sum(axis=1) * self.grid.dtau
        return 2 * np.trapezoid(values, dx=self.grid.dtau, axis=1)
