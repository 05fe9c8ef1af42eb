"""Everything that the engine takes from parts of numba that are not public. No other file imports `numba.core`.

pyproject.toml bounds numba's version from above for this file's sake. Raise the bound when tests/test_cache.py passes.
"""

import pickle
from collections.abc import Callable
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any, NamedTuple

from numba.core import cgutils as cgutils  # helpers for writing LLVM code
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.sigutils import normalize_signature
from numba.core.typing.templates import AttributeTemplate as AttributeTemplate

from .cache.compiled import CodeCache

NO_REFERENCE_COUNTING = {"_nrt": False}
NO_C_WRAPPER = {"no_cfunc_wrapper": True}


class _EntryLibrary(JITCodeLibrary):
    """The code of an entry point with all its kernels, which is optimised once, as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def add_callees(self, found: dict[Any, None]) -> None:
        """Add each library that this one needs, after those that it needs in turn."""
        for library in self._linking_libraries:
            if library not in found:
                if isinstance(library, _KernelLibrary):
                    library.add_callees(found)
                found[library] = None

    def finalize(self) -> None:
        found: dict[Any, None] = {}
        self.add_callees(found)
        self._linking_libraries = list(reversed(found))  # the linker drops a function that nothing has called so far
        super().finalize()


class _KernelLibrary(_EntryLibrary):
    """A kernel's code as it was written.

    numba's own library optimises and translates every function with all that it calls, so once for each level of calls.
    """

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # Python never calls a kernel

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def finalize(self) -> None:
        self._finalized = True


def _compiler(library: type) -> dict[str, type]:
    class WithLibrary(Compiler):
        def define_pipelines(self) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            self.state.library.enable_object_caching()
            return super().define_pipelines()

    return {"pipeline_class": WithLibrary}


AS_KERNEL = _compiler(_KernelLibrary) | NO_C_WRAPPER
AS_ENTRY_POINT = _compiler(_EntryLibrary)


class ArrayParts(NamedTuple):
    data: Any
    shape: Any


def array_parts(context: Any, builder: Any, array_type: Any, value: Any) -> ArrayParts:
    """An array in LLVM code."""
    model = context.data_model_manager[array_type]
    return ArrayParts(*(model.get(builder, value, name) for name in ArrayParts._fields))


def uncompiled_cfunc(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """`numba.cfunc` compiles at once, before a cache can be attached. This waits for `compile()`."""
    return CFunc(function, normalize_signature(signature), locals={}, options=dict(options), **AS_ENTRY_POINT)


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
