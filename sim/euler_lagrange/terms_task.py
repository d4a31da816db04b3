"""Makes a task of a user's M, C, G and F, or of their acceleration, and checks them at once."""

from collections.abc import Mapping

import numpy as np

from ...errors import GaingymError
from ...kernels.records import Array
from ...kernels.users import Function
from ...plants.euler_lagrange.users_code import UsersCode, call_checked, takes_payload
from .course import course_of, usual_error
from .gains import textbook_pid
from .settings import PlantSettings
from .task import EulerLagrangeTask
from .users_task import check_callable, scenario_of, sized_plant, users_task

ARGUMENTS = ("M", "C", "G", "F", "acceleration")


def _check_mass(mass: Array, where: str) -> None:
    if not np.allclose(mass, mass.T, rtol=1e-8, atol=1e-10 * np.abs(mass).max()):
        raise GaingymError(f"M is not symmetric {where}: {mass.tolist()}")
    smallest = np.linalg.eigvalsh(mass)[0]
    if smallest <= 0:
        raise GaingymError(
            f"M is not positive definite {where}: its smallest eigenvalue is {smallest:.3g}"
        )


def _check_dynamics(
    functions: Mapping[str, Function], path: Array, spread: Array, payloads: Array
) -> None:
    """Call each function near `path`, and refuse a wrong shape, a NaN or an impossible M."""
    n = path.shape[1]
    generator = np.random.default_rng(0)
    for index, desired in enumerate(path):
        q = desired + spread * generator.uniform(-1, 1, n)
        qd, u = generator.uniform(-1, 1, (2, n))
        payload = float(payloads[index % len(payloads)])
        state = {"q": q, "qd": qd, "u": u, "payload": payload}
        where = f"at q = {q.round(3).tolist()}, payload = {payload:g}"
        for name, function in functions.items():
            value = call_checked(name, function, state)
            shape = (n, n) if name in ("M", "C") else (n,)
            if value.shape != shape:
                raise GaingymError(
                    f"{name} must return shape {shape}, as the reference has {n} axes, got "
                    f"{value.shape}"
                )
            if not np.isfinite(value).all():
                raise GaingymError(f"{name} is not finite {where}")
            if name == "M":
                _check_mass(value, where)


def build(name: str, settings: PlantSettings, **functions: Function) -> EulerLagrangeTask:
    """Make the task of M (with any of C, G and F), or of an acceleration."""
    check_callable(functions.items())
    gives_terms = "M" in functions and "acceleration" not in functions
    if not gives_terms and functions.keys() != {"acceleration"}:
        raise GaingymError("give either M (with any of C, G and F) or acceleration")
    course = course_of(settings)
    n = len(course.axes)
    scenario = scenario_of(settings, course.duration)
    payloads = np.array(scenario["payload"], ndmin=1)
    if payloads.any() and not any(map(takes_payload, functions.values())):
        raise GaingymError(
            "payload has no effect unless M, C, G, F or acceleration takes a last argument named "
            "payload"
        )
    plant = sized_plant(
        UsersCode(functions, n),
        settings,
        course.duration,
        settings.checked_limits(n),
        usual_error(course, settings),
        axes=course.axes,
        users_reference=course.reference,
        dt=settings.dt_or(),
        substeps=settings.substeps_or(1),
    )
    _check_dynamics(functions, course.samples, plant.initial_error, np.append(0.0, payloads))
    return users_task(
        EulerLagrangeTask,
        name,
        settings,
        plant,
        scenario,
        lambda: textbook_pid(plant, course.duration, settings.dead_time),
    )
