"""Makes a task of a user's state-space plant, and checks that it has what the law needs."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import POSITIVE, GaingymError, whole_number
from ...kernels.records import Array
from ...kernels.users import Function
from ...plants.euler_lagrange.plant import Plant
from ...plants.euler_lagrange.port import MAX_STATES
from ...plants.euler_lagrange.state_space import (
    DiscreteSystem,
    LinearSystem,
    Matrices,
    StateSpace,
    UsersStateSpace,
    jacobian,
)
from ...plants.euler_lagrange.users_code import takes_payload
from ..scenario import span
from .bode import OpenLoop
from .course import Course, course_of, usual_error
from .gains import Pid
from .linear_guess import OperatingPoint, guess_pid
from .linear_loop import linearised
from .loop_shaping import shaped_pid
from .obstacles import likeliest_obstacle
from .one_loop_task import OneLoopTask
from .settings import USUAL_DT, PlantSettings, checked_x0, round_step
from .task import EulerLagrangeTask
from .users_task import check_callable, scenario_of, sized_plant, users_task

ARGUMENTS = ("dynamics", "output", "system")
_PROBES = 6  # states near x0 at which a user's functions are checked
_LONG_EPISODE = 300.0  # s; one that is longer gets a longer step, if its plant is slow


def _fastest_pole(matrices: Matrices) -> float:
    return float(np.abs(np.linalg.eigvals(matrices.A)).max())


def _control_step(settings: PlantSettings, matrices: Matrices, duration: float) -> float:
    """The control step. By default a long episode has 10,000, or 100 per shortest time constant."""
    if settings.as_released or duration <= _LONG_EPISODE:
        return settings.dt_or()
    longest = 1 / max(10_000 / duration, 100 * _fastest_pole(matrices))
    return settings.dt_or(max(round_step(longest), USUAL_DT))


def _guess(
    plant: Plant, settings: PlantSettings, course: Course, payloads: list[float]
) -> Pid | None:
    """A first PID: by loop shaping if the plant has one input, or else from its linear models."""
    start = plant.start(0.0)
    points = [OperatingPoint(start.state, np.zeros(plant.count), payload) for payload in payloads]
    error = np.maximum(plant.initial_error, np.abs(start.q - course.samples[0]))
    if settings.as_released:
        return guess_pid(plant, points, course.duration, error)
    models = [linearised(plant, *point) for point in points]
    if plant.count == 1 and all(np.isfinite(model.A).all() for model in models):
        loops = [OpenLoop(model, settings.dead_time, course.duration) for model in models]
        pid = shaped_pid(plant, loops, course.duration)
        if pid:
            return pid
    error = plant.initial_error  # with anti-windup, a larger one may saturate
    return guess_pid(plant, points, course.duration, error, dead_time=settings.dead_time)


def _task(
    name: str,
    settings: PlantSettings,
    course: Course,
    code: StateSpace,
    matrices: Matrices,
    dt: float,
    substeps: int,
) -> EulerLagrangeTask:
    scenario = scenario_of(settings, course.duration)
    payloads = sorted({0.0, span(scenario["payload"]).high})
    if payloads[-1] and not any(map(takes_payload, code.functions.values())):
        raise GaingymError(
            "payload has no effect unless dynamics takes a last argument named payload"
        )
    assert settings.x0 is not None
    x0 = code.complete_x0(checked_x0(settings.x0), len(course.axes))
    first_output = code.outputs(x0)[0]
    plant = sized_plant(
        code,
        settings,
        course.duration,
        settings.checked_limits(len(course.axes)),
        usual_error(course, settings, first_output),
        axes=course.axes,
        users_reference=course.reference,
        dt=dt,
        substeps=substeps,
    )

    def guess() -> Pid:
        pid = _guess(plant, settings, course, payloads)
        if pid:
            return pid
        obstacle = likeliest_obstacle(matrices, list(plant.axes), course.duration)
        raise GaingymError(
            "the law needs a plant that PID can hold, and near x0 no PID that we tried holds this "
            f"one: {obstacle}. To try gains of your own, give pid="
        )

    is_one_loop = isinstance(code, LinearSystem) and plant.count == 1
    kind = OneLoopTask if is_one_loop else EulerLagrangeTask
    return users_task(kind, name, settings, plant, scenario, guess)


def _checked(code: UsersStateSpace, role: str, shape: tuple[int, ...], x: Array, u: Array) -> Array:
    value = code.call(role, x, u)
    if value.shape != shape:
        raise GaingymError(
            f"{role} must return shape {shape}, as x0 has {code.order} states and the reference "
            f"{code.count} axes, got {value.shape}"
        )
    if not np.isfinite(value).all():
        raise GaingymError(f"{role} is not finite at x = {x.round(3).tolist()}")
    return value


def _check_functions(code: UsersStateSpace, x0: Array) -> None:
    """Check the shapes of what dynamics and output give near x0, and that their rates agree."""
    generator = np.random.default_rng(0)
    n = code.count
    output_shape = (2, n) if code.gives_rate else (n,)
    for spread in np.linspace(0, 0.01, _PROBES):
        x = x0 + spread * generator.uniform(-1, 1, len(x0))
        u = spread * generator.uniform(-1, 1, n)
        rates = _checked(code, "dynamics", x0.shape, x, u)
        outputs = _checked(code, "output", output_shape, x, np.zeros(n))
        if code.gives_rate:
            slope = code.linearised_output(x)
            scale = np.abs(slope) @ np.abs(rates) + np.abs(outputs[1])
            mismatch = np.abs(slope @ rates - outputs[1])
            if (mismatch > 1e-3 * scale + 1e-8).any():
                raise GaingymError(
                    f"output gives the rates {outputs[1].tolist()} at x = {x.tolist()}, but by "
                    f"dynamics they are {(slope @ rates).tolist()}. If they depend on u, return "
                    "the outputs alone"
                )


def _task_of_functions(
    name: str, settings: PlantSettings, **functions: Function
) -> EulerLagrangeTask:
    check_callable(functions.items())
    if settings.x0 is None:
        raise GaingymError("dynamics needs x0, the state in which an episode starts")
    x0 = checked_x0(settings.x0)
    course = course_of(settings)
    order = whole_number("the number of states", len(x0), 1, MAX_STATES)
    n = len(course.axes)
    first_output = UsersStateSpace(functions, order, n, gives_rate=False).call("output", x0)
    gives_rate = first_output.ndim == 2
    code = UsersStateSpace(functions, order, n, gives_rate)
    _check_functions(code, x0)
    matrices = Matrices(
        jacobian(lambda x: code.call("dynamics", x), x0),
        jacobian(lambda u: code.call("dynamics", x0, u), np.zeros(n)),
        code.linearised_output(x0),
    )
    dt = _control_step(settings, matrices, course.duration)
    # A substep is no longer than the shortest time constant, but for rounding.
    needed = math.floor(_fastest_pole(matrices) * dt - 1e-6) + 1
    substeps = settings.substeps_or(max(needed, 1))
    return _task(name, settings, course, code, matrices, dt, substeps)


def _matrices(system: Any) -> Matrices:
    """A, B and C of a linear system of python-control or SciPy, which are not imported here."""
    try:
        linear = system
        if hasattr(system, "to_ss") and not hasattr(system, "A"):
            linear = system.to_ss()
        a, b, c, d = (np.array(getattr(linear, name), float, ndmin=2) for name in "ABCD")
    except AttributeError:
        raise GaingymError(
            "system must be a transfer function or a state-space model of python-control or SciPy, "
            f"got {type(system).__name__}. For a non-linear plant, give dynamics and output"
        ) from None
    except (TypeError, ValueError, NotImplementedError) as error:
        raise GaingymError(
            f"system has no state-space form: {str(error).rstrip('.')}. Give a proper transfer "
            "function; for a measured frequency response, fit one to it first"
        ) from error
    if not all(np.isfinite(matrix).all() for matrix in (a, b, c, d)):
        raise GaingymError("system holds a number that is not finite")
    if d.shape[0] != d.shape[1]:
        raise GaingymError(
            f"the law needs one output for each input, but system has {d.shape[0]} and {d.shape[1]}"
        )
    if d.any():
        raise GaingymError(
            "the law needs each output's rate, but an input of system reaches an output at once "
            "(D is not 0). Put the sensor's or the actuator's lag in series with it"
        )
    whole_number("the number of states", len(b), 1, MAX_STATES)
    return Matrices(a, b, c)


def _sampling_time(system: Any, settings: PlantSettings) -> float:
    """A discrete system's step, which is also the control step. Its dt is True if it has none."""
    if settings.substeps_or(1) != 1:
        raise GaingymError("a discrete system takes no substeps")
    if system.dt is True and settings.dt is None:
        raise GaingymError("system is discrete, but has no sampling time; give it as dt")
    dt = settings.number("dt", system.dt)
    if system.dt is not True and not math.isclose(dt, system.dt):
        raise GaingymError(
            f"system is sampled every {system.dt:g} s, so dt must be that too, got {dt:g}"
        )
    return POSITIVE.check("the system's dt", dt)


