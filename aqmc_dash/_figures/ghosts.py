"""Earlier results, which stay behind a new one as pale curves. Each is named by the settings in which it differs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._parameters import NAMES, Parameters, changed_values, same_value
from .labels import setting

_PALEST = 0.22  # the strength of the oldest ghost's colour
_STRONGEST = 0.5
_MOST_NAMED = 2  # settings in a label


class Ghost(NamedTuple):
    label: str
    strength: float


def differences(first: Parameters, second: Parameters) -> list[str]:
    changed = changed_values(first) | changed_values(second)
    return [name for name in NAMES if name in changed and not same_value(getattr(first, name), getattr(second, name))]


def strengths(count: int) -> list[float]:
    """Of so many ghosts, oldest first. The older are paler, so that the key can tell them apart."""
    return np.linspace(_STRONGEST, _PALEST, count)[::-1].tolist()


def name_ghosts(earlier: Sequence[Parameters], present: Parameters) -> tuple[list[Ghost], str]:
    """The ghosts of the `earlier` settings, oldest first, and the label of the `present` ones among them."""
    moved = dict.fromkeys(name for p in reversed(earlier) for name in differences(p, present))
    named = list(moved)[:_MOST_NAMED]

    def label_of(p: Parameters) -> str:
        return ", ".join(setting(name, getattr(p, name)) for name in named)

    now = label_of(present)
    taken = {now}
    labels = []
    for age, p in enumerate(reversed(earlier), 1):
        label = label_of(p)
        if label in taken:
            when = "the run before" if age == 1 else f"{age} runs before"
            label = f"{label}, {when}" if label else when
        taken.add(label)
        labels.append(label)
    return list(map(Ghost, reversed(labels), strengths(len(earlier)))), now
