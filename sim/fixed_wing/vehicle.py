"""An airframe together with the autopilot settings and the scenario ranges that suit it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from ...controllers.autopilots import v4_1
from ...controllers.autopilots.current.settings import CURRENT_SETTINGS
from ...controllers.autopilots.interface import AutopilotModel
from ...controllers.autopilots.settings import Setting
from ...errors import POSITIVE, GaingymError, unknown
from ...plants.fixed_wing.airframe import Airframe
from ...plants.fixed_wing.linear import longitudinal_model, modes
from ...plants.fixed_wing.trim import stall_speed, top_speed, trim

# An airframe file serves every autopilot, so it may hold settings that one of them has not.
KNOWN_SETTINGS = CURRENT_SETTINGS
OWN_TABLES = ("autopilot", "scenario")
TASK_TABLES = ("arduplane",)  # each has its own OWN_TABLES, which count on that task alone


def checked_settings(
    given: Mapping[str, Any], known: Mapping[str, Setting] = KNOWN_SETTINGS
) -> dict[str, float]:
    """Check autopilot settings, and put their names in upper case."""
    for name in given:
        if name.upper() not in known:
            raise unknown("autopilot setting", name, known)
    in_upper_case = ((name.upper(), value) for name, value in given.items())
    return {name: known[name].valid.check(name, value) for name, value in in_upper_case}


@dataclass(frozen=True)
class Vehicle:
    """An airframe, with its autopilot, that autopilot's settings and its scenario ranges."""

    name: str
    airframe: Airframe
    autopilot: AutopilotModel
    chosen: Mapping[str, float]  # the settings that its files give
    scenario: Mapping[str, Any]
    cautions: tuple[str, ...] = ()  # where it does not fly as its parameter file says
    system_id: int = 1  # by which a ground station knows it
    unmodelled: Mapping[str, float] = field(default_factory=dict)  # for a real firmware to fly

    @classmethod
    def from_tables(
        cls,
        name: str,
        tables: Mapping[str, Any],
        autopilot: AutopilotModel = v4_1.AUTOPILOT,
        task_table: str | None = None,
    ) -> Self:
        """Make one from the contents of an airframe file."""
        others = ("format", *OWN_TABLES, *TASK_TABLES)
        physical = {key: value for key, value in tables.items() if key not in others}
        airframe = Airframe.model_validate(physical)
        own = tables.get(task_table, {}) if task_table else {}
        settings = {**tables.get("autopilot", {}), **own.get("autopilot", {})}
        scenario = {**tables.get("scenario", {}), **own.get("scenario", {})}
        return cls(name, airframe, autopilot, {}, scenario).with_settings(settings)

    @cached_property
    def settings(self) -> Mapping[str, float]:
        """Every setting of its autopilot: the chosen value, or else the default."""
        defaults = self.autopilot.defaults
        return {name: self.chosen.get(name, default) for name, default in defaults.items()}

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        known = KNOWN_SETTINGS | self.autopilot.settings
        changed = replace(self, chosen={**self.chosen, **checked_settings(changes, known)})
        low = changed.settings["AIRSPEED_MIN"]
        cruise = changed.settings["AIRSPEED_CRUISE"]
        high = changed.settings["AIRSPEED_MAX"]
        if not low <= cruise <= high:
            raise GaingymError(
                f"AIRSPEED_CRUISE ({cruise:g} m/s) must lie between AIRSPEED_MIN ({low:g}) and "
                f"AIRSPEED_MAX ({high:g}); set all three"
            )
        return changed

    def facts(self, airspeed: float | None = None) -> dict[str, Any]:
        """How it flies at `airspeed`, or at cruise. Units are SI and radians."""
        airframe = self.airframe
        if airspeed is None:
            airspeed = self.settings["AIRSPEED_CRUISE"]
        level = trim(airframe, POSITIVE.check("airspeed", airspeed))
        condition = {name: getattr(level, name) for name in ("airspeed", "alpha", "beta", "roll")}
        return {
            "name": self.name,
            "mass": airframe.mass,
            "stall_speed": stall_speed(airframe),
            "top_speed": top_speed(airframe, level.airspeed),
            "trim": condition | level.controls._asdict(),
            "modes": [
                {"name": name, "real": root.real, "imaginary": root.imag}
                for name, root in modes(airframe, level)
            ],
            "longitudinal_model": longitudinal_model(airframe, level)._asdict(),
        }
