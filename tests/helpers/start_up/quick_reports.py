"""What a report leaves out in a test that is not marked `draws`.

Its text is whole, and every figure is still built. But none is turned into pixels, and the curves
of cost against stress have few points. Those two would take longer than a small search.
"""

from pathlib import Path

SWITCH = "GAINGYM_TESTS_QUICK_REPORTS"  # the environment variable that tells subprocesses
REPLACEMENTS = {
    "gaingym.report.page": {"image": lambda figure: b""},
    "gaingym.report.runs": {"save_figure": lambda path, figure: Path(path).touch()},
    "gaingym.report.decision": {"_SWEPT_POINTS": 2, "_SWEPT_SCENARIOS": 1},
}
