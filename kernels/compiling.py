"""The kinds of compiled function: kernels, entries from Python, and callbacks."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, register_jitable

from ..errors import GaingymError
from .cache import in_our_cache
from .records import Layout, address_of, dtype_of, view_at
from .second_process import KernelCompiler, LargeEntryCompiler

if vars(numba.config)["DISABLE_JIT"]:
    raise GaingymError(
        "NUMBA_DISABLE_JIT is set, but the simulator runs only when it is compiled. Unset it"
    )

Decorated = TypeVar("Decorated", bound=Callable[..., Any])

# NaN and infinity keep their meaning, since divergence is detected by them. Kernels never
# allocate, so reference counting (_nrt) is off.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
    "_nrt": False,
}
# A kernel is always inlined. A wrapper for C would be a second copy to compile.
_KERNEL_OPTIONS: dict[str, Any] = {
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}

# For each instruction, numba writes its types into a message that is seldom shown. Our records have
# hundreds of fields, so describing each only once saves a tenth of the time. The text is the same.
_record_type: Any = numba.types.Record
_record_type.__repr__ = functools.cache(_record_type.__repr__)


def kernel(function: Decorated) -> Decorated:
    """Mark a function for compiled code to call. Called from Python, it runs as it is written."""
    register_jitable(**_KERNEL_OPTIONS, **_OPTIONS)(function)
    return function


def entry(function: Decorated, **options: Any) -> Decorated:
    """Compile a function for Python to call. It is cached on disk and releases the GIL."""
    with in_our_cache(function):
        return cast(Decorated, numba.njit(cache=True, nogil=True, **_OPTIONS, **options)(function))


def large_entry(function: Decorated) -> Decorated:
    """An `entry` with so many kernels that a second process is worth starting to compile them."""
    return entry(function, pipeline_class=LargeEntryCompiler)


def _signature(layout: type) -> Any:
    return numba.void(numba.from_dtype(dtype_of(layout)))


@functools.cache
def callback(function: Callable[[Any], None], layout: type) -> Any:
    """Compile and cache one of our functions of one record. Its `address` is for `call`.

    A function passed by address needs no recompilation of its caller.
    """
    with global_compiler_lock, in_our_cache(function):
        return numba.cfunc(_signature(layout), cache=True, **_OPTIONS)(function)


def users_callback(function: Callable[[Any], None], layout: type) -> Any:
    """Compile a callback that calls a user's functions. Those may allocate, and may be edited."""
    return numba.cfunc(_signature(layout), error_model="numpy")(function)


@intrinsic
def _call(_typing: Any, address: Any, record: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        address_value, record_value = arguments
        function_type = ir.FunctionType(ir.VoidType(), [record_value.type])
        function = builder.inttoptr(address_value, function_type.as_pointer())
        builder.call(function, [record_value])

    return numba.void(address, record), generate


call = cast(Callable[[int, Any], None], _call)  # in a kernel: call(address, record)


def reader_of_followers(head: type, member: type[Layout]) -> Callable[[Any], list[Layout]]:
    """A kernel that gives the `count` records which follow a record in memory.

    So one callback serves any number of them.
    """
    head_size = dtype_of(head).itemsize
    member_dtype = dtype_of(cast(type, member))
    member_size = member_dtype.itemsize
    array_type = numba.types.Array(numba.from_dtype(member_dtype), 1, "C")

    def followers(record: Any) -> list[Layout]:
        first = address_of(record) + head_size
        return [view_at(member, first + i * member_size) for i in range(record.count)]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (record,) = arguments
        (record_type,) = signature.args
        int64 = ir.IntType(64)
        array = context.make_array(array_type)(context, builder)
        read_field = context.get_getattr(record_type, "count")
        count = read_field(context, builder, record_type, record, "count")
        record_bytes = builder.bitcast(record, ir.IntType(8).as_pointer())
        first = builder.gep(record_bytes, [int64(head_size)])
        data = builder.bitcast(first, array.data.type)
        size = int64(member_size)
        context.populate_array(
            array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    # Lowered in place, since a function that counts no references may not return an array.
    extending: Any = numba.extending
    extending.type_callable(followers)(lambda _context: lambda record: array_type)
    extending.lower_builtin(followers, numba.types.Record)(generate)
    return followers
