"""Lets the compiled closed loop call a user's plain functions: compiled too if numba can."""

import functools
import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...kernels.records import Array
from ...kernels.users import Function, Prepare, UsersCallback, named_error
from ..drawing import Drawing, curve_drawing
from .plant import PlantCode, PlantState, Reference
from .port import RUNAWAY, Addresses, Port

ARGUMENTS_BY_ROLE = {
    "M": ("q",),
    "C": ("q", "qd"),
    "G": ("q",),
    "F": ("qd",),
    "acceleration": ("q", "qd", "u"),
    "dynamics": ("x", "u"),
    "output": ("x",),
    "reference": ("t",),
}
_DIFFERENCE_STEP = 1e-5  # s


def takes_payload(function: Function) -> bool:
    return "payload" in inspect.signature(function).parameters


def _fresh(value: Any) -> Any:
    """A copy of an array, which a user's function may then change; a number as it is."""
    return np.copy(value) if np.ndim(value) else value


def call_checked(name: str, function: Function, state: Mapping[str, Any]) -> Array:
    """Call a user's function from Python, and blame it by name for whatever goes wrong."""
    arguments = list(ARGUMENTS_BY_ROLE[name])
    if name != "reference" and takes_payload(function):
        arguments.append("payload")
    try:
        return np.array(function(*(_fresh(state[argument]) for argument in arguments)), float)
    except Exception as error:
        raise named_error(f"{name}({', '.join(arguments)})", error) from error


def with_payload(name: str, function: Function, prepare: Prepare) -> Function:
    """A user's function, prepared, which takes the payload last whether it needs it or not."""
    inner = prepare(function, f"the plant's {name}")
    if takes_payload(function):
        return inner
    by_arguments: dict[int, Function] = {
        1: lambda a, payload: inner(a),
        2: lambda a, b, payload: inner(a, b),
        3: lambda a, b, c, payload: inner(a, b, c),
    }
    return prepare(by_arguments[len(ARGUMENTS_BY_ROLE[name])], "")


def _terms_equation(functions: Mapping[str, Function], n: int, prepare: Prepare) -> Function:
    """A plant's `equation`, from a user's M, C, G and F. The last three may be left out."""
    absent: dict[str, Function] = {
        "C": lambda q, qd: np.zeros((n, n)),
        "G": lambda q: np.zeros(n),
        "F": lambda qd: np.zeros(n),
    }
    given = {**absent, **functions}
    mass = with_payload("M", given["M"], prepare)
    coriolis = with_payload("C", given["C"], prepare)
    gravity = with_payload("G", given["G"], prepare)
    friction = with_payload("F", given["F"], prepare)

    def equation(port: Port) -> None:
        q = port.q[:n].copy()
        qd = port.qd[:n].copy()
        payload = port.payload
        m = mass(q, payload)
        c = coriolis(q, qd, payload)
        g = gravity(q, payload)
        f = friction(qd, payload)
        for i in range(n):  # numba takes seconds to compile an assignment to a slice
            port.applied[i] = port.force[i] - port.disturbance[i]
            port.G[i] = g[i]
            port.F[i] = f[i]
            for j in range(n):
                port.M[i, j] = m[i][j]
                port.C[i, j] = c[i][j]

    return equation


def _acceleration_equation(function: Function, n: int, prepare: Prepare) -> Function:
    """A plant's `equation`, from a user's acceleration."""
    acceleration = with_payload("acceleration", function, prepare)

    def equation(port: Port) -> None:
        """Write the equation as if multiplied by M⁻¹: M is I, and u − d is the acceleration."""
        u = port.force[:n] - port.disturbance[:n]
        result = acceleration(port.q[:n].copy(), port.qd[:n].copy(), u, port.payload)
        for i in range(n):
            port.M[i, i] = 1.0
            port.applied[i] = result[i]

    return equation


def _reference(
    function: Function, n: int, gives_rate: bool, step: float | None, prepare: Prepare
) -> Function:
    """A plant's `reference`, from a user's function of time, with its rate given or found."""
    desired = prepare(function, "the plant's reference")

    def with_rate(port: Port) -> None:
        both = desired(port.t)
        for i in range(n):
            port.q_desired[i] = both[0][i]
            port.qd_desired[i] = both[1][i]

    def by_differences(port: Port) -> None:
        now = desired(port.t)
        later = desired(port.t + _DIFFERENCE_STEP)
        for i in range(n):
            port.q_desired[i] = now[i]
            port.qd_desired[i] = (later[i] - now[i]) / _DIFFERENCE_STEP

    h = step or 0.0

    def without_jumps(port: Port) -> None:
        """Leave out a jump's rate. A jump makes one of two differences far the larger."""
        now = desired(port.t)
        soon = desired(port.t + h)
        moves = False
        for i in range(n):
            if soon[i] != now[i]:
                moves = True
        later = desired(port.t + 2 * h) if moves else soon
        for i in range(n):
            first = soon[i] - now[i]
            second = later[i] - soon[i]
            port.q_desired[i] = now[i]
            difference = second if abs(first) > 2 * abs(second) else first
            port.qd_desired[i] = difference / h

    if gives_rate:
        return with_rate
    if step:
        return without_jumps
    return by_differences


def abandon(port: Port) -> bool:
    """End the episode after an exception. False if the state had run away, which explains it."""
    was_sane = np.abs(port.qd).max() < RUNAWAY and np.abs(port.state).max() < RUNAWAY
    for values in (port.applied, port.q_desired, port.qd, port.state):
        values[:] = np.nan
    return bool(was_sane)


class UsersReference(Reference):
    """A desired motion that is a user's function of time.

    Without `gives_rate`, its rate is a difference over `step` seconds that leaves jumps out. With
    no `step` it is a plain difference, as older stored runs need.
    """

    def __init__(
        self, function: Function, count: int, gives_rate: bool, step: float | None = None
    ) -> None:
        self.functions = {"reference": function}
        self._made_of = (function, count, gives_rate, step)
        build = functools.partial(_reference, *self._made_of)
        self._callback = UsersCallback("the plant's reference", Port, build, abandon)

    def __reduce__(self) -> tuple[Any, ...]:
        return UsersReference, self._made_of

    def differenced_over(self, step: float) -> "UsersReference":
        function, count, gives_rate, _ = self._made_of
        return UsersReference(function, count, gives_rate, step)

    @property
    def addresses(self) -> tuple[int, int]:
        return self._callback.address, 0


class UsersCode(PlantCode):
    """The code of a plant from a user's M, C, G and F, or from their acceleration."""

    def __init__(self, functions: Mapping[str, Function], count: int) -> None:
        self.functions = functions
        self.count = count
        self.has_terms = "acceleration" not in functions
        self._callback = UsersCallback("the plant's dynamics", Port, self._equation, abandon)

    def __reduce__(self) -> tuple[Any, ...]:
        return UsersCode, (self.functions, self.count)

    def _equation(self, prepare: Prepare) -> Function:
        if self.has_terms:
            return _terms_equation(self.functions, self.count, prepare)
        return _acceleration_equation(self.functions["acceleration"], self.count, prepare)

    @property
    def addresses(self) -> Addresses:
        return Addresses(equation=self._callback.address)

    def draw(self, motion: PlantState, q_desired: Array) -> Drawing:
        return curve_drawing(motion.q, q_desired)
