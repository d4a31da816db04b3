"""Memory and C functions by their addresses, for kernels that use a library or a large table."""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from .records import Layout, dtype_of

_types: Any = numba.types


def _pointer_reader(kind: Any) -> Any:
    def read(_typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(kind))

        return kind(address), generate

    return intrinsic(read)


def record_reader(layout: type[Layout]) -> Callable[[int], Layout]:
    """A kernel that gives the record at an address."""
    reader = _pointer_reader(numba.from_dtype(dtype_of(cast(type, layout))))
    return cast(Callable[[int], Layout], reader)


# In a kernel, the doubles at an address. They take an index, which is not checked.
floats_at = cast(Callable[[int], Any], _pointer_reader(_types.CPointer(numba.float64)))


@intrinsic
def _call_c(_typing: Any, function: Any, first: Any, second: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, pointer]).as_pointer()
        pointers = [builder.inttoptr(address, pointer) for address in arguments[1:]]
        builder.call(builder.inttoptr(arguments[0], kind), pointers)

    return numba.void(function, first, second), generate


call_c = cast(Callable[[int, int, int], None], _call_c)  # void function(void*, void*)
