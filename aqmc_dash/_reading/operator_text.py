"""Sums of products of fermion operators as text, such as "bond = 0u^ 1u + 1u^ 0u; spin = 0.5 0u^ 0u - 0.5 0d^ 0d".

Text that cannot be read raises a ValueError.
"""

import ast
import functools
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from .numbers import parse_number

_SPINS = "ud"
_LADDER = re.compile(r"([0-9]{1,9})([ud])([\^†]?)")
_REAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(
    r"(?P<ladder>[0-9]{1,9}[ud](?:[\^†]|(?![\w.])))"
    rf"|(?P<number>\([^()]*\)|(?:{_REAL}[ij]?|[ij])(?:/{_REAL})?(?![\w.^]))(?: *\*)?"
    r"|(?P<sign>[+-])|(?P<line_end>\n)|(?P<other>\S+)"
)
_HOW = "Write a site, u or d, and ^ to create, as in '3u^ 4u'"


class Ladder(NamedTuple):
    """One creation or annihilation operator."""

    site: int
    spin: int  # 0 for up
    creates: bool

    def __str__(self) -> str:
        return f"{self.site}{_SPINS[self.spin]}{'^' if self.creates else ''}"


Product = tuple[Ladder, ...]  # from left to right; the empty one is the identity


@functools.lru_cache(2**13)
def _ladder(word: str) -> Ladder:
    found = _LADDER.fullmatch(word)
    if not found:
        raise ValueError(f"{word[:30]!r} is not an operator. {_HOW}")
    return Ladder(int(found[1]), _SPINS.index(found[2]), bool(found[3]))


def parse_product(text: str) -> Product:
    return tuple(map(_ladder, text.split()))


def product_text(product: Product) -> str:
    return " ".join(map(str, product))


def parse_sum(text: str) -> Iterator[tuple[Product, complex]]:
    """Terms are joined by + or -, and each may begin with an amplitude."""
    amplitude: complex = 1
    ladders: list[Ladder] = []
    begun = False  # the term has more than its sign
    line_ended = False
    for token in _TOKEN.finditer(text.replace("−", "-").strip()):
        kind = token.lastgroup
        if kind == "line_end":
            line_ended = begun
        elif kind == "sign":
            if begun:
                yield tuple(ladders), amplitude
                amplitude = 1
                ladders = []
            amplitude *= -1 if token[0] == "-" else 1
            begun = line_ended = False
        elif line_ended or (kind == "number" and begun):
            raise ValueError(f"+ or - is missing before {token[0][:30]!r}. An amplitude stands in front of its term")
        elif kind == "number":
            amplitude *= parse_amplitude(token["number"])
            begun = True
        else:
            ladders.append(_ladder(token[0]))
            begun = True
    if not begun:
        raise ValueError("a term is missing at its end")
    yield tuple(ladders), amplitude


def parse_amplitude(text: str) -> complex:
    if (number := parse_number(text.strip().replace("−", "-"))) is None:
        raise ValueError(f"the amplitude {text[:30]!r} is not a finite number")
    return number


def _term_text(product: Product, amplitude: complex) -> str:
    """With its sign in front, and with all the digits of its amplitude."""
    is_negative = (amplitude.real or amplitude.imag) < 0
    size = (-amplitude if is_negative else amplitude) + 0j
    number = repr(size) if size.imag else repr(size.real).removesuffix(".0")
    words = [] if size == 1 and product else [number]
    return " ".join(["-" if is_negative else "+", *words, *map(str, product)])


def sum_text(terms: Mapping[Product, complex]) -> str:
    return " ".join(_term_text(*term) for term in terms.items()).removeprefix("+ ")


def parse_named(text: str) -> list[tuple[Any, Any]]:
    """Each name with the text of its sum. A table in the braces of JSON, TOML or Python gives its own items."""
    if text.lstrip().startswith("{"):
        return list(_table(text.strip()).items())
    first, *pieces = text.split("=")
    if not pieces:
        raise ValueError("it has no name. Write one before each sum, as in 'bond = 0u^ 1u + 1u^ 0u'")
    names = [first.strip()]
    sums = []
    for piece in pieces[:-1]:
        name = (piece.replace(";", " ").split() or [""])[-1]
        sums.append(piece.rstrip().removesuffix(name))
        names.append(name)
    return [(name, terms.strip().removesuffix(";")) for name, terms in zip(names, [*sums, pieces[-1]], strict=True)]


def _table(text: str) -> dict[Any, Any]:
    for read in (json.loads, lambda table: tomllib.loads(f"table = {table}")["table"], ast.literal_eval):
        with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            if isinstance(table := read(text), dict):
                return table
    raise ValueError("its braces, quotes or commas are out of place")
