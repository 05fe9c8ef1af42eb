"""How the engine is compiled: kernels, which call each other, and entry points, which Python calls."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import config, njit
from numba.extending import register_jitable

from .._errors import ParameterError
from .._model.arrays import Interaction, Kinetic, Layers, Probes
from .arrays import Orbitals, Route, Scratch, Stack, Walker
from .cache.compiled import CodeCache, source_digest
from .numba_private import (
    AS_ENTRY_POINT,
    AS_KERNEL,
    NO_C_WRAPPER,
    NO_REFERENCE_COUNTING,
    attach_cache,
    uncompiled_cfunc,
)
from .references import by_reference

if config.DISABLE_JIT:  # our own worker processes override it, but Dask's and the user's cannot
    raise ParameterError(
        "NUMBA_DISABLE_JIT",
        "NUMBA_DISABLE_JIT is set, but the engine is partly vector code that cannot run without being compiled. "
        "Unset it in the processes that do the work.",
    )

# Kernels never allocate, so they do without reference counting, which would dominate small lattices.
OPTIONS = NO_REFERENCE_COUNTING | {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

kernel = register_jitable(**AS_KERNEL, **OPTIONS)
inlined = register_jitable(forceinline=True, **AS_KERNEL, **OPTIONS)  # for small kernels in an innermost loop

for _named_tuple in (Kinetic, Interaction, Probes, Layers, Stack, Route, Scratch, Orbitals, Walker):
    by_reference(_named_tuple)

_ENGINE = Path(__file__).parent


def _cache(function: Any, folders: tuple[str | Path, ...]) -> CodeCache:
    sources = [
        *sorted(_ENGINE.glob("*.py")),
        *(_ENGINE.parent / "_model" / name for name in ("arrays.py", "kinetic.py")),
    ]
    for folder in folders:
        if not (_ENGINE / folder).is_dir():
            raise FileNotFoundError(f"The engine has no folder {folder}.")
        sources += sorted((_ENGINE / folder).glob("*.py"))
    return CodeCache(f"{function.__module__.rpartition('.')[2]}.{function.__name__}", source_digest(sources))


def entry_point(*folders: str | Path, **options: Any) -> Callable[[Any], Any]:
    """Compile a function on its first call, and keep the result on disk.

    It is compiled again when the code changes in `_engine/*.py`, in `_model/{arrays,kinetic}.py`, or in
    one of the `folders`, which are relative to `_engine`. It must not be a closure. The `options` override `OPTIONS`.
    """

    def decorate(function: Any) -> Any:
        dispatcher = njit(**{"nogil": True} | AS_ENTRY_POINT | NO_C_WRAPPER | OPTIONS | options)(function)
        attach_cache(dispatcher, _cache(function, folders))
        return dispatcher

    return decorate


def c_function(signature: Any, *folders: str | Path) -> Callable[[Any], Any]:
    """Like `entry_point`, for a function that is compiled at once and called through its address."""

    def decorate(function: Any) -> Any:
        compiled = uncompiled_cfunc(function, signature, OPTIONS)
        attach_cache(compiled, _cache(function, folders))
        compiled.compile()
        return compiled

    return decorate
