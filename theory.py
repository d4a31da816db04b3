"""The paper's theory for an Euler-Lagrange task: Properties 1 to 3, θ* and Theorem 1.

These bounds prove stability; they do not predict performance. They are many orders of magnitude
above the errors that a run shows (see docs/paper.md).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .controllers.laws.state import INITIAL_THETA
from .errors import GaingymError, Interval, whole_number
from .formats.gains import GainsLike, load_gains
from .formats.tasks import TaskLike, load_task
from .kernels.records import Array
from .plants.euler_lagrange.plant import Plant
from .sim.euler_lagrange.task import EulerLagrangeTask
from .sim.results import Run
from .sim.scenario import span

_STEP = 1e-5  # for central differences
_DISTURBANCE_PEAK = 3.0  # times its size: the steady part, and four deviations of the varying one
_SYMMETRIC = 1e-8  # the relative asymmetry that rounding may give M
_SKEW_SYMMETRIC = 1e-5  # likewise for M' − 2C, which also has the error of a difference
_REFERENCE_SAMPLES = 500
_SLOWEST_SHARE = 1e-3  # of a drawn velocity, to which a slow sample may be scaled down


@dataclass(frozen=True)
class Properties:
    """The constants of Properties 1 to 3: the extremes over a sample, so estimates from inside."""

    c: float  # ‖C‖ ≤ c ‖q'‖
    g: float  # ‖G‖ ≤ g
    f: float  # ‖F‖ ≤ f ‖q'‖; with quadratic drag, only within the sampled speeds
    d: float  # ‖d‖ ≤ d
    m1: float  # m1 I ≤ M ≤ m2 I
    m2: float
    asymmetry: float  # of M, relative
    skew_error: float  # how far M' − 2C is from skew-symmetric, relative
    q_m: float  # ‖q_d'‖ ≤ q_m
    q_mm: float  # ‖q_d''‖ ≤ q_mm

    @property
    def hold(self) -> bool:
        """Whether Properties 2 and 3 hold. On a bounded range, Property 1 always has constants."""
        return self.m1 > 0 and self.asymmetry < _SYMMETRIC and self.skew_error < _SKEW_SYMMETRIC


class Guarantee(NamedTuple):
    """Theorem 1: after `settling_time`, V ≤ `level` and ‖s‖ ≤ `s_bound`; ‖e‖ ends in `region`."""

    eta: float
    omega: float
    level: float
    s_bound: float
    region: float
    settling_time: float


def _task_with_terms(task: TaskLike, **scenario: Any) -> EulerLagrangeTask:
    """The task, or an error if its plant has no M, C, G and F."""
    loaded = load_task(task, **scenario)
    if not isinstance(loaded, EulerLagrangeTask) or not loaded.plant.code.has_terms:
        raise GaingymError(f"the theory needs M, C, G and F, which {loaded.name} does not give")
    return loaded


def _largest(task: EulerLagrangeTask, key: str) -> float:
    """The most that a scenario key can draw."""
    return span(task.scenario[key]).high


def _norm(values: Array) -> float:
    return float(np.linalg.norm(values, 2))


def _desired_acceleration(plant: Plant, t: float) -> Array:
    step = plant.dt / 4
    return (plant.reference(t + step)[1] - plant.reference(t - step)[1]) / (2 * step)


def _range(name: str, given: ArrayLike | None, usual: Array) -> Array:
    """A user's (low, high) in the shape of `usual`, which is also the default."""
    if given is None:
        return usual
    try:
        ends = np.broadcast_to(np.array(given, float).reshape(2, -1), usual.shape)
    except (TypeError, ValueError):
        ends = np.full_like(usual, np.nan)
    if not (np.isfinite(ends).all() and (ends[0] <= ends[1]).all()):
        raise GaingymError(
            f"{name} must be (low, high), each one number or {usual.shape[1]}, got {given!r}"
        )
    return ends


def _values_at(
    plant: Plant, position: Array, rate: Array, payload: float, disturbance: Array
) -> dict[str, float]:
    """The values at one state, of which the plant's `Properties` are the extremes."""
    terms = plant.terms(position, rate, payload)
    pushed = plant.terms(position, rate, payload, disturbance=disturbance)
    speed = max(_norm(rate), 1e-12)
    ahead = plant.terms(position + _STEP * rate / speed, rate, payload).M
    behind = plant.terms(position - _STEP * rate / speed, rate, payload).M
    skew = speed * (ahead - behind) / (2 * _STEP) - 2 * terms.C  # M' − 2C
    masses = np.linalg.eigvalsh(terms.M)
    size = _norm(terms.M)
    return {
        "c": _norm(terms.C) / speed,
        "g": _norm(terms.G),
        "f": _norm(terms.F) / speed,
        "d": _norm(pushed.applied),
        "m1": masses[0],
        "m2": masses[-1],
        "asymmetry": _norm(terms.M - terms.M.T) / size,
        "skew_error": _norm(skew + skew.T) / (size * speed),
    }


