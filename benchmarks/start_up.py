"""How long a user waits before anything happens."""

import os
import subprocess
import sys
import tempfile

import numpy as np
from measuring import GAINGYM, Targets, best_times, in_new_process, seconds

IMPORT = """
from time import perf_counter as now
began = now(); import gymnasium; middle = now(); import gaingym
result = now() - middle, middle - began
"""

if __name__ == "__main__":
    targets = Targets()
    with tempfile.TemporaryDirectory() as cache:

        def command(*words):
            return lambda: subprocess.run(
                [*GAINGYM, *words],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                capture_output=True,
                check=True,
            )

        ours, gymnasiums = np.min([in_new_process(IMPORT)[0] for _ in range(5)], axis=0)
        detail = f"{1000 * ours:.0f} ms"
        targets.check(
            "import gaingym ÷ import gymnasium", ours / gymnasiums, at_most=0.5, detail=detail
        )
        bare = best_times(
            lambda: subprocess.run([sys.executable, "-c", "import gymnasium"], check=True)
        )[0]
        helped = best_times(command("--help"))[0]
        targets.check(
            "gaingym --help ÷ import gymnasium",
            helped / bare,
            at_most=2.5,
            detail=f"{helped:.2f} s",
        )
        for task in ("fixed-wing", "puma560"):
            first, later = (
                seconds(command("fly", task)),
                best_times(command("fly", task), rounds=3)[0],
            )
            detail = f"{later:.1f} and {first:.0f} s"
            targets.check(
                f"gaingym fly {task} ÷ the first, which compiles",
                later / first,
                at_most=0.35,
                detail=detail,
            )
    targets.finish()
