"""Everything that the engine takes from parts of numba that are not public. No other file imports `numba.core`.

pyproject.toml bounds numba's version from above for this file's sake. Raise the bound when tests/test_cache.py passes.
"""

import pickle
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from numba.core import cgutils as cgutils  # helpers for writing LLVM code
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.sigutils import normalize_signature

from .cache.compiled import CodeCache

NO_REFERENCE_COUNTING = {"_nrt": False}
NO_C_WRAPPER = {"no_cfunc_wrapper": True}


def array_parts(context: Any, builder: Any, array_type: Any, value: Any) -> Any:
    """An array in LLVM code, with the attributes `data` and `shape`."""
    return context.make_array(array_type)(context, builder, value)


def uncompiled_cfunc(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """`numba.cfunc` compiles at once, before a cache can be attached. This waits for `compile()`."""
    return CFunc(function, normalize_signature(signature), locals={}, options=dict(options))


def attach_cache(function: Any, cache: CodeCache) -> None:
    """Make a dispatcher or a cfunc keep its code in this cache."""
    adapter = _CacheAdapter(cache)
    compile_ = function.compile

    def compile_then_unlock(*signature: Any) -> Any:
        with global_compiler_lock, adapter.locks:
            return compile_(*signature)

    function._cache = adapter
    function.compile = compile_then_unlock


class _CacheAdapter(NullCache):
    def __init__(self, cache: CodeCache) -> None:
        self._cache = cache
        self.locks = ExitStack()  # held from a miss until the compilation has ended

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        data = self._cache.load(_variant(signature, context.codegen()), self.locks)
        return None if data is None else CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses hold in this process only
            self._cache.save(_variant(signature, compiled.codegen), serialize.dumps(compiled._reduce()))


def _variant(signature: Any, codegen: Any) -> str:
    """The argument types and the processor."""
    return f"{signature} {codegen.magic_tuple()}"
