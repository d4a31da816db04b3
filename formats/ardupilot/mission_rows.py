"""The rows of a mission, whichever kind of file they came from."""

from typing import Any, NamedTuple

from ...errors import GaingymError

MAX_ITEMS = 10_000
TOO_MANY_ITEMS = f"the mission is over the limit of {MAX_ITEMS:,} items; keep only a part of it"


class MissionRow(NamedTuple):
    """One item of a mission, in MAVLink's fields."""

    label: str  # for messages: "line 7" or "item 3"
    number: int  # what a jump names
    frame: int
    command: int
    p1: float  # the command's four parameters
    p2: float
    p3: float
    p4: float
    latitude: float  # deg
    longitude: float
    altitude: float  # m

    @property
    def has_place(self) -> bool:
        return bool(self.latitude or self.longitude)


class MissionRows(NamedTuple):
    """A mission file's home, if it has one, and its other items."""

    home: MissionRow | None
    items: list[MissionRow]


def whole_field(name: str, value: Any) -> int:
    """Return a field as an int, if it is a whole number that is not negative."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and 0 <= value < 2**31 and value % 1 == 0):
        raise GaingymError(f"{name} should be a whole number, got {value!r:.40}")
    return int(value)
