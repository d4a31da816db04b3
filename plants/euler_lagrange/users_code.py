"""Lets the compiled closed loop call a user's plain functions: compiled too if numba can."""

import ctypes
import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

from ...errors import GaingymError, GaingymWarning
from ...kernels.compiling import users_callback
from ...kernels.records import Array, dtype_of, view
from ..drawing import Drawing, curve_drawing
from .plant import Addresses, Callback, Code
from .port import Port

Function = Callable[..., Any]
Wrap = Callable[[Function], Function]
ARGUMENTS = {
    "M": ("q",),
    "C": ("q", "qd"),
    "G": ("q",),
    "F": ("qd",),
    "acceleration": ("q", "qd", "u"),
    "reference": ("t",),
}
_DIFFERENCE_STEP = 1e-5  # s


def takes_payload(function: Function) -> bool:
    return "payload" in inspect.signature(function).parameters


def call_checked(name: str, function: Function, state: Mapping[str, Any]) -> Array:
    """Call a user's function from Python, and blame it by name for whatever goes wrong."""
    names = (
        *ARGUMENTS[name],
        *(["payload"] if name != "reference" and takes_payload(function) else []),
    )
    try:
        return np.array(
            function(*(np.copy(state[n]) if np.ndim(state[n]) else state[n] for n in names)), float
        )
    except Exception as error:
        raise GaingymError(
            f"{name}({', '.join(names)}) failed: {type(error).__name__}: {error}"
        ) from error


def _with_payload(function: Function, arguments: int, wrap: Wrap) -> Function:
    inner = wrap(function)
    if takes_payload(function):
        return inner
    by_arguments: dict[int, Function] = {
        1: lambda a, payload: inner(a),
        2: lambda a, b, payload: inner(a, b),
        3: lambda a, b, c, payload: inner(a, b, c),
    }
    return wrap(by_arguments[arguments])


def _terms_equation(functions: Mapping[str, Function], n: int, wrap: Wrap) -> Function:
    absent: dict[str, Function] = {
        "C": lambda q, qd: np.zeros((n, n)),
        "G": lambda q: np.zeros(n),
        "F": lambda qd: np.zeros(n),
    }
    given = {**absent, **functions}
    mass, coriolis, gravity, friction = (
        _with_payload(given[name], len(ARGUMENTS[name]), wrap) for name in "MCGF"
    )

    def equation(port: Port) -> None:
        q, qd, payload = port.q[:n].copy(), port.qd[:n].copy(), port.payload
        m, c, g, f = (
            mass(q, payload),
            coriolis(q, qd, payload),
            gravity(q, payload),
            friction(qd, payload),
        )
        port.applied[:n] = port.force[:n] - port.disturbance[:n]
        for i in range(n):
            port.G[i], port.F[i] = g[i], f[i]
            for j in range(n):
                port.M[i, j], port.C[i, j] = m[i][j], c[i][j]

    return equation


def _acceleration_equation(function: Function, n: int, wrap: Wrap) -> Function:
    acceleration = _with_payload(function, 3, wrap)

    def equation(port: Port) -> None:
        """The equation of motion times M⁻¹."""
        u = port.force[:n] - port.disturbance[:n]
        result = acceleration(port.q[:n].copy(), port.qd[:n].copy(), u, port.payload)
        for i in range(n):
            port.M[i, i], port.applied[i] = 1.0, result[i]

    return equation


def _reference(function: Function, n: int, gives_rate: bool, wrap: Wrap) -> Function:
    desired = wrap(function)

    def with_rate(port: Port) -> None:
        both = desired(port.t)
        for i in range(n):
            port.q_desired[i], port.qd_desired[i] = both[0][i], both[1][i]

    def by_differences(port: Port) -> None:
        now, later = desired(port.t), desired(port.t + _DIFFERENCE_STEP)
        for i in range(n):
            port.q_desired[i], port.qd_desired[i] = now[i], (later[i] - now[i]) / _DIFFERENCE_STEP

    return with_rate if gives_rate else by_differences


def _jitted(function: Function) -> Function:
    return function if is_jitted(function) else numba.njit(error_model="numpy")(function)


class UsersCode(Code):
    def __init__(
        self, functions: Mapping[str, Function], count: int, reference_gives_rate: bool
    ) -> None:
        self.functions, self.count, self.reference_gives_rate = (
            functions,
            count,
            reference_gives_rate,
        )
        self.has_terms = "acceleration" not in functions
        self._pending: list[BaseException] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return UsersCode, (self.functions, self.count, self.reference_gives_rate)

    def _equation(self, wrap: Wrap) -> Function:
        if self.has_terms:
            return _terms_equation(self.functions, self.count, wrap)
        return _acceleration_equation(self.functions["acceleration"], self.count, wrap)

    def _reference(self, wrap: Wrap) -> Function:
        return _reference(self.functions["reference"], self.count, self.reference_gives_rate, wrap)

    def _interpreted(self, function: Function) -> Any:
        memory: Any = ctypes.c_char * dtype_of(Port).itemsize

        def run(address: int) -> None:
            port = view(Port, np.frombuffer(memory.from_address(address), dtype_of(Port)))
            try:
                with np.errstate(all="ignore"):
                    function(port)
            except BaseException as error:  # it cannot cross compiled code
                port.applied[:] = np.nan  # ends the episode
                if np.abs(port.qd).max() < 1e6:  # else the episode has diverged, and is to blame
                    self._pending.append(error)

        callback = Callback(run)
        return SimpleNamespace(
            address=ctypes.cast(callback, ctypes.c_void_p).value, kept_alive=callback
        )

    def _callback(self, what: str, build: Callable[[Wrap], Function]) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):
                return users_callback(build(_jitted), Port)
        except Exception as error:  # numba refuses with many kinds of error
            lines = [
                line
                for line in str(error).splitlines()
                if line.strip() and "nopython mode" not in line
            ]
            warnings.warn(
                f"numba cannot compile the plant's {what}, so it runs as Python, which is much "
                f"slower. The reason: {lines[0][:200] if lines else type(error).__name__}",
                GaingymWarning,
                stacklevel=2,
            )
            return self._interpreted(build(lambda function: function))

    @cached_property
    def addresses(self) -> Addresses:
        with global_compiler_lock:  # a second thread must not replace callbacks that are in use
            if not hasattr(self, "_callbacks"):
                self._callbacks = [
                    self._callback("dynamics", self._equation),
                    self._callback("reference", self._reference),
                ]
        return Addresses(self._callbacks[0].address, self._callbacks[1].address, 0)

    def draw(self, q: Array, q_desired: Array) -> Drawing:
        return curve_drawing(q, q_desired)

    def raise_pending(self) -> None:
        pending, self._pending = self._pending, []
        if pending:
            raise pending[0]
