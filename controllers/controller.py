"""The law on its own, for a user's own control loop."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ..errors import POSITIVE, GaingymError, unknown, whole_number
from ..kernels.compiling import entry
from ..kernels.records import WORD, Array, Records, dtype_of, word_of
from ..kernels.users import raise_pending
from .laws import state as laws
from .laws.base import fields_of
from .laws.registry import find_law
from .parameters import PID_GAINS

MAX_COMPONENTS = 10_000


class _LawAndAxes:
    law: laws.Law
    axes: Annotated[list[laws.Axis], MAX_COMPONENTS]


@entry
def _step(
    shared: Records, address: int, e: Array, e_dot: Array, dt: float, u: Array, limits: Array
) -> None:
    law, saturated = shared[0], False
    axes = laws.axes_of(law)
    for i in range(len(axes)):
        laws.take_error(axes[i], e[i], e_dot[i], dt)
        saturated |= abs(laws.pid_part(axes[i])) > limits[i]
    laws.begin(law, address)
    laws.update_add_on(law, dt, saturated)
    law.t += dt
    for i in range(len(axes)):
        u[i] = min(max(laws.control(axes[i]), -limits[i]), limits[i])


class Controller:
    """The control law for `n` components, stepped every `dt` seconds.

    Args:
        controller: "boundary-layer", "aismc", "pid", "super-twisting" or one of your own.
        limit: optional actuator limit, one number or `n`. The output is clipped to it, and θ stops
            growing while the PID part alone exceeds it.
        gains: `Lambda`, `lambda1` and `lambda2`, which are required, and any of `gamma`,
            `epsilon`, `lambda3`, `beta`, `mu`, `v` and `sigma`, whose defaults lie next to PID.
            `beta` may be a list of three; `Lambda`, the lambdas, `mu` and `sigma` a list of `n`.
            Another controller takes its own gains in place of those seven.
    """

    def __init__(
        self,
        n: int,
        dt: float,
        *,
        controller: str = "boundary-layer",
        limit: ArrayLike | None = None,
        **gains: ArrayLike,
    ) -> None:
        self.n = whole_number("n", n, 1, MAX_COMPONENTS)
        self.dt = POSITIVE.check("dt", dt)
        self._code = find_law(controller)
        self._code.check_axes(self.n, has_coordinates=False)
        if self._code.offsets_actuators:
            raise GaingymError(f"{controller} needs a task's actuators; use pid, and add to its u")
        self.controller = self._code.name
        size = dtype_of(laws.Law).itemsize + self.n * dtype_of(laws.Axis).itemsize
        self._words = np.zeros(size // WORD)
        self._law["count"] = self.n
        self._limits = np.full(self.n, np.inf)
        if limit is not None:
            self._limits = self._components(
                "limit", np.full(self.n, limit) if np.isscalar(limit) else limit
            )
            POSITIVE.check("limit", self._limits.min())
        self._set_gains(gains)
        self.reset()

    @property
    def _law(self) -> Records:
        return np.frombuffer(self._words, dtype_of(laws.Law), 1)

    @property
    def _axes(self) -> Records:
        return np.frombuffer(self._words, dtype_of(laws.Axis), offset=self._law.nbytes)

    def _set_gains(self, gains: dict[str, ArrayLike]) -> None:
        declared = {parameter.name: parameter for parameter in (*PID_GAINS, *self._code.gains)}
        for name in gains.keys() - declared.keys():
            raise unknown("gain", name, declared)
        for name, parameter in declared.items():
            if parameter.group == "pid" and name not in gains:
                raise GaingymError(f"Controller needs {name}, the {parameter.meaning}")
            fields = fields_of(self._code, parameter, range(self.n))
            value = replace(parameter, fields=fields).check(gains.get(name, parameter.default))
            self._words[[word_of(_LawAndAxes, path) for path in fields]] = value

    def _components(self, name: str, values: ArrayLike) -> Array:
        try:
            array = np.array(values, dtype=float, ndmin=1)
        except (TypeError, ValueError) as error:
            raise GaingymError(f"{name} must be {self.n} numbers, got {values!r}") from error
        if array.shape != (self.n,):
            raise GaingymError(f"{name} must have shape ({self.n},), got {array.shape}")
        if not np.isfinite(array).all():
            raise GaingymError(f"{name} must be finite, got {array}")
        return array

    def step(self, e: ArrayLike, e_dot: ArrayLike) -> Array:
        """The input u for the error e = q − q_desired and its rate. All have shape (n,)."""
        error, rate = self._components("e", e), self._components("e_dot", e_dot)
        u, law = np.empty(self.n), self._law
        _step(law, self._code.address, error, rate, self.dt, u, self._limits)
        raise_pending()
        if law["failed"][0]:
            raise GaingymError(
                f"the controller {self.controller!r} gave a value that is not finite"
            )
        return u

    def reset(self) -> None:
        """Forget the integral and the adaptive gains."""
        self._axes["integral"] = self._axes["s"] = self._axes["state"] = 0.0
        self._law["rho"] = self._law["t"] = self._law["failed"] = 0
        self._law["theta"] = laws.INITIAL_THETA

    @property
    def theta(self) -> Array:
        """The adaptive gains θ0, θ1 and θ2."""
        return np.array(self._law["theta"][0])

    @property
    def s(self) -> Array:
        """The sliding variable at the last step, shape (n,)."""
        return np.array(self._axes["s"])

    @property
    def rho(self) -> float:
        """The switching gain at the last step."""
        return float(self._law["rho"][0])
