"""One scenario, flown by the firmware on our physics and scored as ours are."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..controllers.autopilots.state import FAST_DT, FULL_TRAVEL, NO_ITEM, TICKS_PER_SLOW_STEP
from ..controllers.gains import Gains
from ..kernels.records import Records, view, zeros
from ..notes import note
from ..plants.fixed_wing.motion import Aircraft, set_up_aircraft
from ..sim.arduplane.task import ArduPlaneTask
from ..sim.batch import cost_of, new_episodes
from ..sim.cost import score as cost
from ..sim.fixed_wing.trace import columns
from ..sim.results import Results, Run, results_of, run_of
from ..sim.views import Trace
from .lockstep import LockStep, Pulses
from .mission import mission_commands
from .parameters import CENTRE_PULSE, THROW, firmware_parameters
from .physics import FRAME_DT, FRAMES_PER_TICK, Bridge, fly_tick
from .process import started
from .station import AUTO, REPEAT, GroundStation

# The columns of a trace that are true of the aircraft, or that the firmware reports.
_KNOWN_COLUMNS = (
    *("t", "item", "north", "east", "height", "airspeed", "roll", "pitch", "yaw"),
    *("roll_demand", "pitch_demand", "aileron", "elevator", "rudder", "throttle", "scored"),
    *("north_reference", "east_reference", "height_reference", "airspeed_reference"),
)
# The demands step on every fifth tick, and go unreported on every fifth. Asking for them on this
# tick keeps the two apart (seen on 4.7); otherwise the roll error reads a little low.
_ASKING_TICK = TICKS_PER_SLOW_STEP + 4
_ASKING_PERIOD = round(REPEAT / FAST_DT)  # ticks; a whole number of slow steps
_MOST_OFF_BEAT = 0.01  # the share of our ticks that may begin apart from the firmware's


class FirmwareFlight(NamedTuple):
    """What one flight on the firmware gave."""

    run: Run
    results: Results  # of this one episode, for the checks
    version: str
    not_taken: dict[str, tuple[float, float | None]]  # the value wanted, and the one that it holds


def outputs_of(pulses: Pulses) -> tuple[float, float, float, float]:
    """The aileron, elevator, rudder and throttle commands that servo pulses stand for."""
    aileron, elevator, throttle, rudder = ((pulse - CENTRE_PULSE) / THROW for pulse in pulses)
    return FULL_TRAVEL * aileron, FULL_TRAVEL * elevator, FULL_TRAVEL * rudder, (throttle + 1) / 2


def _reading_at_rest(aircraft: Aircraft) -> tuple[float, ...]:
    """The numbers of a `Reading`, for an aircraft that stands at home."""
    return (
        *(0, 0, 0),  # gyro
        *(0, 0, -aircraft.airframe.gravity),  # specific force
        *(0, 0, 0),  # position
        *aircraft.attitude,
        *(0, 0, 0),  # velocity
        0,  # pitot
    )


class BridgedEpisode:
    """Our side of a flight: the episode, and the `bridge` through which a firmware flies it."""

    def __init__(self, task: ArduPlaneTask, gains: Gains, seed: int) -> None:
        self._task = task
        self._seed = seed
        self._row = new_episodes(task, gains, [seed])
        self._episode = task.records(self._row)
        self._spare_row = self._row.copy()  # on which `foresee` flies ahead
        self._spare = task.records(self._spare_row)
        self._bridges = zeros(Bridge)
        # The same memory as plain numbers, with a row for each frame.
        self._readings = self._bridges["readings"][0].view(np.float64).reshape(FRAMES_PER_TICK, -1)
        self.bridge = view(Bridge, self._bridges)
        self.score = view(cost.Score, self._episode["score"])
        most_samples = self.score.last_tick // task.ticks_per_sample + 1
        self._samples = zeros(task.rules.sample, most_samples)
        self._no_sample = self._samples[:0]
        aircraft = view(Aircraft, self._episode["aircraft"])
        mass = aircraft.mass  # the scenario's load, which setting up for frames would undo
        thrust_scale = aircraft.thrust_scale
        set_up_aircraft(aircraft, math.ceil(task.substeps / FRAMES_PER_TICK), FRAME_DT)
        aircraft.mass = mass
        aircraft.thrust_scale = thrust_scale
        self.at_rest = _reading_at_rest(aircraft)

    def foresee(self) -> list[list[float]]:
        """Fly the next tick on a copy of the episode, and return its sensors at each frame.

        The firmware reports a tick's demands only after its servos have moved.
        """
        self._spare_row[:] = self._row
        fly_tick(self._spare, self._task.items, self._bridges, self._no_sample)
        readings: list[list[float]] = self._readings.tolist()
        return readings

    def fly(self) -> None:
        """Fly one tick, under the commands that the bridge holds."""
        sample, ticks_past = divmod(self.score.tick, self._task.ticks_per_sample)
        room = self._no_sample
        if ticks_past == 0:
            room = self._samples[sample : sample + 1]
        fly_tick(self._episode, self._task.items, self._bridges, room)

    def result(self) -> Run:
        """The finished episode, with its trace."""
        sample_count = math.ceil(self.score.tick / self._task.ticks_per_sample)
        everything = columns(self._samples[:sample_count])
        known = (*_KNOWN_COLUMNS, *(f"error_{loop}" for loop in self._task.loops))
        trace: Trace = {name: everything[name] for name in known}
        cost.report(self.score)
        run = run_of(self._task, self._episode, self._seed, trace)
        return replace(run, cost=cost_of(self._task, run))

    def results(self) -> Results:
        """The finished episode, as the checks take it."""
        return results_of(self._task, self._episode)


def _take_message(message: Any, bridge: Bridge, following: list[int]) -> None:
    """Put what a message says of the demands or the mission into the bridge.

    `following` holds the index of our item that is flown once each of the firmware's is done.
    """
    kind = message.get_type()
    if kind == "NAV_CONTROLLER_OUTPUT":
        bridge.roll_demand = math.radians(message.nav_roll)
        bridge.pitch_demand = math.radians(message.nav_pitch)
    elif kind == "MISSION_ITEM_REACHED" and 0 < message.seq < len(following):
        bridge.finished = following[message.seq] == NO_ITEM
        if not bridge.finished:
            bridge.index = following[message.seq]


def _fly_mission(
    episode: BridgedEpisode, clock: LockStep, station: GroundStation, following: list[int]
) -> None:
    """Step the firmware and our physics together, from the take-off until the episode ends."""
    bridge = episode.bridge
    score = episode.score
    for _ in range(TICKS_PER_SLOW_STEP):  # the model's throttle opens after these
        episode.fly()
    clock.when = "in flight"
    off_beat = 0
    while score.outcome == cost.RUNNING:
        if score.tick % _ASKING_PERIOD == _ASKING_TICK and not station.sends_demands:
            station.ask_for_demands()
        if not clock.on_beat:
            off_beat += 1
        bridge.outputs = np.array(outputs_of(clock.pulses))
        readings = episode.foresee()
        if math.isfinite(sum(readings[-1])):  # otherwise it has diverged, and fails in this tick
            for sensors in readings:
                clock.step(sensors)
        for message in station.listen():
            _take_message(message, bridge, following)
        episode.fly()
        if station.mode != AUTO and score.outcome == cost.RUNNING:
            note(f"The firmware left its mission, so that flight has failed. {station.last_words}")
            cost.fail(score, cost.TIMEOUT)
    if off_beat > _MOST_OFF_BEAT * score.tick:
        note("The firmware's loop did not keep to 50 Hz, so its servos had up to 20 ms more delay.")


def fly_firmware(
    binary: Path,
    task: ArduPlaneTask,
    gains: Gains,
    seed: int,
    stop: threading.Event,
    on_open_socket: Callable[[], None],
) -> FirmwareFlight:
    """Start a firmware, and have it fly one scenario.

    The mission must begin with a take-off. Raises `Stopped` soon after `stop` is set.
    """
    scenario = task.draw(seed)
    settings = task.vehicle.settings
    episode = BridgedEpisode(task, gains, seed)
    items: Records = task.mission_of(scenario).items(settings)
    wanted = firmware_parameters(task.vehicle, gains)
    mission = mission_commands(items, settings)
    with started(binary, wanted, scenario.values["runway_heading"], stop) as firmware:
        if not firmware.private:
            on_open_socket()
        clock = LockStep(firmware)
        station = GroundStation(firmware, clock, lambda: clock.step(episode.at_rest))
        station.await_start()
        not_taken = {name: (wanted[name], held) for name, held in station.not_taken(wanted).items()}
        station.upload(mission)
        station.arm()
        station.await_throttle()
        following = [command.index_after(items) for command in mission]
        _fly_mission(episode, clock, station, following)
    return FirmwareFlight(episode.result(), episode.results(), station.version, not_taken)