def check_properties(
    task: TaskLike,
    q: ArrayLike | None = None,
    qd: ArrayLike | None = None,
    *,
    samples: int = 1000,
    **scenario: Any,
) -> Properties:
    """Sample the plant over positions `q` and velocities `qd`, each (low, high), and its payloads.

    By default the ranges are the reference's own, with room for errors.
    """
    loaded = _task_with_terms(task, **scenario)
    plant = loaded.plant
    generator = np.random.default_rng(0)
    end = _largest(loaded, "reference_start") + _largest(loaded, "duration")
    times = np.linspace(0, end, _REFERENCE_SAMPLES)
    path, rates = np.array([plant.reference(t) for t in times]).swapaxes(0, 1)
    room = np.outer([-2, 2], plant.initial_error)
    positions = _range("q", q, np.array([path.min(0), path.max(0)]) + room)
    fastest = np.abs(rates).max(0) + plant.initial_error
    velocities = _range("qd", qd, np.outer([-2, 2], fastest))
    disturbance = _DISTURBANCE_PEAK * _largest(loaded, "disturbance") * plant.disturbance
    found = []
    for index in range(whole_number("samples", samples, 1, 1_000_000)):
        position = generator.uniform(positions[0], positions[1])
        rate = generator.uniform(velocities[0], velocities[1])
        fraction = generator.random()
        if index % 2 == 1:  # half are slow, since friction is steepest near rest
            rate *= _SLOWEST_SHARE**fraction
        payload = _largest(loaded, "payload") * (index % 3) / 2  # none, half or all of it
        signs = generator.choice([-1, 1], plant.count)
        found.append(_values_at(plant, position, rate, payload, signs * disturbance))
    by_name = {name: [values[name] for values in found] for name in found[0]}
    m1 = float(np.min(by_name.pop("m1")))
    largest = {name: float(np.max(values)) for name, values in by_name.items()}
    q_m = max(map(_norm, rates))
    q_mm = max(_norm(_desired_acceleration(plant, t)) for t in times)
    return Properties(m1=m1, q_m=q_m, q_mm=q_mm, **largest)


def _gains_by_symbol(task: TaskLike, gains: GainsLike) -> dict[str, Array]:
    """Each gain by its symbol, with one entry per axis where it has them."""
    loaded = _task_with_terms(task)
    values = load_gains(loaded, gains)
    if "gamma" not in values:
        raise GaingymError(f"the theory is of the paper's law, not of {values.controller}")
    law: dict[str, Array] = {}
    for name, gain in loaded.gain_table(values.law).known.items():
        if name not in values:
            raise GaingymError("the theory is of the paper's law, which needs Kd above 0")
        law[gain.symbol] = np.append(law.get(gain.symbol, []), values[name])
    return law


def bound_coefficients(
    task: TaskLike, properties: Properties, gains: GainsLike = "default"
) -> Array:
    """θ0*, θ1* and θ2*, such that ‖φ‖ ≤ θ0* + θ1* ‖ξ‖ + θ2* ‖ξ‖²."""
    law = _gains_by_symbol(task, gains)
    p = properties
    lambda1 = law["lambda1"].max()
    lambda2 = law["lambda2"].max()
    lambda3 = law["lambda3"].max()
    gamma = law["gamma"][0]
    alpha1 = (2 - gamma) * law["epsilon"][0] ** (gamma - 1)  # the steepest slope of Δ(e)
    theta0 = p.c * p.q_m**2 + p.g + p.f * p.q_m + p.d + p.m2 * p.q_mm
    theta1 = (
        p.c * p.q_m * (3 + lambda1 + lambda2 + lambda3)
        + p.f
        + p.m2 * (lambda1 + lambda2 + lambda3 * alpha1)
    )
    theta2 = p.c * (2 + lambda1 + lambda2 + lambda3)
    return np.array([theta0, theta1, theta2])


