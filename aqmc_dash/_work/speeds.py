"""How fast this machine has been on each kind of workload. The record is kept in the cache folder."""

import functools
import hashlib
import json
import math
import platform
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from .._engine.cache.folder import cache_folder, write_whole

_MOST_ENTRIES = 64
_SLOWEST = 1e3  # a stored ratio above this is damage, and no measurement
# Two workloads lie as far apart as their sizes differ in doublings, plus this for each other trait that differs.
_TRAIT_DISTANCE = 2
_NEAR = 0.25  # a workload within this distance counts about as much as the very same one


class Workload(NamedTuple):
    sites: int
    is_complex: bool
    slater: bool
    dynamics: bool

    def distance(self, other: "Workload") -> float:
        differences = [
            self.is_complex != other.is_complex,
            self.slater != other.slater,
            self.dynamics != other.dynamics,
        ]
        return abs(math.log2(other.sites / self.sites)) + _TRAIT_DISTANCE * sum(differences)


@functools.cache
def _path() -> Path | None:
    """The nodes of a cluster may share one home folder, so each machine has its own file."""
    machine = hashlib.sha256(f"{platform.node()} {metadata.version('aqmc-dash')}".encode()).hexdigest()
    folder = cache_folder()
    return folder and folder / f"speed-{machine[:16]}.json"


@functools.cache
def _known() -> dict[Workload, float]:
    with suppress(OSError, ValueError, TypeError):
        if path := _path():
            return {
                Workload(int(sites), *map(bool, traits)): float(ratio)
                for sites, *traits, ratio in json.loads(path.read_bytes())
                if sites >= 1 and 0 < ratio < _SLOWEST
            }
    return {}


def slowness(workload: Workload) -> float:
    """Measured time over nominal time, averaged over the workloads that are most like this one."""
    total = weights = 0.0
    for other, ratio in _known().copy().items():
        weight = (_NEAR + workload.distance(other)) ** -3
        total += weight * math.log(ratio)
        weights += weight
    return math.exp(total / weights) if weights else 1.0


def remember(ratios: Sequence[tuple[Workload, float]]) -> None:
    """Each new value counts as much as all the earlier ones, so that the record follows a change of machine."""
    known = _known()
    for workload, ratio in ratios:
        known[workload] = math.sqrt(ratio * known.pop(workload, ratio))
    for oldest in list(known)[:-_MOST_ENTRIES]:
        known.pop(oldest, None)
    if ratios and (path := _path()):
        with suppress(OSError):
            write_whole(path, json.dumps([[*workload, ratio] for workload, ratio in known.copy().items()]).encode())
