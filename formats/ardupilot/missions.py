"""Turns a mission file's commands into the steps that ArduPlane would fly."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from ...controllers.autopilots.settings import STOCK
from ...controllers.autopilots.state import LAND, TAKE_OFF, WAYPOINT
from ...errors import GaingymError
from ...notes import note
from ...sim.fixed_wing.mission import FOR_EVER, MAX_DURATION, Mission, Step
from ..files import PathLike, errors_in
from . import commands
from .mission_rows import MAX_ITEMS, MissionRow, read_rows
from .speeds import Speeds, is_ignored
from .steps import ABOVE_TERRAIN, Chart, return_step, step_of

_MAX_STEPS = 10 * MAX_ITEMS  # with jumps unrolled
_MAX_CAUTIONS = 10
_CONDITIONS = (commands.WAIT_SECONDS, commands.WAIT_DISTANCE)
_AFFECTED_BY_CONDITIONS = {commands.CHANGE_SPEED, commands.LOITER_TIME}
_LAND_FROM_HOME = 1  # these three are values of RTL_AUTOLAND
_LAND_AT_ONCE = 2
_JOIN_RETURN_PATH = 4
_SHORTEST_USEFUL = 30.0  # s
_EARLY_FLARE = 10.0  # s at cruise


class _Walk:
    """Follows the jumps, as the autopilot would, until the mission ends or repeats itself."""

    def __init__(
        self, path: PathLike, rows: list[MissionRow], chart: Chart, settings: Mapping[str, float]
    ) -> None:
        self.path = path
        self.rows = rows
        self.chart = chart
        self.settings = settings
        backwards = list(enumerate(rows))[::-1]  # so that the first of a number counts
        self.positions = {row.number: position for position, row in backwards}
        self.tags = {row.p1: at for at, row in backwards if row.command == commands.TAG}
        self.used = {row.command for row in rows}
        self.steps: list[Step] = []
        self.visited: set[int] = set()
        self.skipped: set[int] = set()  # commands
        self.cautions: dict[tuple[str, str], None] = {}  # place and text, in order
        self.jumps_taken: Counter[int] = Counter()
        self.speeds = Speeds()
        self.here = (0.0, 0.0)  # the last step's place
        self.nearest: dict[tuple[float, float], int] = {}  # landing sequence, from each place
        # How many steps there were at each earlier visit, since a finite jump was last used up.
        self.seen: dict[tuple[int, Speeds], int] = {}

    def mission(self) -> Mission:
        position = 0
        for _ in range(_MAX_STEPS):
            if position >= len(self.rows):
                return Mission(self.steps)
            with errors_in(f"{self.path}, {self.rows[position].place}"):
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
            return Mission([*self.steps, self.steps[0]], 1)
        return Mission(self.steps, step)

    def _caution(self, row: MissionRow, text: str) -> None:
        self.cautions[row.place, text] = None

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
        elif row.command in _CONDITIONS and self.used & _AFFECTED_BY_CONDITIONS:
            self.speeds = self.speeds.waiting(row)
        else:
            self._skip(row)
        return position + 1

    def _skip(self, row: MissionRow) -> None:
        if row.command == commands.ENGINE:
            if self.steps and row.p1 <= 0:
                raise commands.unsupported(row.command, "stops the engine in flight")
        elif row.command == commands.DELAY:
            if self.steps:
                raise commands.unsupported(row.command, "waits in flight")
        elif row.command not in (*commands.HARMLESS, *_CONDITIONS):
            raise commands.unsupported(row.command)
        self.skipped.add(row.command)

    def _change_speed(self, row: MissionRow) -> None:
        self.speeds = self.speeds.changed(row, self.settings)
        if is_ignored(row, self.settings):
            low = self.settings["AIRSPEED_MIN"]
            high = self.settings["AIRSPEED_MAX"]
            limits = f"AIRSPEED_MIN to AIRSPEED_MAX ({low:g} to {high:g})"
            self._caution(row, f"{row.p2:g} m/s is outside {limits}, so ArduPlane ignores it")

    def _jump(self, row: MissionRow, position: int) -> int:
        if row.p2 != -1:
            if self.jumps_taken[position] >= row.p2:
                return position + 1
            self.jumps_taken[position] += 1
            self.seen.clear()
        if row.command == commands.JUMP:
            if row.p1 not in self.positions:
                raise GaingymError(
                    f"this jumps to item {row.p1:g}, which is not in the mission; jump to another"
                )
            return self.positions[int(row.p1)]
        if row.p1 in self.tags:
            return self.tags[row.p1]
        self._caution(row, f"there is no tag {row.p1:g} to jump to, so ArduPlane returns home")
        return self._return(row)

    def _add(self, step: Step) -> None:
        self.steps.append(self.speeds.applied_to(step))
        self.speeds = self.speeds.after_a_step()
        if not math.isnan(step.north):
            self.here = (step.north, step.east)

    def _fly(self, row: MissionRow) -> bool:
        """Add a row's step, and return whether anything can follow it."""
        step = step_of(row, self.chart)
        if step.kind == LAND:
            if not self.steps:
                raise GaingymError(
                    "the mission lands before it has flown anywhere; put a waypoint first"
                )
            self.speeds = self.speeds.at_cruise(self.settings)
            height = self.chart.landing_height(row)
            if abs(height) >= 1:
                place = f"{abs(height):g} m {'above' if height > 0 else 'below'} home"
                self._caution(row, f"the landing is {place}, but is flown to home's height")
        if row.command == commands.LOITER_TIME and self.speeds.wait_seconds and step.seconds:
            self._caution(row, "in ArduPlane, the CONDITION_DELAY before it cancels its time")
            step = replace(step, seconds=0.0)
        self._add(step)
        return step.kind != LAND and step.seconds != FOR_EVER

    def _return(self, row: MissionRow) -> int:
        """Return to launch, and give the next position. It drops whatever was waiting."""
        mode = self.settings.get("RTL_AUTOLAND", 0)
        if mode == _JOIN_RETURN_PATH and commands.RETURN_PATH_START in self.used:
            raise GaingymError(
                "with RTL_AUTOLAND 4 this return joins the return path, which is not modelled; "
                "set it to 1 or 2 in a copy of the parameter file"
            )
        self.speeds = self.speeds.without_waiting().at_cruise(self.settings)
        lands = mode in (_LAND_FROM_HOME, _LAND_AT_ONCE) and commands.LAND_START in self.used
        if mode == 0 and commands.LAND_START in self.used:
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
                at = row if row.has_place else ahead
                places[position] = self.chart.position(at) if at else (math.inf, math.inf)
        return dict(sorted(places.items()))

    def _nearest_land_start(self) -> int:
        if self.here not in self.nearest:
            starts = self._land_starts
            self.nearest[self.here] = min(starts, key=lambda at: math.dist(self.here, starts[at]))
        return self.nearest[self.here]

    def remarks(self) -> Iterator[str]:
        """What is worth a word, but leaves the flight as its owner means it."""
        reached = [self.rows[position] for position in self.visited]
        if self.skipped:
            numbers = ", ".join(map(str, sorted(self.skipped)))
            yield f"skipped commands that do not affect the flight: {numbers}"
        unreached = len(self.rows) - len(reached)
        if unreached:
            yield f"the flight never reaches {unreached} of its items"
        if self.chart.home is None:
            yield "it has no home, so home is its landing point, or else its first position"
        if any(row.frame in ABOVE_TERRAIN and row.command in commands.FLOWN for row in reached):
            yield "heights above terrain are taken as above home, since the ground is flat"


