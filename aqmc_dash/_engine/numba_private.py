"""Everything that the engine takes from parts of numba that are not public. No other file imports `numba.core`.

pyproject.toml bounds numba's version from above for this file's sake, and for the layout of an array in arguments.py.
Raise the bound when tests/test_cache.py passes.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils as cgutils  # helpers for writing LLVM code
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock as global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typed_passes import NopythonRewrites
from numba.core.typing.templates import AttributeTemplate as AttributeTemplate


class _KernelLibrary(JITCodeLibrary):
    """A kernel's code as it was written.

    numba's own library optimises and translates every function with all that it calls, so once for each level of calls.
    """

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # Python never calls a kernel

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def add_with_callees(self, kernels: dict[Any, None], others: dict[Any, None]) -> None:
        """The `others` hold numba's own functions, such as `max`."""
        kernels[self] = None
        for library in self._linking_libraries:
            if not isinstance(library, _KernelLibrary):
                others[library] = None
            elif library not in kernels:
                library.add_with_callees(kernels, others)


class _KernelCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        (pipeline,) = super().define_pipelines()
        # That pass looks for expressions of whole arrays, which would have to allocate.
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] is not NopythonRewrites]
        pipeline.finalize()
        return [pipeline]


# Kernels never allocate, so they do without reference counting, which would dominate small lattices.
AS_KERNEL = {"pipeline_class": _KernelCompiler, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Lowered:
    """A function with the options `AS_KERNEL`, as LLVM code for these types of arguments."""

    def __init__(self, dispatcher: Any, argument_types: Sequence[Any]) -> None:
        dispatcher.compile(tuple(argument_types))
        (self._result,) = dispatcher.overloads.values()
        self._context = self._result.target_context
        self._codegen = self._context.codegen()
        self.machine = self._codegen._tm

    def new_module(self) -> ir.Module:
        return self._codegen._create_empty_module("entry")

    def value_type(self, kind: Any) -> ir.Type:
        return self._context.get_value_type(kind)

    def call(self, builder: ir.IRBuilder, arguments: Sequence[Any]) -> tuple[Any, Any]:
        """Whether it raised an error, and its result as a double, which is 0 for None."""
        signature = self._result.signature
        returned = signature.return_type
        function = self._context.declare_function(builder.module, self._result.fndesc)
        status, value = self._context.call_conv.call_function(builder, function, returned, signature.args, arguments)
        if returned == types.none:
            return status.is_error, ir.DoubleType()(0)
        return status.is_error, self._context.cast(builder, value, returned, types.float64)

    def linked_into(self, source: ir.Module) -> Any:
        """One module with this source, the function, and all that it calls."""
        kernels: dict[Any, None] = {}
        others: dict[Any, None] = {}
        self._result.library.add_with_callees(kernels, others)
        module = binding.parse_assembly(cgutils.normalize_ir_text(str(source)))
        for library in kernels:
            module.link_in(library._final_module, preserve=True)
        for library in others:  # they come last, as the linker drops those of their functions that nothing calls
            module.link_in(library._get_module_for_linking(), preserve=True)
        return module


def provide_symbols() -> None:
    """Make numba's own C functions known to the linker."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()


class ArrayParts(NamedTuple):
    data: Any
    shape: Any


def array_parts(context: Any, builder: Any, array_type: Any, value: Any) -> ArrayParts:
    """An array in LLVM code."""
    model = context.data_model_manager[array_type]
    return ArrayParts(*(model.get(builder, value, name) for name in ArrayParts._fields))
