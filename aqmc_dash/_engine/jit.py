"""How the engine is compiled: kernels, which call each other, and entry points, which Python calls."""

import gc
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba import config, from_dtype, njit, typeof, types
from numba.extending import register_jitable

from .._errors import ParameterError
from .arguments import ArrayKind, TupleKind
from .entry import SYMBOL, EntryPoint, ObjectCode, address_of, code_cache
from .numba_private import AS_KERNEL, Lowered, cgutils, global_compiler_lock
from .references import Reference

if config.DISABLE_JIT:  # our own worker processes override it, but Dask's and the user's cannot
    raise ParameterError(
        "NUMBA_DISABLE_JIT",
        "NUMBA_DISABLE_JIT is set, but the engine is partly vector code that cannot run without being compiled. "
        "Unset it in the processes that do the work.",
    )

OPTIONS = AS_KERNEL | {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

kernel = register_jitable(forceinline=False, **OPTIONS)
# For small kernels in an innermost loop. numba compiles whatever they call a second time, so that should be little.
inlined = register_jitable(forceinline=True, **OPTIONS)

_STATUS = ir.IntType(32)


class CFunction(NamedTuple):
    address: int


def _name(function: Any) -> str:
    return f"{function.__module__.rpartition('.')[2]}.{function.__name__}"


def entry_point(*folders: str | Path) -> Callable[[Any], EntryPoint]:
    """Make an `EntryPoint`. It is compiled again when code changes in these `folders` of `_engine`, too."""
    return lambda function: EntryPoint(_name(function), lambda: function, folders)


def c_function(signature: Any, *folders: str | Path) -> Callable[[Any], CFunction]:
    """Like `entry_point`, for a function without a result that is compiled at once, for other compiled code to call."""

    def write_entry(lowered: Lowered, module: ir.Module) -> None:
        parameters = [lowered.value_type(kind) for kind in signature.args]
        entry = ir.Function(module, ir.FunctionType(ir.VoidType(), parameters), SYMBOL)
        builder = ir.IRBuilder(entry.append_basic_block())
        lowered.call(builder, entry.args)
        builder.ret_void()

    def decorate(function: Any) -> CFunction:
        cache = code_cache(_name(function), folders)
        return CFunction(address_of(cache, str(signature), lambda: _compile(function, signature.args, write_entry)))

    return decorate


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, ArrayKind):
        return types.Array(from_dtype(np.dtype(kind.dtype)), kind.ndim, "C" if kind.contiguous else "A")
    if isinstance(kind, TupleKind):
        return Reference(types.NamedTuple(list(map(_numba_type, kind.fields)), kind.named_tuple))
    return typeof(kind())


def compile_entry_point(function: Any, kinds: tuple[Hashable, ...]) -> ObjectCode:
    """Its entry takes the block of arguments and a place for the result. It returns whether an error was raised."""
    argument_types = tuple(map(_numba_type, kinds))

    def write_entry(lowered: Lowered, module: ir.Module) -> None:
        arguments = ir.LiteralStructType([lowered.value_type(kind) for kind in argument_types])
        parameters = [arguments.as_pointer(), ir.DoubleType().as_pointer()]
        entry = ir.Function(module, ir.FunctionType(_STATUS, parameters), SYMBOL)
        builder = ir.IRBuilder(entry.append_basic_block())
        failed, result = lowered.call(builder, cgutils.unpack_tuple(builder, builder.load(entry.args[0])))
        builder.store(result, entry.args[1])
        builder.ret(builder.zext(failed, _STATUS))

    return _compile(function, argument_types, write_entry)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """numba makes millions of objects that stay alive, and looking them over again and again takes seconds."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compile(function: Any, argument_types: Any, write_entry: Callable[[Lowered, ir.Module], None]) -> ObjectCode:
    """The function with all its kernels is optimised once, as a whole."""
    with global_compiler_lock, _without_garbage_collection():
        lowered = Lowered(njit(forceinline=False, **OPTIONS)(function), argument_types)
        source = lowered.new_module()
        write_entry(lowered, source)
        module = lowered.linked_into(source)
        for defined in module.functions:
            if not defined.is_declaration and defined.linkage == binding.Linkage.external and defined.name != SYMBOL:
                defined.linkage = "linkonce_odr"  # it is dropped if every call of it is inlined
        tuning = binding.create_pipeline_tuning_options(speed_level=int(config.OPT))
        tuning.loop_vectorization = True
        passes = binding.create_pass_builder(lowered.machine, tuning)
        passes.getModulePassManager().run(module, passes)
        symbols = [*module.functions, *module.global_variables]
        needs = [symbol.name for symbol in symbols if symbol.is_declaration and not symbol.name.startswith("llvm.")]
        return ObjectCode(needs, lowered.machine.emit_object(module))