def _task_of_system(name: str, settings: PlantSettings, system: Any) -> EulerLagrangeTask:
    matrices = _matrices(system)
    course = course_of(settings)
    if len(course.axes) != len(matrices.C):
        raise GaingymError(
            f"the reference has {len(course.axes)} axes, but system has {len(matrices.C)} outputs"
        )
    if settings.x0 is None:
        settings = replace(settings, x0=np.zeros(len(matrices.A)))
    is_continuous = not getattr(system, "dt", None)
    if is_continuous:
        dt = _control_step(settings, matrices, course.duration)
        # A rate that follows the force at once sees it as it was half a substep ago.
        rate_is_direct = (matrices.C @ matrices.B).any() and not settings.as_released
        substeps = settings.substeps_or(4 if rate_is_direct else 1)
        code = LinearSystem(matrices, dt / substeps)
        return _task(name, settings, course, code, matrices, dt, substeps)
    dt = _sampling_time(system, settings)
    a, b, c = matrices
    matrices = Matrices((a - np.eye(len(a))) / dt, b / dt, c)  # for the state's change per second
    # A sampled model was made or measured with its actuator.
    settings = replace(settings, dt=dt, lag=settings.lag or 0.0)
    return _task(name, settings, course, DiscreteSystem(matrices, dt), matrices, dt, 1)


def build(name: str, settings: PlantSettings, **given: Any) -> EulerLagrangeTask:
    """Make the task of a `system`, or of `dynamics` and `output`."""
    if given.keys() == {"system"}:
        return _task_of_system(name, settings, **given)
    if given.keys() == {"dynamics", "output"}:
        return _task_of_functions(name, settings, **given)
    raise GaingymError("give either dynamics and output, or system")
