"""The plants' published numbers, which ship as TOML in `data/`."""

import tomllib
from pathlib import Path
from typing import Any

DATA = Path(__file__).parent / "data"
AIRFRAMES = ("sitl-plane", "aerosonde", "x8")


def plant_data(name: str) -> dict[str, Any]:
    """The contents of `data/NAME.toml`."""
    return tomllib.loads((DATA / f"{name}.toml").read_text(encoding="utf-8"))
