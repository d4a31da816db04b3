"""Makes a task of a user's plain functions, and checks them at once."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.parameters import PID_GAINS
from ...errors import NOT_NEGATIVE, POSITIVE, GaingymError, Interval, unknown, whole_number
from ...kernels.records import Array
from ...kernels.users import Function
from ...plants.euler_lagrange.plant import Plant
from ...plants.euler_lagrange.port import MAX_AXES
from ...plants.euler_lagrange.users_code import UsersCode, call_checked, takes_payload
from ..scenario import check_settings
from .gains import textbook_pid
from .task import KEYS, USUAL_SCENARIO, EulerLagrangeTask, usual_action_period

_PROBES = 12


def _per_axis(name: str, value: ArrayLike, n: int, valid: Interval) -> Array:
    values = np.array(value, object)
    if values.shape not in ((), (n,)):
        raise GaingymError(
            f"{name} must be one number or {n} (one per axis), got shape {values.shape}"
        )
    return np.array([valid.check(name, item) for item in np.broadcast_to(values, n)])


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


def _check_mass(mass: Array, where: str) -> None:
    if not np.allclose(mass, mass.T, rtol=1e-8, atol=1e-10 * np.abs(mass).max()):
        raise GaingymError(f"M is not symmetric {where}: {mass.tolist()}")
    if (smallest := np.linalg.eigvalsh(mass)[0]) <= 0:
        raise GaingymError(
            f"M is not positive definite {where}: its smallest eigenvalue is {smallest:.3g}"
        )


def _check_dynamics(
    functions: Mapping[str, Function], path: Array, spread: Array, payloads: Array
) -> None:
    n, generator = path.shape[1], np.random.default_rng(0)
    for index, desired in enumerate(path):
        q, qd, u = desired + spread * generator.uniform(-1, 1, n), *generator.uniform(-1, 1, (2, n))
        state = {"q": q, "qd": qd, "u": u, "payload": float(payloads[index % len(payloads)])}
        where = f"at q = {q.round(3).tolist()}, payload = {state['payload']:g}"
        for name, function in functions.items():
            value, shape = (
                call_checked(name, function, state),
                (n, n) if name in ("M", "C") else (n,),
            )
            if value.shape != shape:
                raise GaingymError(
                    f"{name} must return shape {shape}, as the reference has {n} axes, got "
                    f"{value.shape}"
                )
            if not np.isfinite(value).all():
                raise GaingymError(f"{name} is not finite {where}")
            if name == "M":
                _check_mass(value, where)


def _dynamics(given: Mapping[str, Function | None]) -> dict[str, Function]:
    functions = {name: function for name, function in given.items() if function is not None}
    for name, function in functions.items():
        if not callable(function):
            raise GaingymError(f"{name} must be a function, got {function!r}")
    if ("M" not in functions and functions.keys() != {"acceleration"}) or functions.keys() >= {
        "M",
        "acceleration",
    }:
        raise GaingymError("give either M (with any of C, G and F) or acceleration")
    return functions


def _axes(names: Sequence[str] | Mapping[str, str] | None, n: int) -> dict[str, str]:
    axes = (
        dict(names)
        if isinstance(names, Mapping)
        else dict.fromkeys(names or (f"q{i + 1}" for i in range(n)), "")
    )
    gains = ("gamma", "epsilon", "beta", "v", "format", "task", "controller")
    if len(axes) != n or not all(
        isinstance(name, str) and name.isidentifier() and name == name.lower() and name not in gains
        for name in axes
    ):
        raise GaingymError(
            f"axes must be {n} different names in lower case, like 'elbow', and none of "
            f"{', '.join(gains)}; got {names!r}"
        )
    return axes


def _base_pid(given: Mapping[str, ArrayLike], axes: Collection[str]) -> dict[str, Array]:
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
        shared = _per_axis(gain.name, given.get(gain.name, 1.0), len(axes), gain.valid)
        values: list[Any] = [given.get(*pair) for pair in zip(own, shared, strict=True)]
        base[gain.name] = _per_axis(gain.name, values, len(axes), gain.valid)
    return base


def build_task(
    name: str,
    *,
    reference: Function,
    limits: ArrayLike,
    M: Function | None = None,
    C: Function | None = None,
    G: Function | None = None,
    F: Function | None = None,
    acceleration: Function | None = None,
    duration: float = 10.0,
    dt: float = 0.005,
    substeps: int = 1,
    pid: Mapping[str, ArrayLike] | None = None,
    axes: Sequence[str] | Mapping[str, str] | None = None,
    per_axis: bool = False,
    payload: Any = 0.0,
    lag: float | None = None,
    initial_error: ArrayLike | None = None,
    position_noise: ArrayLike | None = None,
    rate_noise: ArrayLike | None = None,
    disturbance: ArrayLike | None = None,
) -> EulerLagrangeTask:
    """`gaingym.register_task` documents the arguments."""
    functions = _dynamics({"M": M, "C": C, "G": G, "F": F, "acceleration": acceleration})
    duration, dt = POSITIVE.check("duration", duration), POSITIVE.check("dt", dt)
    samples = [_desired(reference, t) for t in np.linspace(0, duration, _PROBES).tolist()]
    if len({sample.shape for sample in samples}) > 1:
        raise GaingymError("reference must return the same shape at every time")
    gives_rate = samples[0].ndim == 2
    path = np.array(samples)[:, 0] if gives_rate else np.array(samples)
    n = whole_number("the number of axes", path.shape[1], 1, MAX_AXES)

    def sized(
        label: str, value: ArrayLike | None, usual: Array, valid: Interval = NOT_NEGATIVE
    ) -> Array:
        return usual if value is None else _per_axis(label, value, n, valid)

    highest, span = _per_axis("limits", limits, n, POSITIVE), np.ptp(path, axis=0)
    error = sized("initial_error", initial_error, np.where(span > 1e-6, span / 20, 0.1), POSITIVE)
    given = {
        "payload": payload,
        "payload_time": (0.3 * duration, 0.6 * duration),
        "reference_start": 0.0,
        "duration": duration,
    }
    scenario = check_settings(KEYS, USUAL_SCENARIO | given)
    payloads = np.array(scenario["payload"], ndmin=1)
    if payloads.any() and not any(map(takes_payload, functions.values())):
        raise GaingymError(
            "payload has no effect unless M, C, G, F or acceleration takes a last argument named "
            "payload"
        )
    _check_dynamics(functions, path, error, np.append(0.0, payloads))
    names = _axes(axes, n)
    plant = Plant(
        code=UsersCode({**functions, "reference": reference}, n, gives_rate),
        axes=names,
        actuators=dict.fromkeys(names, ""),
        lowest=-highest,
        highest=highest,
        lag=4 * dt if lag is None else NOT_NEGATIVE.check("lag", lag),
        dt=dt,
        substeps=whole_number("substeps", substeps, 1, 1000),
        position_noise=sized("position_noise", position_noise, error / 200),
        rate_noise=sized("rate_noise", rate_noise, error / duration),
        initial_error=error,
        disturbance=sized("disturbance", disturbance, highest / 20),
        disturbance_time=duration / 20,
    )
    base = textbook_pid(plant, duration) if pid is None else _base_pid(pid, names)
    apart = [gain for gain, values in base.items() if per_axis or np.ptp(values) > 0]
    return EulerLagrangeTask(
        name=name,
        summary=f"registered by the user; {n} {'axis' if n == 1 else 'axes'}",
        scenario=scenario,
        reference_scenario=scenario,
        plant=plant,
        pid=base,
        pid_is_a_guess=pid is None,
        per_axis=(*apart, *(("lambda3", "mu", "sigma") if per_axis else ())),
        seconds_per_action=usual_action_period(duration, dt),
    )
