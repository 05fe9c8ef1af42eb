"""Everything that the engine takes from parts of numba that are not public. No other file imports `numba.core`.

pyproject.toml bounds numba's version from above for this file's sake. Raise the bound when tests/unit/test_cache.py
and test_engine.py pass.
"""

import hashlib
from types import SimpleNamespace
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils as cgutils  # helpers for writing LLVM code
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model
from numba.np.linalg import ensure_blas as ensure_blas

GEMM = "numba_xxgemm"  # numba's C function that calls SciPy's BLAS


class _Library(JITCodeLibrary):
    """The code of one function.

    numba's own library optimises and translates every function with all that it calls, so once for each level of calls.
    The sweep would then take three times as long to compile. Here that is done once, for the entry point as a whole.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _callees(self, found: dict[Any, None]) -> dict[Any, None]:
        for library in self._linking_libraries:
            if library not in found:
                found[library] = None
                if isinstance(library, _Library):
                    library._callees(found)
        return found


class _KernelLibrary(_Library):
    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # Python never calls a kernel

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def finalize(self) -> None:
        self._finalized = True


class _EntryLibrary(_Library):
    def finalize(self) -> None:
        # numba's own functions come last, as the linker drops those that nothing has called so far.
        self._linking_libraries = sorted(self._callees({}), key=lambda library: not isinstance(library, _Library))
        super().finalize()

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _options(library: type[_Library]) -> dict[str, Any]:
    class OwnCompiler(Compiler):
        def define_pipelines(self) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            self.state.library.enable_object_caching()
            return super().define_pipelines()

    # Kernels never allocate, so they do without reference counting, which would dominate small lattices.
    return {"pipeline_class": OwnCompiler, "_nrt": False, "no_cfunc_wrapper": True}


AS_ENTRY = _options(_EntryLibrary)
AS_KERNEL = _options(_KernelLibrary) | {"no_cpython_wrapper": True}


class _Reference(types.Type):
    def __init__(self, members: Any) -> None:
        self.members = members
        super().__init__(f"&{members}")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        """Symbols would otherwise spell out every member."""
        return self.members.instance_class.__name__ + hashlib.sha256(self.name.encode()).hexdigest()[:16], ()


def class_of(kind: Any) -> Any:
    """Of the named tuple that has this numba type, or to which that refers."""
    return (kind.members if isinstance(kind, _Reference) else kind).instance_class


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.members).get_value_type().as_pointer())


@infer_getattr
class _Members(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        member = dict(zip(kind.members.fields, kind.members.types, strict=True)).get(name)
        return _Reference(member) if isinstance(member, types.BaseNamedTuple) else member


@lower_getattr_generic(_Reference)
def _read_member(_: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    index = kind.members.fields.index(name)
    place = cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(kind.members.types[index], types.BaseNamedTuple):
        return place
    member = builder.load(place)
    # This tag says that the memory is constant, so that a loop which writes to an array need not read it again.
    node = builder.module.add_metadata
    zero, constant = map(ir.IntType(64), (0, 1))
    label = node(["member", node(["references"]), zero])
    member.set_metadata("tbaa", node([label, label, zero, constant]))
    return member


@intrinsic
def by_reference(_: Any, named_tuple: Any) -> Any:
    """The named tuple as a pointer, whose members can only be read by name. It is valid until the caller returns.

    numba passes a tuple of arrays as all their pointers, shapes and strides, which makes hundreds of arguments for a
    call within the sweep. That would slow a sweep of 4 x 4 sites by a seventh. LLVM vectorises a loop more readily if
    the members that it uses are given local names before it.
    """

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        pointer = cgutils.alloca_once_value(builder, args[0])
        # An empty instruction that the compiler cannot see through, so that no read moves ahead of that one write.
        barrier = ir.FunctionType(pointer.type, [pointer.type])
        return builder.asm(barrier, "", "=r,0,~{memory}", [pointer], side_effect=True)

    return _Reference(named_tuple)(named_tuple), generate


class ArrayParts(NamedTuple):
    data: Any
    shape: Any


def array_parts(context: Any, builder: Any, array_type: Any, value: Any) -> ArrayParts:
    """An array in LLVM code."""
    array = context.make_array(array_type)(context, builder, value)
    return ArrayParts(array.data, array.shape)
