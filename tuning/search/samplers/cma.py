"""The class `cmaes.CMA`, without the rest of its package.

The package's other optimisers import `scipy.stats`, which would add half a second to every search.
"""

import importlib.util
from importlib.machinery import PathFinder
from typing import Any


def _load_cma() -> Any:
    package = importlib.util.find_spec("cmaes")
    spec = package and PathFinder.find_spec("_cma", package.submodule_search_locations)
    if spec is None or spec.loader is None:  # a later cmaes may lay out its files differently
        return importlib.import_module("cmaes").CMA
    module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except ImportError:  # or that file may come to need its neighbours
        return importlib.import_module("cmaes").CMA
    return module.CMA


CMA = _load_cma()
