"""The whole Crazyflie 2: a rigid body on four rotors, with their drag in wind, and their lag.

z is up. Each actuator is the thrust asked of a rotor, above its share of the empty weight. The
disturbance is the wind (m/s) and a yawing torque. The payload hangs off centre. There is no ground.
"""

import math

import numpy as np

from ...kernels.compiling import kernel
from ...kernels.maths import (
    Vector,
    add,
    cross,
    scale,
    store,
    subtract,
    times,
    transposed_times,
    vector,
)
from ...kernels.records import Array
from ..catalogue import plant_data
from ..drawing import CIRCLE, GAP, Drawing, vehicle_drawing
from .plant import BuiltIn, PlantState
from .port import Port
from .quadrotor import GRAVITY, HOOK, INERTIA, MASS, MIXER, PAYLOAD_GYRATION
from .rotation import body_to_earth, body_to_euler_rate, weighted

_DATA = plant_data("quadrotor")
THRUST_CONSTANT = _DATA["physics"]["thrust_constant"]
ROTOR_LAG = _DATA["hardware"]["lag"]
DRAG = tuple(_DATA["physics"][name] for name in ("in_plane_drag", "in_plane_drag", "axial_drag"))
FASTEST = _DATA["physics"]["fastest_rotor"]  # rad/s
HOVER_THRUST = MASS * GRAVITY / 4
HUBS = np.column_stack([-MIXER[2], MIXER[1], np.zeros(4)])  # m, in body axes
YAWING = MIXER[3].copy()  # each rotor's yawing torque per unit of thrust
# Where each part of the state begins. The angles are roll, pitch and yaw; the spin is in body axes.
POSITION = 0
VELOCITY = 3
ANGLES = 6
SPIN = 9
ROTORS = 12
ORDER = 16  # the length of the state


@kernel
def euler_rates(state: Array) -> Vector:
    return times(body_to_euler_rate(state[ANGLES], state[ANGLES + 1]), vector(state[SPIN:]))


@kernel
def write_rates(port: Port, state: Array, rates: Array) -> None:
    """Write the rates of all the state but the rotors' speeds."""
    to_earth = body_to_earth(state[ANGLES], state[ANGLES + 1], state[ANGLES + 2])
    velocity = vector(state[VELOCITY:])
    spin = vector(state[SPIN:])
    airspeed = transposed_times(to_earth, subtract(velocity, vector(port.disturbance)))
    force = (0.0, 0.0, 0.0)
    torque = cross((HOOK, HOOK, 0.0), scale(-port.payload * GRAVITY, to_earth[2]))
    for rotor in range(4):
        hub = vector(HUBS[rotor])
        speed = state[ROTORS + rotor]
        thrust = THRUST_CONSTANT * speed * speed
        drag = scale(speed, weighted(DRAG, add(airspeed, cross(spin, hub))))
        rotor_force = subtract((0.0, 0.0, thrust), drag)
        force = add(force, rotor_force)
        torque = add(add(torque, cross(hub, rotor_force)), (0.0, 0.0, YAWING[rotor] * thrust))
    extra = port.payload * PAYLOAD_GYRATION**2
    inertia = add(INERTIA, (extra, extra, extra))
    torque = subtract(torque, cross(spin, weighted(inertia, spin)))
    torque = subtract(torque, (0.0, 0.0, port.disturbance[3]))
    lift = scale(1 / (MASS + port.payload), times(to_earth, force))
    store(rates[POSITION:], velocity)
    store(rates[VELOCITY:], subtract(lift, (0.0, 0.0, GRAVITY)))
    store(rates[ANGLES:], euler_rates(state))
    store(rates[SPIN:], weighted((1 / inertia[0], 1 / inertia[1], 1 / inertia[2]), torque))


def step(port: Port) -> None:
    """Move the state on by one midpoint step. The rotors' lag is solved exactly."""
    state = port.state
    h = port.step_time
    # Both lie in spare room beyond the state.
    middle = state[ORDER : 2 * ORDER]
    rates = state[2 * ORDER : 3 * ORDER]
    remaining = math.exp(-h / 2 / ROTOR_LAG)  # of a rotor's error, after half a step
    write_rates(port, state, rates)
    for i in range(ROTORS):
        middle[i] = state[i] + h / 2 * rates[i]
    for rotor in range(4):
        thrust = max(HOVER_THRUST + port.force[rotor], 0.0)
        wanted = min(math.sqrt(thrust / THRUST_CONSTANT), FASTEST)
        gap = state[ROTORS + rotor] - wanted
        middle[ROTORS + rotor] = wanted + gap * remaining
        state[ROTORS + rotor] = wanted + gap * remaining**2
    write_rates(port, middle, rates)
    for i in range(ROTORS):
        state[i] += h * rates[i]
    # The tracked coordinates are x, y, z and yaw.
    store(port.q, (state[0], state[1], state[2], state[ANGLES + 2]))
    store(port.qd, (state[3], state[4], state[5], euler_rates(state)[2]))


def _outline() -> Array:
    """The body from above, at three times its size, with a line to the front."""
    rings = [np.vstack([[0, 0], hub[:2], GAP, hub[:2] + 0.022 * CIRCLE, GAP]) for hub in HUBS]
    return np.asarray(3 * np.vstack([*rings, [0, 0], [0.07, 0]]))


class Crazyflie(BuiltIn):
    """The code of the whole quadrotor, which steps its own state."""

    has_terms = False
    order = ORDER

    def state_at(self, q: Array, qd: Array) -> Array:
        """A level state, with the rotors at the speed that holds the empty weight."""
        hover = math.sqrt(HOVER_THRUST / THRUST_CONSTANT)
        angles = (0, 0, q[3])
        spin = (0, 0, qd[3])
        return np.concatenate([q[:3], qd[:3], angles, spin, np.full(4, hover)])

    def draw(self, motion: PlantState, q_desired: Array) -> Drawing:
        plan = [0, 1, 3]  # x, y and yaw
        return vehicle_drawing(
            ("x (m)", "y (m)"), _outline(), motion.q[:, plan], q_desired[:, plan]
        )
