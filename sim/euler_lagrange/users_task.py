"""What the tasks of all users' plants share: their scenario and their sizes."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ...errors import NOT_NEGATIVE, POSITIVE, GaingymError
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant, PlantCode
from ...plants.euler_lagrange.users_code import UsersReference
from ..family import Limits
from ..keys import COMMON_KEYS
from ..scenario import ScenarioSetting, check_settings, span
from .gains import Pid, checked_pid
from .scenarios import KEYS, STARTING_EXACTLY, USUAL_SCENARIO
from .settings import PlantSettings, checked_x0
from .task import EulerLagrangeTask, usual_action_period

_RATE_STEP = 2e-3  # of dt, over which a reference is differenced
Kind = TypeVar("Kind", bound=EulerLagrangeTask)


def check_callable(functions: Iterable[tuple[str, object]]) -> None:
    for name, function in functions:
        if not callable(function):
            raise GaingymError(f"{name} must be a function, got {function!r}")


def scenario_of(
    settings: PlantSettings, duration: float, **usual: ScenarioSetting
) -> dict[str, ScenarioSetting]:
    """The scenario ranges of a user's plant. Their settings win over `usual`."""
    given = {
        "payload": 0.0,
        "payload_time": (0.3 * duration, 0.6 * duration),
        "reference_start": 0.0,
        "duration": duration,
        **usual,
    }
    if settings.payload is not None:
        given["payload"] = settings.payload
    if settings.delay is not None:
        given["delay"] = settings.delay
    if settings.x0 is not None:
        given |= STARTING_EXACTLY
    given["anti_windup"] = True if settings.anti_windup is None else settings.anti_windup
    return check_settings(KEYS | COMMON_KEYS, USUAL_SCENARIO | given)


def sized_plant(
    code: PlantCode,
    settings: PlantSettings,
    duration: float,
    limits: Limits,
    error: Array,
    **parts: Any,
) -> Plant:
    """A user's plant, with the lag, noise and disturbance that they left out sized to fit.

    `error` is the usual initial one. `parts` are the axes, the reference, dt and substeps.
    """
    error = settings.sizes("initial_error", error, POSITIVE)
    x0 = None
    if settings.x0 is not None:
        x0 = code.complete_x0(checked_x0(settings.x0), len(error))
    parts.setdefault("actuators", dict.fromkeys(parts["axes"], ""))
    rate_filter = settings.rate_filter
    if rate_filter is not None:
        rate_filter = NOT_NEGATIVE.check("rate_filter", rate_filter)
    reference = parts.get("users_reference")
    if isinstance(reference, UsersReference) and not settings.as_released:
        parts["users_reference"] = reference.differenced_over(_RATE_STEP * parts["dt"])
    return Plant(
        code=code,
        lowest=limits.lowest,
        highest=limits.highest,
        lag=settings.number("lag", 4 * parts["dt"], NOT_NEGATIVE),
        position_noise=settings.sizes("position_noise", error / 200),
        rate_noise=settings.sizes("rate_noise", error / duration),
        initial_error=error,
        disturbance=settings.sizes("disturbance", (limits.highest - limits.lowest) / 40),
        disturbance_time=settings.number("disturbance_time", duration / 20),
        x0=x0,
        rate_filter=rate_filter,
        **parts,
    )


def users_task(
    kind: type[Kind],
    name: str,
    settings: PlantSettings,
    plant: Plant,
    scenario: Mapping[str, ScenarioSetting],
    guess: Callable[[], Pid],
) -> Kind:
    """The task of a user's plant. `guess` is called only if they gave no PID."""
    base = guess() if settings.pid is None else checked_pid(settings.pid, plant.axes)
    if settings.per_axis:
        per_axis = (*base, "lambda3", "mu", "sigma")
    else:
        per_axis = tuple(gain for gain, values in base.items() if np.ptp(values) > 0)
    noun = "axis" if plant.count == 1 else "axes"
    return kind(
        name=name,
        summary=f"registered by the user; {plant.count} {noun}",
        scenario=scenario,
        reference_scenario=scenario,
        plant=plant,
        pid=base,
        pid_is_a_guess=settings.pid is None,
        per_axis=per_axis,
        seconds_per_action=usual_action_period(span(scenario["duration"]).high, plant.dt),
        scale_free=not settings.as_released,
        left_out=frozenset(name for name, value in vars(settings).items() if value is None),
    )
