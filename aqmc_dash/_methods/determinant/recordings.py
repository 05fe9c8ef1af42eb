"""Short recordings of single samples, for the views that explain the sign problem and the measurement cut.

`record` runs in a worker and returns after a fraction of a second. So the page can draw a recording as it grows,
and can stop asking for more at any time.
"""

import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from ..._analysis.samples import FEWEST_SAMPLES, Balance, balance
from ..._model.model import Model
from ..._parameters import Parameters, from_values, model_of, quietly_replaced, values_of
from ..point import Point
from ..target import Target
from .chain import Chain
from .ensemble import ChainStage
from .measurement import PLAIN_STAGES
from .probing import Prober

MOST_SAMPLES = 4000  # at the valid cut
_MOST_AT_EACH_CUT = 1500
_CUTS = 7  # on the rising half of the time axis, with both of its ends
_SHARES_AT_ONE_CUT = 5  # a recording at the valid cut alone is at least as long as one at so many cuts
# Of core time.
_PIECE_SECONDS = 0.4
_WARM_UP_SECONDS = 2.0
_RECORDING_SECONDS = 12.0
_STREAM = 2**20  # of the seed's random numbers; no run has so many chains


class Piece(NamedTuple):
    """What one call of `record` adds."""

    source: Point | Chain  # a Point for as long as it warms up and tunes mu
    samples: list[tuple[float, float, float]]
    fields: list[ndarray]
    seconds: float


def record(values: dict[str, Any], source: Point | Chain | None, cuts: list[int], most: int) -> Piece:
    """Up to `most` sweeps, which measure at each of `cuts` in turn, or else at the valid cut with their fields."""
    began = time.thread_time()
    p = from_values(values)
    if not isinstance(source, Chain):
        alone = quietly_replaced(p, chains=1, channel=model_of(p).channel)
        point = source or Point(Target.of(alone, first_stream=_STREAM), PLAIN_STAGES)
        return Piece(_warm_up(point), [], [], 0.0)
    model = model_of(p)
    prober = Prober(model, source)
    samples: list[Any] = []
    fields = []
    while len(samples) < most and (not samples or time.thread_time() - began < _PIECE_SECONDS):
        if cuts:
            samples.append(prober.at_cut(cuts[len(samples) % len(cuts)]))
        else:
            sample, field = prober.at_middle()
            samples.append(sample)
            fields.append(model.auxiliary.packed(field.ravel()))
    return Piece(prober.chain, samples, fields, time.thread_time() - began)


def _warm_up(point: Point) -> Point | Chain:
    """A piece of the ordinary warm-up and tuning, which are cut short after a few seconds."""
    until = point.seconds + _PIECE_SECONDS
    while not point.measuring and point.seconds < until:
        point.work_here(until - point.seconds)
        if point.sampling and point.sampling.seconds > _WARM_UP_SECONDS:
            point.keep_time(1.0, busy=[])
    return (_chain_of(point) if point.measuring else None) or point


def _chain_of(point: Point) -> Chain | None:
    return point.stage.ensemble.chains[0] if isinstance(point.stage, ChainStage) else None


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples at the valid cut, each with its auxiliary field, or else samples at several cuts in turn."""

    p: Parameters
    at_all_cuts: bool = False
    rows: tuple[tuple[float, float, float], ...] = ()
    fields: tuple[ndarray, ...] = ()  # packed into bits
    source: Point | Chain | None = None
    seconds: float = 0.0

    @property
    def _model(self) -> Model:
        return model_of(self.p)

    @cached_property
    def samples(self) -> ndarray:
        """[sweep, (weight, weight x energy, weight x density)]."""
        return np.reshape(self.rows, (-1, 3))

    @cached_property
    def cuts(self) -> list[int]:
        """After how many slices the sweeps measure."""
        if not self.at_all_cuts:
            return []
        evenly = np.linspace(0, self._model.schedule.middle, _CUTS)
        return list(np.unique(evenly.round().astype(int)).tolist())

    @property
    def _most(self) -> int:
        return _MOST_AT_EACH_CUT * len(self.cuts) or MOST_SAMPLES

    @property
    def complete(self) -> bool:
        """A large lattice goes on past the usual time, until it has enough samples for an error bar."""
        shares = len(self.cuts) or _SHARES_AT_ONE_CUT
        enough = len(self.rows) >= 2 * FEWEST_SAMPLES * shares
        return len(self.rows) >= self._most or (enough and self.seconds >= _RECORDING_SECONDS)

    def next_arguments(self, at_least: int = 0) -> tuple[Any, ...]:
        """For the call of `record` that continues this recording. A complete one grows to `at_least` sweeps."""
        cuts = np.roll(self.cuts, -len(self.rows)).tolist()
        wanted = at_least if self.complete else self._most
        return values_of(self.p), self.source, cuts, max(wanted - len(self.rows), 1)

    def extended(self, piece: Piece) -> Self:
        rows = (*self.rows, *piece.samples)
        fields = (*self.fields, *piece.fields)
        return type(self)(self.p, self.at_all_cuts, rows, fields, piece.source, self.seconds + piece.seconds)

    def field(self, sweep: int) -> ndarray:
        """The field of one sample as [slice, site], from -1 to 1."""
        auxiliary = self._model.auxiliary
        return auxiliary.on_sites(auxiliary.unpacked(self.fields[sweep], self._model.schedule.slices))

    @cached_property
    def energy_by_cut(self) -> ndarray:
        """Rows of (cut, energy, error) along the whole time axis. The schedule is symmetric, and so is the energy."""
        rising = [(cut, *balance(self.samples[k :: len(self.cuts)]).energy) for k, cut in enumerate(self.cuts)]
        return np.array([*rising, *((2 * self.cuts[-1] - cut, *estimate) for cut, *estimate in rising[-2::-1])])

    @cached_property
    def at_valid_cut(self) -> Balance:
        every = len(self.cuts) or 1
        return balance(self.samples[every - 1 :: every])

    @property
    def latest_field(self) -> ndarray | None:
        """Where the chain is now, as [slice, site] from -1 to 1."""
        chain = self.source
        if isinstance(chain, Point):
            chain = _chain_of(chain)
        return None if chain is None else self._model.auxiliary.on_sites(chain.fields)
