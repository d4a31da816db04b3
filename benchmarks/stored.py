"""Measured figures, kept in benchmarks/measured/. `make tables` writes them into the docs."""

import json
import platform
import re
import sys
from pathlib import Path

from gaingym.catalogue import VERSION

FOLDER = Path(__file__).parent / "measured"


def processor():
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists() and (model := re.search(r"model name\s*: (.+)", cpuinfo.read_text())):
        return model[1]
    return platform.machine()


def store(name, command=None, **figures):
    """Write NAME.json. `command` repeats the measurement, and is by default the running script."""
    content = {
        "command": command or f"python benchmarks/{Path(sys.argv[0]).name}",
        "version": VERSION,
        "processor": processor(),
        **figures,
    }
    draft = FOLDER / f"{name}.draft"
    draft.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    draft.replace(FOLDER / f"{name}.json")


def store_table(name, header, rows, command=None):
    """Store a table. Its cells are Markdown, as the docs show them."""
    cells = [[str(cell) for cell in row] for row in rows]
    store(name, command, header=list(header), rows=cells)


def load(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
