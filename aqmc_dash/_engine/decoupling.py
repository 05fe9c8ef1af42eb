"""All that the rest of the engine does with the auxiliary fields. It holds them, but knows nothing of their meaning.

Each operation takes the decoupling first. Its type selects the code when that is compiled: `hirsch/` for on-site U
alone, and `squares/` for any other interaction. So neither pays for the other.
"""

from .._model.problem_arrays import HirschField
from .hirsch import bridge, factors, flips, line_flips
from .jit import by_class
from .squares import square_bridge, square_updates, square_weights, stages

# The factor V_l of one slice: on a matrix of orbitals, and together with the kinetic step on rho.
multiply = by_class(HirschField, factors.multiply, stages.multiply)
cross = by_class(HirschField, factors.cross, stages.cross)
# The weight.
scalar_phase = by_class(HirschField, factors.scalar_phase, square_weights.scalar_phase)
log_weight = by_class(HirschField, line_flips.log_weight, square_weights.log_weight)
# One visit to a slice.
update_density_matrix = by_class(HirschField, flips.update_density_matrix, square_updates.update_density_matrix)
# The configuration that is measured.
open_bridge = by_class(HirschField, bridge.open_bridge, square_bridge.open_bridge)
close_bridge = by_class(HirschField, bridge.close_bridge, square_bridge.close_bridge)
mean_flip_ratio = by_class(HirschField, bridge.mean_flip_ratio, square_bridge.mean_flip_ratio)
