"""The arrays of a measurement in imaginary time.

A thermal state of N sites is a Slater determinant on 2N sites: the lattice, and a copy of it that does not evolve.
Arrays with an axis called `doubled` hold the lattice's N rows and then the copy's. A Slater trial has no copy.
"""

from typing import Any, NamedTuple

from numpy import ndarray

from ..._model.problem_arrays import Kinetic
from ..scratch import Scratch
from ..walker import Stack


class Window(NamedTuple):
    """Where the measurement is made, and where its results go."""

    boundaries: ndarray  # the slices at which the Green functions are stabilised, over the whole time axis
    first: int  # the index of the boundary at which tau = 0
    steps: int  # the number of slices from there to the end of the window
    pair_class: ndarray  # [site at tau, site at 0]
    pair_phase: ndarray  # likewise: the boundary phase on the way from the site at 0 to the site at tau
    sublattice: ndarray  # [site]
    bridge_entries: ndarray  # [entry, 2]: those of rho that the bridge link needs, with the whole diagonal
    terms: ndarray  # [term, (quantity, first column, mirrored in time?)]: what is added to the row of sums
    shares: ndarray  # [term]: the factor on it
    parts: int  # 2 if imaginary parts are kept, and otherwise 1
    density_times: int  # the number of times at which the site densities are kept; 1 keeps their mean


class Carried(NamedTuple):
    """What is carried from tau = 0 to the end of the window. The first axis is the spin."""

    added: ndarray  # [spin, doubled j, site i]: <c_j(tau) c+_i(0)>
    removed: ndarray  # [spin, doubled j, site i]: <c+_j(tau) c_i(0)>
    kets: ndarray  # [spin, site, column]: the U of the right product
    bras: ndarray  # [spin, site, column], such that rho(tau) = kets diag(scales) bras^T
    scales: ndarray  # [spin, column]
    shares: ndarray  # [spin]: the left product's share of log(fugacity), which sets the scale of the copy's rows


class Work(NamedTuple):
    """Preallocated work space, and the results of one configuration."""

    right: ndarray  # [doubled, column]
    left: ndarray  # [column, doubled]
    diagonal: ndarray  # [spin, site, site]: rho, of which only the `bridge_entries` are filled
    densities: ndarray  # [time, spin (always two), site]
    correlations: ndarray  # [time, class, quantity]


class CurrentBonds(NamedTuple):
    """The bonds that carry a current along x. A channel is one spin's Green functions with one set of amplitudes."""

    first: ndarray  # [bond]: a site
    second: ndarray
    amplitude: ndarray  # [channel, bond]
    shares: ndarray  # [channel, (direct, conjugated)]: how often a mean and its conjugate count in the sum over spins
    length: ndarray  # [bond], along x
    chance: ndarray  # [bond]: that a measurement draws it as an origin
    midpoint: ndarray  # [bond]
    pair_class: ndarray  # [midpoint at tau, midpoint at 0]
    phases: ndarray  # [q, class]
    column: int  # the first of the sums in the row


class BondWork(NamedTuple):
    """The axis called `place` runs over the origins that are treated at once."""

    origins: ndarray  # the bonds that were drawn
    midpoints: ndarray  # [place]
    first_flows: ndarray  # [place]: `flows` at time 0, over the chance
    gathered: ndarray  # [channel, site at tau, Green function and end of the origin, place]
    line: ndarray  # [place]
    flows: ndarray  # [time, bond]: the current over i
    kinetic: ndarray  # [time]
    correlations: ndarray  # [time, class]


class Singlets(NamedTuple):
    """The d-wave pairs."""

    neighbour: ndarray  # [(x, y), site]
    amplitude: ndarray  # [(x, y), site]
    green_class: ndarray  # [site at tau, site at 0]
    column: int  # the first of the sums in the row


class SingletWork(NamedTuple):
    added_down: ndarray  # [site, site], for PARTICLE_HOLE
    from_neighbours: ndarray  # [spin (always two), site, site]
    correlations: ndarray  # [time]
    green: ndarray  # [time, spin, class]; it has no spin if the vertex is not measured


class ResponseArrays(NamedTuple):
    bonds: CurrentBonds
    bond_work: BondWork
    singlets: Singlets
    singlet_work: SingletWork


class TimeWalker(NamedTuple):
    """All that a measurement in imaginary time works with."""

    kinetic: Kinetic
    decoupling: Any
    window: Window
    stack: Stack
    scratch: Scratch
    carried: Carried
    work: Work
    responses: ResponseArrays
