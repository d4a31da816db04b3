"""A law from a plain function that asks for its arguments by name."""

import inspect
import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import GaingymError, unknown
from ...kernels.fingerprints import fingerprint, module_of
from ...kernels.records import Array
from ...kernels.users import Function, Prepare, UsersCallback, named_error
from ..parameters import Parameter
from .base import ControlLaw
from .state import Axis, Law, axes_of, linear_surface

COORDINATES = ("q", "qd", "q_desired", "qd_desired")
# The arguments of shape (n,), in the order in which `_signals` gives them.
VECTORS = ("e", "e_dot", "integral", "s", "Lambda", "lambda1", "lambda2", *COORDINATES)
SCALARS = ("dt", "t", "saturated")
LAW_ARGUMENTS = (*VECTORS, "state", *SCALARS)
_RUNAWAY = 1e6  # an error that no plant under control reaches in its own units
_NEXT_TO_PID = 1 / 3  # a default this low in a log range probably switches its term off
_SWITCHED_ON = (0.4, 1.0)  # the part of such a gain's range in which its term is tried


def _signals(axis: Axis, sign: float) -> tuple[float, ...]:
    """One axis's values of VECTORS. `sign` turns an autopilot's errors into a plant's."""
    e = sign * axis.e
    e_dot = sign * axis.e_dot
    errors = (e, e_dot, sign * axis.integral, sign * linear_surface(axis))
    pid = (axis.Lambda, axis.lambda1, axis.lambda2)
    q = axis.q_desired + e
    qd = axis.qd_desired + e_dot
    return (*errors, *pid, q, qd, axis.q_desired, axis.qd_desired)


def _abandon(law: Law) -> bool:
    """End the episode after an exception. False if the errors had run away, which explains it."""
    law.failed = True
    return all(abs(axis.e) + abs(axis.e_dot) < _RUNAWAY for axis in axes_of(law))


# One law may be unpickled many times, as on a Dask worker, and is then compiled only once.
_callbacks: dict[tuple[Any, ...], UsersCallback] = {}


