"""What the tasks of all users' plants share: their settings, their reference and their sizes."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.laws.boundary_layer import HYPERPARAMETERS
from ...controllers.limits import checked_limits, one_per_axis
from ...controllers.pid_forms import PARALLEL, has_symbol
from ...errors import NOT_NEGATIVE, POSITIVE, GaingymError, Interval, whole_number
from ...kernels.records import Array
from ...kernels.users import Function
from ...plants.euler_lagrange.plant import Plant, PlantCode, Reference
from ...plants.euler_lagrange.port import MAX_AXES
from ...plants.euler_lagrange.users_code import UsersReference, call_checked
from ...plants.euler_lagrange.waypoints import Waypoints
from ..family import Limits
from ..keys import COMMON_KEYS
from ..scenario import Setting, check_settings, span
from .gains import Pid, checked_pid
from .task import (
    KEYS,
    STARTING_EXACTLY,
    USUAL_SCENARIO,
    EulerLagrangeTask,
    checked_x0,
    usual_action_period,
)

USUAL_DT = 0.005  # s
_PROBES = 12
_MOST_STEPS_OF_DELAY = 80  # in the default dt; the drive keeps that many for 12 actuators
_RATE_STEP = 2e-3  # of dt, over which a reference is differenced
_RESERVED = ("gamma", "epsilon", "beta", "v", "format", "task", "controller")
Axes = Mapping[str, str]  # name -> unit
Kind = TypeVar("Kind", bound=EulerLagrangeTask)


class ReferenceFile(ABC):
    @property
    @abstractmethod
    def axes(self) -> Axes:
        """Those that its columns stand for, if nothing else names them."""

    @abstractmethod
    def waypoints(self, axes: Axes) -> Waypoints: ...


@dataclass(frozen=True, kw_only=True)
class Settings:
    """As the user gave them; None asks for the default. `gaingym.register_task` documents them."""

    reference: Function | ReferenceFile | None = None
    limits: ArrayLike | Mapping[str, ArrayLike] | None = None
    x0: ArrayLike | None = None
    duration: float | None = None
    dt: float | None = None
    substeps: int | None = None
    pid: Mapping[str, ArrayLike] | None = None
    axes: Sequence[str] | Axes | None = None
    per_axis: bool = False
    payload: Any = None
    lag: float | None = None
    initial_error: ArrayLike | None = None
    position_noise: ArrayLike | None = None
    rate_noise: ArrayLike | None = None
    disturbance: ArrayLike | None = None
    disturbance_time: float | None = None
    delay: Any = None
    rate_filter: float | None = None
    anti_windup: bool | None = None

    @property
    def is_new(self) -> bool:
        """Whether they hold something that was refused before anti-windup came."""
        names_kp = has_symbol(self.pid or (), PARALLEL)
        added = (self.delay, self.rate_filter)
        return names_kp or isinstance(self.limits, Mapping) or added != (None, None)

    @property
    def as_released(self) -> bool:
        """Whether the guess, the default sizes and the bounds are to be the released ones."""
        return self.anti_windup is not None and not self.anti_windup and not self.is_new

    @property
    def dead_time(self) -> float:
        """The longest."""
        return (
            0.0 if self.delay is None else span(COMMON_KEYS["delay"].check("delay", self.delay))[1]
        )

    def dt_or(self, usual: float = USUAL_DT) -> float:
        """A long dead time lengthens the usual one."""
        least = self.dead_time / _MOST_STEPS_OF_DELAY
        return self.number("dt", usual if least <= usual else round_step(2.5 * least))

    def number(self, name: str, usual: float, valid: Interval = POSITIVE) -> float:
        return usual if (value := getattr(self, name)) is None else valid.check(name, value)

    def sizes(self, name: str, usual: Array, valid: Interval = NOT_NEGATIVE) -> Array:
        value = getattr(self, name)
        return usual if value is None else one_per_axis(name, value, len(usual), valid)

    def substeps_or(self, usual: int) -> int:
        return whole_number("substeps", usual if self.substeps is None else self.substeps, 1, 1000)

    def checked_limits(self, n: int) -> Limits:
        assert self.limits is not None
        return Limits(*checked_limits("limits", self.limits, n))


def round_step(seconds: float) -> float:
    """The longest step of 1, 2 or 5 times a power of ten that is no longer."""
    power = math.floor(math.log10(seconds))
    return max(step for digit in (0.5, 1, 2, 5) if (step := float(f"{digit}e{power}")) <= seconds)


def plain_name(label: str) -> str:
    """A joint's name or a column's, as an axis would be called."""
    name = re.sub(r"\W+", "_", label.lower()).strip("_")
    taken = name in (*_RESERVED, *(gain.name for gain in HYPERPARAMETERS), "lambda1", "lambda2")
    return f"axis_{name}" if taken or name == "lambda" or not name.isidentifier() else name


def numbered_axes(count: int) -> Axes:
    return {f"q{i + 1}": "" for i in range(count)}


def _may_name_an_axis(name: object) -> bool:
    plain = isinstance(name, str) and name.isidentifier() and name == name.lower()
    return plain and name not in _RESERVED


def named_axes(names: Sequence[str] | Axes | None, usual: Axes) -> Axes:
    if not names:
        return usual
    axes = dict(names if isinstance(names, Mapping) else zip(names, usual.values(), strict=False))
    if {len(axes), len(names)} != {len(usual)} or not all(map(_may_name_an_axis, axes)):
        raise GaingymError(
            f"axes must be {len(usual)} different names in lower case, like 'elbow', and none of "
            f"{', '.join(_RESERVED)}; got {names!r}"
        )
    return axes


def check_callable(functions: Iterable[tuple[str, object]]) -> None:
    for name, function in functions:
        if not callable(function):
            raise GaingymError(f"{name} must be a function, got {function!r}")


class Course(NamedTuple):
    """A user's reference, checked."""

    reference: Reference
    axes: Axes
    duration: float
    samples: Array  # positions along it, of shape (samples, axes)


