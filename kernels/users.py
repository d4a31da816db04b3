"""Lets compiled code call a user's plain functions: compiled too if numba can, else as Python."""

import copyreg
import ctypes
import functools
import pickle
import threading
import warnings
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

from ..errors import GaingymError, GaingymWarning
from .compiling import call, users_callback
from .records import view_at

Function = Callable[..., Any]
# Prepares a function for use in a callback. A user's comes with its name, and one of ours without.
Prepare = Callable[[Function, str], Function]
Callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p)

# Python functions may share something, such as one MjData, so two threads must not interleave them.
_one_at_a_time = threading.RLock()
_pending = threading.local()  # an exception cannot cross compiled code, so it waits here


def raise_later(error: BaseException) -> None:
    """Keep an error from a function that compiled code has called. Only the first is kept."""
    vars(_pending).setdefault("error", error)


def raise_pending() -> None:
    """Raise what a user's function raised during this thread's last compiled call."""
    error = vars(_pending).pop("error", None)
    if error:
        raise error


class _Combined(type):
    """The type of the error classes that are ours and of a user's kind too."""

    kind: type[Exception]


@functools.cache
def _error_class(kind: type[Exception]) -> type[GaingymError]:
    members = {
        "kind": kind,
        # The kind's own may take other arguments, or read what those set.
        "__init__": Exception.__init__,
        "__str__": Exception.__str__,
        "__reduce__": lambda error: (type(error), (str(error),)),
    }
    try:
        combined: Any = _Combined("GaingymError", (GaingymError, kind), members)
        combined("")
    except TypeError:  # some kinds cannot be combined with another
        return GaingymError
    return cast(type[GaingymError], combined)


def _pickled_class(combined: _Combined) -> tuple[Any, ...]:
    """How pickle makes a combined class anew, since it has no name to import.

    AsyncVectorEnv hangs if that fails.
    """
    try:
        pickle.dumps(combined.kind)
    except (pickle.PicklingError, AttributeError):  # the user's class has no such name either
        return _error_class, (Exception,)
    return _error_class, (combined.kind,)


copyreg.pickle(_Combined, _pickled_class)


def named_error(name: str, error: Exception) -> GaingymError:
    """One of our errors that names the function, and that the user's own `except` still catches."""
    kind: Any = type(error)
    named = _error_class(kind)(f"{name} failed: {type(error).__name__}: {error}")
    vars(named).update(vars(error))
    return named


def _compiled(function: Function, name: str) -> Function:
    if is_jitted(function):
        return function
    is_users = bool(name)
    return numba.njit(error_model="numpy", boundscheck=is_users)(function)


def _interpreted(function: Function, name: str) -> Function:
    if not name:
        return function

    def named(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except Exception as error:
            raise named_error(name, error) from error

    return named


def _reason_in(error: Exception) -> str:
    """The first telling line of numba's long message."""
    for line in str(error).splitlines():
        if line.strip() and "nopython mode" not in line:
            return line[:200]
    return type(error).__name__


class UsersCallback:
    """A function of one record, for a kernel to `call` by its address.

    Args:
        what: its name in a warning.
        layout: the record's class.
        build: makes the function, passing each function that it calls through `prepare`. It must
            write to the record only after the last call that can fail.
        abandon: after an exception, marks the record so that its episode ends as a failure. Returns
            False if the episode had run away already, and so is to blame for the exception.
    """

    def __init__(
        self,
        what: str,
        layout: type,
        build: Callable[[Prepare], Function],
        abandon: Callable[[Any], bool],
    ) -> None:
        self._what = what
        self._layout = layout
        self._build = build
        self._abandon = abandon
        self._address = 0
        self._kept_alive: list[Any] = []

    @property
    def address(self) -> int:
        if not self._address:
            with global_compiler_lock:  # a second thread must not replace a callback that is in use
                if not self._address:
                    self._address = self._compile(self._in_python())
        return self._address

    def _in_python(self) -> int:
        """The address of the function, run as Python."""
        function = self._build(_interpreted)

        def run(address: int) -> None:
            record: Any = view_at(self._layout, address)
            try:
                with _one_at_a_time, np.errstate(all="ignore"):
                    function(record)
            except BaseException as error:
                if self._abandon(record) or not isinstance(error, Exception):
                    raise_later(error)

        callback = Callback(run)
        self._kept_alive.append(callback)
        return int(ctypes.cast(callback, ctypes.c_void_p).value or 0)

    def _compile(self, in_python: int) -> int:
        """The address of the compiled function; or `in_python`, if numba refuses it.

        Compiled code drops an exception, so a call that fails is made again as Python.
        """
        try:
            with warnings.catch_warnings(action="ignore"):
                function = _compiled(self._build(_compiled), "")

                def guarded(record: Any) -> None:
                    failed = False
                    try:
                        function(record)
                    except Exception:
                        failed = True
                    if failed:
                        call(in_python, record)

                callback = users_callback(guarded, self._layout)
        except Exception as error:  # numba refuses with many kinds of error
            warnings.warn(
                f"numba cannot compile {self._what}, so it runs as Python, which is much slower. "
                f"The reason: {_reason_in(error)}",
                GaingymWarning,
                stacklevel=2,
            )
            return in_python
        self._kept_alive.append(callback)
        return int(callback.address)
