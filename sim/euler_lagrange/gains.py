"""The tunable parameters of an Euler-Lagrange task, with bounds scaled to its plant."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ...controllers.parameters import HYPERPARAMETERS, PID_GAINS, Parameter, law_fields
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant

# (low, default, high), as multiples of the size at which a term rivals PID's own.
_PID_SPAN = (0.1, 1.0, 10.0)
_SPANS = {
    "epsilon": (1e-3, 0.1, 10.0),
    "lambda3": (1e-3, 3e-3, 10.0),
    "sigma": (1e-3, 3e-3, 10.0),
    "beta": (1e-3, 1.0, 1e3),
    "mu": (1e-4, 5e2, 1e3),
}


def surface_size(plant: Plant, pid: Mapping[str, Array]) -> Array:
    """s at the largest initial error."""
    return np.maximum(pid["lambda1"], 1e-3) * plant.initial_error


def _sizes(plant: Plant, pid: Mapping[str, Array]) -> dict[str, Array]:
    error, surface = plant.initial_error, surface_size(plant, pid)
    defaults = {parameter.name: parameter.default for parameter in HYPERPARAMETERS}
    return {
        **{name: np.where(values > 0, values, 1.0) for name, values in pid.items()},
        "epsilon": error,
        "lambda3": surface / error ** defaults["gamma"],
        "sigma": pid["Lambda"] * surface ** (1 - defaults["v"]),
        "beta": np.ones(plant.count),
        "mu": np.linalg.norm(surface) / pid["Lambda"],  # θ0 settles near ‖s‖/β
    }


def _scaled(shared: Parameter, size: float) -> Parameter:
    span = _PID_SPAN if shared.group == "pid" else _SPANS[shared.name]
    low, default, high = (float(f"{factor * size:.3g}") for factor in span)
    return replace(shared, low=low, default=default, high=high)


def declare(plant: Plant, pid: Mapping[str, Array], per_axis: Collection[str]) -> list[Parameter]:
    sizes, declared = _sizes(plant, pid), []
    for shared in (*PID_GAINS, *HYPERPARAMETERS):
        owners = {"": range(plant.count)}
        if shared.name in per_axis:
            owners = {axis: range(i, i + 1) for i, axis in enumerate(plant.axes)}
        for axis, members in owners.items():
            parameter = shared
            if shared.name in sizes:
                parameter = _scaled(
                    shared, float(np.exp(np.log(sizes[shared.name][members]).mean()))
                )
            if shared.group == "pid":
                base = float(pid[shared.name][members[0]])
                parameter = replace(parameter.including(base), default=base)
            fields = law_fields(shared.name, "controller", members)
            declared.append(
                replace(
                    parameter, name=f"{axis}.{shared.name}".lstrip("."), loop=axis, fields=fields
                )
            )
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
