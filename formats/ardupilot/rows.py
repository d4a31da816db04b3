"""Lines and numbers, as all of ArduPilot's text formats have them."""

import math
import re
from collections.abc import Iterator

from ...errors import GaingymError

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,16}", re.IGNORECASE)
_CONTENT = re.compile(r"^[^\S\n]*([^#\s][^#\n]*)", re.MULTILINE)


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments and blank rows.

    A spreadsheet's empty cells count as blank.
    """
    line, position = 1, 0
    for match in _CONTENT.finditer(text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        if content := match[1].replace('"', "").strip().rstrip(",; \t"):
            yield line, content


def number(name: str, text: str) -> float:
    if _HEXADECIMAL.fullmatch(text):
        return float(int(text, 16))
    plain = text.replace("−", "-")
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain)):
        return value
    hint = "; write decimals with a point" if "," in text else ""
    raise GaingymError(f"{name} should be a finite number, got {text[:40]!r}{hint}")
