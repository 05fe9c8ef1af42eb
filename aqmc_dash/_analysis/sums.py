"""The engine's sums by name, as jackknife samples of their means."""

import numpy as np
from numpy import ndarray

from .._engine.layout import SITES_START, WEIGHT, RowLayout, columns_of
from .jackknife import resample

_FEWEST_BINS = 8  # with fewer, a quantity that only the latest sweeps measured has no error bar worth giving

Sampled = tuple[str, ndarray, tuple[str, ...]]  # a name, its jackknife samples, and their dimensions


class Means:
    """Weighted means from one set of bins. The first axis of each array runs over the jackknife samples."""

    def __init__(self, layout: RowLayout, sites: int, samples: ndarray) -> None:
        self._layout, self._sites, self._samples = layout, sites, samples
        self.up, self.down = (self._mean(slice(start, start + sites)) for start in (SITES_START, SITES_START + sites))

    def _mean(self, columns: slice | None) -> ndarray:
        return self._samples[:, columns] / self._samples[:, WEIGHT, None]

    def __getitem__(self, name: str) -> ndarray:
        """[sample, class of pairs]."""
        return self._mean(columns_of(self._layout, self._sites, name))


class Sums:
    """A block of sums is NaN in the bins of an older run that did not measure it. Its means rest on the other bins."""

    def __init__(self, layout: RowLayout, sites: int, bins: ndarray, narrow_bins: ndarray | None = None) -> None:
        """`narrow_bins` serve for a block that too few of `bins` hold."""
        self.layout, self.sites, self.samples = layout, sites, resample(bins)
        self._choices = [bins] if narrow_bins is None else [bins, narrow_bins]
        self.whole = Means(layout, sites, self.samples)
        self._partial: dict[bytes, Means] = {}

    def means(self, *names: str) -> Means | None:
        """From the bins that hold all of these correlations, or None if they were not measured."""
        blocks = [columns_of(self.layout, self.sites, name) for name in names]
        starts = [block.start for block in blocks if block is not None]
        if len(starts) < len(names):
            return None
        if not np.isnan(self.samples[0, starts]).any():
            return self.whole
        for bins in self._choices:
            held = ~np.isnan(bins[:, starts]).any(axis=1)
            if held.sum() >= _FEWEST_BINS:
                if held.tobytes() not in self._partial:
                    self._partial[held.tobytes()] = Means(self.layout, self.sites, resample(bins[held]))
                return self._partial[held.tobytes()]
        return None
