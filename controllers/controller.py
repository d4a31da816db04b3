"""The law on its own, for a user's own control loop."""

from collections.abc import Mapping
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
from .limits import checked_limits
from .parameters import PID_GAINS, Parameter, Value
from .pid_forms import PARALLEL_GAINS, PidForms, form_named

MAX_COMPONENTS = 10_000


class _LawAndAxes:
    """The layout of a controller's memory, in which each gain is found by its path."""

    law: laws.Law
    axes: Annotated[list[laws.Axis], MAX_COMPONENTS]


@entry
def _step(
    shared: Records,
    address: int,
    errors: Array,
    dt: float,
    u: Array,
    limits: Array,
    anti_windup: bool,
) -> None:
    """Write the commands to `u`. `errors` is e and e'; `limits`, the lowest and highest u."""
    law = shared[0]
    axes = laws.axes_of(law)
    laws.adopt_gains(law, anti_windup)
    saturated = False
    for i in range(len(axes)):
        laws.take_error(axes[i], errors[0, i], errors[1, i], dt)
        if laws.beyond(-laws.pid_part(axes[i]), limits[0, i], limits[1, i]) != 0:
            saturated = True
    laws.point_to_code(law, address)
    laws.update_add_on(law, dt, saturated)
    law.t += dt
    for i in range(len(axes)):
        wanted = laws.control(axes[i])
        u[i] = min(max(wanted, limits[0, i]), limits[1, i])
        if anti_windup:
            laws.stop_windup(axes[i], laws.beyond(wanted, limits[0, i], limits[1, i]))


class Controller:
    """The control law for `n` components, stepped every `dt` seconds.

    Args:
        controller: "boundary-layer", "aismc", "pid", "super-twisting" or one of your own.
        limit: optional actuator limit, one number or `n`; or a mapping with `low` and `high`. The
            output is clipped to it, and θ stops growing while the PID part alone exceeds it.
        anti_windup: an integral holds while its output is at a limit and the error would drive it
            further, and `set_gains` does not move its part of the output. Gains that were tuned
            on a plant of your own assume it.
        gains: `Kp`, `Ki` and `Kd`, of which one that is left out is 0; or all of `Lambda`,
            `lambda1` and `lambda2`. Then any of `gamma`, `epsilon`, `lambda3`, `beta`, `mu`, `v`
            and `sigma`, whose defaults lie next to PID. `beta` may be a list of three; the PID
            gains, `lambda3`, `mu` and `sigma` a list of `n`.
            Another controller takes its own gains in place of those seven.
    """

    def __init__(
        self,
        n: int,
        dt: float,
        *,
        controller: str = "boundary-layer",
        limit: ArrayLike | Mapping[str, ArrayLike] | None = None,
        anti_windup: bool = False,
        **gains: ArrayLike,
    ) -> None:
        self.n = whole_number("n", n, 1, MAX_COMPONENTS)
        self.dt = POSITIVE.check("dt", dt)
        self._control_law = find_law(controller)
        self._control_law.check_axes(self.n, has_coordinates=False)
        if self._control_law.offsets_actuators:
            raise GaingymError(f"{controller} needs a task's actuators; use pid, and add to its u")
        self.controller = self._control_law.name
        size = dtype_of(laws.Law).itemsize + self.n * dtype_of(laws.Axis).itemsize
        self._words = np.zeros(size // WORD)  # the law's record, and then each axis's
        self._law["count"] = self.n
        self._limits = self._checked_limits(limit)
        if not isinstance(anti_windup, bool | np.bool_):
            raise GaingymError(f"anti_windup must be True or False, got {anti_windup!r}")
        self.anti_windup = bool(anti_windup)
        self._start_gains(gains)
        self.reset()

    @property
    def _law(self) -> Records:
        return np.frombuffer(self._words, dtype_of(laws.Law), 1)

    @property
    def _axes(self) -> Records:
        return np.frombuffer(self._words, dtype_of(laws.Axis), offset=self._law.nbytes)

    def _checked_limits(self, limit: ArrayLike | Mapping[str, ArrayLike] | None) -> Array:
        """The lowest and the highest commands, of shape (2, n)."""
        if limit is None:
            return np.outer([-np.inf, np.inf], np.ones(self.n))
        return np.array(checked_limits("limit", limit, self.n))

    def _placed(self, gain: Parameter) -> Parameter:
        """The gain, with the fields of this controller that take it."""
        return replace(gain, fields=fields_of(self._control_law, gain, range(self.n)))

    def _start_gains(self, gains: Mapping[str, ArrayLike]) -> None:
        """Check and write the first gains. Those that are left out take their defaults."""
        of_the_law = {gain.name: gain for gain in self._control_law.gains}
        form = form_named([name for name in gains if name not in of_the_law])
        everything = (*PID_GAINS, *PARALLEL_GAINS, *of_the_law.values())
        self._declared = {gain.name: self._placed(gain) for gain in everything}
        checked = self._checked(gains)
        for gain in PID_GAINS:
            if form is PID_GAINS and gain.name not in gains:
                raise GaingymError(
                    f"Controller needs {gain.name}, the {gain.meaning}; or Kp, Ki and Kd"
                )
        self._forms = PidForms([gain for gain in self._declared.values() if gain.group == "pid"])
        defaults = {name: gain.default for name, gain in of_the_law.items()}
        zero_pid = {gain.name: 0.0 for gain in form}
        self._write(zero_pid | defaults | checked)

    def _checked(self, gains: Mapping[str, ArrayLike]) -> dict[str, Value]:
        for name in gains:
            if name not in self._declared:
                raise unknown("gain", name, self._declared)
        return {name: self._declared[name].check(value) for name, value in gains.items()}

    def _write(self, gains: dict[str, Value]) -> None:
        """Put a full set of gains into the records that the law reads."""
        self._gains = gains
        self._axes["parallel"] = self._forms.is_parallel(gains)
        for name, value in gains.items():
            fields = self._declared[name].fields
            self._words[[word_of(_LawAndAxes, path) for path in fields]] = value

    def set_gains(self, **gains: ArrayLike) -> None:
        """Change some of the gains between two steps."""
        self._write(self._forms.changed(self._gains, self._checked(gains)))

    def _components(self, name: str, values: ArrayLike) -> Array:
        """The values as `n` finite numbers, or an error that names them."""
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
        errors = np.array([self._components("e", e), self._components("e_dot", e_dot)])
        u = np.empty(self.n)
        law = self._law
        _step(law, self._control_law.address, errors, self.dt, u, self._limits, self.anti_windup)
        raise_pending()
        if law["failed"][0]:
            raise GaingymError(
                f"the controller {self.controller!r} gave a value that is not finite"
            )
        return u

    def reset(self) -> None:
        """Forget the integral and the adaptive gains."""
        for field in ("integral", "s", "state", "kept_part"):
            self._axes[field] = 0.0
        for field in ("rho", "t", "failed"):
            self._law[field] = 0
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
