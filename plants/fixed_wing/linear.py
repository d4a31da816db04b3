"""The aircraft's linear models about a trim, and its modes."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.records import Array
from .airframe import Airframe
from .forces import Deflections, aerodynamics, airflow, drag_coefficient, propulsion
from .trim import STATES, Trim, jacobian, state_rates

_STEP_TIMES_MODE = 1.2  # at most; midpoint steps turn unstable at 2


def linearise(airframe: Airframe, about: Trim) -> tuple[Array, Array]:
    """The matrices of x' = A x + B u, where x is STATES and u is the four `Deflections`."""
    controls = np.array(about.controls)
    return (
        jacobian(lambda state: state_rates(airframe, state, controls), about.state),
        jacobian(lambda inputs: state_rates(airframe, about.state, inputs), controls),
    )


def modes(airframe: Airframe, about: Trim) -> list[tuple[str, complex]]:
    """Named eigenvalues (1/s), one for each conjugate pair."""
    matrix = linearise(airframe, about)[0]

    def roots(*names: str) -> list[complex]:
        """The eigenvalues of these states alone, the fastest first."""
        rows = [STATES.index(name) for name in names]
        values = np.linalg.eigvals(matrix[np.ix_(rows, rows)])
        return sorted(
            (complex(value) for value in values if value.imag >= 0), key=abs, reverse=True
        )

    named = []
    counted = 0  # the two fastest eigenvalues are the short period's
    for root in roots("u", "w", "q", "pitch"):
        named.append(("short period" if counted < 2 else "phugoid", root))
        counted += 2 if root.imag else 1
    lateral = roots("v", "p", "r", "roll")
    real = [root for root in lateral if not root.imag]
    for root in lateral:
        if root.imag or root not in (real[0], real[-1]):
            named.append(("Dutch roll", root))
        elif root == real[-1]:
            named.append(("spiral", root))
        else:
            named.append(("roll", root))
    return named


def substeps_for(airframe: Airframe, fastest_flight: float, dt: float) -> int:
    """How many midpoint steps a tick needs, to follow the fastest mode at the highest speed."""
    level = Trim(fastest_flight, 0.0, 0.0, 0.0, Deflections(0.0, 0.0, 0.0, 0.5))
    fastest_mode = np.abs(np.linalg.eigvals(linearise(airframe, level)[0])).max()
    return max(1, math.ceil(float(fastest_mode) * dt / _STEP_TIMES_MODE))


class LongitudinalModel(NamedTuple):
    """The paper's low-order models, as deviations from trim.

    pitch:     θ'' = −a_theta1 θ' − a_theta2 θ + a_theta3 δe
    altitude:  h'  = airspeed · θ
    airspeed:  V'  = −a_v1 V + a_v2 δt − a_v3 θ
    """

    airspeed: float
    a_theta1: float
    a_theta2: float
    a_theta3: float
    a_v1: float
    a_v2: float
    a_v3: float


def longitudinal_model(airframe: Airframe, about: Trim) -> LongitudinalModel:
    """Beard and McLain's coefficients, plus the moment of a force that acts off centre."""
    speed = about.airspeed
    controls = about.controls

    def pitching(alpha_q_elevator: Array) -> Array:
        alpha, q, elevator = alpha_q_elevator.tolist()
        flow = airflow(airframe, (speed * math.cos(alpha), 0.0, speed * math.sin(alpha)))
        _, moment = aerodynamics(
            airframe, flow, (0.0, q, 0.0), controls._replace(elevator=elevator)
        )
        return np.array([moment[1] / airframe.inertia.jy])

    def thrust(speed_throttle: Array) -> Array:
        return np.array([propulsion(airframe, *speed_throttle.tolist())[0] / airframe.mass])

    stiffness, damping, power = jacobian(pitching, np.array([about.alpha, 0, controls.elevator]))[0]
    by_speed, by_throttle = jacobian(thrust, np.array([speed, controls.throttle]))[0]
    drag = drag_coefficient(airframe, airflow(airframe, about.velocity), controls.elevator)
    drag_slope = airframe.air_density * speed * airframe.wing.area * drag / airframe.mass
    return LongitudinalModel(
        airspeed=float(speed),
        a_theta1=float(-damping),
        a_theta2=float(-stiffness),
        a_theta3=float(power),
        a_v1=float(drag_slope - by_speed),
        a_v2=float(by_throttle),
        a_v3=float(airframe.gravity),
    )
