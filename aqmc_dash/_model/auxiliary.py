"""The auxiliary fields of one model: how many a slice has, and the arrays that the engine takes for them.

A field is stored as a small whole number. Its lowest bit is its sign, and the others count its magnitude.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy import ndarray
from scipy import sparse

from .lattices import real_if_possible
from .problem_arrays import FieldTables, HirschField, SquareFields
from .quadratures import four_values, hermite_values, two_values
from .schedule import Schedule
from .squares import SliceStage, Square

_SIGNS = np.array([-1, 1])
_Rule = Callable[[ndarray], tuple[ndarray, ndarray]]


class Auxiliary(ABC):
    count: int  # of the fields in one slice
    values: ndarray | int  # how many each can have

    @abstractmethod
    def arrays(self, schedule: Schedule, pairing: int, dtype: type) -> HirschField | SquareFields: ...

    @abstractmethod
    def on_sites(self, fields: ndarray) -> ndarray:
        """For a picture: which way the fields [slice, field] push spin up, as [slice, site] from -1 to 1."""

    @abstractmethod
    def with_spins(self, fields: ndarray, is_up: ndarray) -> ndarray:
        """A copy of [slice, field], in which the fields on the spin favour this pattern [site] on every slice."""

    @property
    def bits(self) -> int:
        return int(np.max(self.values) - 1).bit_length()

    def allows(self, fields: ndarray) -> bool:
        """Whether all of these [slice, field] are values that their fields can have."""
        return bool((fields < self.values).all())

    def packed(self, fields: ndarray) -> ndarray:
        """Into bytes, along the last axis."""
        bits = fields[..., None] >> np.arange(self.bits, dtype=np.uint8) & 1
        return np.packbits(bits.reshape(*fields.shape[:-1], fields.shape[-1] * self.bits), axis=-1)

    def unpacked(self, packed: ndarray, slices: int) -> ndarray:
        """As [..., slice, field]."""
        bits = np.unpackbits(packed, axis=-1, count=slices * self.count * self.bits)
        by_field = bits.reshape(*packed.shape[:-1], slices, self.count, self.bits)
        return np.asarray(by_field @ (1 << np.arange(self.bits, dtype=np.uint8)))


def hirsch_couplings(schedule: Schedule, couples_to_spin: bool, scales: ndarray) -> ndarray:
    """lambda[slice, kind] for sites with these factors on U.

    (n_up - 1/2)(n_dn - 1/2) is -(n_up - n_dn)^2 / 2 or (n_up + n_dn - 1)^2 / 2, apart from a constant.
    """
    sense = 1 if couples_to_spin else -1
    return two_values(np.outer(sense * schedule.times * schedule.u / 2, scales))[0][..., 0]


class OfSites(Auxiliary):
    """On-site U alone has one field of two values on each site. `_engine/hirsch` updates them."""

    values = 2

    def __init__(self, u_scale: ndarray, couples_to_spin: bool) -> None:
        self.count = len(u_scale)
        self._u_scale = u_scale
        self._couples_to_spin = couples_to_spin

    def arrays(self, schedule: Schedule, pairing: int, dtype: type) -> HirschField:
        """s_i n_up n_dn - n / 2 is s_i times the symmetric form, plus (s_i - 1) n / 2 and a constant."""
        of_spin = self._couples_to_spin
        scales, kind = np.unique(self._u_scale, return_inverse=True)
        up = real_if_possible(np.exp(hirsch_couplings(schedule, of_spin, scales)[..., None] * _SIGNS))
        down = up[..., ::-1] if of_spin else up
        scalar = np.ones_like(up) if of_spin else up[..., ::-1]
        shift = np.exp(np.outer(schedule.times * schedule.u, (scales - 1) / 2)[..., None] * _SIGNS)
        updated = np.flatnonzero(self._u_scale) if self._u_scale.any() else np.arange(self.count)
        return HirschField(
            factor=np.ascontiguousarray(np.stack([up, down], axis=1), dtype),
            shift=np.ascontiguousarray(shift, dtype),
            scalar=np.ascontiguousarray(scalar, dtype),
            kind=kind.astype(np.uint64),
            updated=updated.astype(np.uint64),
            pairing=pairing,
        )

    def on_sites(self, fields: ndarray) -> ndarray:
        return 2.0 * fields - 1

    def with_spins(self, fields: ndarray, is_up: ndarray) -> ndarray:
        return np.tile(is_up.astype(np.uint8), (len(fields), 1))


def _rule_for(square: Square) -> _Rule:
    if square.offset or set(map(abs, square.amplitudes)) != {1.0}:
        return hermite_values
    return {1: two_values, 2: four_values, 3: four_values}.get(len(square.sites), hermite_values)


def _indices(values: object) -> ndarray:
    return np.ascontiguousarray(values, np.uint64)


class OfSquares(Auxiliary):
    """Any interaction has one field for each of its squares. `_engine/squares` updates them."""

    def __init__(self, stages: list[SliceStage], u: float) -> None:
        self._u = u
        self.stages = stages
        self.squares = [square for stage in self.stages for square in stage.squares]
        self.count = len(self.squares)
        # Squares that differ only in their sites share their tables.
        kinds: dict[Square, int] = {}
        shapes = (square._replace(sites=tuple(range(len(square.sites)))) for square in self.squares)
        self._kind = [kinds.setdefault(shape, len(kinds)) for shape in shapes]
        self._kinds = list(kinds)
        magnitudes = np.array([_rule_for(kind)(np.zeros(1))[0].size for kind in kinds])
        self._magnitudes = int(magnitudes.max())
        self.values = 2 * magnitudes[self._kind]

    @cached_property
    def _widest(self) -> int:
        return max(len(kind.sites) for kind in self._kinds)

    def couplings(self, times: ndarray) -> tuple[ndarray, ndarray]:
        """lambda and its chance as [time, kind, value], if the whole interaction acts for these times."""
        couplings = np.zeros((len(times), len(self._kinds), self._magnitudes), complex)
        chances = np.zeros(couplings.shape)
        for place, kind in enumerate(self._kinds):
            values, own = _rule_for(kind)(-times * kind.strength)
            couplings[:, place, : own.shape[1]] = values
            chances[:, place, : own.shape[1]] = own
        return np.kron(couplings, _SIGNS), np.repeat(chances / 2, 2, axis=2)

    def tables(self, times: ndarray, dtype: type) -> FieldTables:
        couplings, chances = self.couplings(times)
        amplitudes = np.array([np.pad(kind.amplitudes, (0, self._widest - len(kind.sites))) for kind in self._kinds])
        constants = np.array([kind.offset + (0 if kind.of_spin else sum(kind.amplitudes)) for kind in self._kinds])
        potentials = np.array([stage.potential for stage in self.stages])

        def packed(array: ndarray) -> ndarray:
            return np.ascontiguousarray(array if dtype is complex else array.real, dtype)

        return FieldTables(
            factor=packed(np.exp(couplings[..., None] * amplitudes[:, None])),
            scalar=packed(np.exp(-couplings * constants[:, None])),
            chance=chances,
            shift=packed(np.exp(np.einsum("t,k,si->tski", times, _SIGNS, potentials))),
        )

    def durations(self, schedule: Schedule) -> tuple[ndarray, ndarray]:
        """The distinct times for which the whole interaction acts on a slice, and which one each slice has."""
        return np.unique(schedule.times * schedule.u / self._u, return_inverse=True)

    def arrays(self, schedule: Schedule, pairing: int, dtype: type) -> SquareFields:
        times, level = self.durations(schedule)
        stage_starts = np.cumsum([0, *(len(stage.squares) for stage in self.stages)])
        return SquareFields(
            tables=self.tables(times, dtype),
            level=_indices(level),
            kind=_indices(self._kind),
            size=np.array([len(kind.sites) for kind in self._kinds], np.int64),
            of_spin=np.array([kind.of_spin for kind in self._kinds], np.uint8),
            members=_indices([square.sites + (0,) * (self._widest - len(square.sites)) for square in self.squares]),
            stage_starts=_indices(stage_starts),
            turned=_indices(np.concatenate([stage.turned for stage in self.stages])),
            turned_starts=_indices(np.cumsum([0, *(len(stage.turned) for stage in self.stages)])),
            updated=_indices(np.arange(self.count)),
            bridged=_indices(np.arange(*stage_starts[-2:])),
            pairing=pairing,
        )

    def on_sites(self, fields: ndarray) -> ndarray:
        strengths = np.sqrt([abs(square.strength) for square in self.squares])
        pushes = sparse.vstack([stage.amplitudes() for stage in self.stages]) * strengths[:, None]
        reach = abs(pushes).sum(axis=0)
        return np.asarray((2.0 * (fields & 1) - 1) @ pushes / np.where(reach > 0, reach, 1))

    def with_spins(self, fields: ndarray, is_up: ndarray) -> ndarray:
        of_spin = np.array([square.of_spin for square in self.squares])
        return np.where(of_spin, is_up[[square.sites[0] for square in self.squares]], fields).astype(np.uint8)
