"""The law on its own, for a user's own control loop."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import POSITIVE, GaingymError, one_of, unknown, whole_number
from ..kernels.compiling import entry
from ..kernels.records import Array, Records, zeros
from . import law as laws
from .parameters import HYPERPARAMETERS, PID_GAINS, SHARED_BY_AXES, law_fields

MAX_COMPONENTS = 10_000


@entry
def _step(
    shared: Records, axes: Records, e: Array, e_dot: Array, dt: float, u: Array, limits: Array
) -> None:
    saturated = False
    for i in range(len(axes)):
        laws.take_error(axes[i], e[i], e_dot[i], dt)
        saturated |= abs(laws.pid_part(axes[i])) > limits[i]
    laws.prepare(shared[0])
    laws.update_add_on(shared[0], axes, len(axes), dt, saturated)  # type: ignore[arg-type]
    for i in range(len(axes)):
        u[i] = min(max(laws.control(axes[i]), -limits[i]), limits[i])


class Controller:
    """The control law for `n` components, stepped every `dt` seconds.

    Args:
        controller: "boundary-layer", "aismc" or "pid".
        limit: optional actuator limit, one number or `n`. The output is clipped to it, and θ stops
            growing while the PID part alone exceeds it.
        gains: `Lambda`, `lambda1` and `lambda2`, which are required, and any of `gamma`,
            `epsilon`, `lambda3`, `beta`, `mu`, `v` and `sigma`, whose defaults lie next to PID.
            `beta` may be a list of three; `Lambda`, the lambdas, `mu` and `sigma` a list of `n`.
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
        self.controller = one_of("controller", controller, laws.CONTROLLERS)
        self._law, self._axes = zeros(laws.Law), zeros(laws.Axis, self.n)
        self._law["controller"] = laws.CONTROLLERS.index(controller)
        self._limits = np.full(self.n, np.inf)
        if limit is not None:
            self._limits = self._components(
                "limit", np.full(self.n, limit) if np.isscalar(limit) else limit
            )
            POSITIVE.check("limit", self._limits.min())
        self._set_gains(gains)
        self.reset()

    def _set_gains(self, gains: dict[str, ArrayLike]) -> None:
        declared = {parameter.name: parameter for parameter in (*PID_GAINS, *HYPERPARAMETERS)}
        for name in gains.keys() - declared.keys():
            raise unknown("gain", name, declared)
        for name, parameter in declared.items():
            if parameter.group == "pid" and name not in gains:
                raise GaingymError(f"Controller needs {name}, the {parameter.meaning}")
            sized = replace(parameter, fields=law_fields(name, "", range(self.n)))
            records = self._law if name in SHARED_BY_AXES else self._axes
            records[name] = sized.check(gains.get(name, parameter.default))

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
        u = np.empty(self.n)
        _step(self._law, self._axes, error, rate, self.dt, u, self._limits)
        return u

    def reset(self) -> None:
        """Forget the integral and the adaptive gains."""
        self._axes["integral"] = self._axes["s"] = self._law["rho"] = 0.0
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
