"""Python imports this at start-up. It applies `small_budgets`, and imports nothing heavy."""

import importlib.util
import runpy
import sys
from pathlib import Path

_HELPERS = Path(__file__).parents[1]
runpy.run_path(str(_HELPERS / "start_up/sitecustomize.py"))  # which this file hides
_PATCHES = runpy.run_path(str(_HELPERS / "small_budgets.py"))["PATCHES"]


class _PatchOnImport:
    @staticmethod
    def find_spec(name, path=None, target=None):
        patch = _PATCHES.pop(name, None)
        spec = patch and importlib.util.find_spec(name)
        if spec:
            execute = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (execute(module), patch(module))
        return spec


sys.meta_path.insert(0, _PatchOnImport)
