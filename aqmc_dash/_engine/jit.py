"""How the engine is compiled: kernels, which call each other, and entry points, which Python calls."""

import gc
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba import config, njit, typeof
from numba.extending import overload, register_jitable

from .._errors import ParameterError
from .numba_private import AS_ENTRY, AS_KERNEL, class_of

if config.DISABLE_JIT:  # our own worker processes override it, but Dask's and the user's cannot
    raise ParameterError(
        "NUMBA_DISABLE_JIT",
        "NUMBA_DISABLE_JIT is set, but the engine is partly vector code that cannot run without being compiled. "
        "Unset it in the processes that do the work.",
    )

_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

kernel = register_jitable(forceinline=False, **_ARITHMETIC, **AS_KERNEL)
# For small kernels in an innermost loop. numba compiles whatever they call a second time, so that should be little.
inlined = register_jitable(forceinline=True, **_ARITHMETIC, **AS_KERNEL)

_setting_folder = threading.Lock()


def by_class(named_tuple: type, then: Callable[..., Any], otherwise: Callable[..., Any]) -> Any:
    """A kernel that is compiled from one of two functions, by whether its first argument is such a named tuple."""

    def chosen(*arguments: Any) -> Any:
        return (then if isinstance(arguments[0], named_tuple) else otherwise)(*arguments)

    @overload(chosen, jit_options={"forceinline": False, **_ARITHMETIC, **AS_KERNEL}, strict=False)
    def choose(*kinds: Any) -> Callable[..., Any]:
        return then if class_of(kinds[0]) is named_tuple else otherwise

    return chosen


def _dispatcher(function: Any, folder: Path | None) -> Any:
    """numba reads its setting of the folder when a function is decorated. The user's own functions keep theirs."""
    with _setting_folder:
        config.reload_config()  # or numba might do so in between, if the environment has changed
        usual = config.CACHE_DIR
        config.CACHE_DIR = str(folder or usual)
        try:
            return njit(cache=folder is not None, nogil=True, forceinline=False, **_ARITHMETIC, **AS_ENTRY)(function)
        finally:
            config.CACHE_DIR = usual


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """numba makes millions of objects that stay alive, and looking them over again and again takes a second."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def compile_for(function: Any, arguments: tuple[Any, ...], folder: Path | None) -> Any:
    """numba's dispatcher, with code for these arguments. Any trouble with the disk only means compiling again."""
    dispatcher = _dispatcher(function, folder)
    signature = tuple(map(typeof, arguments))
    with _without_garbage_collection(), suppress(OSError):
        try:
            dispatcher.compile(signature)
        except (pickle.UnpicklingError, EOFError):
            dispatcher.recompile()  # it empties the index of the damaged files
            dispatcher.compile(signature)
    return dispatcher
