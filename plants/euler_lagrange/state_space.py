"""A plant that is given as x' = f(x, u) and y = h(x): by a user's functions, or by matrices."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...errors import GaingymError
from ...kernels.compiling import callback
from ...kernels.native import floats_at
from ...kernels.records import Array
from ...kernels.users import Function, Prepare, UsersCallback
from ..drawing import Drawing, curve_drawing
from .plant import PlantCode, PlantState
from .port import Addresses, Port
from .users_code import abandon, call_checked, with_payload

_DIFFERENCE_STEP = 1e-6


def jacobian(function: Callable[[Array], Array], at: Array) -> Array:
    """A function's Jacobian, by central differences with steps that grow with `at`."""
    steps = _DIFFERENCE_STEP * np.maximum(np.abs(at), 1.0)
    columns = [function(at + step) - function(at - step) for step in np.diag(steps)]
    return np.asarray(np.transpose(columns) / (2 * steps))


class Matrices(NamedTuple):
    """x' = A x + B u and y = C x."""

    A: Array
    B: Array
    C: Array


class StateSpace(PlantCode):
    """The code of a plant that steps its own state x, and is tracked by its outputs y."""

    has_terms = False

    @abstractmethod
    def outputs(self, x: Array) -> Array:
        """y and y' without an input, of shape (2, n)."""

    def linearised_output(self, x: Array) -> Array:
        return jacobian(lambda near: self.outputs(near)[0], x)

    def complete_x0(self, x0: Array, count: int) -> Array:
        if len(x0) != self.order:
            raise GaingymError(f"x0 must be the {self.order} states, got {len(x0)} numbers")
        return x0

    def start(self, x0: Array, offset: Array) -> PlantState:
        """The state nearest to `x0` whose outputs are moved by `offset`."""
        x = x0
        if offset.any():
            x = x0 + np.linalg.pinv(self.linearised_output(x0)) @ offset
        y, rate = self.outputs(x)
        return PlantState(y, rate, x)

    def draw(self, motion: PlantState, q_desired: Array) -> Drawing:
        return curve_drawing(motion.q, q_desired)


class UsersStateSpace(StateSpace):
    """A user's `dynamics` and `output`, taken in Runge-Kutta steps of the fourth order."""

    def __init__(
        self, functions: Mapping[str, Function], order: int, count: int, gives_rate: bool
    ) -> None:
        self.functions = functions
        self.gives_rate = gives_rate
        self.order = order
        self.count = count
        self._callback = UsersCallback("the plant's dynamics", Port, self._step, abandon)

    def __reduce__(self) -> tuple[Any, ...]:
        return UsersStateSpace, (self.functions, self.order, self.count, self.gives_rate)

    @property
    def addresses(self) -> Addresses:
        return Addresses(step=self._callback.address)

    def call(self, role: str, x: Array, u: Array | None = None, payload: float = 0.0) -> Array:
        """Call `dynamics` or `output` from Python. The input is 0 unless it is given."""
        if u is None:
            u = np.zeros(self.count)
        return call_checked(role, self.functions[role], {"x": x, "u": u, "payload": payload})

    def outputs(self, x: Array) -> Array:
        if self.gives_rate:
            return self.call("output", x)
        slope = jacobian(lambda near: self.call("output", near), x)
        return np.array([self.call("output", x), slope @ self.call("dynamics", x)])

    def _step(self, prepare: Prepare) -> Function:
        """The plant's `step`, built from the user's functions."""
        order = self.order
        n = self.count
        dynamics = with_payload("dynamics", self.functions["dynamics"], prepare)
        output = with_payload("output", self.functions["output"], prepare)

        def rates_of(x: Array, u: Array, payload: float) -> Array:
            given = dynamics(x.copy(), u.copy(), payload)
            result = np.empty(order)
            for i in range(order):  # they may come as a list or a tuple
                result[i] = given[i]
            return result

        rates = prepare(rates_of, "")

        def as_given(x: Array, u: Array, payload: float) -> Any:
            return output(x.copy(), payload)

        def by_differences(x: Array, u: Array, payload: float) -> Any:
            onward = _DIFFERENCE_STEP * rates(x, u, payload)
            now = output(x.copy(), payload)
            both = np.empty((2, n))
            ahead = output(x + onward, payload)
            behind = output(x - onward, payload)
            for i in range(n):
                both[0, i] = now[i]
                both[1, i] = (ahead[i] - behind[i]) / (2 * _DIFFERENCE_STEP)
            return both

        outputs = prepare(as_given if self.gives_rate else by_differences, "")

        def step(port: Port) -> None:
            x = port.state[:order]
            h = port.step_time
            payload = port.payload
            u = port.force[:n] - port.disturbance[:n]
            k1 = rates(x, u, payload)
            k2 = rates(x + h / 2 * k1, u, payload)
            k3 = rates(x + h / 2 * k2, u, payload)
            k4 = rates(x + h * k3, u, payload)
            moved = x + h / 6 * (k1 + 2 * (k2 + k3) + k4)
            both = outputs(moved, u, payload)
            for i in range(n):
                port.q[i] = both[0][i]
                port.qd[i] = both[1][i]
            for i in range(order):
                port.state[i] = moved[i]

        return step


