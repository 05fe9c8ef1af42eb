"""The model's own unit of energy and time step, so that no result depends on the unit in which it was given."""

import math

import numpy as np

from .cells import Cluster, Hop
from .geometry import Geometry
from .schedule import fewest_steps

_STRONGEST_OTHER_BOND = 4  # t stays the unit until t' or t_perp is so many times as large
_STRONGEST_U = 100  # beyond this U / t the model is in the atomic limit, and U sets the unit
_DIGITS = 13  # the rest are rounded away, so that the size of a phase factor is exactly 1
# The Trotter error of the double occupancy is about (U dtau)^2 / 5 of it, which is 3% at this product.
_STEP_TIMES_U = 0.4
_WEAK_U = 4  # in hoppings; below it the step stays, since the width of the band then sets the error
# The further projection that tests convergence must last as long as the slowest of three processes.
_SHELL_TIME = 4.0  # over |U|, which splits the states of an open shell
_BAND_TIME = 1.5  # over t
_SPIN_TIME = 0.2  # times |U| / t^2, which is the inverse of the exchange between spins
_LONGEST_TEST = 8.0  # over t
# Constrained paths. Their mixed energy has a Trotter error of about (U dtau)^2 t / 30 for each site.
_WALKER_STEP_TIMES_U = 0.04
_SWEEP_TIMES_U = 0.2  # a longer sweep lets walkers cross the node and come back unseen
_SWEEP_NOISE = 2.0  # U times a sweep times the root of the sites; a sweep then spreads the weights by a third
_WEAK_WALKER_U = 8  # in hoppings; below it the step stays, since the error bars shrink with U too
_ROUND_TIME = 0.5  # over t; a whole number of sweeps fits into it, so that round times are met exactly


def energy_scale(geometry: Geometry, u: float = 0.0) -> float:
    """The hopping t of a built-in lattice, or else the largest amplitude between two sites. It is above zero.

    It doubles exactly when all energies do, and it needs no matrix to be built.
    """
    scale = max(_hopping(geometry), abs(u) / _STRONGEST_U) or _on_site(geometry) or 1.0
    mantissa, exponent = math.frexp(scale)
    return math.ldexp(round(mantissa, _DIGITS), exponent)


def strongest_u(geometry: Geometry, u: float) -> float:
    """|U| on the site where it is largest, plus the sizes of V and J there. No matrix is built."""
    return abs(u) * geometry.strength


def _hop_energy(geometry: Geometry, u: float) -> float:
    """About how much one hop changes the interaction, which sets the Trotter error. It is |U| for U alone.

    Among local moments, a hop feels U and the V of its own pair. In charge order it feels every V of its sites, and
    an attractive U on top.
    """
    sizes = geometry.sizes
    in_charge_order = sizes.summed_v + (sizes.on_site if u < 0 else 0)
    return abs(u) * (max(sizes.on_site + sizes.largest_v, in_charge_order) + sizes.summed_j)


def usual_step(geometry: Geometry, u: float) -> float:
    """The default dtau. It is 0.1 / t up to |U| = 4 t, and 0.4 / |U| beyond, for the strongest bond and site."""
    return _STEP_TIMES_U / max(_hop_energy(geometry, u), _WEAK_U * _strongest_hopping(geometry, u))


def sweep_time(geometry: Geometry, u: float) -> float:
    """The usual imaginary time between two checks of the constraint on a walker's path."""
    hopping = _strongest_hopping(geometry, u)
    strongest = strongest_u(geometry, u)
    rate = max(strongest, _WEAK_WALKER_U * hopping) / _SWEEP_TIMES_U
    rate = max(rate, strongest * math.sqrt(geometry.sites) / _SWEEP_NOISE)
    round_time = _ROUND_TIME / hopping
    return round_time / fewest_steps(round_time, 1 / rate)


def walker_step(geometry: Geometry, u: float) -> float:
    """Their default dtau, of which a sweep holds a whole number. It is 0.005 / t up to |U| = 8 t and 64 sites."""
    longest = _WALKER_STEP_TIMES_U / max(strongest_u(geometry, u), _WEAK_WALKER_U * _strongest_hopping(geometry, u))
    sweep = sweep_time(geometry, u)
    return sweep / fewest_steps(sweep, longest)


def relaxation_time(geometry: Geometry, u: float) -> float:
    """The imaginary time in which a state that is not the ground state moves a good part of the way towards it."""
    hopping = energy_scale(geometry, u)
    coupling = max(strongest_u(geometry, u) / hopping, _SHELL_TIME / _LONGEST_TEST)
    return min(max(_SHELL_TIME / coupling, _BAND_TIME, _SPIN_TIME * coupling), _LONGEST_TEST) / hopping


def _strongest_hopping(geometry: Geometry, u: float) -> float:
    return max(_hopping(geometry, discount=1), energy_scale(geometry, u))


def _hopping(geometry: Geometry, discount: float = _STRONGEST_OTHER_BOND) -> float:
    """Bonds beyond the nearest neighbours count less by the factor `discount`."""
    cell = geometry.cell
    if isinstance(cell, Cluster):
        return float(np.abs(cell.hopping).max(where=~np.eye(geometry.sites, dtype=bool), initial=0))

    def largest(hops: list[Hop]) -> float:
        strongest_first = sorted(hops, key=lambda hop: -abs(hop.amplitude))
        return next((float(abs(hop.amplitude)) for hop in strongest_first if geometry.joins_sites(hop)), 0.0)

    return max(largest(cell.all_hops[: cell.nearest]), largest(cell.all_hops) / discount)


def _on_site(geometry: Geometry) -> float:
    """For free sites that no bond joins."""
    cell = geometry.cell
    if isinstance(cell, Cluster):
        energies = cell.hopping
    else:
        energies = np.array([2 * hop.amplitude for hop in cell.all_hops if hop.is_on_site])
    potential = 0.0 if geometry.potential is None else geometry.potential
    return max(float(np.abs(one).max(initial=0)) for one in (energies, potential, geometry.zeeman, geometry.trap))
