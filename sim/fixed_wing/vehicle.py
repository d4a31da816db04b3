"""An airframe together with the autopilot settings and the scenario ranges that suit it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ...controllers.autopilots.settings import SETTINGS, STOCK
from ...errors import POSITIVE, GaingymError, unknown
from ...plants.fixed_wing.airframe import Airframe
from ...plants.fixed_wing.trim import longitudinal_model, modes, stall_speed, top_speed, trim


@dataclass(frozen=True)
class Vehicle:
    name: str
    airframe: Airframe
    settings: Mapping[str, float]
    scenario: Mapping[str, Any]

    @classmethod
    def from_tables(cls, name: str, tables: Mapping[str, Any]) -> Self:
        """From the contents of an airframe file."""
        physical = {
            key: value
            for key, value in tables.items()
            if key not in ("format", "autopilot", "scenario")
        }
        airframe = Airframe.model_validate(physical)
        scenario = {
            "mass_after": [0.8 * airframe.mass, 1.25 * airframe.mass],
            **tables.get("scenario", {}),
        }
        return cls(name, airframe, STOCK, scenario).with_settings(tables.get("autopilot", {}))

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        settings = dict(self.settings)
        for name, value in changes.items():
            if name.upper() not in SETTINGS:
                raise unknown("autopilot setting", name, SETTINGS)
            settings[name.upper()] = SETTINGS[name.upper()].valid.check(name, value)
        low, cruise, high = (settings[f"AIRSPEED_{end}"] for end in ("MIN", "CRUISE", "MAX"))
        if not low <= cruise <= high:
            raise GaingymError(
                f"AIRSPEED_CRUISE ({cruise:g} m/s) must lie between AIRSPEED_MIN ({low:g}) and "
                f"AIRSPEED_MAX ({high:g})"
            )
        return replace(self, settings=settings)

    def facts(self, airspeed: float | None = None) -> dict[str, Any]:
        """How it flies at `airspeed`, or at cruise. Units are SI and radians."""
        airframe = self.airframe
        level = trim(
            airframe,
            self.settings["AIRSPEED_CRUISE"]
            if airspeed is None
            else POSITIVE.check("airspeed", airspeed),
        )
        return {
            "name": self.name,
            "mass": airframe.mass,
            "stall_speed": stall_speed(airframe),
            "top_speed": top_speed(airframe, level.airspeed),
            "trim": {name: getattr(level, name) for name in ("airspeed", "alpha", "beta", "roll")}
            | level.controls._asdict(),
            "modes": [
                {"name": name, "real": root.real, "imaginary": root.imag}
                for name, root in modes(airframe, level)
            ],
            "longitudinal_model": longitudinal_model(airframe, level)._asdict(),
        }
