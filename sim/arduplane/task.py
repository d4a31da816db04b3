"""The tasks `arduplane` and `arduplane-faults`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ...controllers.autopilots import current
from ...controllers.autopilots.state import FAST_DT, TAKE_OFF
from ...controllers.laws.base import ControlLaw
from ...controllers.parameters import Parameter
from ...errors import Interval
from ...kernels.maths import store
from ...kernels.records import Array, Records, fill, view
from ...plants.catalogue import plant_data
from ...plants.fixed_wing.motion import attitude_from
from ..defaults import Defaults
from ..family import Tolerances
from ..fixed_wing import scenarios
from ..fixed_wing.launch import first_items
from ..fixed_wing.mission import Mission
from ..fixed_wing.rules import Rules
from ..fixed_wing.task import FixedWingTask, check_flyable
from ..fixed_wing.vehicle import Vehicle
from ..scenario import Choice, Key, Scenario, ScenarioSetting, named_stream
from ..task_data import task_data
from ..views import View
from . import observation
from .circuits import circuit, going_around
from .faults import FAULT_KEYS, HEALTHY
from .references import start_references
from .rules import ERRORS, PHYSICAL_ERRORS, ArduPlaneFlight
from .speed_estimate import draw_share, steering_share
from .symptoms import start_symptoms
from .view import CircuitView

WEIGHTS = {"error": 1.0, "movement": 0.1, "touchdown": 0.1}
# A touchdown that is farther short of the landing point, or to the side of it, is a crash.
_RUNWAY_BEFORE = 10.0  # s at cruise
_RUNWAY_ASIDE = 2.0  # s at cruise
_ERROR_FLOORS = (0.05, 0.05, 0.02, 0.02, 0.05)  # about a tenth of PID's in calm air
# With no sensor, a low speed estimate multiplies these gains, so the documented range can be too
# stiff to keep a gain margin. They then go down to the firmware's own default for pitch.
RATE_P_GAINS = ("roll.p", "pitch.p")
SOFTEST_P = 0.04
_MASSES = (0.85, 1.2)  # times the airframe's


@dataclass(frozen=True)
class _Unset(Choice):
    """The setting of a key whose value follows from the rest of the scenario."""

    rule: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.rule


_DRAWN = _Unset((1.0,), "as the firmware's in that wind")
KEYS = {
    **scenarios.KEYS,
    "runway_heading": Key(
        "degrees east of north",
        Interval(-720, 720),
        neutral=_Unset((0.0,), "towards the first waypoint"),
    ),
    "speed_estimate": Key(
        "with no airspeed sensor, estimate ÷ truth until the first turn",
        Interval(0.1, 10),
        neutral=_DRAWN,
    ),
    "fault_time": Key("when the faults below strike, s", Interval(0, 1e9), neutral=0.0),
    **FAULT_KEYS,
}
_USUAL: dict[str, ScenarioSetting] = {
    **scenarios.WEATHER,
    "mass_change_time": 0.0,
    "delay": (0.02, 0.06),
    "aero_spread": 0.15,
}
_FAULTS: dict[str, ScenarioSetting] = {
    "delay": (0.02, 0.08),
    "fault_time": (60.0, 120.0),
    "aileron_effect": (0.35, 1.0),
    "elevator_effect": (0.35, 1.0),
    "cg_forward": (-0.03, 0.03),
    "cg_right": (-0.015, 0.015),
    "ice": (0.0, 1.0),
}


def _bearing_of_first_place(mission: Mission) -> float:
    """The bearing from home to the first place, in degrees; 0 if the mission goes nowhere."""
    for step in mission.steps:
        if step.kind != TAKE_OFF and math.hypot(step.east, step.north) > 1:
            return math.degrees(math.atan2(step.east, step.north)) % 360
    return 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class ArduPlaneTask(FixedWingTask):
    """An aircraft under ArduPlane 4.7.

    Attributes:
        draws_circuits: whether each scenario has its own. `mission` is then the longest of them.
        tuned_pid: PID gains that are its base PID, in place of the vehicle's own settings.
    """

    draws_circuits: bool
    tuned_pid: Mapping[str, float] = field(default_factory=dict)

    rules: ClassVar[Rules] = PHYSICAL_ERRORS
    task_table: ClassVar[str | None] = "arduplane"
    own_keys: ClassVar[Mapping[str, Key]] = KEYS
    usual_scenario: ClassVar[Mapping[str, ScenarioSetting]] = _USUAL
    defaults: ClassVar[Defaults] = Defaults(
        trials=800,
        controller="pid",
        agent_steps=1_000_000,
        agent_parameters=("pid", "tecs_*.lambda3", "sigma"),
    )

    @classmethod
    def fields_for(cls, vehicle: Vehicle, mission: Mission | None) -> dict[str, Any]:
        """The task's fields that follow from a vehicle and a mission; None draws circuits."""
        flown = mission or circuit(vehicle.settings["AIRSPEED_CRUISE"], between=max, heading=0.0)
        light, heavy = (float(f"{share * vehicle.airframe.mass:.6g}") for share in _MASSES)
        usual = {**cls.usual_scenario, "mass_after": (light, heavy)}
        return {
            "vehicle": vehicle,
            "mission": flown,
            "draws_circuits": mission is None,
            **scenarios.scenarios_for(vehicle, flown, KEYS, usual),
        }

    def refitted(self, vehicle: Vehicle | None = None, mission: Mission | None = None) -> Self:
        own = None if self.draws_circuits else self.mission
        fields = self.fields_for(vehicle or self.vehicle, mission or own)
        check_flyable(fields["vehicle"], fields["mission"])
        if fields["vehicle"] is not self.vehicle:  # the gains were tuned for the other one
            fields["tuned_pid"] = {}
        return replace(self, **fields)

    @property
    def loops(self) -> Mapping[str, str]:
        return ERRORS

    @property
    def floors(self) -> tuple[Array, Array]:
        _, movement = super().floors
        return np.array(_ERROR_FLOORS), movement

    @property
    def has_sensor(self) -> bool:
        """Whether the autopilot measures its airspeed."""
        return bool(self.vehicle.settings["ARSPD_USE"])

    @property
    def tolerances(self) -> Tolerances:
        """The checks' limits. Airspeed has none where the throttle's trim sets it, not a gain."""
        tolerances = super().tolerances
        if not current.controls_speed(self.vehicle.settings):
            tolerances.errors[list(self.loops).index("airspeed")] = math.inf
        return tolerances

    @property
    def steering_keys(self) -> Mapping[str, float]:
        is_drawn = isinstance(self.scenario.get("speed_estimate", _DRAWN), _Unset)
        if self.has_sensor or not is_drawn:
            return {}
        settings = view(ArduPlaneFlight, self._blank).autopilot.settings
        return {"speed_estimate": steering_share(settings)}

    @property
    def delay_margin(self) -> float:
        """The usual delay margin, on top of the scenarios' own delay, s."""
        return 0.06

    @property
    def observation_names(self) -> tuple[str, ...]:
        return observation.NAMES

    @property
    def view(self) -> View:
        items = self.items[:0] if self.draws_circuits else self.items
        return CircuitView(self.loops, self.actuators, items, self.vehicle.settings)

    @property
    def presets(self) -> Mapping[str, Mapping[str, float]]:
        """The default gains alone, since the paper's are for the loops of ArduPlane 4.1."""
        return {"default": {}}

    @property
    def idle_gains(self) -> tuple[str, ...]:
        airframe = self.vehicle.airframe
        if airframe.controls.rudder and airframe.yaw_moment.rudder:
            return super().idle_gains
        return (*super().idle_gains, "yaw.*")

    def declare_parameters(self, law: ControlLaw) -> list[Parameter]:
        declared = []
        for gain in super().declare_parameters(law):
            gain = replace(gain, default=self.tuned_pid.get(gain.name, gain.default))
            if gain.name in RATE_P_GAINS and not self.has_sensor:
                gain = gain.including(SOFTEST_P)
            declared.append(gain)
        return declared

    def draw_from(self, settings: Mapping[str, ScenarioSetting], seed: int) -> Scenario:
        scenario = super().draw_from(settings, seed)
        if isinstance(settings["runway_heading"], _Unset):
            if self.draws_circuits:
                heading = named_stream(seed, "runway_heading").uniform(0, 360)
            else:
                heading = _bearing_of_first_place(self.mission)
            scenario.values["runway_heading"] = heading
        if isinstance(settings["speed_estimate"], _Unset) and not self.has_sensor:
            scenario.values["speed_estimate"] = draw_share(scenario)
        return scenario

    def mission_of(self, scenario: Scenario) -> Mission:
        if not self.draws_circuits:
            return self.mission
        between = named_stream(scenario.seed, "circuit").uniform
        cruise = self.vehicle.settings["AIRSPEED_CRUISE"]
        drawn = circuit(cruise, between, scenario.values["runway_heading"])
        return going_around(drawn) if self.mission.endless else drawn

    def new_blank(self) -> Records:
        record = super().new_blank()
        flight = view(ArduPlaneFlight, record)
        settings = self.vehicle.settings
        cruise = settings["AIRSPEED_CRUISE"]
        flight.runway.before = _RUNWAY_BEFORE * cruise
        flight.runway.aside = _RUNWAY_ASIDE * cruise
        flight.has_circuit = self.draws_circuits
        fill(flight.faults, HEALTHY)
        ideal = record["references"]["ideal"]
        ideal["settings"] = record["autopilot"]["settings"]
        ideal["air"]["true_over_equivalent"] = flight.autopilot.air.true_over_equivalent
        route = flight.autopilot.navigation
        height = route.goal.height if flight.aircraft.on_runway else route.start.height
        start_references(flight.references, first_items(self.items), height)
        start_symptoms(flight.symptoms, settings["RLL_RATE_FF"], settings["PTCH_RATE_FF"])
        return record

    def set_up(self, episode: Records, scenario: Scenario) -> None:
        super().set_up(episode, scenario)
        flight = view(ArduPlaneFlight, episode)
        values = scenario.values
        flight.fault_tick = round(values["fault_time"] / FAST_DT)
        flight.autopilot.air.estimate.error = values["speed_estimate"] - 1
        if flight.timing.mass_change == 0:
            flight.aircraft.mass = flight.mass_after
        if flight.aircraft.on_runway:
            heading = math.radians(values["runway_heading"])
            store(flight.aircraft.attitude, attitude_from(0.0, 0.0, heading))
        if self.draws_circuits:
            episode["circuit"] = self.mission_of(scenario).items(self.vehicle.settings)

    def observe(self, episodes: Records, out: NDArray[np.float32]) -> None:
        observation.observe(episodes, out)

    def hidden(self, episodes: Records) -> dict[str, Array]:
        return super().hidden(episodes) | {name: episodes["faults"][name] for name in FAULT_KEYS}

    def describe_plant(self) -> dict[str, Any]:
        described = super().describe_plant()
        if self.draws_circuits:
            described["mission"] = "random circuits"
        if self.tuned_pid:
            described["pid"] = dict(self.tuned_pid)
        return described