def step_linear(port: Port) -> None:
    """Step a linear system.

    Its workspace holds the order, and then the matrix that takes (x, u) to the next (x, y, y').
    """
    packed = floats_at(port.workspace)
    n = port.count
    order = int(packed[0])
    moved = port.scratch.reshape(-1)
    for row in range(order + 2 * n):
        first = 1 + row * (order + n)
        total = 0.0
        for j in range(order):
            total += packed[first + j] * port.state[j]
        for j in range(n):
            total += packed[first + order + j] * (port.force[j] - port.disturbance[j])
        moved[row] = total
    for i in range(order):
        port.state[i] = moved[i]
    for i in range(n):
        port.q[i] = moved[order + i]
        port.qd[i] = moved[order + n + i]


class LinearSystem(StateSpace):
    """A plant given by matrices. Each step is exact, so no pole is too fast for it."""

    def __init__(self, matrices: Matrices, step_time: float) -> None:
        self.matrices = matrices
        self.order = len(matrices.A)
        moved, rates = self._step_and_rates(step_time)
        rows = (moved, matrices.C @ moved, matrices.C @ rates)
        self._packed = np.append(self.order, np.vstack(rows))

    def _step_and_rates(self, step_time: float) -> tuple[Array, Array]:
        """The matrices from (x, u) to the next x, and to its rate."""
        from scipy.linalg import expm

        rates = np.hstack([self.matrices.A, self.matrices.B])
        input_rates = np.zeros((len(self.matrices.C), rates.shape[1]))  # u is held over a step
        moved = expm(np.vstack([rates, input_rates]) * step_time)
        return moved[: self.order], rates @ moved

    @property
    def addresses(self) -> Addresses:
        return Addresses(step=callback(step_linear, Port).address)

    def workspace(self) -> int:
        return int(self._packed.ctypes.data)

    def outputs(self, x: Array) -> Array:
        a, _, c = self.matrices
        return np.array([c @ x, c @ a @ x])

    def describe(self) -> dict[str, Any]:
        # Adding 0.0 turns −0.0 into 0.0.
        numbers = " ".join(f"{x + 0.0:.9g}" for matrix in self.matrices for x in matrix.ravel())
        return {"the system": hashlib.sha256(numbers.encode()).hexdigest()[:12]}


class DiscreteSystem(LinearSystem):
    """A sampled plant, x → x + dt (A x + B u). An output's rate is its change over a step."""

    def _step_and_rates(self, step_time: float) -> tuple[Array, Array]:
        rates = np.hstack([self.matrices.A, self.matrices.B])
        return np.eye(*rates.shape) + step_time * rates, rates
