"""The `Problem`: a model as the arrays that the engine is given.

The time axis has L = 2M slices, with the trial state at both ends and the measurement point in the middle.
Slice l is a kinetic step E followed by the factor V_l of the Hubbard-Stratonovich fields. Where symmetry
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
    updated: ndarray  # the sites that interact, in rising order
    pairing: int  # INDEPENDENT, SAME or PARTICLE_HOLE

    @property
    def bridged(self) -> ndarray:
        """The fields among which the bridge link flips one."""
        return self.updated


class FieldTables(NamedTuple):
    """What each value of a field does. Slices that have the same interaction share a level.

    Changing the lowest bit of a value inverts its factors.
    """

    factor: ndarray  # [level, kind, value, member]: on spin up at each site of the field
    scalar: ndarray  # [level, kind, value]: the field's own factor in the weight, apart from its chance
    chance: ndarray  # [level, kind, value], real
    shift: ndarray  # [level, stage, inverse?, site]: from the part of the interaction that is linear in n


class SquareFields(NamedTuple):
    """The fields of an interaction between sites, listed stage by stage. squares.py explains them.

    V_l is a product of stages H D H, with the first on the right. D is diagonal, and H takes each turned pair of sites
    to their sum and their difference.
    """

    tables: FieldTables
    level: ndarray  # [slice]
    kind: ndarray  # [field]
    size: ndarray  # [kind]: its number of members
    of_spin: ndarray  # [kind]: 1 if spin down feels the opposite value
    members: ndarray  # [field, member]: sites
    stage_starts: ndarray  # [stage and one more]: its first field
    turned: ndarray  # [pair, 2]
    turned_starts: ndarray  # [stage and one more]: its first pair
    updated: ndarray  # all fields
    bridged: ndarray  # those of the last stage
    pairing: int  # INDEPENDENT or SAME


class PairTerms(NamedTuple):
    """The pairs of sites that interact."""

    ends: ndarray  # [pair, 2]
    v: ndarray  # [pair]
    j: ndarray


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
    coupled: PairTerms  # in units of u
    spin_flip_symmetric: bool
    terms: WickProducts


class Problem(NamedTuple):
    """Everything that defines the weights and the measurements, apart from the chemical potential."""

    kinetic: Kinetic
    decoupling: HirschField | SquareFields
    probes: Probes
    trial: ndarray  # [end (right, left), spin, site, column]
    trial_log_scale: ndarray  # [end, spin, column]
    columns: ndarray  # [spin]: how many columns of `trial` are in use
    slater: bool
    pair_classes: int
    observables: int  # how many of their own the user has

    @property
    def variant(self) -> str:
        return variant_of(self.trial, isinstance(self.decoupling, SquareFields))


def variant_of(trial: ndarray, has_pairs: bool) -> str:
    """The name of the compiled code that takes such arrays."""
    return trial.dtype.name + "-pairs" * has_pairs


class HirschLayers(NamedTuple):
    factor: ndarray  # [layer, part, site, field]: the diagonal of V_l for spin up and down, and the scalar factor
    slope: ndarray  # the same for d ln(factor) / dt
    bridged: ndarray  # the sites that interact


class SquareLayers(NamedTuple):
    squares: SquareFields
    slopes: FieldTables  # d ln / dt of each entry of its tables

    @property
    def bridged(self) -> ndarray:
        return self.squares.bridged


class Layers(NamedTuple):
    """A variational state, for the derivatives of its energy. layers.py explains the two sides."""

    kinetic: Kinetic  # E_l for one spin has the index 2 l + spin
    decoupling: HirschLayers | SquareLayers
    stabilised: ndarray  # [layer]: whether the columns are made orthogonal after V_l
    hop_sites: ndarray  # [hop, 2]
    hop_amplitude: ndarray  # [spin, hop]
    u: ndarray  # [site]
    coupled: PairTerms
    trial: ndarray  # [1 + direction, side, spin, site, column]: Phi, then its derivative along each direction
    columns: ndarray  # [spin]