@dataclass(frozen=True, kw_only=True, eq=False)
class FaultsTask(ArduPlaneTask):
    """The same aircraft, which faults strike in mid-flight."""

    change_time_key: ClassVar[str] = "fault_time"
    usual_scenario: ClassVar[Mapping[str, ScenarioSetting]] = _USUAL | _FAULTS
    defaults: ClassVar[Defaults] = ArduPlaneTask.defaults._replace(controller="boundary-layer")


def _build(kind: type[ArduPlaneTask], name: str, summary: str) -> ArduPlaneTask:
    x8 = Vehicle.from_tables("x8", plant_data("x8"), current.AUTOPILOT, kind.task_table)
    return kind(name=name, summary=summary, weights=WEIGHTS, **kind.fields_for(x8, None))


def healthy(name: str, summary: str) -> ArduPlaneTask:
    return _build(ArduPlaneTask, name, summary)


def with_faults(name: str, summary: str) -> ArduPlaneTask:
    return _build(FaultsTask, name, summary)


def with_faults_v1(name: str, summary: str) -> ArduPlaneTask:
    """The task `arduplane-faults`, with a sound base PID."""
    task = with_faults(name, summary)
    v1 = task_data(name)
    return replace(task, tuned_pid=v1["pid"], is_v1=True, action_reach=v1["action_reach"])
