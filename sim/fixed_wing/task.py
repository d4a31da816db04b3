"""Fixed-wing tasks: a vehicle, a mission and the weather."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ...controllers.autopilots.gains import LOOPS, PAPER_GAINS, SEARCH_ORDER, autopilot_parameters
from ...controllers.autopilots.state import FAST_DT, FULL_TRAVEL, TAKE_OFF, TICKS_PER_SLOW_STEP
from ...controllers.laws.base import ControlLaw
from ...controllers.parameters import Parameter
from ...errors import GaingymError
from ...kernels.records import Array, Records, view, zeros
from ...kernels.users import raise_pending
from ...plants.catalogue import plant_data
from ...plants.fixed_wing.linear import substeps_for
from ...plants.fixed_wing.trim import check_take_off, trim
from ..defaults import Defaults
from ..family import Limits, Tolerances
from ..scenario import Key, Scenario, span
from ..task import Task
from ..views import Trace, View
from . import observation
from .failures import flight_failure
from .flight import flight_layout
from .launch import blank_flight, enter_scenario
from .loop import closed_loop
from .mission import MAX_DURATION, PAPER_MISSION, Mission
from .rules import LOOP_ERRORS, Rules
from .scenarios import KEYS, paper_scenarios, time_allowed, whole_flight_scenarios
from .trace import columns
from .vehicle import Vehicle
from .view import FlightView

_MAX_SUBSTEPS = 50
# What a mission's identity has always covered. A later field of `Item` counts where it is not 0.
_FIRST_ITEM_FIELDS = 17
_ERROR_UNITS = ("deg", "deg", "deg/s", "m²/s²", "m²/s²")
# About a tenth of what PID shows in a calm orbit with a noisy pitot.
_ERROR_FLOORS = (0.02, 0.1, 0.005, 0.1, 0.1)
_ACTIVITY_FLOORS = (0.02, 0.02, 0.02, 0.001)
# The mean errors, by unit, beyond which it is not tracking. 100 m²/s² is 10 m of height.
_TOLERANCES = {"deg": 8.0, "deg/s": 10.0, "m²/s²": 100.0, "m": 20.0, "m/s": 5.0}
_SWINGS = 0.1  # ranges per second, beyond which an actuator oscillates


@dataclass(frozen=True, kw_only=True, eq=False)
class FixedWingTask(Task):
    """A vehicle that flies a mission under its autopilot."""

    vehicle: Vehicle
    mission: Mission
    window: tuple[float, float] = (0.0, MAX_DURATION)  # s; nothing outside it is scored
    refinement: int = 1  # divides the integration step
    ticks_per_sample: int = TICKS_PER_SLOW_STEP  # of a trace

    rules: ClassVar[Rules] = LOOP_ERRORS
    task_table: ClassVar[str | None] = None  # the table of an airframe file that only it reads
    own_keys: ClassVar[Mapping[str, Key]] = KEYS
    change_time_key: ClassVar[str] = "mass_change_time"
    load_key: ClassVar[str] = "mass_after"
    file_keys: ClassVar[tuple[str, ...]] = ("airframe", "mission", "autopilot")
    lands: ClassVar[bool] = True
    defaults: ClassVar[Defaults] = Defaults(
        trials=600,
        agent_parameters=("tecs_*.lambda3", "sigma", "yaw.v"),
        agent_slowness=2,  # TECS answers a change of gain over many seconds
    )

    @property
    def layout(self) -> type:
        return flight_layout(self.rules.flight, self.vehicle.autopilot.layout)

    @property
    def dt(self) -> float:
        return FAST_DT

    @property
    def action_period(self) -> float:
        return 1.0

    @property
    def loops(self) -> Mapping[str, str]:
        return dict(zip(LOOPS, _ERROR_UNITS, strict=True))

    @property
    def actuators(self) -> Mapping[str, str]:
        return observation.ACTUATORS

    @property
    def floors(self) -> tuple[Array, Array]:
        return np.array(_ERROR_FLOORS), np.array(_ACTIVITY_FLOORS)

    @property
    def tolerances(self) -> Tolerances:
        return Tolerances(np.array([_TOLERANCES[unit] for unit in self.loops.values()]), _SWINGS)

    @property
    def delay_margin(self) -> float:
        """The extra delay that a search asks its result to take, s.

        Small aircraft show up to 55 ms before their filters, and these scenarios have none. The
        built-in aircraft is asked for less, as one set of gains must fly it from 1 to 4 kg.
        """
        is_built_in = self.recipe.base == "fixed-wing" and self.vehicle.name == "sitl-plane"
        return 0.03 if is_built_in else 0.12

    def lasting(self, seconds: float) -> Self | None:
        mission = self.mission.repeated()
        scenario = {**self.scenario, "duration": seconds}
        if mission is None or seconds > MAX_DURATION:
            return None
        return replace(self, mission=mission, scenario=scenario, window=(0.0, MAX_DURATION))

    @property
    def observation_names(self) -> tuple[str, ...]:
        return observation.NAMES

    @property
    def limits(self) -> Limits:
        lowest = np.array([-FULL_TRAVEL, -FULL_TRAVEL, -FULL_TRAVEL, 0.0])
        highest = np.array([FULL_TRAVEL, FULL_TRAVEL, FULL_TRAVEL, 1.0])
        return Limits(lowest, highest)

    @property
    def view(self) -> View:
        return FlightView(self.loops, self.actuators, self.items, self.vehicle.settings)

    @property
    def presets(self) -> Mapping[str, Mapping[str, float]]:
        return {"default": {}, "paper": PAPER_GAINS}

    @property
    def cautions(self) -> tuple[str, ...]:
        return (*self.vehicle.cautions, *self.mission.cautions)

    @property
    def idle_gains(self) -> tuple[str, ...]:
        """Patterns of the gains that have no effect on this vehicle."""
        return self.vehicle.autopilot.idle_gains(self.vehicle.settings)

    def declare_parameters(self, law: ControlLaw) -> list[Parameter]:
        declared = autopilot_parameters(self.vehicle.settings, self.vehicle.autopilot.bounds, law)
        idle = self.idle_gains
        for i, gain in enumerate(declared):
            if any(fnmatchcase(gain.name, pattern) for pattern in idle):
                declared[i] = replace(gain, searched=False)
        declared.sort(key=lambda gain: SEARCH_ORDER.index(gain.loop))
        pid = [gain for gain in declared if gain.group == "pid"]
        return pid + [gain for gain in declared if gain.group != "pid"]

    @cached_property
    def items(self) -> Records:
        return self.mission.items(self.vehicle.settings)

    @cached_property
    def substeps(self) -> int:
        """Integration steps per tick: enough for the lightest aircraft at its highest speed."""
        airframe = self.vehicle.airframe
        lightest = span(self.scenario["mass_after"]).low
        light = airframe.model_copy(update={"mass": min(airframe.mass, lightest)})
        needed = substeps_for(light, self.vehicle.settings["AIRSPEED_MAX"], FAST_DT)
        if needed > _MAX_SUBSTEPS:
            raise GaingymError(
                f"{self.vehicle.name} at {light.mass:g} kg has a mode of about "
                f"{needed / FAST_DT:.0f} rad/s, too fast to simulate: check its mass and inertia"
            )
        return needed * self.refinement

    def new_blank(self) -> Records:
        """A flight's record, with all that is the same in every scenario."""
        overdue = time_allowed(self.vehicle, self.mission)
        return blank_flight(
            self.layout, self.vehicle, self.items, self.window, overdue, self.mission.endless
        )

    @cached_property
    def _blank(self) -> Records:
        return self.new_blank()

    @cached_property
    def _no_trace(self) -> Records:
        return zeros(self.rules.sample, 0)

    def mission_of(self, scenario: Scenario) -> Mission:
        return self.mission

    def set_up(self, episode: Records, scenario: Scenario) -> None:
        episode.view(np.float64)[:] = self._blank.view(np.float64)
        enter_scenario(episode, scenario, self.substeps)

    def _advance(
        self, episodes: Records, ticks: int, law: ControlLaw | None, trace: Records
    ) -> int:
        law = law or self.law_in(episodes)
        advance = closed_loop(self.vehicle.autopilot, self.rules)
        code = law.address, law.trio_address
        samples = advance(episodes, self.items, ticks, code, trace, self.ticks_per_sample)
        raise_pending()
        return samples

    def advance(self, episodes: Records, ticks: int, law: ControlLaw | None = None) -> None:
        self._advance(episodes, ticks, law, self._no_trace)

    def advance_traced(self, episode: Records, ticks: int, law: ControlLaw | None = None) -> Trace:
        longest = min(ticks, episode["score"]["last_tick"][0])
        samples = zeros(self.rules.sample, longest // self.ticks_per_sample + 1)
        written = self._advance(episode, ticks, law, samples)
        return columns(samples[:written])

    def failure_reason(self, episode: Records) -> str:
        flight: Any = view(self.layout, episode)
        items = episode["circuit"][0] if flight.has_circuit else self.items
        own = flight_failure(flight, self.rules.navigator_of(flight), items)
        return own or super().failure_reason(episode)

    def observe(self, episodes: Records, out: NDArray[np.float32]) -> None:
        observation.observe(episodes, out)

    def hidden(self, episodes: Records) -> dict[str, Array]:
        return {"mass": episodes["aircraft"]["mass"]}

    def _mission_digest(self) -> str:
        names = self.items.dtype.names or ()
        later = [name for name in names[_FIRST_ITEM_FIELDS:] if self.items[name].any()]
        counted = self.items[[*names[:_FIRST_ITEM_FIELDS], *later]]
        steps = np.array(counted.tolist(), float).round(3) + 0.0  # which turns −0 into 0
        return hashlib.sha256(str(steps.tolist()).encode()).hexdigest()[:16]

    def describe_plant(self) -> dict[str, Any]:
        """All that sets its dynamics. What later releases added is left out where neutral."""
        airframe = self.vehicle.airframe.model_dump()
        if not airframe["controls"]["surface_rate"]:
            del airframe["controls"]["surface_rate"]
        described: dict[str, Any] = {}
        if self.mission.leaves_a_loiter_inwards(self.vehicle.settings):
            described["loiter exit"] = "inwards"
        return described | {
            "airframe": airframe,
            "autopilot": dict(self.vehicle.settings),
            "mission": self._mission_digest(),
            "window": self.window,
            "refinement": self.refinement,
        }

    def refitted(self, vehicle: Vehicle | None = None, mission: Mission | None = None) -> Self:
        """The same kind of task for another vehicle or mission."""
        vehicle = vehicle or self.vehicle
        mission = mission or self.mission
        check_flyable(vehicle, mission)
        is_papers_experiment = self.window[1] < MAX_DURATION  # only it scores a window
        if is_papers_experiment:
            scenarios = paper_scenarios(vehicle)
        else:
            scenarios = whole_flight_scenarios(vehicle, mission)
        return replace(self, vehicle=vehicle, mission=mission, **scenarios)


def check_flyable(vehicle: Vehicle, mission: Mission) -> None:
    """Refuse an aircraft that cannot cruise, or cannot make its mission's take-off."""
    trim(vehicle.airframe, vehicle.settings["AIRSPEED_CRUISE"])
    if mission.steps[0].kind == TAKE_OFF:
        check_take_off(vehicle.airframe)


def _stock_vehicle() -> Vehicle:
    return Vehicle.from_tables("sitl-plane", plant_data("sitl-plane"))


def whole_flight(name: str, summary: str) -> FixedWingTask:
    """The paper's aircraft and mission, scored from take-off to landing, in random weather."""
    vehicle = _stock_vehicle()
    scenarios = whole_flight_scenarios(vehicle, PAPER_MISSION)
    return FixedWingTask(
        name=name, summary=summary, vehicle=vehicle, mission=PAPER_MISSION, **scenarios
    )


def paper_experiment(name: str, summary: str) -> FixedWingTask:
    """The paper's experiment: a change of mass in a calm loiter."""
    vehicle = _stock_vehicle()
    return FixedWingTask(
        name=name,
        summary=summary,
        vehicle=vehicle,
        mission=PAPER_MISSION,
        window=(60.0, 150.0),
        weights={"error": 1.0, "movement": 0.0},
        **paper_scenarios(vehicle),
    )
