"""A user's own observables, as variables of a result."""

from collections.abc import Iterator

from .._model.model import Model
from .._model.operators import OperatorSums, net_changes
from .._reading.operator_text import sum_text
from .._sums.layout import OBSERVABLES
from .sums import Sampled, Sums

_LONGEST_MEANING = 200  # characters


def operator_samples(observables: OperatorSums, sums: Sums) -> Iterator[Sampled]:
    if observables:
        means = sums.whole[OBSERVABLES]
        yield from ((name, means[:, column], ()) for name, column in observables.variables.items())


def operator_meanings(observables: OperatorSums, prefix: str = "") -> dict[str, str]:
    meanings = {}
    for name in observables.variables:
        text = sum_text(observables.sum_of(name))
        text = text if len(text) <= _LONGEST_MEANING else f"{text[:_LONGEST_MEANING].rpartition(' ')[0]} ..."
        meanings[prefix + name] = f"<{text}>" if name in observables else f"<{text}>, imaginary part"
    return meanings


def across_the_field(model: Model) -> Iterator[str]:
    """The observables that flip a spin where the field couples to the spin, or move a doublon where it does not."""
    sense = -1 if model.couples_to_spin else 1
    for name, terms in model.observables.sums.items():
        if any(abs(up + sense * down) > 1 for product in terms for up, down in net_changes(product).values()):
            yield name