class FunctionLaw(ControlLaw):
    """A law whose add-on is a function, as `gaingym.register_controller` describes it."""

    def __init__(
        self,
        name: str,
        function: Function,
        gains: Sequence[Parameter],
        states: int = 0,
        per_axis: Collection[str] = (),
        module: str = "",
    ) -> None:
        self.name = name
        self.function = function
        self.gains = gains
        self.states = states
        self.per_axis = tuple(per_axis)
        self.module = module
        if module:
            self.fingerprint = fingerprint(function)
        self.sweeps = [
            {gain.name: _SWITCHED_ON}
            for gain in gains
            if gain.log and gain.to_unit(gain.default) < _NEXT_TO_PID
        ]
        self._symbols = [gain.name for gain in gains]
        self._asked = self._arguments()
        self._label = f"the controller {name!r}"

    def _arguments(self) -> dict[str, bool]:
        """The arguments that the function asks for, and whether each must go by position."""
        known = [*self._symbols, *LAW_ARGUMENTS]
        asked = {}
        for name, argument in inspect.signature(self.function).parameters.items():
            if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
                raise GaingymError(f"a controller names each of its arguments, so not {argument}")
            if name in known:
                asked[name] = argument.kind == argument.POSITIONAL_ONLY
            elif argument.default is argument.empty:
                raise unknown(f"argument of the controller {self.name!r}:", name, known)
        unused = [symbol for symbol in self._symbols if symbol not in asked]
        if unused:
            raise GaingymError(
                f"the controller {self.name!r} has a gain {unused[0]}, but no argument of that name"
            )
        if ("state" in asked) != (self.states > 0):
            raise GaingymError(
                f"the controller {self.name!r} must both take `state` and have states above 0, or "
                "do neither"
            )
        return asked

    def _caller(self, prepare: Prepare) -> Function:
        """A function of (rows, gains, law) that calls the user's with what it asks for.

        `rows` holds VECTORS, then the states, then the gains that each axis has for itself. numba
        cannot unpack a mapping into a call, so the call is written out, from checked names alone.
        """
        first_gain = len(VECTORS) + self.states
        sources = {
            **{name: f"rows[{row}]" for row, name in enumerate(VECTORS)},
            **{name: f"law.{name}" for name in SCALARS},
            **{name: f"gains[{slot}]" for slot, name in enumerate(self._symbols)},
            **{name: f"rows[{row}]" for row, name in enumerate(self.per_axis, first_gain)},
            "state": f"rows[{len(VECTORS)}:{first_gain}]",
        }
        passed = []
        for name, by_position in self._asked.items():
            if by_position:
                passed.append(sources[name])
            else:
                passed.append(f"{name}={sources[name]}")
        namespace = {"function": prepare(self.function, self._label), "__name__": __name__}
        caller = eval(f"lambda rows, gains, law: function({', '.join(passed)})", namespace)
        return prepare(caller, "")

    def _add_on(self, prepare: Prepare) -> Function:
        """The law's code: it gathers the arguments, calls the function and stores the result."""
        call_function = self._caller(prepare)
        signals = prepare(_signals, "")
        first_state = len(VECTORS)
        first_gain = len(VECTORS) + self.states
        axis_slots = np.array([self._symbols.index(name) for name in self.per_axis], np.int64)
        wrong_shape = f"{self._label} must return one number for each axis"

        def add_on(law: Law) -> None:
            axes = axes_of(law)
            sign = -1.0 if law.reversed else 1.0
            rows = np.empty((first_gain + len(axis_slots), len(axes)))
            for i in range(len(axes)):
                for row, value in enumerate(signals(axes[i], sign)):
                    rows[row, i] = value
                for row in range(first_state, first_gain):
                    rows[row, i] = axes[i].state[row - first_state]
                for k in range(len(axis_slots)):
                    rows[first_gain + k, i] = axes[i].gains[axis_slots[k]]
            result = call_function(rows, axes[0].gains, law)
            if len(result) != len(axes):
                raise GaingymError(wrong_shape)
            for i in range(len(axes)):
                axes[i].s = linear_surface(axes[i])
                if math.isfinite(result[i]):
                    axes[i].add_on = sign * result[i]
                else:
                    axes[i].add_on = 0.0
                    law.failed = True
                for row in range(first_state, first_gain):
                    axes[i].state[row - first_state] = rows[row, i]

        return add_on

    @cached_property
    def _callback(self) -> UsersCallback:
        return _callbacks.setdefault(
            self._callback_key, UsersCallback(self._label, Law, self._add_on, _abandon)
        )

    @property
    def _callback_key(self) -> tuple[Any, ...]:
        return self.name, self.fingerprint, self.states, self.per_axis, tuple(self._symbols)

    def forget_compiled(self) -> None:
        """Drop the compiled code: a new registration may differ where no fingerprint shows it."""
        _callbacks.pop(self._callback_key, None)

    @property
    def address(self) -> int:
        return self._callback.address

    @property
    def users_modules(self) -> set[str]:
        if not self.module:
            return set()
        return {module_of(self.function)}

    def __reduce__(self) -> tuple[Any, ...]:
        made_of = (self.name, self.function, self.gains, self.states, self.per_axis, self.module)
        return type(self), made_of, {"fingerprint": self.fingerprint}

    def is_per_axis(self, symbol: str, chosen_by_task: Collection[str]) -> bool:
        return symbol in self.per_axis

    def fields(self, symbol: str, axes: range) -> tuple[str, ...]:
        if symbol not in self.per_axis:
            axes = range(1)  # a shared gain is kept in the first axis
        return tuple(f"axes.{i}.gains.{self._symbols.index(symbol)}" for i in axes)

    def _tried_on(self, count: int) -> Array:
        """The function's result on made-up arguments for `count` axes."""
        values: dict[str, Any] = {name: np.linspace(0.1, 0.2, count) for name in VECTORS}
        values |= {
            "state": np.zeros((self.states, count)),
            "dt": 0.01,
            "t": 0.0,
            "saturated": False,
        }
        for gain in self.gains:
            values[gain.name] = gain.default
            if gain.name in self.per_axis:
                values[gain.name] = np.full(count, gain.default)
        positional = [values[name] for name, by_position in self._asked.items() if by_position]
        named = {name: values[name] for name, by_position in self._asked.items() if not by_position}
        try:
            with np.errstate(all="ignore"):
                return np.array(self.function(*positional, **named), float)
        except Exception as error:
            raise named_error(f"{self._label}, tried with n = {count},", error) from error

    def check_axes(self, count: int, has_coordinates: bool) -> None:
        wanted = [name for name in COORDINATES if name in self._asked]
        if wanted and not has_coordinates:
            raise GaingymError(
                f"{self._label} asks for {wanted[0]}, but only e, e_dot, integral and s exist in "
                "an autopilot's loops and in gaingym.Controller"
            )
        shape = self._tried_on(count).shape
        if shape != (count,):
            raise GaingymError(
                f"{self._label} must return shape ({count},), one number for each axis, got {shape}"
            )
