"""The class `cmaes.CMA`, without the rest of its package.

The package's other optimisers import `scipy.stats`, which would add half a second to every search.
"""

import contextlib
import importlib.util
from importlib.machinery import PathFinder
from typing import Any


def _load_cma() -> Any:
    package = importlib.util.find_spec("cmaes")
    spec = package and PathFinder.find_spec("_cma", package.submodule_search_locations)
    if spec and spec.loader:
        module = importlib.util.module_from_spec(spec)
        with contextlib.suppress(ImportError):
            spec.loader.exec_module(module)
            return module.CMA
    # A later cmaes may lay out its files differently, or that file may need its neighbours.
    return importlib.import_module("cmaes").CMA


CMA = _load_cma()
