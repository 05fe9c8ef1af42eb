"""Densities and correlations in real space, and their sums over all pairs of sites."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy import ndarray

from .._engine.layout import BY_ORBITAL, RowLayout, row_layout
from .._engine.observables import CORRELATIONS, Correlation
from .._model.model import Model
from .._model.pairs import build_pairs
from .classes import Classes, groupings
from .momentum import Bands, fourier, wave_labels
from .sums import Sampled, Sums


class Correlations:
    """Turns the sums of one model into the variables that the table of correlations asks for.

    A variable is taken from the plain classes of pairs wherever they are fine enough, because files of format 1 hold
    those too. It is left out if no class of pairs that was measured can give it.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.sites = model, model.sites
        self.pairs = pairs = build_pairs(model.lattice)
        self.layout: RowLayout = row_layout(model.sites, pairs.count, pairs.orbital_count, model.spins_alike)
        self.entries = {name: e for name, e in CORRELATIONS.items() if not (e.spin_down and model.spins_alike)}
        self.classes = [Classes(pairs, pairs.classes, pairs.count, "")]
        if pairs.orbital_count:
            self.classes.append(Classes(pairs, pairs.orbital_classes, pairs.orbital_count, BY_ORBITAL))
        self._groupings, self._origins = groupings(pairs), dict[tuple[str, tuple[int, ...]], ndarray]()
        self._orbitals = int(pairs.orbital.max()) + 1 if pairs.periodic else 1
        self.labels = {"dx": pairs.dx, "dy": pairs.dy} | wave_labels(pairs.shape, model.lattice.angles)
        self._has_bands = self._orbitals > 1 and np.ptp(np.bincount(pairs.orbital)) == 0
        if self._orbitals > 1:
            dims = ("orbital", "to_orbital", "band") if self._has_bands else ("orbital", "to_orbital")
            self.labels |= dict.fromkeys(dims, np.arange(self._orbitals))

    @cached_property
    def _staggered(self) -> dict[str, ndarray | None]:
        """For each set of classes, the product of the Néel pattern's signs on the two sites."""
        stagger = self.model.lattice.stagger
        return {classes.suffix: classes.shared(np.outer(stagger, stagger)) for classes in self.classes}

    @cached_property
    def _bands(self) -> Bands:
        return Bands(self.model.lattice.hopping, self.classes[-1], self.labels)

    def constants(self) -> Iterator[tuple[str, ndarray, tuple[str, ...]]]:
        """What describes the variables' entries, and has no error."""
        if self._has_bands:
            for suffix, energies in zip(
                ("", "_down")[: 2 - self.model.spins_alike], self._bands.energies, strict=False
            ):
                yield f"band_energy{suffix}", energies, ("band", "kx", "ky")
        if grouping := self._groupings.get("_by_displacement"):
            first = np.unique(grouping.entry, return_index=True)[1]
            for axis, lengths in zip("xy", self.pairs.displacement.reshape(-1, 2)[first].T, strict=True):
                yield f"displacement_{axis}", lengths, ("displacement",)

    def samples(self, sums: Sums, mu: float) -> Iterator[Sampled]:
        by_class = {name: self._by_class(sums, name, mu) for name in self.entries}
        yield from self._densities(sums, by_class)
        for name, entry in self.entries.items():
            yield from self._in_space(name, entry, by_class[name])
            if entry.transform and not (entry.spin_twin and self.model.spins_alike):
                yield from self._transforms(entry, by_class[name])
        yield from self._total_spin(by_class)

    def _pairs_equal_charge(self, mu: float) -> bool:
        """Whether rotations of the pseudospin are a symmetry, as at half filling on a bipartite lattice."""
        model = self.model
        half_filled = sum(model.electrons) == self.sites if model.slater else mu == 0
        real = not (np.iscomplexobj(model.lattice.hopping) or np.iscomplexobj(model.trial_hamiltonian))
        return half_filled and real and model.particle_hole_symmetric

    def _by_class(self, sums: Sums, name: str, mu: float) -> dict[Classes, ndarray]:
        """[sample, class] for each set of classes that was measured.

        The auxiliary field singles out s_z or the charge. The components across that direction have estimators with
        heavy tails, so they are taken from the component along it wherever symmetry makes the two equal.
        """
        entry, found = self.entries[name], {}
        if entry.spin_twin and self.model.spins_alike:
            return self._by_class(sums, entry.spin_twin, mu)
        for classes in self.classes:
            columns = [name + part + classes.suffix for part in entry.parts]
            if means := sums.means(*columns):
                values = means[columns[0]] if len(columns) == 1 else means[columns[0]] + 1j * means[columns[1]]
                density = means.up + means.down
                found[classes] = values - classes.products(density, density) if entry.connected else values
        if entry.pseudospin_twin and not self.model.couples_to_spin and self._pairs_equal_charge(mu):
            for classes, charge in self._by_class(sums, entry.pseudospin_twin, mu).items():
                if (signs := self._staggered[classes.suffix]) is not None and classes in found:
                    apart = ~np.isin(np.arange(classes.count), classes.on_site)
                    found[classes] = np.where(apart, signs * charge / 2, found[classes])
        return found

    def _densities(self, sums: Sums, by_class: dict[str, dict[Classes, ndarray]]) -> Iterator[Sampled]:
        density, spin = sums.whole.up + sums.whole.down, (sums.whole.up - sums.whole.down) / 2
        yield "site_density", density, ("site",)
        yield "site_spin", spin, ("site",)
        yield "magnetisation", spin.mean(axis=1), ()
        if self._orbitals > 1:
            members = self.pairs.orbital[:, None] == np.arange(self._orbitals)
            yield "orbital_density", density @ members / members.sum(axis=0), ("orbital",)
            yield "orbital_spin", spin @ members / members.sum(axis=0), ("orbital",)
            if (doublons := self._averaged("_by_orbital", (), by_class["pair_s"])) is not None:
                on_site = doublons[..., -self.pairs.dx[0], -self.pairs.dy[0]]
                yield "orbital_double_occupancy", np.diagonal(on_site, axis1=1, axis2=2), ("orbital",)

    def doublons(self, sums: Sums) -> ndarray:
        """Per site, without the factors `u_scale` that the engine's sum for the energy has."""
        return sums.whole["pair_s"][:, self.classes[0].on_site].sum(axis=1) / self.sites

    def _averaged(self, suffix: str, bonds: tuple[int, ...], by_class: dict[Classes, ndarray]) -> ndarray | None:
        """Over the pairs in each entry of a grouping whose sites both have these bonds. NaN where there is none."""
        grouping = self._groupings[suffix]
        if (suffix, bonds) not in self._origins:
            bonded = (self.pairs.bond_phase[list(bonds)] != 0).all(axis=0)
            counts = np.bincount(grouping.entry[np.ix_(bonded, bonded)].ravel() + 1, minlength=grouping.size + 1)[1:]
            self._origins[suffix, bonds] = np.where(counts > 0, counts, np.nan)
        for classes, values in by_class.items():
            if (adder := classes.adder(suffix, grouping)) is not None:
                return (values @ adder / self._origins[suffix, bonds]).reshape(-1, *grouping.shape)
        return None

    def _in_space(self, name: str, entry: Correlation, by_class: dict[Classes, ndarray]) -> Iterator[Sampled]:
        for suffix, grouping in self._groupings.items():
            complete = suffix in ("", BY_ORBITAL)
            if (complete or entry.resolved) and (values := self._averaged(suffix, entry.bonds, by_class)) is not None:
                yield name + suffix, values.real, tuple(grouping.dims)
                if complete and len(entry.parts) > 1 and self.model.is_complex:
                    yield f"{name}_imag{suffix}", values.imag, tuple(grouping.dims)

    def _transforms(self, entry: Correlation, by_class: dict[Classes, ndarray]) -> Iterator[Sampled]:
        dims = ("kx", "ky") if entry.electrons else ("qx", "qy")
        whole = {
            c: values * c.multiplicity / self.sites for c, values in by_class.items() if c.multiplicity is not None
        }
        for classes, values in whole.items():
            if classes.displacement is not None:
                yield entry.transform, fourier(values, classes.displacement, *map(self.labels.get, dims)).real, dims
                break
        for classes, values in whole.items():
            if not entry.electrons and (signs := self._staggered[classes.suffix]) is not None:
                yield f"staggered_{entry.transform}", values @ signs, ()
                break
        if entry.electrons == 1 and self._has_bands and (green := by_class.get(self.classes[-1])) is not None:
            name = "band_occupation_down" if entry.spin_down else "band_occupation"
            yield name, self._bands.occupations(green, int(entry.spin_down)), ("band", *dims)

    def _total_spin(self, by_class: dict[str, dict[Classes, ndarray]]) -> Iterator[Sampled]:
        along, across = by_class["spin_zz"], by_class["spin_xx"]
        for classes in (classes for classes in along if classes in across and classes.multiplicity is not None):
            squared = (along[classes] + 2 * across[classes]) @ classes.multiplicity
            yield "total_spin_squared", squared, ()
            yield "total_spin", np.sqrt(np.maximum(squared + 0.25, 0)) - 0.5, ()
            break
