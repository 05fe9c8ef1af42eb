"""The order in which a sweep visits the slices of the time axis."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray


class Plan(NamedTuple):
    """Where a sweep measures, and where it makes extra passes."""

    stride: int = 0  # measure every so many slices (constant u only); 0 measures at the middle alone
    window: int = 0  # slices on each side of the middle that get extra passes
    trips: int = 0  # extra round trips over the window
    line_flips: int = 0  # proposals after each sweep to flip one site's field on every slice

    def visits(self, slices: int) -> int:
        return slices + 4 * self.window * self.trips


class SweepOrder(NamedTuple):
    """Every other sweep follows it backwards."""

    boundaries: ndarray  # the slices at which the density matrix is recomputed; between them it is wrapped
    stops: ndarray  # indices into boundaries, each next to the one before
    probe: ndarray  # [slice]: measure half a step after it (+1), before it (-1), or not (0)
    line_flips: int


class Segment(NamedTuple):
    """The way from one boundary to a neighbouring one."""

    start: int  # an index into the boundaries
    up: bool
    low: int  # it visits the slices low to high - 1
    high: int


def stabilisation_points(edges: Sequence[int], interval: int) -> ndarray:
    """These edges, and slices evenly spaced between them that are at most `interval` apart."""
    pieces = [
        np.linspace(start, stop, math.ceil((stop - start) / interval) + 1) for start, stop in itertools.pairwise(edges)
    ]
    return np.unique(np.concatenate(pieces).round().astype(np.int64))


def build_sweep_order(slices: int, plan: Plan, interval: int) -> SweepOrder:
    """The order of the visits depends on the plan alone; the interval decides only where rho is recomputed."""
    middle = slices // 2
    low, high = (middle - plan.window, middle + plan.window) if plan.trips else (0, slices)
    boundaries = stabilisation_points([0, low, high, slices], interval)
    bottom, top = np.searchsorted(boundaries, [low, high])
    trip = [*range(top - 1, bottom, -1), *range(bottom, top + 1)]
    stops = np.array([*range(top + 1), *trip * plan.trips, *range(top + 1, len(boundaries))], np.int64)
    probe = np.zeros(slices, np.int64)
    if plan.stride:
        probe[min(plan.stride, slices) // 2 :: plan.stride] = 1
    else:
        probe[middle - 1 : middle + 1] = 1, -1
    return SweepOrder(boundaries, stops, probe, int(min(plan.line_flips, slices // 2)))
