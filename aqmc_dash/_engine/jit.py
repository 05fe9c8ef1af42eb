"""How the engine is compiled and cached."""

import hashlib
from pathlib import Path

from numba.extending import register_jitable

# Kernels never allocate, so they do without reference counting, which would dominate small lattices.
OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

kernel = register_jitable(**OPTIONS)

# numba's cache sees edits to a cached function's own file only. Entry points close over this digest,
# which puts every file of the engine into the cache key.
SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()
