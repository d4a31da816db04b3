from support import run_script


def test_the_optimiser_is_the_packages_own_but_needs_no_statistics():
    script = """
import sys
import numpy as np
from gaingym.tuning.search.samplers.cma import CMA
print("scipy.stats" in sys.modules)
import cmaes
ours, theirs = (each(np.zeros(3), 1.0, seed=1).ask() for each in (CMA, cmaes.CMA))
print(np.array_equal(ours, theirs))
"""
    assert run_script(script).stdout.split() == ["False", "True"]
