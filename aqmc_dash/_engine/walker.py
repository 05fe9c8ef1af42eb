"""The engine's own arrays.

The time axis has L = 2M slices, with the trial state at both ends and the measurement point in the
middle. Slice l is a kinetic step E followed by the diagonal field factor V_l. The working matrix is
g = 1 - G, taken just after V_l, so that g[j, i] = <c+_i c_j>. Every array that has a spin axis holds
only the spins that are computed: one, where symmetry gives the other.
"""

from typing import NamedTuple

from numpy import ndarray

from .._model.problem_arrays import HirschField, Kinetic

PANEL_COLUMNS = 32  # that are propagated together, so that they stay in the cache from one axis to the next


class Stack(NamedTuple):
    """Partial products from the two ends of the time axis, each as U exp(log_scale) S^-1.

    At boundary k, slot k holds the product from the right end, and slot k + 1 the transpose of the one
    from the left end. A Slater trial has as many columns as particles and no S.
    """

    u: ndarray  # [slot, spin, site, column], padded
    s: ndarray  # [slot, spin, column, column], padded and transposed
    log_scale: ndarray  # [slot, spin, column]
    parity: ndarray  # [slot, spin]: det S
    columns: ndarray  # [spin]: how many are in use
    slater: bool


class Route(NamedTuple):
    """The order in which a sweep visits the slices. Odd sweeps follow it backwards."""

    boundaries: ndarray  # the slices between which G is wrapped and not recomputed
    stops: ndarray  # indices into boundaries, each next to the one before
    probe: ndarray  # [slice]: measure half a step after it (+1), before it (-1), or not (0)
    line_flips: int


class Scratch(NamedTuple):
    """Preallocated work space."""

    matrices: ndarray  # [4, site, site], padded
    probed: ndarray  # [4, site, site], padded: both spins at the measurement point, and transposed
    blocks: ndarray  # [3, block, block]
    panel: ndarray  # [two times the sites, columns that are propagated together]
    vectors: ndarray  # [5, site]
    reals: ndarray  # [3, site]
    order: ndarray  # [site]
    correlations: ndarray  # [correlation, site], padded: of one site with all others
    class_sums: ndarray  # [class of pairs and one more, correlation], padded: zero between measurements
    interacts: ndarray  # [site]: whether its field is updated; it is only read
    block_starts: ndarray  # where the sums of each correlation begin; it is only read


class Orbitals(NamedTuple):
    """What stands in for g with a Slater trial. slater.py explains it."""

    trail: ndarray  # [slot, spin, site, column]: R(l) in slot l up to the present slice, and L(l) in slot l + 1 from it
    inverse: ndarray  # [spin, column, column]: X
    projected: ndarray  # [spin, site of a block, column]: R X
    factors: ndarray  # [spin, site]: the diagonal of V_l; during an update, as it was before
    mixtures: ndarray  # [column, a few]: random combinations of the orbitals, on which the drift is tested


class Walker(NamedTuple):
    """All that a sweep carries along the time axis."""

    kinetic: Kinetic
    hirsch: HirschField
    route: Route
    stack: Stack
    scratch: Scratch
    fields: ndarray  # [slice, site]
    log_fugacity: float
    g: ndarray  # [spin, site, site]
    phase: ndarray  # [1]: that of the determinants, when g was last recomputed
    orbitals: Orbitals  # they are empty if the walker carries g


class Leg(NamedTuple):
    """The way from one boundary of the route to a neighbouring one."""

    start: int  # an index into the boundaries
    up: bool
    low: int  # it visits the slices low to high - 1
    high: int


def is_dense(kinetic: Kinetic) -> bool:
    return bool(kinetic.x.shape[3] == kinetic.between.shape[1])


def carries_orbitals(slater: bool, sites: int, columns: int) -> bool:
    """Whether a sweep works on the orbitals instead of on g. That is slower once they fill most of the lattice."""
    return slater and 3 * columns <= 2 * sites
