"""What a robot's own actuators say about the ideal motors that take their place."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...kernels.records import Array
from .library import is_disabled, mujoco

UNLIMITED = np.array([-np.inf, np.inf])
_ON_JOINTS = (int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT))
_FILTERS = ("FILTER", "FILTEREXACT")
_GROUPS = 31  # MuJoCo can disable only the first so many groups of actuators


def overlap(*ranges: Array) -> Array:
    """The (low, high) that lies within all the ranges."""
    return np.array([max(each[0] for each in ranges), min(each[1] for each in ranges)])


class MujocoActuator:
    """One actuator of a compiled model."""

    def __init__(self, model: Any, index: int) -> None:
        self._model = model
        self._index = index
        self.name = model.actuator(index).name or f"number {index + 1}"
        self._gain_kind = self._kind(mujoco.mjtGain, model.actuator_gaintype)
        self._bias_kind = self._kind(mujoco.mjtBias, model.actuator_biastype)
        self._dynamics = self._kind(mujoco.mjtDyn, model.actuator_dyntype)
        self._gain = model.actuator_gainprm[index, 0]
        self._bias = np.zeros(3)
        if self._bias_kind == "AFFINE":
            self._bias = model.actuator_biasprm[index, :3]

    def _kind(self, enumeration: Any, kinds: Any) -> str:
        """The name of this actuator's entry in `kinds`: "FIXED" for mjGAIN_FIXED."""
        return str(enumeration(kinds[self._index]).name.partition("_")[2])

    @property
    def joint(self) -> int | None:
        """The joint that it drives, or None if it pulls on a tendon, a site or a body."""
        if self._model.actuator_trntype[self._index] not in _ON_JOINTS:
            return None
        return int(self._model.actuator_trnid[self._index, 0])

    @property
    def is_enabled(self) -> bool:
        group = int(self._model.actuator_group[self._index])
        if not 0 <= group < _GROUPS:
            return True
        return not self._model.opt.disableactuator & (1 << group)

    @property
    def _is_linear(self) -> bool:
        """Whether its force is linear in its control, position and speed."""
        return (
            self._gain_kind == "FIXED"
            and self._bias_kind in ("NONE", "AFFINE")
            and self._dynamics in ("NONE", "INTEGRATOR", *_FILTERS)
            and self._model.actuator_plugin[self._index] < 0
        )

    @property
    def _is_motor(self) -> bool:
        """Whether its control stands for a force."""
        return self._is_linear and not self._bias.any()

    @property
    def _is_servo(self) -> bool:
        """Whether its control is a position or a speed to hold, which is now the law's job."""
        constant, by_position, by_speed = self._bias
        feedback = by_position or by_speed  # MuJoCo's servos have −kp or −kv here
        holds = not constant and feedback < 0
        return self._gain_kind == "PID" or bool(self._is_linear and holds)

    @property
    def force_range(self) -> Array:
        """The least and the most that it gives at its joint."""
        model = self._model
        index = self._index
        control = model.actuator_ctrladr[index]
        ranges = [UNLIMITED]
        if model.actuator_forcelimited[index]:
            ranges.append(model.actuator_forcerange[index])
        if self._is_motor and model.actuator_actlimited[index]:
            ranges.append(np.sort(self._gain * model.actuator_actrange[index]))
        clamped = model.actuator_ctrllimited[control] and not is_disabled(model.opt, "CLAMPCTRL")
        if self._is_motor and clamped and self._dynamics != "INTEGRATOR":
            ranges.append(np.sort(self._gain * model.actuator_ctrlrange[control]))
        gear = model.actuator_gear[model.actuator_outadr[index], 0]
        if not gear:
            return np.zeros(2)
        return np.sort(gear * overlap(*ranges))

    def differences(self) -> Iterator[str]:
        """What it does that an ideal motor does not, and what the user can do about that."""
        delay = self._model.actuator_delay[self._index]
        if delay:
            yield f"a delay of {delay:g} s is left out; the scenario key delay adds one"
        if self._is_motor and self._dynamics in _FILTERS:
            lag = self._model.actuator_dynprm[self._index, 0]
            yield f"a lag of {lag:g} s is replaced by the task's; the setting lag sets that"
        elif not (self._is_servo or (self._is_motor and self._dynamics == "NONE")):
            yield "all dynamics are left out, and the law drives an ideal motor in that place"


def enabled_actuators(model: Any) -> list[MujocoActuator]:
    actuators = (MujocoActuator(model, index) for index in range(model.nactuator))
    return [actuator for actuator in actuators if actuator.is_enabled]


def cautions_on(actuators: Sequence[MujocoActuator], joints: Sequence[int]) -> list[str]:
    """A sentence for each way in which these actuators act otherwise than in MuJoCo."""
    affected: dict[str, list[str]] = {}  # actuators' names, by difference
    for actuator in actuators:
        differences = list(actuator.differences())
        if actuator.joint not in joints:
            differences = ["no force is given, as the law drives only hinge and slide joints"]
        for difference in differences:
            affected.setdefault(difference, []).append(actuator.name)
    return [f"Actuator {', '.join(names)}: {how}." for how, names in affected.items()]
