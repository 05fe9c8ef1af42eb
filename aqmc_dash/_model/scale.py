"""The model's own unit of energy, so that no result depends on the unit in which it was given."""

import math

import numpy as np

from .cells import Cluster, Hop
from .geometry import Geometry

_STRONGEST_OTHER_BOND = 4  # t stays the unit until t' or t_perp is so many times as large
_STRONGEST_U = 100  # beyond this U / t the model is in the atomic limit, and U sets the unit
_DIGITS = 13  # the rest are rounded away, so that the size of a phase factor is exactly 1


def energy_scale(geometry: Geometry, u: float = 0.0) -> float:
    """The hopping t of a built-in lattice, or else the largest amplitude between two sites. It is above zero.

    It doubles exactly when all energies do, and it needs no matrix to be built.
    """
    scale = max(_hopping(geometry), abs(u) / _STRONGEST_U) or _on_site(geometry) or 1.0
    mantissa, exponent = math.frexp(scale)
    return math.ldexp(round(mantissa, _DIGITS), exponent)


def _hopping(geometry: Geometry) -> float:
    cell = geometry.cell
    if isinstance(cell, Cluster):
        return float(np.abs(cell.hopping).max(where=~np.eye(geometry.sites, dtype=bool), initial=0))

    def largest(hops: list[Hop]) -> float:
        strongest_first = sorted(hops, key=lambda hop: -abs(hop.amplitude))
        return next((float(abs(hop.amplitude)) for hop in strongest_first if geometry.joins_sites(hop)), 0.0)

    return max(largest(cell.all_hops[: cell.nearest]), largest(cell.all_hops) / _STRONGEST_OTHER_BOND)


def _on_site(geometry: Geometry) -> float:
    """For free sites that no bond joins."""
    cell = geometry.cell
    if isinstance(cell, Cluster):
        energies = cell.hopping
    else:
        energies = np.array([2 * hop.amplitude for hop in cell.all_hops if hop.is_on_site])
    potential = 0.0 if geometry.potential is None else geometry.potential
    return max(float(np.abs(one).max(initial=0)) for one in (energies, potential, geometry.zeeman, geometry.trap))
