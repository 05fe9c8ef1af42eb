"""The operations for which hand-written vector code beats plain numba. benchmarks/vector.py measures by how much.

They work on blocks of padded, row-major matrices, real or complex. A block is given by its corner, which `at`,
`transposed_at` and `rows_of` make, and by its numbers of rows and columns. No code outside this folder writes LLVM's
vector instructions.
"""

from .corners import at, round_up, rows_of, transposed_at
from .correlate import add_by_class, correlate_row
from .folding import folded_step
from .lanes import LANES
from .product import SOLVED_BLOCK, product, solve_lower
from .rank_one import CHUNK, eliminate, overlaps, update_rank_one
from .scaling import rescale, transpose
from .tiles import ADD, CONJUGATE, SET, SUBTRACT

__all__ = [
    "at", "transposed_at", "rows_of", "round_up", "LANES",
    "product", "SET", "ADD", "SUBTRACT", "CONJUGATE", "solve_lower", "SOLVED_BLOCK",
    "rescale", "transpose",
    "eliminate", "overlaps", "CHUNK", "update_rank_one",
    "folded_step",
    "correlate_row", "add_by_class",
]  # fmt: skip
