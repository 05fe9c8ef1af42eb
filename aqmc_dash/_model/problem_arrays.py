"""The `Problem`: a model as the arrays that the engine is given.

The time axis has L = 2M slices, with the trial state at both ends and the measurement point in the middle.
Slice l is a kinetic step E followed by the diagonal factor V_l of the Hubbard-Stratonovich field. Where symmetry
gives spin down from spin up, only spin up is computed, and a spin axis has length one unless its comment says two.
"""

from typing import NamedTuple

from numpy import ndarray

# How spin down relates to spin up.
INDEPENDENT = 0
SAME = 1
PARTICLE_HOLE = 2

LARGEST_ORDER = 4  # creation operators in one product of a user's observable
# The columns of `WickProducts.table`. Each of the first three begins a group of LARGEST_ORDER, which is padded with -1.
CREATORS = 0  # 2 site + spin, in the order in which they were written
ANNIHILATORS = LARGEST_ORDER
PASSED = 2 * LARGEST_ORDER  # for each creator, the number of annihilators to its left
OBSERVABLE = 3 * LARGEST_ORDER  # the number of the sum that the product belongs to
TERM_COLUMNS = OBSERVABLE + 1


class Kinetic(NamedTuple):
    """Kinetic steps, each a product of Kronecker stages: (X1 x Y1 x Z1) diag(between) (X0 x Y0 x Z0).

    There may be one stage only, and a dense step is one stage whose Y and Z are 1 x 1. Step 0 leads from either
    of the two middle slices to the measurement point. The leading axis is (step, inverse?, spin), flattened.
    """

    x: ndarray  # [operator, stage, form, nx, nx]; kinetic.py explains the forms
    y: ndarray  # [operator, stage, form, ny, ny]
    z: ndarray  # the same; it is 1 x 1 in two dimensions
    between: ndarray  # [operator, site]
    step_before: ndarray  # [slice]: which step precedes V_l


class HirschField(NamedTuple):
    """The couplings of the Hirsch field, which is stored as 0 or 1. Sites with the same U are of one kind.

    The diagonal of V_l is `factor` times `shift`.
    """

    factor: ndarray  # [slice, spin (always two), kind, field]; flipping the field inverts it
    shift: ndarray  # [slice, kind, inverse?]: from the part of the interaction that is linear in n
    scalar: ndarray  # [slice, kind, field]: the field's own factor in the weight
    kind: ndarray  # [site]
    sites: ndarray  # those that interact, in rising order; only their fields are updated
    pairing: int  # INDEPENDENT, SAME or PARTICLE_HOLE


class WickProducts(NamedTuple):
    """The products of a user's observables, each as a determinant of Green functions."""

    table: ndarray  # [term, TERM_COLUMNS]
    amplitude: ndarray  # [term], complex, with the sign of the determinant


class Probes(NamedTuple):
    """The geometry that measurements need."""

    hop_sites: ndarray  # [hop, 2]
    hop_amplitude: ndarray  # [spin (always two), hop]
    pair_class: ndarray  # [site, site]: where the pair's correlations are summed
    pair_phase: ndarray  # [site, site]: the boundary phase on the way from one to the other
    neighbour: ndarray  # [axis, site]
    bond_phase: ndarray  # [axis, site]: zero where there is no bond
    sublattice: ndarray  # [site]: +1 or -1, for PARTICLE_HOLE
    u_scale: ndarray  # [site]: the factor on U
    spin_flip_symmetric: bool
    terms: WickProducts


class Problem(NamedTuple):
    """Everything that defines the weights and the measurements, apart from the chemical potential."""

    kinetic: Kinetic
    hirsch: HirschField  # the decoupling of on-site U
    probes: Probes
    trial: ndarray  # [end (right, left), spin, site, column]
    trial_log_scale: ndarray  # [end, spin, column]
    columns: ndarray  # [spin]: how many columns of `trial` are in use
    slater: bool
    pair_classes: int
    observables: int  # how many of their own the user has


class Layers(NamedTuple):
    """A variational state, for the derivatives of its energy. layers.py explains the two sides."""

    kinetic: Kinetic  # E_l for one spin has the index 2 l + spin
    factor: ndarray  # [layer, part, site, field]: the diagonal of V_l for spin up and down, and the scalar factor
    slope: ndarray  # the same for d ln(factor) / dt
    stabilised: ndarray  # [layer]: whether the columns are made orthogonal after V_l
    hop_sites: ndarray  # [hop, 2]
    hop_amplitude: ndarray  # [spin, hop]
    u: ndarray  # [site]
    sites: ndarray  # those that interact
    trial: ndarray  # [1 + direction, side, spin, site, column]: Phi, then its derivative along each direction
    columns: ndarray  # [spin]
