"""Tells whether a user's function is still the same, for a study that was made with it."""

import ast
import functools
import hashlib
import inspect
import numbers
import textwrap
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np


def _code_within(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_within(constant)


def _text_of(function: FunctionType) -> str:
    """A function's source without comments and layout, or else its bytecode.

    A lambda's source is its whole line, so its bytecode is used.
    """
    try:
        if function.__name__ != "<lambda>":
            return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function))))
    except (OSError, SyntaxError):
        pass
    parts = []
    for code in _code_within(function.__code__):
        constants = [constant for constant in code.co_consts if not inspect.iscode(constant)]
        parts.append((code.co_code, code.co_names, constants))
    return repr(parts)


def _parts(value: Any, module: str, seen: set[int]) -> Iterator[str]:
    """The texts of a value, and of all that it refers to within `module`."""
    value = getattr(value, "py_func", value)  # of a function that numba has compiled
    if isinstance(value, numbers.Number | str | np.ndarray):
        yield repr(np.asarray(value).tolist())
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    inner: list[Any] = []
    if isinstance(value, Mapping):
        inner = list(value.values())
    elif isinstance(value, tuple | list):
        inner = list(value)
    elif isinstance(value, functools.partial):
        inner = [value.func, value.args, value.keywords]
    elif inspect.ismethod(value):
        inner = [value.__func__, value.__self__]
    elif isinstance(value, FunctionType) and value.__module__ == module:
        yield _text_of(value)
        names = {name for code in _code_within(value.__code__) for name in code.co_names}
        inner = [value.__globals__[name] for name in sorted(names & value.__globals__.keys())]
        inner += [value.__defaults__, *inspect.getclosurevars(value).nonlocals.values()]
    elif type(value).__module__ == module:
        inner = [vars(type(value)).get("__call__"), getattr(value, "__dict__", None)]
    for member in inner:
        yield from _parts(member, module, seen)


def module_of(function: Any) -> str:
    """The name of the module that defines a function."""
    function = getattr(function, "func", function)  # of a functools.partial
    return str(getattr(function, "__module__", None) or "__main__")


def fingerprint(function: Any) -> str:
    """A hash of a function's code, and of the numbers and its module's functions that it uses."""
    text = "\n".join(_parts(function, module_of(function), set()))
    return hashlib.sha256(text.encode()).hexdigest()[:12]
