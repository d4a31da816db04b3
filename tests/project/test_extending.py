"""The recipes of docs/architecture.md, followed in a copy of the package."""

import json
import re
from pathlib import Path

import pytest
from support import ROOT, copy_of_the_source, importing_from, run_script

import gaingym
from gaingym.formats.tasks import load_task

ADDITIONS = {
    "cubic.py": ("controllers/laws", "registry.py", '"residual")', '"residual", "cubic")'),
    "energy.py": ("sim/cost", "terms.py", "import actuators,", "import actuators, energy,"),
    "bias.py": ("sim/keys", "__init__.py", '("delay",', '("bias", "delay",'),
    "effort.py": (
        "analysis/requirements",
        "__init__.py",
        "\nKINDS: tuple[type[Requirement], ...] = (",
        "\nfrom .effort import Effort\nKINDS = (Effort,",
    ),
}
CHECK = """
import json, gaingym, numpy as np
from gaingym.formats.tasks import load_task

plain = gaingym.simulate("two-link-arm", controller="pid")
cubic = gaingym.simulate("two-link-arm", {"k": 0.05}, "cubic", cost={"energy": 1})
biased = gaingym.simulate("two-link-arm", controller="pid", bias=[0.1, 0.2])
first = plain.trace["u"][0]
assert np.allclose(cubic.trace["u"][0] - first, -0.05 * plain.trace["s"][0] ** 3)
divisors = load_task("two-link-arm").divisors.totals["energy"]
assert np.isclose(cubic.cost, ((cubic.trace["u"] ** 2).sum(axis=0) / divisors).mean())
assert np.allclose(biased.trace["u"][0] - first, biased.scenario["bias"])
few = {"validation_scenarios": 2, "test_scenarios": 2}
for limit in (0.1, 10):
    found = gaingym.tune("two-link-arm", 1, "pid", require={"effort": limit}, **few).summary()
    assert found["requirements"]["effort"]["met"] == (limit > 1)
print(gaingym.__file__, plain.cost, json.dumps(load_task("two-link-arm").describe()))
"""


def test_a_law_a_term_a_key_and_a_requirement_are_each_one_file_and_an_entry():
    package = copy_of_the_source("site/gaingym")
    page = (ROOT / "docs/architecture.md").read_text()
    for name, (folder, listing, old, new) in ADDITIONS.items():
        (package / folder / name).write_text(re.search(rf"# {name}\n(.*?)```", page, re.S)[1])
        before = (package / folder / listing).read_text()
        assert before.count(old) == 1
        (package / folder / listing).write_text(before.replace(old, new))
    private = importing_from("site", NUMBA_CACHE_DIR="cache")
    file, cost, identity = run_script(CHECK, env=private).stdout.split(" ", 2)
    assert Path(file).parent == package.absolute()
    assert float(cost) == pytest.approx(gaingym.simulate("two-link-arm", controller="pid").cost)
    assert json.loads(identity) == load_task("two-link-arm").describe()
