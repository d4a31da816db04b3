import json
from pathlib import Path

import numpy as np
from support import DATA

FILES = DATA / "ardupilot"
HOME = "0 1 0 16 0 0 0 0 0.5 10 400 1"


def item(command, north=None, east=0, height=0, p=(), frame=3):
    place = (0, 0) if north is None else (0.5 + north / 111318.845, 10 + east / 111314.6)
    return (frame, command, *p, *[0] * (4 - len(p)), *place, height)


TAKE_OFF = item(22, height=30, p=[15])
FIRST, SECOND = item(16, 700, 0, 80), item(16, 700, 700, 80)


def write(*items, home=HOME):
    rows = ["\t".join(map(str, (index, 0, *fields, 1))) for index, fields in enumerate(items, 1)]
    Path("m.waypoints").write_text("\n".join(["QGC WPL 110", home, *rows, ""]))
    return "m.waypoints"


def order(trace):
    return trace["item"][np.diff(trace["item"], prepend=-1) != 0].tolist()


def plan(*members):
    content = {
        "fileType": "Plan",
        "version": 1,
        "mission": {"plannedHomePosition": [0.5, 10, 400], "items": list(members)},
    }
    Path("m.plan").write_text(json.dumps(content))
    return "m.plan"


def simple(fields, jump_id):
    return {
        "type": "SimpleItem",
        "frame": fields[0],
        "command": fields[1],
        "doJumpId": jump_id,
        "params": [value or None for value in fields[2:]],
    }