def settling_time(initial: float, eta: float, omega: float, v: float, iota: float = 0.5) -> float:
    """Lemma 1: how long V' ≤ −η V^((1+v)/2) + ω takes from V = `initial` to reach its region.

    For v = 1 this is the limit of the general formula; the paper prints it with a wrong sign.
    """
    level = (omega / ((1 - iota) * eta)) ** (2 / (1 + v))
    if initial <= level:
        return 0.0
    if v == 1:
        return math.log(initial / level) / (iota * eta)
    return float(2 * (initial ** ((1 - v) / 2) - level ** ((1 - v) / 2)) / ((1 - v) * iota * eta))


def theorem1(
    task: TaskLike,
    properties: Properties,
    gains: GainsLike = "default",
    *,
    s0: ArrayLike = 0.0,
    iota: float = 0.5,
) -> Guarantee:
    """What Theorem 1 guarantees from the sliding variable `s0`: design (a) if v < 1, else (b).

    It assumes μ = 0, a continuous law, exact measurements, and actuators without lag or limits.
    """
    Interval(0, 1, open_low=True, open_high=True).check("iota", iota)
    law = _gains_by_symbol(task, gains)
    p = properties
    theta_star = bound_coefficients(task, properties, gains)
    v = float(law["v"][0])
    beta = law["beta"]
    root_n = math.sqrt(_task_with_terms(task).plant.count)
    if v < 1:
        eta = min(2 * law["sigma"].min() / p.m2, 2 * beta.min() / (1 + v))
        omega = 2 / (1 + v) * np.sum(beta * theta_star ** (1 + v))
    else:
        eta = min(law["Lambda"].min(), beta.min() / 2) / max(p.m2 / 2, 0.5)
        omega = np.sum(beta * theta_star**2) / 2
    initial = p.m2 * np.sum(np.square(s0)) / 2 + np.sum((theta_star - INITIAL_THETA) ** 2) / 2
    with np.errstate(divide="ignore", over="ignore"):  # a gain of 0 guarantees nothing
        level = (omega / ((1 - iota) * eta)) ** (2 / (1 + v))
        s_bound = np.sqrt(2 * level / p.m1)
        radius = max(
            law["epsilon"][0],
            s_bound / law["lambda1"].min(),
            (s_bound / law["lambda3"].min()) ** (1 / law["gamma"][0]),
        )
        time = settling_time(initial, eta, omega, v, iota)
    return Guarantee(
        eta=float(eta),
        omega=float(omega),
        level=float(level),
        s_bound=float(s_bound),
        region=float(root_n * radius),
        settling_time=float(time),
    )


def uncertainty(task: TaskLike, run: Run, gains: GainsLike = "default") -> tuple[Array, Array]:
    """‖φ‖ and ‖ξ‖ at every tick of a run that was flown with `gains` and `noise=0`."""
    plant = _task_with_terms(task).plant
    law = _gains_by_symbol(task, gains)
    trace = run.trace
    scenario = run.scenario
    gamma = law["gamma"][0]
    epsilon = law["epsilon"][0]
    e = trace["q"] - trace["q_desired"]
    e_dot = trace["qd"] - trace["qd_desired"]
    # The slope of Δ(e), inside its boundary layer and outside.
    inside = (2 - gamma + 2 * (gamma - 1) * np.abs(e) / epsilon) * epsilon ** (gamma - 1)
    outside = gamma * np.maximum(np.abs(e), epsilon) ** (gamma - 1)
    slope = np.where(np.abs(e) > epsilon, outside, inside)
    surface_rate = law["lambda1"] * e_dot + law["lambda2"] * e + law["lambda3"] * slope * e_dot
    loading_tick = round(scenario["payload_time"] / plant.dt)
    sizes = []
    for k, t in enumerate(trace["t"]):
        payload = scenario["payload"] if k >= loading_tick else 0.0
        terms = plant.terms(
            trace["q"][k], trace["qd"][k], payload, disturbance=trace["disturbance"][k]
        )
        qdd_desired = _desired_acceleration(plant, t + scenario["reference_start"])
        phi = (
            terms.M @ (surface_rate[k] - qdd_desired)
            + terms.C @ (trace["s"][k] - trace["qd"][k])
            - terms.G
            - terms.F
            + terms.applied
        )
        sizes.append(_norm(phi))
    xi = np.hstack([e + np.sign(e) * np.abs(e) ** gamma, e_dot, trace["integral"]])
    return np.array(sizes), np.linalg.norm(xi, axis=1)
