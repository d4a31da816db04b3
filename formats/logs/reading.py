"""Reads a flight log of any kind, which its content shows."""

import itertools
import re
from pathlib import Path

from ...errors import GaingymError
from ..files import PathLike
from .arduplane import WANTED, flight_log_of
from .blocks import ReadProgress, byte_blocks, line_blocks
from .dataflash import HEADER, read_binary_log, read_text_log
from .flight_log import FlightLog
from .table import read_table

_BINARY_FMT = re.compile(HEADER + rb"\x80..[A-Z]", re.DOTALL)
_TEXT_FMT = re.compile(r"\s*FMT, *\d+,")


def read_log(path: PathLike, progress: ReadProgress = lambda done, total: None) -> FlightLog:
    """Read a log or a table. Errors do not name the file; the caller does."""
    if Path(path).suffix.lower() == ".tlog":
        raise GaingymError(
            "a telemetry log is too slow for a fit. Download the .bin log from the aircraft"
        )
    blocks = byte_blocks(path, progress)
    start = next(blocks, b"")
    if not start:
        raise GaingymError("the file is empty")
    if start.startswith(b"ULog"):
        raise GaingymError(
            "this is a log of PX4. Convert it to a table with the columns that "
            "docs/reference/logs.md lists"
        )
    blocks = itertools.chain([start], blocks)
    if _BINARY_FMT.search(start):
        return flight_log_of(read_binary_log(blocks, WANTED))
    lines = line_blocks(blocks)
    first_lines = next(lines)
    lines = itertools.chain([first_lines], lines)
    if any(map(_TEXT_FMT.match, first_lines)):
        return flight_log_of(read_text_log(lines, WANTED))
    return read_table(lines)
