"""The laws by which a quantity reaches its limit, as functions of x = dtau, 1 / L or 1 / beta. The limit is at x = 0.

A law is a list of forms, from the fewest terms to the most. docs/limits.md gives the physics behind each choice.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy import ndarray

from ..._model.directions import along
from ..._model.model import Model

EXPONENTIAL = "exponential"
SIDES = ("size", *along("n"))
LIMIT_AXES = ("dtau", "beta", *SIDES)
_ENERGIES = {"energy", "energy_at_target"}
# Means of the Hamiltonian's own terms. They feel the size of a periodic lattice least.
_LOCAL = _ENERGIES | {"kinetic_energy", "double_occupancy", "density", "magnetisation", "orbital_double_occupancy"}
_ORDERS = 3  # the leading power and two corrections
# Of a correction at the farthest point, over the range of the points. The smallest lattice of a scan is often far from
# its limit, while a usable time step is small.
_SIZE_OF_CORRECTIONS = 2.0
_SIZE_OF_STEP_CORRECTIONS = 0.5
_RATES = 120  # neighbours then differ by a few percent, which a correction or the noise covers
_SLOWEST_DECAY = 0.5  # e-folds from the first point to the last; a slower one cannot be told from a straight line
_FASTEST_DECAY = 8.0  # e-folds from the first point to the second; all faster ones give the same fit


class FitForm(Protocol):
    """The limit plus some terms with free coefficients. Its variants differ in a constant that enters nonlinearly."""

    @property
    def unknowns(self) -> int:
        """With the limit, and with that constant."""

    @property
    def corrections(self) -> int:
        """How many of the last terms are corrections to the others."""

    def terms(self, x: ndarray, fitted: ndarray) -> ndarray:
        """[variant, x, term], for a fit to the points `fitted`, which are in rising order."""


@dataclass(frozen=True)
class Powers:
    powers: tuple[float, ...]
    corrections: int

    @property
    def unknowns(self) -> int:
        return len(self.powers) + 1

    def terms(self, x: ndarray, fitted: ndarray) -> ndarray:
        return (x[None, :, None] / fitted[-1]) ** np.array(self.powers)


@dataclass(frozen=True)
class Exponential:
    """exp(-rate / x), with a variant for each rate, from the slowest up. Its square stands for all faster decays."""

    corrections: int

    @property
    def unknowns(self) -> int:
        return 3 + self.corrections

    def terms(self, x: ndarray, fitted: ndarray) -> ndarray:
        first, second, last = 1 / fitted[[-1, -2, 0]]
        rates = np.geomspace(_SLOWEST_DECAY / (last - first), _FASTEST_DECAY / (second - first), _RATES)
        with np.errstate(divide="ignore"):
            beyond_first = np.maximum(1 / x - first, 0)  # no fit is continued past its first point, where it explodes
        return np.exp(-rates[:, None, None] * np.outer(beyond_first, np.arange(self.corrections + 1) + 1))


@dataclass(frozen=True)
class Law:
    powers: tuple[float, ...]  # none for an exponential
    fewest: int = 1  # of the powers, that every fit holds if there are points enough
    correction_size: float = _SIZE_OF_CORRECTIONS

    def forms(self, points: int) -> Sequence[FitForm]:
        if not self.powers:
            return [Exponential(0), *[Exponential(1)] * (points > 2)]
        most = min(len(self.powers), points - 1)
        fewest = min(self.fewest, most)
        return [Powers(self.powers[:count], count - fewest) for count in range(fewest, most + 1)]

    def words(self, dim: str) -> str:
        variable = "L" if dim in SIDES else dim
        if not self.powers:
            return f"exp(-c {variable}), exp(-2c {variable})"
        sign = "" if dim == "dtau" else "-"
        return ", ".join(f"{variable}^{sign}{power:g}".removesuffix("^1") for power in self.powers)


def _from_power(first: int, step: int = 1) -> tuple[float, ...]:
    return tuple(range(first, first + step * _ORDERS, step))


def step_law(is_ramped: bool) -> Law:
    """The symmetric splitting has only even orders. A ramp takes u at the end of each step, which adds the odd ones.

    That first order is often no larger than the second, so neither is left out.
    """
    powers = _from_power(1) if is_ramped else _from_power(2, step=2)
    return Law(powers, 2 if is_ramped else 1, _SIZE_OF_STEP_CORRECTIONS)


def _size_law(model: Model, dim: str, names: Collection[str]) -> Law:
    geometry = model.geometry
    growing = [wraps for name, wraps in zip(along("n"), geometry.wraps, strict=False) if dim in ("size", name)]
    if not all(growing) or not set(names) <= _LOCAL:
        return Law(_from_power(1))
    return Law(()) if model.thermal else Law(_from_power(len(growing) + 1))


def _beta_law(model: Model, names: Collection[str]) -> Law:
    """A ramp that is still rising lags behind the ground state by 1 / beta, and the energy feels the square of that."""
    rising = model.schedule.rising
    if len(set(rising[-2:])) < 2:
        return Law(())
    return Law(_from_power(2 if set(names) <= _ENERGIES else 1))


def usual_law(model: Model, dim: str, names: Collection[str]) -> Law:
    """For a function of the variables with these `names`. `model` is that of the point nearest to the limit."""
    if dim == "dtau":
        return step_law(bool(np.ptp(model.schedule.u)))
    return _beta_law(model, names) if dim == "beta" else _size_law(model, dim, names)
