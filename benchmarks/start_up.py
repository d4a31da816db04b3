"""How long a user waits before anything happens."""

import os
import subprocess
import tempfile

from measuring import GAINGYM, Targets, best_times, in_new_process, seconds

IMPORT = (
    "import gymnasium, time; began = time.perf_counter(); import gaingym; result = "
    "time.perf_counter() - began"
)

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

        targets.check(
            "import gaingym, after Gymnasium (ms)",
            1000 * min(in_new_process(IMPORT)[0] for _ in range(5)),
            at_most=50,
        )
        targets.check("gaingym --help (s)", best_times(command("--help"))[0], at_most=0.5)
        for task in ("fixed-wing", "puma560"):
            targets.check(
                f"the first gaingym fly {task}, which compiles (s)",
                seconds(command("fly", task)),
                at_most=40,
            )
            targets.check(
                f"gaingym fly {task}, compiled (s)",
                best_times(command("fly", task), rounds=3)[0],
                at_most=2,
            )
    targets.finish()
