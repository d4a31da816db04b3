"""What a robot's file said that its MJCF cannot hold. It travels in a comment at the end."""

import json
import re
from collections.abc import Mapping
from typing import NamedTuple

from ...errors import GaingymError

_COMMENT = re.compile(r"<!-- gaingym: (.*) -->\s*\Z")


class Remarks(NamedTuple):
    """The cautions on a robot's file, and its joints' top speeds."""

    cautions: tuple[str, ...] = ()
    top_speeds: Mapping[str, float] = {}  # by joint, rad/s or m/s


def with_remarks(mjcf: str, remarks: Remarks) -> str:
    content = json.dumps(remarks._asdict()).replace("--", r"-\u002d")  # no comment may hold --
    return f"{mjcf}<!-- gaingym: {content} -->\n"


def without_remarks(mjcf: str) -> str:
    return _COMMENT.sub("", mjcf)


def remarks_in(mjcf: str) -> Remarks | None:
    comment = _COMMENT.search(mjcf)
    if not comment:
        return None
    try:
        content = json.loads(comment[1])
        speeds = {joint: float(speed) for joint, speed in content["top_speeds"].items()}
        return Remarks(tuple(map(str, content["cautions"])), speeds)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise GaingymError("gaingym's comment at its end is damaged. Delete it") from error