def _desired(reference: Function, t: float) -> Array:
    """Of shape (n,), or (2, n) with the rate."""
    desired = call_checked("reference", reference, {"t": t})
    if (
        not (desired.ndim == 1 or (desired.ndim == 2 and len(desired) == 2))
        or not np.isfinite(desired).all()
    ):
        raise GaingymError(
            f"reference({t:g}) must give finite positions of shape (n,), or those and their "
            f"rates, got {desired!r} of shape {desired.shape}"
        )
    return desired


def _course_of_file(file: ReferenceFile, settings: Settings, own: Axes | None) -> Course:
    usual = own or (numbered_axes(len(settings.axes)) if settings.axes else file.axes)
    whole_number("the number of axes", len(usual), 1, MAX_AXES)
    axes = named_axes(settings.axes, usual)
    table = file.waypoints(axes)
    rows = [*np.linspace(0, len(table.times) - 1, _PROBES).astype(int)]
    rows += [*table.positions.argmin(axis=0), *table.positions.argmax(axis=0)]
    return Course(table, axes, settings.number("duration", table.duration), table.positions[rows])


def course_of(settings: Settings, own: Axes | None = None, usual_duration: float = 10.0) -> Course:
    """`own` are the plant's axes, where it has its own."""
    function = settings.reference
    if isinstance(function, ReferenceFile):
        return _course_of_file(function, settings, own)
    if not callable(function):
        raise GaingymError(f"reference must be a function of time or a file, got {function!r}")
    duration = settings.number("duration", usual_duration)
    samples = [_desired(function, t) for t in np.linspace(0, duration, _PROBES).tolist()]
    if len({sample.shape for sample in samples}) > 1:
        raise GaingymError("reference must return the same shape at every time")
    gives_rate = samples[0].ndim == 2
    path = np.array(samples)[:, 0] if gives_rate else np.array(samples)
    n = whole_number("the number of axes", path.shape[1], 1, MAX_AXES)
    if own and n != len(own):
        raise GaingymError(f"reference must give {len(own)} positions ({', '.join(own)}), got {n}")
    axes = named_axes(settings.axes, own or numbered_axes(n))
    return Course(UsersReference(function, n, gives_rate), axes, duration, path)


def usual_error(course: Course, settings: Settings, start: Array | None = None) -> Array:
    """5 % of the outputs' travel from `start`; where they stay still, of their size."""
    if settings.as_released:
        travel = np.ptp(course.samples, axis=0)
        return np.where(travel > 1e-6, travel / 20, 0.1)
    path = course.samples if start is None else np.vstack([start, course.samples])
    travel, size = np.ptp(path, axis=0), np.abs(path).max(axis=0)
    scale = np.where(travel > 1e-9 * size, travel, size)
    return np.where(scale > 1e-12, scale / 20, 0.1)


def scenario_of(settings: Settings, duration: float, **usual: Setting) -> dict[str, Setting]:
    given = {"payload": 0.0, "payload_time": (0.3 * duration, 0.6 * duration)}
    given |= {"reference_start": 0.0, "duration": duration, **usual}
    given |= {} if settings.payload is None else {"payload": settings.payload}
    given |= {} if settings.delay is None else {"delay": settings.delay}
    given |= {} if settings.x0 is None else STARTING_EXACTLY
    given["anti_windup"] = True if settings.anti_windup is None else settings.anti_windup
    return check_settings(KEYS | COMMON_KEYS, USUAL_SCENARIO | given)


def sized_plant(
    code: PlantCode, settings: Settings, duration: float, limits: Limits, error: Array, **parts: Any
) -> Plant:
    """`error` is the usual initial one. `parts` are the axes, the reference, dt and substeps."""
    error, x0 = settings.sizes("initial_error", error, POSITIVE), settings.x0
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
        x0=None if x0 is None else code.complete_x0(checked_x0(x0), len(error)),
        rate_filter=rate_filter,
        **parts,
    )


def users_task(
    kind: type[Kind],
    name: str,
    settings: Settings,
    plant: Plant,
    scenario: Mapping[str, Setting],
    guess: Callable[[], Pid],
) -> Kind:
    base = guess() if settings.pid is None else checked_pid(settings.pid, plant.axes)
    apart = [gain for gain, values in base.items() if settings.per_axis or np.ptp(values) > 0]
    return kind(
        name=name,
        summary=f"registered by the user; {plant.count} {'axis' if plant.count == 1 else 'axes'}",
        scenario=scenario,
        reference_scenario=scenario,
        plant=plant,
        pid=base,
        pid_is_a_guess=settings.pid is None,
        per_axis=(*apart, *(("lambda3", "mu", "sigma") if settings.per_axis else ())),
        seconds_per_action=usual_action_period(span(scenario["duration"])[1], plant.dt),
        scale_free=not settings.as_released,
        left_out=frozenset(name for name, value in vars(settings).items() if value is None),
    )
