"""Plain-data state for compiled code.

A record is declared as a class with annotated fields. The class is only a description: mypy
checks kernels against it, and `dtype_of` turns it into the structured dtype that holds the data.
"""

import ctypes
import functools
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Records = NDArray[Any]  # a structured array
Layout = TypeVar("Layout")

WORD = 8  # bytes; every record is a whole number of float64 words
_SCALARS: dict[object, str] = {float: "f8", int: "i8", bool: "?", np.uint64: "u8"}


@functools.cache
def dtype_of(layout: type) -> np.dtype[Any]:
    """The dtype of a record class. `Annotated[Array, 3]` and `Annotated[list[R], 3]` are arrays."""
    hints = get_type_hints(layout, include_extras=True)
    names = getattr(layout, "model_fields", hints)  # pydantic models annotate their machinery too
    return np.dtype([(name, *_field(hints[name])) for name in names], align=True)


def _field(hint: Any) -> tuple[Any, ...]:
    """A field's dtype, followed by its shape if it is an array."""
    if get_origin(hint) is not Annotated:
        return (_SCALARS.get(hint) or dtype_of(hint),)
    inner, *notes = get_args(hint)
    shape = tuple(note for note in notes if isinstance(note, int))
    if not shape:
        return _field(inner)
    if get_origin(inner) is list:
        (member,) = get_args(inner)
        return dtype_of(member), shape
    return "f8", shape


def zeros(layout: type, count: int = 1) -> Records:
    return np.zeros(count, dtype_of(layout))


def view(layout: type[Layout], records: Records, index: int = 0) -> Layout:
    """One record with its fields as attributes, for use from Python. Writes go through."""
    return cast(Layout, _Fields(records[index]))


def view_at(layout: type[Layout], address: int) -> Layout:
    """A `view` of the record at an address, which `address_of` gives back."""
    dtype = dtype_of(cast(type, layout))
    memory: Any = ctypes.c_char * dtype.itemsize
    record = view(layout, np.frombuffer(memory.from_address(address), dtype))
    object.__setattr__(record, "_address", address)
    return record


def address_of(record: Any) -> int:
    return int(vars(record)["_address"])


class _Fields:
    """A record's fields as attributes.

    NumPy's own `recarray` is slower, and hides fields that are named like its methods.
    """

    def __init__(self, record: np.void) -> None:
        object.__setattr__(self, "_record", record)

    def __getattr__(self, name: str) -> Any:
        value = self._record[name]
        if isinstance(value, np.void):
            return _Fields(value)
        if value.dtype.names:
            return [_Fields(item) for item in value]
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value


def fill(record: Any, values: Mapping[str, Any]) -> None:
    """Set the fields of a viewed record from a nested mapping."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            fill(getattr(record, name), value)
        else:
            setattr(record, name, value)


def word_of(layout: type, path: str) -> int:
    """Where the field at a dotted path, such as `law.beta.0`, lies in a record seen as words."""
    dtype = dtype_of(layout)
    offset = 0
    for step in path.split("."):
        if step.isdigit():
            dtype = dtype.base
            offset += int(step) * dtype.itemsize
        else:
            dtype, start = cast(Any, dtype.fields)[step][:2]
            offset += start
    return offset // WORD
