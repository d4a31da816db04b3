"""Fills in the record of an episode that is about to begin."""

import math

from ...controllers.laws.state import switch_on_law
from ...kernels.records import Array, Records, view
from ...plants.euler_lagrange.plant import Plant
from ...plants.euler_lagrange.port import RUNAWAY
from ..scenario import Scenario
from . import loop


def half_step_lag(plant: Plant) -> float:
    """The share of an actuator's error that is left after half a substep."""
    if not plant.lag:
        return 0.0
    half_step = plant.dt / plant.substeps / 2
    return math.exp(-half_step / plant.lag)


def enter_scenario(
    episode: Records, plant: Plant, scenario: Scenario, surface_sizes: Array, scale_free: bool
) -> None:
    """Give a zeroed record its plant, and one scenario's start, payload, disturbance and noise."""
    values = scenario.values
    n = plant.count
    episode["port"] = plant.blank_port()
    state = view(loop.Episode, episode)
    state.score.last_tick = max(round(values["duration"] / plant.dt), 1)
    switch_on_law(state.controller.law, n)
    state.sensor_stream.state = scenario.noise_seed
    state.disturbance_stream.state = scenario.wind_seed
    decay = math.exp(-plant.dt / plant.disturbance_time)
    state.disturbance_decay = decay
    state.dt = plant.dt
    state.substeps = plant.substeps
    state.anti_windup = bool(values.get("anti_windup"))
    state.rates_from_positions = plant.rate_filter is not None
    state.rate_filter = plant.rate_filter or 0.0
    state.runaway = RUNAWAY
    if scale_free:
        state.runaway *= plant.initial_error.max() / plant.dt
    state.half_step_lag = half_step_lag(plant)
    state.reference_start = values["reference_start"]
    state.payload_after = values["payload"]
    state.payload_tick = round(values["payload_time"] / plant.dt)
    offset, direction = scenario.extras.uniform(-1, 1, (2, n))
    initial_error = values["initial_error"] * plant.initial_error * offset
    start = plant.start(values["reference_start"], initial_error)
    state.port.state[: len(start.state)] = start.state
    disturbance = values["disturbance"] * plant.disturbance
    per_axis = {
        "q": start.q,
        "qd": start.qd,
        "position_noise": values["noise"] * plant.position_noise,
        "rate_noise": values["noise"] * plant.rate_noise,
        "steady_disturbance": disturbance * direction,
        # This makes the varying part's deviation half of `disturbance`.
        "disturbance_drive": disturbance / 2 * math.sqrt(1 - decay**2),
        "surface_size": surface_sizes,
    }
    for name, column in per_axis.items():
        episode["coordinates"][name][0, :n] = column
