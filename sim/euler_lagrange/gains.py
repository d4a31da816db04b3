"""The tunable parameters of an Euler-Lagrange task, with bounds scaled to its plant."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.laws.base import ControlLaw, PlantSizes, fields_of, scaled
from ...controllers.parameters import PID_GAINS, Parameter
from ...errors import GaingymError, Interval, unknown
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant

_PID_SPAN = (0.1, 1.0, 10.0)  # (low, default, high), as multiples of the base gain

Pid = Mapping[str, Array]  # Lambda, lambda1 and lambda2


class Stage(NamedTuple):
    """One copy of the law, with an entry in each array for each of its axes."""

    record: str  # its field in an episode
    name: str  # goes before the gains that all its axes share
    groups: Mapping[str, range]  # the axes that share the other gains, by name
    pid: Pid
    error: Array  # the largest at the start

    @property
    def surface(self) -> Array:
        """s at that error."""
        return np.maximum(self.pid["lambda1"], 1e-3) * self.error


def _pid_gain(gain: Parameter, base: Array) -> Parameter:
    bounded = scaled(gain, np.where(base > 0, base, 1.0), _PID_SPAN)
    return replace(bounded.including(float(base[0])), default=float(base[0]))


def _declare_stage(stage: Stage, per_axis: Collection[str], law: ControlLaw) -> list[Parameter]:
    law.check_axes(len(stage.error), has_coordinates=True)
    pid, surface, declared = stage.pid, stage.surface, []
    sizes = (stage.error, surface, pid["Lambda"], pid["lambda1"])
    for gain in (*PID_GAINS, *law.gains):
        is_pid = gain.group == "pid"
        apart = gain.name in per_axis if is_pid else law.is_per_axis(gain.name, per_axis)
        for owner, members in (
            stage.groups if apart else {stage.name: range(len(surface))}
        ).items():
            site = PlantSizes(float(np.linalg.norm(surface)), *(each[members] for each in sizes))
            fitted = _pid_gain(gain, pid[gain.name][members]) if is_pid else law.fitted(gain, site)
            name = f"{owner}.{gain.name}".lstrip(".")
            fields = fields_of(law, gain, members, stage.record)
            declared.append(replace(fitted, name=name, loop=owner, fields=fields))
    return declared


def declare(stages: Sequence[Stage], per_axis: Collection[str], law: ControlLaw) -> list[Parameter]:
    declared = [gain for stage in stages for gain in _declare_stage(stage, per_axis, law)]
    order = [owner for stage in stages for owner in (*stage.groups, stage.name)]
    return sorted(
        declared, key=lambda parameter: (parameter.group != "pid", order.index(parameter.loop))
    )


def one_per_axis(name: str, value: ArrayLike, n: int, valid: Interval) -> Array:
    values = np.array(value, object)
    if values.shape not in ((), (n,)):
        raise GaingymError(
            f"{name} must be one number or {n} (one per axis), got shape {values.shape}"
        )
    return np.array([valid.check(name, item) for item in np.broadcast_to(values, n)])


def checked_pid(given: Mapping[str, ArrayLike], axes: Collection[str]) -> Pid:
    """Each gain is given for all axes, as `Lambda`, or for one, as `elbow.Lambda`."""
    symbols = [gain.name for gain in PID_GAINS]
    known = [*symbols, *(f"{axis}.{symbol}" for axis in axes for symbol in symbols)]
    for name in given.keys() - known:
        raise unknown("PID gain", name, known)
    missing = []
    for symbol in (symbol for symbol in symbols if symbol not in given):
        absent = [f"{axis}.{symbol}" for axis in axes if f"{axis}.{symbol}" not in given]
        missing += [symbol] if len(absent) == len(axes) else absent
    if missing:
        raise GaingymError(f"pid needs {', '.join(symbols)}, but {', '.join(missing)} is missing")
    base = {}
    for gain in PID_GAINS:
        own = [f"{axis}.{gain.name}" for axis in axes]
        shared = one_per_axis(gain.name, given.get(gain.name, 1.0), len(axes), gain.valid)
        values: list[Any] = [given.get(*pair) for pair in zip(own, shared, strict=True)]
        base[gain.name] = one_per_axis(gain.name, values, len(axes), gain.valid)
    return base


def textbook_pid(plant: Plant, duration: float) -> Pid:
    """Three equal poles on each axis's inertia, well below what the lag and the sampling allow."""
    q, qd = plant.reference(0.0)
    still = plant.terms(q, qd)
    pushed = (
        plant.terms(q, qd, force=force).applied - still.applied for force in plant.allocation(q).T
    )
    mobility = np.abs([np.linalg.solve(still.M, force)[i] for i, force in enumerate(pushed)])
    pole = min(0.1 / (plant.lag + plant.dt), 60 / duration)  # rad/s
    ones = np.ones(plant.count)
    return {"Lambda": 3 * pole / mobility, "lambda1": pole * ones, "lambda2": pole**2 / 3 * ones}
