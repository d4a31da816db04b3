"""Missions as text, which starts with `QGC WPL 110`: the usual `.waypoints` file."""

import re

from ...errors import GaingymError
from ..files import PathLike, errors_in
from .commands import WAYPOINT_COMMAND
from .mission_rows import MAX_ITEMS, TOO_MANY_ITEMS, MissionRow, MissionRows, whole_field
from .rows import content_lines, number

_PARAMETERS = ("p1", "p2", "p3", "p4")
_POSITION = ("latitude", "longitude", "altitude")
_COLUMNS = ("index", "current", "frame", "command", *_PARAMETERS, *_POSITION, "autocontinue")


def _field(name: str, text: str) -> float:
    if name in _PARAMETERS and text.lower() == "nan":  # QGroundControl's "not set"
        return 0.0
    return number(name, text.rstrip(",;"))


def _row(line: int, content: str) -> MissionRow:
    fields = content.split(maxsplit=len(_COLUMNS))
    if len(fields) < len(_COLUMNS):  # saved by a spreadsheet
        separator = ";" if ";" in content else ","
        fields = [part.strip() for part in content.split(separator, len(_COLUMNS))]
    if len(fields) != len(_COLUMNS):
        raise GaingymError(
            f"a mission row has {len(_COLUMNS)} fields, but this is {content[:80]!r}; mend or "
            "remove that row"
        )
    values = {name: _field(name, text) for name, text in zip(_COLUMNS, fields, strict=True)}
    return MissionRow(
        label=f"line {line}",
        number=whole_field("index", values["index"]),
        frame=whole_field("frame", values["frame"]),
        command=whole_field("command", values["command"]),
        **{name: values[name] for name in (*_PARAMETERS, *_POSITION)},
    )


def read_waypoint_list(path: PathLike, text: str) -> MissionRows:
    """Read the rows in a file's `text`. `path` is for errors."""
    lines = content_lines(text)
    first, header = next(lines, (1, ""))
    if re.split(r"[\s,;]+", header.upper()) != ["QGC", "WPL", "110"]:
        raise GaingymError(
            f"{path}, line {first}: a mission starts with 'QGC WPL 110' or is a .plan file, but "
            f"this starts with {header[:40]!r}; save it in one of those forms"
        )
    rows: list[MissionRow] = []
    for line, content in lines:
        with errors_in(path, line):
            row = _row(line, content)
            if rows and row.number <= rows[-1].number:
                raise GaingymError(
                    f"the index {row.number} follows {rows[-1].number}, so the order of the items "
                    "is unclear; number them in rising order"
                )
            rows.append(row)
            most_rows = MAX_ITEMS + 1 if rows[0].number == 0 else MAX_ITEMS  # home is no item
            if len(rows) > most_rows:
                raise GaingymError(TOO_MANY_ITEMS)
    # Home is row 0, a waypoint above sea level. Some tools start with a real item there instead.
    if rows and rows[0].number == 0 and rows[0].command in (0, WAYPOINT_COMMAND):
        return MissionRows(rows[0], rows[1:])
    return MissionRows(None, rows)
