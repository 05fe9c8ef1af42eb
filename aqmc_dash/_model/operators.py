"""A user's own observables: named sums of products of fermion operators."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from .._reading.operator_text import Ladder, Product, parse_named, parse_sum, product_text, sum_text
from .problem_arrays import ANNIHILATORS, CREATORS, LARGEST_ORDER, OBSERVABLE, PASSED, TERM_COLUMNS, WickProducts

Sum = Mapping[Product, complex]

_ROUNDING = 1e-12  # of a sum's largest amplitude
_TEXTS_KEPT = 8  # a model travels with each job, and its observables need be read only once


class OperatorSums(Mapping[str, Mapping[str, complex]]):
    """It reads like {name: {product: amplitude}}, and cannot be changed. `str` gives text that means the same."""

    def __init__(self, sums: Mapping[str, Sum]) -> None:
        self.sums = dict(sums)

    def __getitem__(self, name: str) -> Mapping[str, complex]:
        terms = self.sums[name].items()
        return MappingProxyType({product_text(product): size if size.imag else size.real for product, size in terms})

    def __iter__(self) -> Iterator[str]:
        return iter(self.sums)

    def __len__(self) -> int:
        return len(self.sums)

    def __eq__(self, other: object) -> bool:
        return self.sums == other.sums if isinstance(other, OperatorSums) else super().__eq__(other)

    def __hash__(self) -> int:
        return hash(frozenset(self.sums))

    def __repr__(self) -> str:
        return repr({name: dict(terms) for name, terms in self.items()})

    def __str__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_own_text, (self._text,)

    @cached_property
    def _text(self) -> str:
        return "; ".join(f"{name} = {sum_text(terms)}" for name, terms in self.sums.items())

    @cached_property
    def last_sites(self) -> dict[str, int]:
        """The highest site that each observable names."""
        return {
            name: max((ladder.site for product in terms for ladder in product), default=0)
            for name, terms in self.sums.items()
        }

    @cached_property
    def variables(self) -> dict[str, int]:
        """The variables of a result, each with its column in the block of sums.

        The columns follow the alphabet, so that equal observables can be merged in whichever order they were given.
        """
        places = {name: 2 * place for place, name in enumerate(sorted(self.sums))}
        columns = {}
        for name, terms in self.sums.items():
            columns[name] = places[name]
            if not is_hermitian(terms):
                columns[f"{name}_imag"] = places[name] + 1
        return columns

    def sum_of(self, variable: str) -> Sum:
        return self.sums[variable.removesuffix("_imag")]

    @cached_property
    def terms(self) -> WickProducts:
        rows = []
        amplitudes = []
        for place, name in enumerate(sorted(self.sums)):
            for product, amplitude in self.sums[name].items():
                if keeps_numbers(product):
                    row, sign = _determinant(product)
                    row[OBSERVABLE] = place
                    rows.append(row)
                    amplitudes.append(sign * amplitude)
        return WickProducts(np.array(rows, np.int32).reshape(-1, TERM_COLUMNS), np.array(amplitudes, complex))


NO_OBSERVABLES = OperatorSums({})


@functools.lru_cache(_TEXTS_KEPT)
def _from_own_text(text: str) -> OperatorSums:
    named = parse_named(text) if text else []
    return OperatorSums({name: {product: complex(size) for product, size in parse_sum(terms)} for name, terms in named})


def net_changes(product: Product) -> dict[int, list[int]]:
    """By site, how many electrons of each spin the product adds."""
    changes: dict[int, list[int]] = defaultdict(lambda: [0, 0])
    for site, spin, creates in product:
        changes[site][spin] += 1 if creates else -1
    return changes


def keeps_numbers(product: Product) -> bool:
    """Whether it leaves N_up and N_dn as they are. Otherwise its mean is zero."""
    return not any(map(sum, zip(*net_changes(product).values(), strict=True)))


def sorting_sign(keys: list[Any]) -> int:
    """The sign that fermion operators take on when they are sorted by these keys."""
    return -1 if sum(first > second for first, second in itertools.combinations(keys, 2)) % 2 else 1


def _determinant(product: Product) -> tuple[list[int], int]:
    """Its row of `WickProducts.table`, and the sign of bringing it into the order c+ c c+ c."""
    row = [-1] * TERM_COLUMNS
    places = []
    created = removed = 0
    for site, spin, creates in product:
        if creates:
            row[CREATORS + created] = 2 * site + spin
            row[PASSED + created] = removed
            places.append(2 * created)
            created += 1
        else:
            row[ANNIHILATORS + removed] = 2 * site + spin
            places.append(2 * removed + 1)
            removed += 1
    assert created == removed <= LARGEST_ORDER
    return row, sorting_sign(places)


def _on_one_mode(ladders: list[Ladder]) -> list[tuple[Product, int]]:
    """A product on one site and spin, as a signed sum of 1, c, c+ and c+ c."""
    if any(first == second for first, second in itertools.pairwise(ladders)):
        return []
    first = ladders[0]
    if len(ladders) % 2:
        return [((first,), 1)]
    return [((first, ladders[1]), 1)] if first.creates else [((), 1), ((ladders[1], first), -1)]


def _in_standard_form(product: Product) -> Iterator[tuple[Product, int]]:
    """As a signed sum of products that are linearly independent of all others of that form."""
    sign = sorting_sign([ladder[:2] for ladder in product])
    by_mode: dict[tuple[int, int], list[Ladder]] = defaultdict(list)
    for ladder in product:
        by_mode[ladder[:2]].append(ladder)
    for factors in itertools.product(*(_on_one_mode(by_mode[mode]) for mode in sorted(by_mode))):
        negatives = sum(factor < 0 for _, factor in factors)
        yield sum((part for part, _ in factors), ()), sign * (-1) ** negatives


def is_hermitian(terms: Sum) -> bool:
    difference: dict[Product, complex] = defaultdict(complex)
    for product, amplitude in terms.items():
        conjugate = tuple(Ladder(site, spin, not creates) for site, spin, creates in reversed(product))
        if terms.get(conjugate) == amplitude.conjugate():
            continue
        for one, size in ((product, amplitude), (conjugate, -amplitude.conjugate())):
            for standard, sign in _in_standard_form(one):
                difference[standard] += sign * size
    return max(map(abs, difference.values()), default=0) <= _ROUNDING * max(map(abs, terms.values()))
