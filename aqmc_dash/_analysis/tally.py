"""What one chain has measured, in bounded memory."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from .._sums.layout import TRACED

MAX_BINS = 64  # for each chain; then neighbours merge, which leaves enough for an error bar
MAX_RECENT = 1024  # sweeps that are kept one by one, for the autocorrelation time and the tails
MAX_DRIFT = 1e-6  # a sweep that drifts further is redone with the same random numbers and a shorter interval


def bin_width(sweep: int) -> int:
    """The width of the bin that this sweep goes into. It depends on nothing else, so cuts leave no trace."""
    return 1 << (sweep // MAX_BINS).bit_length()


class Tally(NamedTuple):
    sweeps: int
    bins: ndarray  # [bin, column]: sums in the engine's layout; the last bin may be unfinished
    recent: ndarray  # [sweep, (first half, whole), column]: the leading sums of the latest sweeps
    drift: float  # the largest drift of G

    @classmethod
    def empty(cls, row_length: int) -> Self:
        return cls(0, np.zeros((0, row_length)), np.zeros((0, 2, TRACED)), 0.0)

    @property
    def width(self) -> int:
        return bin_width(max(self.sweeps - 1, 0))

    @property
    def _unfinished(self) -> bool:
        return self.sweeps % bin_width(self.sweeps) != 0

    def open_bin(self) -> ndarray:
        """The sums that the next sweep adds to."""
        return self.bins[-1] if self._unfinished else np.zeros(self.bins.shape[1])

    def extended(self, rows: Sequence[ndarray], trace: ndarray, drift: float) -> Self:
        """With these sweeps added. The first row continues `open_bin`."""
        bins = list(self.bins[:-1] if self._unfinished else self.bins)
        for row in rows:
            if len(bins) == MAX_BINS:
                bins = [first + second for first, second in zip(bins[::2], bins[1::2], strict=True)]
            bins.append(row)
        recent = np.concatenate([self.recent, trace])[-MAX_RECENT:]
        return type(self)(self.sweeps + len(trace), np.array(bins), recent, max(self.drift, drift))

    def rebinned(self, width: int, columns: int | None = None) -> ndarray:
        """Bins at least this wide; a short last one joins its neighbour."""
        group = max(width // self.width, 1)
        count = max(round(self.sweeps / (group * self.width)), 1)
        starts = np.arange(0, len(self.bins), group)[:count]
        return np.add.reduceat(self.bins[:, :columns], starts) if self.sweeps else self.bins[:, :columns]


def pooled(tallies: Sequence[Tally], width: int, columns: int | None = None) -> ndarray:
    """All chains' bins in one array."""
    return np.concatenate([tally.rebinned(width, columns) for tally in tallies])


def widest(tallies: Sequence[Tally], bins: int) -> int:
    """The largest width that leaves about so many bins in all."""
    sweeps = sum(tally.sweeps for tally in tallies)
    return max(sweeps // bins, *(tally.width for tally in tallies))
