"""Calling compiled code. numba takes a second to import, so it is needed only if the code is not in the cache."""

import contextvars
import ctypes
import functools
import importlib
import json
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding

from .arguments import Packer, block
from .cache.compiled import CodeCache, source_digest

SYMBOL = "aqmc_entry"
GEMMS = ("dgemm", "zgemm")  # SciPy's, which compiled code knows as aqmc_dgemm and aqmc_zgemm

_ENGINE = Path(__file__).parent
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.POINTER(ctypes.c_double))

_may_compile = contextvars.ContextVar("may_compile", default=True)
_loaded: list[Any] = []  # they own the machine code


class ObjectCode(NamedTuple):
    needs: list[str]  # the symbols that it uses and does not define
    data: bytes


class NotCompiled(Exception):
    """The code is not in the cache."""


@contextmanager
def cached_only() -> Iterator[None]:
    """Within this, code that would have to be compiled raises `NotCompiled` instead."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def code_cache(name: str, folders: tuple[str | Path, ...]) -> CodeCache:
    """It is stale when the code changes in `_engine/*.py`, in `_model/{arrays,kinetic}.py`, or in these folders."""
    sources = [
        *sorted(_ENGINE.glob("*.py")),
        *(_ENGINE.parent / "_model" / f for f in ("problem_arrays.py", "kinetic.py")),
    ]
    sources += sorted((_ENGINE.parent / "_sums").glob("*.py"))
    for folder in folders:
        if not (_ENGINE / folder).is_dir():
            raise FileNotFoundError(f"The engine has no folder {folder}.")
        sources += sorted((_ENGINE / folder).glob("*.py"))
    return CodeCache(name, source_digest(sources))


@functools.cache
def _prepare_llvm() -> None:
    from scipy.linalg import cython_blas  # type: ignore[attr-defined]

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_type = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    pointer_of = pointer_type(("PyCapsule_GetPointer", ctypes.pythonapi))
    for gemm in GEMMS:
        capsule = cython_blas.__pyx_capi__[gemm]
        binding.add_symbol(f"aqmc_{gemm}", pointer_of(capsule, name_of(capsule)))


def _link(code: ObjectCode) -> int:
    """Load the code into this process, and return the address of its entry."""
    _prepare_llvm()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    linker = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    # On other systems, even the functions of the C library may have to come from numba.
    if sys.platform != "linux" or not all(map(binding.address_of_symbol, code.needs)):
        importlib.import_module(".numba_private", __package__).provide_symbols()
    linker.add_object_file(binding.ObjectFileRef.from_data(code.data))
    linker.finalize_object()
    _loaded.append(linker)
    return int(linker.get_function_address(SYMBOL))


def address_of(cache: CodeCache, variant: str, build: Callable[[], ObjectCode]) -> int:
    """Of this variant's code, which is built and stored if the cache lacks it."""
    with ExitStack() as locks:
        if stored := cache.load(variant, locks if _may_compile.get() else None):
            needs, _, data = stored.partition(b"\n")
            return _link(ObjectCode(json.loads(needs), data))
        if not _may_compile.get():
            raise NotCompiled
        code = build()
        cache.save(variant, json.dumps(code.needs).encode() + b"\n" + code.data)
    return _link(code)


class EntryPoint:
    """A function that is compiled on its first call with each kind of arguments, and then kept on disk.

    It takes arrays, real numbers and named tuples of them. It returns a float, and lets other threads run meanwhile.
    `find` gives the Python function, and is called only to compile it.
    """

    def __init__(self, name: str, find: Callable[[], Any], folders: tuple[str | Path, ...] = ()) -> None:
        self._name = name
        self._find = find
        self._folders = folders
        self._variants: dict[tuple[Hashable, ...], Any] = {}
        self._local = threading.local()

    @classmethod
    def named(cls, module: str, function: str) -> "EntryPoint":
        """A function in a module of the engine, which is imported only to compile it."""
        return cls(
            f"{module}.{function}", lambda: getattr(importlib.import_module(f".{module}", __package__), function)
        )

    def _load(self, kinds: tuple[Hashable, ...]) -> Any:
        def build() -> ObjectCode:
            code: ObjectCode = importlib.import_module(".jit", __package__).compile_entry_point(self._find(), kinds)
            return code

        return _PROTOTYPE(address_of(code_cache(self._name, self._folders), repr(kinds), build))

    def __call__(self, *arguments: Any) -> float:
        packed = self._local.__dict__.setdefault("packer", Packer()).pack(arguments)
        kinds = tuple(member.kind for member in packed)
        function = self._variants.get(kinds) or self._variants.setdefault(kinds, self._load(kinds))
        result = ctypes.c_double()
        if function(block(packed), ctypes.byref(result)):
            raise ArithmeticError(f"{self._name} raised an error, as it does on dividing a complex number by zero.")
        return result.value
