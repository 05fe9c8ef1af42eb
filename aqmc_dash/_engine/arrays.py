"""What the engine is given, and the layout of what it returns.

The time axis has L = 2M slices, with the trial state at both ends and the measurement point in the
middle. Slice l is a kinetic step E followed by the diagonal field factor V_l. The working matrix is
g = 1 - G, taken just after V_l, so that g[j, i] = <c+_i c_j>. Every array that has a spin axis holds
only the spins that are computed: one, where symmetry gives the other.
"""

from typing import NamedTuple

from numpy import ndarray

# How spin down relates to spin up.
INDEPENDENT, SAME, PARTICLE_HOLE = 0, 1, 2

# The first columns of a row of sums. Most are summed over measurements with their weight; those from
# VISITS to UNSIGNED_PARTICLES are summed over all slices, since sign and particle number are the same
# at every time. Site densities (up, then down) follow, then the correlations of each class of pairs.
SCALARS = (
    "measurements", "weight", "kinetic", "double", "particles", "particles_squared",
    "kinetic_particles", "double_particles",
    "visits", "phase", "phase_imag", "signed_particles", "unsigned_particles",
    "proposed", "accepted",
)  # fmt: skip
(
    MEASUREMENTS, WEIGHT, KINETIC, DOUBLE, PARTICLES, PARTICLES_SQUARED,
    KINETIC_PARTICLES, DOUBLE_PARTICLES,
    VISITS, PHASE, PHASE_IMAG, SIGNED_PARTICLES, UNSIGNED_PARTICLES,
    PROPOSED, ACCEPTED,
) = range(len(SCALARS))  # fmt: skip
SITES_START = len(SCALARS)
TRACED = PARTICLES + 1  # the leading sums that are also reported for each sweep
CORRELATIONS = (
    "green", "green_imag", "spin_zz", "spin_xx", "density_up", "density_density",
    "pair_s", "pair_x", "pair_y", "pair_d",
)  # fmt: skip


class Kinetic(NamedTuple):
    """Kinetic steps, each a product of Kronecker stages: (X1 x Y1) diag(between) (X0 x Y0).

    There may be one stage only, and a dense step is one stage whose Y is 1 x 1. Step 0 is the half step
    to the measurement point. The leading axis is (step, inverse?, spin), flattened.
    """

    x: ndarray  # [operator, stage, nx, nx]
    y: ndarray  # [operator, stage, ny, ny]
    between: ndarray  # [operator, site]
    step_before: ndarray  # [slice]: which step precedes V_l


class Interaction(NamedTuple):
    """The Hirsch field's couplings. A field is stored as 0 or 1."""

    factor: ndarray  # [slice, spin (always two), field]: the diagonal of V_l; flipping the field inverts it
    scalar: ndarray  # [slice, field]: the field's own factor in the weight
    pairing: int  # INDEPENDENT, SAME or PARTICLE_HOLE


class Probes(NamedTuple):
    """The geometry that measurements need."""

    hop_sites: ndarray  # [hop, 2]
    hop_amplitude: ndarray  # [spin (always two), hop]
    pair_class: ndarray  # [site, site]: where the pair's correlations are summed, or -1
    pair_phase: ndarray  # [site, site]: the boundary phase on the way from one to the other
    neighbour: ndarray  # [axis, site]
    bond_phase: ndarray  # [axis, site]: zero where there is no bond
    sublattice: ndarray  # [site]: +1 or -1, for PARTICLE_HOLE
    spin_flip_symmetric: bool


class Stack(NamedTuple):
    """Partial products from the two ends of the time axis, each as U exp(log_scale) S^-1.

    At boundary k, slot k holds the product from the right end, and slot k + 1 the transpose of the one
    from the left end. A Slater trial has as many columns as particles and no S.
    """

    u: ndarray  # [slot, spin, site, column]
    s: ndarray  # [slot, spin, column, column], transposed
    log_scale: ndarray  # [slot, spin, column]
    parity: ndarray  # [slot, spin]: det S
    slater: bool


class Route(NamedTuple):
    """The way that a sweep takes; odd sweeps take it backwards."""

    boundaries: ndarray  # the slices between which G is wrapped and not recomputed
    stops: ndarray  # indices into boundaries, each next to the one before
    probe: ndarray  # [slice]: measure half a step after it (+1), before it (-1), or not (0)
    line_flips: int


class Scratch(NamedTuple):
    """Preallocated work space."""

    matrices: ndarray  # [4, site, site], padded
    probed: ndarray  # [4, site, site], padded: both spins at the measurement point, and transposed
    blocks: ndarray  # [3, block, block]
    panel: ndarray  # [site, columns that are propagated together]
    vectors: ndarray  # [5, site]
    reals: ndarray  # [3, site]
    order: ndarray  # [site]


class Problem(NamedTuple):
    """Everything that defines the weights and the measurements, apart from the chemical potential."""

    kinetic: Kinetic
    interaction: Interaction
    probes: Probes
    trial: ndarray  # [end (right, left), spin, site, column]
    trial_log_scale: ndarray  # [end, spin, column]
    slater: bool
    row_length: int
