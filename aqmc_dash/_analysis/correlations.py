"""Densities and correlations in real space, and their sums over all pairs of sites."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy import ndarray

from .._model.model import Model
from .._model.pairs import build_pairs
from .._sums.layout import SITE_DOUBLES, row_layout
from .._sums.wick_table import CORRELATIONS, Correlation
from .classes import Classes, groupings
from .components import Directions
from .momentum import Bands, fourier, wave_labels
from .sums import AVERAGED, SEPARATE, Means, Sampled, Sums

_FOR_EVERY_CORRELATION = ("", "_by_orbital")  # the other groupings are only for those that are `resolved`
_TELLING_ORBITALS_APART = ("_by_orbital", "_by_displacement")


class _ByClass:
    """The correlations of one snapshot, as [sample, class of pairs]. Those that symmetry makes equal are one."""

    def __init__(self, model: Model, classes: Classes, neel_signs: ndarray | None, sums: Sums, mu: float) -> None:
        self._model = model
        self._classes = classes
        self._sums = sums
        self._directions = Directions(model, classes, neel_signs, mu)
        self._pseudospin_signs = self._directions.pseudospin_signs
        self._known: dict[tuple[str, Means], ndarray] = {}

    def get(self, name: str, used: ndarray, separate: bool = False) -> ndarray | None:
        """Only the `used` classes are sure to be numbers. It is None if too few bins hold them; see `Sums.means`."""
        entry = CORRELATIONS[name]
        if entry.spin_twin and self._model.spins_alike:
            return self.get(entry.spin_twin, used, separate)
        parts = entry.parts if entry.electrons == 1 else ("",)
        means = self._sums.means([name + part for part in parts], used, separate)
        return None if means is None else self._from(means, name)

    def with_imaginary_part(self, name: str, used: ndarray) -> ndarray | None:
        """Like `get`, which leaves that of a pair correlation out, since older runs did not measure it."""
        imaginary = f"{name}_imag"
        if CORRELATIONS[name].electrons == 1 or imaginary not in self._sums.layout.blocks:
            return self.get(name, used)
        means = self._sums.means([name, imaginary], used, separate=False)
        if means is None:
            return None
        is_real = self._pseudospin_signs is not None
        return self._from(means, name) + (0 if is_real else 1j * means[imaginary])

    def _from(self, means: Means, name: str) -> ndarray:
        if (name, means) not in self._known:
            self._known[name, means] = self._computed(means, name)
        return self._known[name, means]

    def _computed(self, means: Means, name: str) -> ndarray:
        entry = CORRELATIONS[name]
        values = means[name] + self._directions.gain(means, name)
        if entry.electrons == 1:
            values = values + 1j * means[f"{name}_imag"]
        if entry.connected:
            density = means.up + means.down
            values = values - self._classes.products(density, density)
        if entry.pseudospin_twin and self._pseudospin_signs is not None and means.separate:
            from_charge = self._pseudospin_signs * self._from(means, entry.pseudospin_twin) / 2
            on_site = self._classes.on_site
            from_charge[:, on_site] = values[:, on_site]
            return from_charge
        return values


class Correlations:
    """Turns the sums of one model into the variables that the table of correlations asks for.

    A variable is left out if the classes of pairs are too coarse for it, or if its sums were not measured.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.sites = model.sites
        self.pairs = pairs = build_pairs(model.lattice)
        self.classes = Classes(pairs, pairs.classes)
        self.layout = row_layout(model.sites, pairs.count, model.spins_alike, model.is_complex, len(model.observables))
        if pairs.cluster:
            self.layout = self.layout.extended(SEPARATE, 1)
        if model.averages_directions:
            self.layout = self.layout.extended(AVERAGED, 1)
        self.entries = {name: entry for name, entry in CORRELATIONS.items() if name in self.layout.blocks}
        self._groupings = groupings(pairs)
        self._pair_counts: dict[tuple[str, tuple[int, ...]], ndarray] = {}
        self._orbitals = pairs.orbitals if pairs.periodic else 1
        self._has_bands = self._orbitals > 1 and np.ptp(np.bincount(pairs.orbital)) == 0
        self.labels = pairs.distances | wave_labels(pairs.shape, model.lattice.angles)
        if self._orbitals > 1:
            dims = ("orbital", "to_orbital", "band") if self._has_bands else ("orbital", "to_orbital")
            self.labels |= dict.fromkeys(dims, np.arange(self._orbitals))

    @cached_property
    def _neel_signs(self) -> ndarray | None:
        """For each class, the product of the Néel pattern's signs on the two sites."""
        stagger = self.model.lattice.stagger
        return self.classes.shared(np.outer(stagger, stagger))

    @cached_property
    def _bands(self) -> Bands:
        return Bands(self.model.lattice.hopping, self.classes, self.labels)

    def constants(self) -> Iterator[tuple[str, ndarray, tuple[str, ...]]]:
        """What describes the variables' entries, and has no error."""
        if self._has_bands:
            up, down = self._bands.energies
            yield "band_energy", up, ("band", *self.pairs.along("k"))
            if not self.model.spins_alike:
                yield "band_energy_down", down, ("band", *self.pairs.along("k"))
        if grouping := self._groupings.get("_by_displacement"):
            _, first = np.unique(grouping.entry, return_index=True)
            by_axis = self.pairs.displacement.reshape(self.sites**2, -1)[first].T
            for name, lengths in zip(self.pairs.along("displacement_"), by_axis, strict=True):
                yield name, lengths, ("displacement",)

    def samples(self, sums: Sums, mu: float) -> Iterator[Sampled]:
        by_class = _ByClass(self.model, self.classes, self._neel_signs, sums, mu)
        yield from self._densities(sums.whole, by_class)
        if means := sums.means([SITE_DOUBLES], np.arange(self.sites), separate=False):
            yield "site_double_occupancy", means[SITE_DOUBLES], ("site",)
        for name, entry in self.entries.items():
            yield from self._in_space(name, entry, by_class)
            if entry.transform and not (entry.spin_twin and self.model.spins_alike):
                yield from self._transforms(name, entry, by_class)
        yield from self._total_spin(by_class)

    def _densities(self, means: Means, by_class: _ByClass) -> Iterator[Sampled]:
        density = means.up + means.down
        spin = (means.up - means.down) / 2
        yield "site_density", density, ("site",)
        yield "site_spin", spin, ("site",)
        yield "magnetisation", spin.mean(axis=1), ()
        if self._orbitals > 1:
            members = self.pairs.orbital[:, None] == np.arange(self._orbitals)
            yield "orbital_density", density @ members / members.sum(axis=0), ("orbital",)
            yield "orbital_spin", spin @ members / members.sum(axis=0), ("orbital",)
            doublons = self._averaged("pair_s", "_by_orbital", by_class)
            if doublons is not None:
                on_site = self.pairs.at_origin(doublons)
                yield "orbital_double_occupancy", np.diagonal(on_site, axis1=1, axis2=2), ("orbital",)

    def doublons(self, sums: Sums) -> ndarray:
        """Per site. The engine's sum for the energy has the factors `u_scale`, and V and J."""
        return sums.whole["pair_s"][:, self.classes.on_site].sum(axis=1) / self.sites

    def _count_pairs(self, suffix: str, bonds: tuple[int, ...]) -> ndarray:
        """In each entry of a grouping, the pairs whose sites both have these bonds. NaN where there is none."""
        grouping = self._groupings[suffix]
        bonded = (self.pairs.bond_phase[list(bonds)] != 0).all(axis=0)
        entries = grouping.entry[np.ix_(bonded, bonded)]
        counts = np.bincount(entries[entries >= 0], minlength=grouping.size)
        return np.where(counts > 0, counts, np.nan)

    def _averaged(self, name: str, suffix: str, by_class: _ByClass) -> ndarray | None:
        """Over the pairs in each entry of a grouping."""
        grouping = self._groupings[suffix]
        adder = self.classes.adder(suffix, grouping)
        if adder is None:
            return None
        used, _ = adder.nonzero()
        values = by_class.get(name, used, separate=suffix in _TELLING_ORBITALS_APART)
        if values is None:
            return None
        kind = suffix, CORRELATIONS[name].bonds
        if kind not in self._pair_counts:
            self._pair_counts[kind] = self._count_pairs(*kind)
        return (values @ adder / self._pair_counts[kind]).reshape(-1, *grouping.shape)

    def _in_space(self, name: str, entry: Correlation, by_class: _ByClass) -> Iterator[Sampled]:
        for suffix, grouping in self._groupings.items():
            is_standard = suffix in _FOR_EVERY_CORRELATION
            values = self._averaged(name, suffix, by_class) if is_standard or entry.resolved else None
            if values is not None:
                yield name + suffix, values.real, tuple(grouping.dims)
                if is_standard and entry.electrons == 1 and self.model.is_complex:
                    yield f"{name}_imag{suffix}", values.imag, tuple(grouping.dims)

    def _over_all_pairs(self, name: str, by_class: _ByClass, separate: bool = False) -> ndarray | None:
        """[sample, class]: terms whose real parts add up to the sum over all pairs of sites."""
        multiplicity = self.classes.multiplicity
        used = np.flatnonzero(multiplicity)
        values = by_class.get(name, used, separate) if separate else by_class.with_imaginary_part(name, used)
        return None if values is None else np.where(multiplicity > 0, values * multiplicity, 0)

    def _transforms(self, name: str, entry: Correlation, by_class: _ByClass) -> Iterator[Sampled]:
        dims = self.pairs.along("k" if entry.electrons == 1 else "q")
        terms = self._over_all_pairs(name, by_class)
        has_bonds = (self.pairs.bond_phase[list(entry.bonds)] != 0).all(axis=0).any()
        if terms is not None and has_bonds and self.classes.displacement is not None:
            waves = fourier(terms, self.classes.displacement, *map(self.labels.get, dims))
            yield entry.transform, waves.real / self.sites, dims
        if not entry.electrons and self._neel_signs is not None:
            terms = self._over_all_pairs(name, by_class, separate=True)
            if terms is not None:
                yield f"staggered_{entry.transform}", terms @ self._neel_signs / self.sites, ()
        if entry.electrons == 1 and self._has_bands:
            green = by_class.get(name, np.arange(self.classes.count), separate=True)
            if green is not None:
                label = "band_occupation_down" if entry.spin_down else "band_occupation"
                yield label, self._bands.occupations(green, int(entry.spin_down)), ("band", *dims)

    def _total_spin(self, by_class: _ByClass) -> Iterator[Sampled]:
        along = self._over_all_pairs("spin_zz", by_class)
        across = self._over_all_pairs("spin_xx", by_class)
        if along is not None and across is not None:
            squared = (along + 2 * across).sum(axis=1)
            yield "total_spin_squared", squared, ()
            yield "total_spin", np.sqrt(np.maximum(squared + 0.25, 0)) - 0.5, ()
