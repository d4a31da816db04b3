"""Memory and C functions by their addresses, for kernels that use a library or a large table."""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from .records import Layout, dtype_of

_types: Any = numba.types


def _pointer_reader(pointer_type: Any) -> Any:
    """A kernel that turns an address into a pointer of this numba type."""

    def read(_typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(pointer_type))

        return pointer_type(address), generate

    return intrinsic(read)


def record_reader(layout: type[Layout]) -> Callable[[int], Layout]:
    """A kernel that gives the record at an address."""
    reader = _pointer_reader(numba.from_dtype(dtype_of(cast(type, layout))))
    return cast(Callable[[int], Layout], reader)


# In a kernel, the doubles at an address. They take an index, which is not checked.
floats_at = cast(Callable[[int], Any], _pointer_reader(_types.CPointer(numba.float64)))


@intrinsic
def _call_c(_typing: Any, function: Any, words: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address, packed = arguments
        values = [builder.extract_value(packed, i) for i in range(len(words))]
        function_type = ir.FunctionType(ir.IntType(32), [value.type for value in values])
        return builder.call(builder.inttoptr(address, function_type.as_pointer()), values)

    return numba.int32(function, words), generate


# In a kernel, calls a C function that returns an int. Its arguments are addresses or ints.
call_c = cast(Callable[[int, tuple[int, ...]], int], _call_c)