def _cautions_on_length(mission: Mission, settings: Mapping[str, float]) -> Iterator[str]:
    seconds = mission.estimate_seconds(settings)
    radius = settings["WP_RADIUS"]
    if seconds > MAX_DURATION:
        outcome = "completed" if mission.endless else "timeout"
        yield (
            f"The mission takes about {seconds / 3600:.1f} h, so a whole flight is cut short at "
            f"the time limit of {MAX_DURATION / 3600:g} h. Its outcome, {outcome!r}, means only "
            "that it flew that long."
        )
    if seconds < _SHORTEST_USEFUL and not mission.endless:
        yield f"The mission is over within about {seconds:.0f} s, too soon to judge gains by."
    close = {
        step.number
        for before, step in pairwise(mission.steps)
        if before.kind == step.kind == WAYPOINT
        and not (step.acceptance or step.pass_by)
        and 1 < math.hypot(step.north - before.north, step.east - before.east) < radius
    }
    if close:
        yield (
            f"{len(close)} of the mission's waypoints, from item {min(close)} on, lie within "
            f"WP_RADIUS ({radius:g} m) of the one before, so they may count as reached at once."
        )


def _cautions_on_landing(mission: Mission, settings: Mapping[str, float]) -> Iterator[str]:
    """Warn of an approach so shallow that it reaches the flare's height far from the runway."""
    if mission.steps[-1].kind != LAND:
        return
    last, landing = mission.steps[-2:]
    if not last.height > 0:  # it is NaN where the row gives none
        return
    length = math.hypot(landing.north - last.north, landing.east - last.east)
    early = length * settings["LAND_FLARE_ALT"] / last.height
    if early > _EARLY_FLARE * settings["AIRSPEED_CRUISE"]:
        yield (
            f"The approach drops {last.height:g} m in {length:.0f} m, so the flare begins "
            f"{early:.0f} m before the landing point, and it may come down short of the runway."
        )


def read_mission(path: PathLike, settings: Mapping[str, float] = STOCK) -> Mission:
    """Read a mission as an autopilot with these `settings` would fly it."""
    home, rows = read_rows(path)
    walk = _Walk(path, rows, Chart(home, rows), settings)
    mission = walk.mission()
    if not mission.steps:
        raise GaingymError(f"{path}: the mission has nothing to fly; add a waypoint")
    remarks = list(walk.remarks())
    if remarks:
        note(f"{path}: {'; '.join(remarks)}")
    cautions = [f"Mission, {place}: {text}." for place, text in walk.cautions]
    more = len(cautions) - _MAX_CAUTIONS
    if more > 0:
        cautions[_MAX_CAUTIONS:] = [f"The mission has {more} more such items."]
    cautions += [*_cautions_on_length(mission, settings), *_cautions_on_landing(mission, settings)]
    return replace(mission, cautions=tuple(cautions))
