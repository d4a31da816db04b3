"""Turns a mission file's commands into the steps that ArduPlane would fly."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from ...controllers.autopilots.settings import STOCK
from ...controllers.autopilots.state import LAND, TAKE_OFF
from ...errors import GaingymError
from ...notes import note
from ...sim.fixed_wing.mission import FOR_EVER, Mission, Step
from ..files import PathLike, errors_in, read_text
from . import commands
from .mission_cautions import cautions_on_landing, cautions_on_length, cautions_on_spacing
from .mission_rows import MAX_ITEMS, MissionRow, MissionRows
from .plans import read_plan
from .speeds import Speeds, is_ignored
from .steps import HomeMap, return_step, step_of
from .waypoint_lists import read_waypoint_list

_MAX_STEPS = 10 * MAX_ITEMS  # with jumps unrolled
_MAX_CAUTIONS = 10
_CONDITIONS = (commands.WAIT_SECONDS, commands.WAIT_DISTANCE)
_AFFECTED_BY_CONDITIONS = {commands.CHANGE_SPEED, commands.LOITER_TIME}
# Values of RTL_AUTOLAND.
_NEVER_LAND = 0
_LAND_FROM_HOME = 1
_LAND_AT_ONCE = 2
_JOIN_RETURN_PATH = 4


class _Walk:
    """Follows the jumps, as the autopilot would, until the mission ends or repeats itself.

    A "position" is an index of `rows`.
    """

    def __init__(self, path: PathLike, file: MissionRows, settings: Mapping[str, float]) -> None:
        self.path = path
        self.rows = file.items
        self.map = HomeMap(file.home, file.items)
        self.settings = settings
        self.position_of_number: dict[int, int] = {}
        self.position_of_tag: dict[float, int] = {}
        for position, row in enumerate(self.rows):
            self.position_of_number.setdefault(row.number, position)
            if row.command == commands.TAG:
                self.position_of_tag.setdefault(row.p1, position)
        self.used_commands = {row.command for row in self.rows}
        self.skipped_commands: set[int] = set()
        self.steps: list[Step] = []
        self.visited: set[int] = set()  # positions
        self.cautions: dict[tuple[str, str], None] = {}  # an ordered set of a row's label and text
        self.jumps_taken: Counter[int] = Counter()  # by position
        self.speeds = Speeds()
        self.here = (0.0, 0.0)  # the last step's place
        self.land_start_from: dict[tuple[float, float], int] = {}  # the nearest, by place
        # How many steps there were when a position was first reached with these speeds. To reach
        # it again is an endless loop, unless a counted jump was taken since.
        self.seen: dict[tuple[int, Speeds], int] = {}

    def mission(self) -> Mission:
        """Walk the rows from the first, and return the steps that they make."""
        position = 0
        for _ in range(_MAX_STEPS):
            if position >= len(self.rows):
                return Mission(self.steps)
            with errors_in(f"{self.path}, {self.rows[position].label}"):
                if (position, self.speeds) in self.seen:
                    return self._repeating_from(self.seen[position, self.speeds])
                self.seen[position, self.speeds] = len(self.steps)
                self.visited.add(position)
                position = self._follow(position)
        raise GaingymError(
            f"{self.path}: its jumps repeat more than {_MAX_STEPS:,} items; use −1 for a loop "
            "without end"
        )

    def _repeating_from(self, step: int) -> Mission:
        if all(repeated.kind == TAKE_OFF for repeated in self.steps[step:]):
            raise GaingymError(
                "the mission jumps back here for ever without flying anything; jump to a waypoint"
            )
        if step == 0 and self.steps[0].kind == TAKE_OFF:  # only its first time is from the ground
            return Mission([*self.steps, self.steps[0]], repeat_from=1)
        return Mission(self.steps, repeat_from=step)

    def _caution(self, row: MissionRow, text: str) -> None:
        self.cautions[row.label, text] = None

    def _follow(self, position: int) -> int:
        """Carry out one row, and return the position that comes next."""
        row = self.rows[position]
        if row.command in (commands.JUMP, commands.JUMP_TO_TAG):
            return self._jump(row, position)
        if row.command == commands.RETURN:
            return self._return(row)
        if row.command in commands.FLOWN:
            goes_on = self._fly(row)
            return position + 1 if goes_on else len(self.rows)
        if row.command == commands.CHANGE_SPEED:
            self._change_speed(row)
        elif row.command in _CONDITIONS and self.used_commands & _AFFECTED_BY_CONDITIONS:
            self.speeds = self.speeds.waiting(row)
        else:
            self._skip(row)
        return position + 1

    def _skip(self, row: MissionRow) -> None:
        """Pass over a command that leaves the flight as it is, and refuse any other."""
        if row.command == commands.ENGINE:
            if self.steps and row.p1 <= 0:
                raise commands.unsupported(row.command, "stops the engine in flight")
        elif row.command == commands.DELAY:
            if self.steps:
                raise commands.unsupported(row.command, "waits in flight")
        elif row.command not in (*commands.HARMLESS, *_CONDITIONS):
            raise commands.unsupported(row.command)
        self.skipped_commands.add(row.command)

    def _change_speed(self, row: MissionRow) -> None:
        self.speeds = self.speeds.changed(row, self.settings)
        if is_ignored(row, self.settings):
            low = self.settings["AIRSPEED_MIN"]
            high = self.settings["AIRSPEED_MAX"]
            limits = f"AIRSPEED_MIN to AIRSPEED_MAX ({low:g} to {high:g})"
            self._caution(row, f"{row.p2:g} m/s is outside {limits}, so ArduPlane ignores it")

    def _jump(self, row: MissionRow, position: int) -> int:
        """Take a jump, unless it is used up, and return the position that comes next."""
        target = row.p1
        times = row.p2
        if times != commands.ENDLESS:
            if self.jumps_taken[position] >= times:
                return position + 1
            self.jumps_taken[position] += 1
            self.seen.clear()
        if row.command == commands.JUMP:
            if target not in self.position_of_number:
                raise GaingymError(
                    f"this jumps to item {target:g}, which is not in the mission; jump to another"
                )
            return self.position_of_number[int(target)]
        if target in self.position_of_tag:
            return self.position_of_tag[target]
        self._caution(row, f"there is no tag {target:g} to jump to, so ArduPlane returns home")
        return self._return(row)

    def _add(self, step: Step) -> None:
        self.steps.append(self.speeds.applied_to(step))
        self.speeds = self.speeds.after_a_step()
        if not math.isnan(step.north):
            self.here = (step.north, step.east)

    def _fly(self, row: MissionRow) -> bool:
        """Add a row's step, and return whether anything can follow it."""
        step = step_of(row, self.map)
        if step.kind == LAND:
            if not self.steps:
                raise GaingymError(
                    "the mission lands before it has flown anywhere; put a waypoint first"
                )
            self.speeds = self.speeds.at_cruise(self.settings)
            height = self.map.landing_height(row)
            if abs(height) >= 1:  # m
                side = "above" if height > 0 else "below"
                place = f"{abs(height):g} m {side} home"
                self._caution(row, f"the landing is {place}, but is flown to home's height")
        if row.command == commands.LOITER_TIME and self.speeds.wait_seconds and step.seconds:
            self._caution(row, "in ArduPlane, the CONDITION_DELAY before it cancels its time")
            step = replace(step, seconds=0.0)
        self._add(step)
        return step.kind != LAND and step.seconds != FOR_EVER

    def _return(self, row: MissionRow) -> int:
        """Fly a return to launch, which drops any waiting change, and give the next position."""
        mode = self.settings.get("RTL_AUTOLAND", _NEVER_LAND)
        if mode == _JOIN_RETURN_PATH and commands.RETURN_PATH_START in self.used_commands:
            raise GaingymError(
                "with RTL_AUTOLAND 4 this return joins the return path, which is not modelled; "
                "set it to 1 or 2 in a copy of the parameter file"
            )
        self.speeds = self.speeds.without_waiting().at_cruise(self.settings)
        has_landing = commands.LAND_START in self.used_commands
        lands = has_landing and mode in (_LAND_FROM_HOME, _LAND_AT_ONCE)
        if has_landing and mode == _NEVER_LAND:
            self._caution(
                row,
                "with RTL_AUTOLAND 0 this return circles home and never lands; ArduPlane would "
                "refuse to arm, as the mission has a DO_LAND_START",
            )
        if not (lands and mode == _LAND_AT_ONCE):
            self._add(return_step(row, self.settings, lands))
        if lands:
            return self._nearest_land_start()
        return len(self.rows)

    @cached_property
    def _land_starts(self) -> dict[int, tuple[float, float]]:
        """Where each DO_LAND_START is, by position. One with no place takes the next waypoint's."""
        places = {}
        ahead = None
        for position, row in reversed(list(enumerate(self.rows))):
            if row.has_place and row.command in commands.FLOWN:
                ahead = row
            if row.command == commands.LAND_START:
                if row.has_place:
                    places[position] = self.map.place(row)
                elif ahead:
                    places[position] = self.map.place(ahead)
                else:
                    places[position] = (math.inf, math.inf)
        return dict(sorted(places.items()))

    def _nearest_land_start(self) -> int:
        """The position of the DO_LAND_START that is nearest to the last step."""
        if self.here not in self.land_start_from:
            starts = self._land_starts
            nearest = min(starts, key=lambda position: math.dist(self.here, starts[position]))
            self.land_start_from[self.here] = nearest
        return self.land_start_from[self.here]

    def remarks(self) -> Iterator[str]:
        """Notes on the mission that are no cautions: it is still flown as its owner means it."""
        reached = [self.rows[position] for position in self.visited]
        if self.skipped_commands:
            numbers = ", ".join(map(str, sorted(self.skipped_commands)))
            yield f"skipped commands that do not affect the flight: {numbers}"
        unreached = len(self.rows) - len(reached)
        if unreached:
            yield f"the flight never reaches {unreached} of its items"
        if self.map.home is None:
            yield "it has no home, so home is its landing point, or else its first position"
        flown = [row for row in reached if row.command in commands.FLOWN]
        if any(row.frame in commands.TERRAIN_FRAMES for row in flown):
            yield "heights above terrain are taken as above home, since the ground is flat"


def _read_rows(path: PathLike) -> MissionRows:
    """Read a mission in either form, which its content shows."""
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return read_plan(path, text)
    return read_waypoint_list(path, text)


def read_mission(path: PathLike, settings: Mapping[str, float] = STOCK) -> Mission:
    """Read a mission as an autopilot with these `settings` would fly it."""
    walk = _Walk(path, _read_rows(path), settings)
    mission = walk.mission()
    if not mission.steps:
        raise GaingymError(f"{path}: the mission has nothing to fly; add a waypoint")
    remarks = list(walk.remarks())
    if remarks:
        note(f"{path}: {'; '.join(remarks)}")
    cautions = [f"Mission, {label}: {text}." for label, text in walk.cautions]
    more = len(cautions) - _MAX_CAUTIONS
    if more > 0:
        cautions[_MAX_CAUTIONS:] = [f"The mission has {more} more such items."]
    cautions += cautions_on_length(mission, settings)
    cautions += cautions_on_spacing(mission, settings)
    cautions += cautions_on_landing(mission, settings)
    return replace(mission, cautions=tuple(cautions))
