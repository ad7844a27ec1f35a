"""What the kernels need and numba lacks, written with its extension API.

numba passes a named tuple by value, seven words for each array. For the search's state, that copying would
take longer than the moves, and so would compiling it. Hence `by_pointer`.
"""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Pointer(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Pointer({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Pointer{self.target.instance_class.__name__}", ()


@register_model(Pointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pointed: Pointer) -> None:
        super().__init__(manager, pointed, manager.lookup(pointed.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, pointed: Pointer, name: str) -> Any:
        return dict(zip(pointed.target.fields, pointed.target.types, strict=True)).get(name)


@lower_getattr_generic(Pointer)
def _load_field(context: Any, builder: Any, pointed: Pointer, pointer: Any, name: str) -> Any:
    field = pointed.target.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, field))
    return imputils.impl_ret_borrowed(context, builder, pointed.target.types[field], value)


@intrinsic
def by_pointer(typing_context: Any, target: Any) -> Any:
    """A pointer to a kernel's argument, whose fields read the same. It must not outlive the kernel."""

    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Pointer(target)(target), store


@intrinsic
def view(typing: Any, array: Any, first: Any, count: Any, dtype: Any) -> Any:
    """`view(array, first, count, dtype)`: that many items of another type, from `array[first]` on."""
    viewed = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        source = context.make_array(array)(context, builder, given[0])
        result = context.make_array(viewed)(context, builder)
        size = context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(viewed.dtype)))
        data = builder.bitcast(builder.gep(source.data, [given[1]]), result.data.type)
        context.populate_array(
            result, data=data, shape=[given[2]], strides=[size], itemsize=size, meminfo=None
        )
        return result._getvalue()

    return viewed(array, types.intp, types.intp, dtype), generate


@intrinsic
def call_at(typing: Any, address: Any, arguments: Any) -> Any:
    """`call_at(address, arguments)`: call the C function there, which returns a double, with a tuple."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = [builder.extract_value(given[1], at) for at in range(len(arguments))]
        function = ir.FunctionType(ir.DoubleType(), [value.type for value in values])
        return builder.call(builder.inttoptr(given[0], function.as_pointer()), values)

    return types.float64(address, arguments), generate


@intrinsic
def leading_zeros(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.ctlz(given[0], ir.Constant(ir.IntType(1), False))

    return number(number), generate


@intrinsic
def module_of(typing: Any, pointer: Any) -> Any:
    """The module that defines the class pointed to. Calls into it are bound when the caller is compiled."""
    module = sys.modules[pointer.target.instance_class.__module__]
    return types.Module(module)(pointer), lambda context, *_: context.get_dummy_value()
