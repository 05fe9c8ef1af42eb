"""The named tuples that an entry point is given. Kernels get them by reference, and can only read fields by name.

numba passes a tuple of arrays as all their pointers, shapes and strides, which makes over a hundred arguments for a
call within the sweep. They take long to compile, and on a small lattice they take as long as the work.
"""

import hashlib
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from .numba_private import AttributeTemplate

_I32 = ir.IntType(32)
_I64 = ir.IntType(64)


class Reference(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"&{fields}")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        """Symbols would otherwise spell out every field."""
        return self.fields.instance_class.__name__ + hashlib.sha256(self.name.encode()).hexdigest()[:16], ()


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.fields).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return dict(zip(kind.fields.fields, kind.fields.types, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _read_field(_: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    field = builder.load(builder.gep(pointer, [_I32(0), _I32(kind.fields.fields.index(name))], inbounds=True))
    # This tag says that the memory is constant, so that a loop which writes to an array need not read the field again.
    node = builder.module.add_metadata
    label = node(["field", node(["references"]), _I64(0)])
    field.set_metadata("tbaa", node([label, label, _I64(0), _I64(1)]))
    return field
