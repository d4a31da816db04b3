"""What an airframe is. These classes check an airframe file, and lay out the kernel's record."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Positive = Annotated[float, Field(gt=0, le=1e9)]
NotNegative = Annotated[float, Field(ge=0, le=1e9)]
Coefficient = Annotated[float, Field(ge=-1e4, le=1e4)]


class Section(BaseModel):
    """A table of an airframe file: frozen, and with no unknown keys or loose types."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class Inertia(Section):
    """The moments and the one product of inertia, kg m²."""

    jx: Positive
    jy: Positive
    jz: Positive
    jxz: float = 0.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        # The principal moments in the x-z plane are middle ± spread.
        middle = (self.jx + self.jz) / 2
        spread = abs(complex((self.jx - self.jz) / 2, self.jxz))
        small, medium, large = sorted((middle - spread, middle + spread, self.jy))
        if small <= 0 or large > (small + medium) * 1.001:  # a flat plate is on the limit
            raise ValueError(
                f"impossible inertia: the principal moments are {small:.3g}, {medium:.3g} and "
                f"{large:.3g} kg m², but a rigid body's are positive, and none exceeds the sum of "
                "the other two. Check jx, jy, jz and jxz; on most aircraft jz is just under jx + jy"
            )
        return self


class Wing(Section):
    """The wing's size, in m² and m."""

    area: Positive
    span: Positive
    chord: Positive


class Lift(Section):
    """The lift coefficient's derivatives, and the stall."""

    zero: Coefficient
    alpha: Positive
    q: Coefficient = 0.0
    elevator: Coefficient = 0.0
    stall_angle: Annotated[float, Field(gt=0, lt=1.5)] = 0.47
    stall_sharpness: Annotated[float, Field(gt=0, le=100)] = 50.0


class Drag(Section):
    """The drag coefficient's derivatives."""

    zero: NotNegative
    oswald: NotNegative = 0.0
    alpha: Coefficient = 0.0
    alpha_squared: Coefficient = 0.0
    beta: Coefficient = 0.0
    beta_squared: Coefficient = 0.0
    q: Coefficient = 0.0
    elevator: Coefficient = 0.0
    elevator_squared: Coefficient = 0.0


class PitchMoment(Section):
    """The pitching moment coefficient's derivatives."""

    zero: Coefficient
    alpha: Coefficient
    q: Coefficient
    elevator: Coefficient


class Lateral(Section):
    """The derivatives of the side force's, the rolling or the yawing moment's coefficient."""

    beta: Coefficient
    p: Coefficient = 0.0
    r: Coefficient = 0.0
    aileron: Coefficient = 0.0
    rudder: Coefficient = 0.0


class Controls(Section):
    """The surfaces' full travel (rad), and how quickly they and the throttle follow."""

    aileron: Coefficient
    elevator: Coefficient
    rudder: Coefficient
    surface_lag: Positive
    throttle_lag: Positive
    surface_rate: NotNegative = 0.0


class Propeller(Section):
    """Thrust from the air that a disc speeds up."""

    area: NotNegative = 0.0
    efficiency: NotNegative = 0.0
    exit_speed: NotNegative = 0.0
    torque: Coefficient = 0.0


class Quadratic(Section):
    """A propeller's coefficient, as a quadratic in its advance ratio."""

    constant: Coefficient = 0.0
    linear: Coefficient = 0.0
    squared: Coefficient = 0.0


class Motor(Section):
    """Thrust from a DC motor that turns a propeller."""

    diameter: NotNegative = 0.0
    rpm_per_volt: NotNegative = 0.0
    resistance: NotNegative = 0.0
    idle_current: NotNegative = 0.0
    volts: NotNegative = 0.0
    thrust: Quadratic = Quadratic()
    torque: Quadratic = Quadratic()


class Offset(Section):
    """Where the aerodynamic force acts, from the centre of gravity, m."""

    x: Coefficient = 0.0
    y: Coefficient = 0.0
    z: Coefficient = 0.0


class Airframe(Section):
    """A whole aircraft. `plants/data/template.toml` gives each field's meaning and unit."""

    mass: Positive
    rotate_speed: Positive
    rolling_drag: NotNegative = 0.03
    air_density: Positive = 1.225
    gravity: Positive = 9.80665
    true_over_equivalent: Annotated[float, Field(ge=0.5, le=3)] = 1.0
    planar_sideslip: bool = False
    wind_axes: bool = False
    max_thrust: NotNegative = 0.0
    inertia: Inertia
    wing: Wing
    lift: Lift
    drag: Drag
    pitch_moment: PitchMoment
    side_force: Lateral
    roll_moment: Lateral
    yaw_moment: Lateral
    controls: Controls
    force_offset: Offset = Offset()
    propeller: Propeller = Propeller()
    motor: Motor = Motor()

    def _check_thrust(self) -> None:
        """Raise unless there is exactly one source of thrust."""
        sizes = {
            "max_thrust": self.max_thrust,
            "propeller.area": self.propeller.area,
            "motor.diameter": self.motor.diameter,
        }
        given = [name for name in sizes if name.partition(".")[0] in self.model_fields_set]
        if given and not any(sizes.values()):
            raise ValueError(f"the aircraft has no thrust: {' or '.join(given)} must be above 0")
        if len([size for size in sizes.values() if size > 0]) != 1:
            raise ValueError(
                "give exactly one source of thrust: max_thrust, [propeller] or [motor]"
            )

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        motor = self.motor
        controls = self.controls
        self._check_thrust()
        if motor.diameter and min(motor.rpm_per_volt, motor.resistance, motor.torque.constant) <= 0:
            raise ValueError(
                "[motor] needs a positive rpm_per_volt, resistance and torque.constant"
            )
        rudder_effect = controls.rudder * self.yaw_moment.rudder
        if rudder_effect == 0:  # it has no rudder, which is allowed
            rudder_effect = 1.0
        for surface, moment, effect in (
            ("aileron", "roll_moment", controls.aileron * self.roll_moment.aileron),
            ("elevator", "pitch_moment", controls.elevator * self.pitch_moment.elevator),
            ("rudder", "yaw_moment", rudder_effect),
        ):
            if effect <= 0:
                raise ValueError(
                    f"controls.{surface} and {moment}.{surface} must have the same sign, so that "
                    "a positive command rolls right, pitches up and yaws right"
                )
        return self


# The tables that `aero_spread` perturbs, and the fields in them that are no coefficients.
COEFFICIENT_TABLES = ("lift", "drag", "pitch_moment", "side_force", "roll_moment", "yaw_moment")
SHAPE_FIELDS = ("stall_angle", "stall_sharpness", "oswald")
