import os
import shutil
import sys
from pathlib import Path

from support import ROOT, run


def test_results_are_measured_anew_once_the_code_has_changed():
    skipped = shutil.ignore_patterns(".*", "__pycache__", "tests", "docs", "runs", "build")
    shutil.copytree(ROOT, "gaingym", ignore=skipped)
    paths = os.environ | {"PYTHONPATH": os.pathsep.join([".", "gaingym/benchmarks"])}

    def folder():
        return run(sys.executable, "-c", "import results; print(results.FOLDER)", env=paths).stdout

    folders = [folder(), folder()]
    for name in ("tuning/search/samplers/loopwise.py", "sim/data/rover.toml"):
        with (Path("gaingym") / name).open("a") as file:
            file.write("\n")
        folders.append(folder())
    assert folders[0] == folders[1]
    assert len(set(folders)) == 3
