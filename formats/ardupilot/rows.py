"""Lines and numbers, as all of ArduPilot's text formats have them."""

import math
import re
from collections.abc import Iterator

from ...errors import GaingymError

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,16}", re.IGNORECASE)
_CONTENT = re.compile(r"^[^\S\n]*([^#\s][^#\n]*)", re.MULTILINE)  # a line, up to any comment


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments and blank rows.

    A spreadsheet's empty cells count as blank.
    """
    line = 1
    position = 0
    for match in _CONTENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        content = match[1].replace('"', "").strip().rstrip(",; \t")
        if content:
            yield line, content


def number(name: str, text: str) -> float:
    """Parse a decimal or hexadecimal number. `name` is for the error."""
    if _HEXADECIMAL.fullmatch(text):
        return float(int(text, 16))
    plain = text.replace("−", "-")
    if _NUMBER.fullmatch(plain) and math.isfinite(float(plain)):
        return float(plain)
    problem = f"{name} should be a finite number, got {text[:40]!r}"
    if "," in text:
        problem += "; write decimals with a point"
    raise GaingymError(problem)
