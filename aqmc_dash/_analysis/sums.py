"""A sampler's sums by name, as jackknife samples of their means."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from .._sums.layout import SITES_START, RowLayout, named
from .jackknife import resample

_FEWEST_BINS = 8  # with fewer, a quantity that only the latest sweeps measured has no error bar worth giving

# A block of one column that nothing is added to. A migration makes it NaN in bins where it had to share one sum out
# among several classes of pairs, in a way that the missing sums do not show.
SEPARATE = "separate_classes"
# Another such block. Runs that lack it take each correlation from one direction alone; see directions.py.
AVERAGED = "averaged_directions"

Sampled = tuple[str, ndarray, tuple[str, ...]]  # a name, its jackknife samples, and their dimensions


class Means:
    """Weighted means from one set of bins. The first axis of each array runs over the jackknife samples."""

    def __init__(self, layout: RowLayout, sites: int, samples: ndarray) -> None:
        self._blocks = layout.blocks
        self._samples = samples
        self._weight = named(samples)["weight"][:, None]
        self.up, self.down = np.hsplit(self._mean(slice(SITES_START, SITES_START + 2 * sites)), 2)

    def _mean(self, columns: slice) -> ndarray:
        return self._samples[:, columns] / self._weight

    def __getitem__(self, name: str) -> ndarray:
        """[sample, column of the block]."""
        return self._mean(self._blocks[name])

    def holds(self, name: str) -> bool:
        """Whether every bin has this block."""
        return name in self._blocks and not np.isnan(self._samples[0, self._blocks[name]]).any()

    @property
    def separate(self) -> bool:
        """Whether each class of pairs had a sum of its own."""
        return SEPARATE not in self._blocks or self.holds(SEPARATE)


class Sums:
    """A sum is NaN in the bins of an older run that did not measure it. What needs it rests on the other bins."""

    def __init__(self, layout: RowLayout, sites: int, bins: ndarray, narrow_bins: ndarray | None = None) -> None:
        """`narrow_bins` serve for sums that too few of `bins` hold."""
        self.layout = layout
        self.sites = sites
        self.bins = bins
        self.samples = resample(bins)
        self.whole = Means(layout, sites, self.samples)
        self._choices = [bins] if narrow_bins is None else [bins, narrow_bins]
        self._partial: dict[bytes, Means] = {}

    def means(self, names: Sequence[str], used: ndarray, separate: bool) -> Means | None:
        """From the bins that hold the `used` columns of these blocks, or None if too few do.

        With `separate`, bins in which classes shared a sum are left out too.
        """
        blocks = self.layout.blocks
        columns = np.concatenate([blocks[name].start + used for name in names])
        if separate and SEPARATE in blocks:
            columns = np.append(columns, blocks[SEPARATE].start)
        if not np.isnan(self.samples[0, columns]).any():
            return self.whole
        for bins in self._choices:
            held = ~np.isnan(bins[:, columns]).any(axis=1)
            if held.sum() >= _FEWEST_BINS:
                key = held.tobytes()
                if key not in self._partial:
                    self._partial[key] = Means(self.layout, self.sites, resample(bins[held]))
                return self._partial[key]
        return None
