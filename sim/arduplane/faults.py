"""Faults that strike in flight: weakened surfaces, a shifted centre of gravity, and ice."""

from functools import partial
from typing import Any

from ...errors import Interval
from ...kernels.compiling import kernel
from ...kernels.records import Records
from ...plants.fixed_wing.airframe import Airframe
from ..scenario import Key

_ICE_DRAG = 2.0  # what full ice adds, in units of the clean parasitic drag
_ICE_LIFT = 0.2  # the share of the lift slope that it takes away


class Faults:
    """The size of each fault. FAULT_KEYS says what they mean."""

    aileron_effect: float
    elevator_effect: float
    cg_forward: float
    cg_right: float
    ice: float


def _plan(name: str, episode: Records, value: float) -> None:
    episode["planned_faults"][name] = value


def _key(name: str, meaning: str, valid: Interval, neutral: float) -> tuple[str, Key]:
    is_factor = neutral == 1
    return name, Key(meaning, valid, log=is_factor, neutral=neutral, apply=partial(_plan, name))


_EFFECT = "share of the {}'s effect that is left; ranges are log-uniform"
_SHARE = Interval(0, 10, open_low=True)
_SHIFT = Interval(-0.5, 0.5)
FAULT_KEYS = dict(
    [
        _key("aileron_effect", _EFFECT.format("aileron"), _SHARE, 1.0),
        _key("elevator_effect", _EFFECT.format("elevator"), _SHARE, 1.0),
        _key("cg_forward", "shift of the centre of gravity, as a share of the chord", _SHIFT, 0.0),
        _key("cg_right", "shift of the centre of gravity, as a share of the span", _SHIFT, 0.0),
        _key(
            "ice",
            "1 triples the parasitic drag, and takes a fifth of the lift slope",
            Interval(0, 4),
            0.0,
        ),
    ]
)
HEALTHY = {name: key.neutral for name, key in FAULT_KEYS.items()}


@kernel
def strike(airframe: Airframe, planned: Faults, present: Faults) -> None:
    """Apply the planned faults to the flight's airframe, and note them as present."""
    own: Any = airframe  # a record that can be written, though typed as the frozen model
    aileron = planned.aileron_effect
    elevator = planned.elevator_effect
    for table in (own.side_force, own.roll_moment, own.yaw_moment):
        table.aileron *= aileron
    own.lift.elevator *= elevator
    own.pitch_moment.elevator *= elevator
    own.force_offset.x -= planned.cg_forward * airframe.wing.chord
    own.force_offset.y -= planned.cg_right * airframe.wing.span
    own.drag.zero *= 1 + _ICE_DRAG * planned.ice
    own.lift.alpha *= 1 - _ICE_LIFT * planned.ice
    present.aileron_effect = aileron
    present.elevator_effect = elevator
    present.cg_forward = planned.cg_forward
    present.cg_right = planned.cg_right
    present.ice = planned.ice
