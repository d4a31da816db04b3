"""The tunable parameters of an Euler-Lagrange task, with bounds scaled to its plant."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ...controllers.laws.base import ControlLaw, PlantSizes, fields_of, scaled
from ...controllers.parameters import PID_GAINS, Parameter
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant

_PID_SPAN = (0.1, 1.0, 10.0)  # (low, default, high), as multiples of the base gain


def surface_size(plant: Plant, pid: Mapping[str, Array]) -> Array:
    """s at the largest initial error."""
    return np.maximum(pid["lambda1"], 1e-3) * plant.initial_error


def _pid_gain(gain: Parameter, base: Array) -> Parameter:
    bounded = scaled(gain, np.where(base > 0, base, 1.0), _PID_SPAN)
    return replace(bounded.including(float(base[0])), default=float(base[0]))


def declare(
    plant: Plant, pid: Mapping[str, Array], per_axis: Collection[str], law: ControlLaw
) -> list[Parameter]:
    law.check_axes(plant.count, has_coordinates=True)
    surface, declared = surface_size(plant, pid), []
    sizes = (plant.initial_error, surface, pid["Lambda"], pid["lambda1"])
    for gain in (*PID_GAINS, *law.gains):
        owners = {"": range(plant.count)}
        if gain.name in per_axis if gain.group == "pid" else law.is_per_axis(gain.name, per_axis):
            owners = {axis: range(i, i + 1) for i, axis in enumerate(plant.axes)}
        for axis, members in owners.items():
            site = PlantSizes(float(np.linalg.norm(surface)), *(each[members] for each in sizes))
            is_pid = gain.group == "pid"
            fitted = _pid_gain(gain, pid[gain.name][members]) if is_pid else law.fitted(gain, site)
            name = f"{axis}.{gain.name}".lstrip(".")
            fields = fields_of(law, gain, members, "controller")
            declared.append(replace(fitted, name=name, loop=axis, fields=fields))
    order = [*plant.axes, ""]
    return sorted(
        declared, key=lambda parameter: (parameter.group != "pid", order.index(parameter.loop))
    )


def textbook_pid(plant: Plant, duration: float) -> dict[str, Array]:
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
