"""Flights of gaingym's own simulator, as an autopilot would log them; and true responses."""

import functools

import numpy as np
from scipy.spatial.transform import Rotation

from gaingym.formats.airframes import load_vehicle
from gaingym.formats.tasks import load_task
from gaingym.plants.fixed_wing.linear import linearise
from gaingym.plants.fixed_wing.trim import trim
from gaingym.sim.batch import new_episodes

DELAY = 0.04  # s
LIGHT_GUSTS = {"turbulence": 1, "wind_speed": 4, "aero_spread": 0, "delay": DELAY}
TICK = 0.02  # s


def _three(names, values):
    return dict(zip(names.split(), values.T, strict=True))


@functools.cache
def own_flight(airframe, seed, **scenario):
    """The columns of a flight's table. Its sensors are noisy, and it lands."""
    mass = load_vehicle(airframe).airframe.mass
    task = load_task("arduplane", airframe=airframe, mass_after=mass, **LIGHT_GUSTS | scenario)
    episode = task.records(new_episodes(task, task.base_pid, [seed]))
    aircraft = episode["aircraft"]
    pilot = episode["autopilot"]
    outcome = episode["score"]["outcome"]
    moving = [aircraft[name][0] for name in ("attitude", "velocity", "position", "specific_force")]
    sensed = [pilot["measured"]["gyro"][0], pilot["measured"]["pitot"]]
    commanded = [pilot["outputs"][name] for name in ("aileron", "elevator", "rudder", "throttle")]
    law = task.base_pid.law
    before = []
    after = []
    while not outcome[0]:
        before.append(np.concatenate(moving))
        task.advance(episode, 1, law)
        after.append(np.concatenate([moving[-1], *sensed, *commanded]))
    quaternion, velocity, position, earlier_force = np.hsplit(np.array(before), [4, 7, 10])
    later_force, gyro, pitot, surfaces, throttle = np.hsplit(np.array(after), [3, 6, 7, 10])
    force = (earlier_force + later_force) / 2  # each is that of the middle of its tick
    attitude = Rotation.from_quat(np.roll(quaternion, -1, axis=1))
    noise = np.random.default_rng(seed).normal(0, 0.05, force.shape)
    return {
        "time": TICK * np.arange(len(force)),
        **_three("roll_rate pitch_rate yaw_rate", np.degrees(gyro)),
        **_three("accel_x accel_y accel_z", force + noise),
        **_three("roll pitch yaw", attitude.as_euler("xyz", degrees=True)),
        **_three("velocity_north velocity_east velocity_down", attitude.apply(velocity)),
        "height": -position[:, 2],
        "airspeed": pitot[:, 0],
        **_three("aileron elevator rudder", surfaces / 45),
        "throttle": throttle[:, 0],
    }


def write_table(path, columns):
    table = np.column_stack([*columns.values()])
    np.savetxt(path, table, "%.5f", ",", header=",".join(columns), comments="")
    return path


def responses(airframe, delay, airspeed):
    """Roll rate at 1 and 2 Hz, then pitch rate, per full command, of an airframe or its file."""
    model = load_vehicle(airframe).airframe
    a, b = linearise(model, trim(model, airspeed))
    travel = model.controls
    found = []
    for state, surface, full in ((3, 0, travel.aileron), (4, 1, travel.elevator)):
        for s in 2j * np.pi * np.array([1.0, 2.0]):
            rate = np.linalg.solve(s * np.eye(8) - a, b[:, surface])[state]
            found.append(rate * full * np.exp(-s * delay) / (1 + s * travel.surface_lag))
    return np.array(found)
