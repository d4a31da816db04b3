"""Python imports this at start-up. It applies `small_budgets`, and imports nothing heavy."""

import runpy
from pathlib import Path

from patching import patch_on_import

_HELPERS = Path(__file__).parents[1]
runpy.run_path(str(_HELPERS / "start_up/sitecustomize.py"))  # which this file hides
patch_on_import(runpy.run_path(str(_HELPERS / "small_budgets.py"))["PATCHES"])
