"""The numbers of the built-in tasks, from `data/`."""

import tomllib
from pathlib import Path
from typing import Any


def task_data(name: str) -> dict[str, Any]:
    """The tables of one task's file."""
    path = Path(__file__).parent / "data" / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))
