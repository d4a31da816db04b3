import sys
from pathlib import Path

from support import copy_of_the_source, importing_from, run


def test_results_are_measured_anew_once_the_code_has_changed():
    copy_of_the_source("gaingym", "benchmarks")
    paths = importing_from(".", "gaingym/benchmarks")

    def folder():
        return run(sys.executable, "-c", "import results; print(results.FOLDER)", env=paths).stdout

    folders = [folder(), folder()]
    for name in ("tuning/search/samplers/evolution.py", "sim/data/rover.toml"):
        with (Path("gaingym") / name).open("a") as file:
            file.write("\n")
        folders.append(folder())
    assert folders[0] == folders[1]
    assert len(set(folders)) == 3
