import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gaingym
from gaingym.analysis.intervals import ratio_interval
from gaingym.analysis.requirements.base import Finding
from gaingym.analysis.soundness import Assessment

# What multiplies the baseline's cost in each scenario. Each has a mean of 1: no true difference.
FACTORS = {
    "lognormal": lambda draw, count: draw.lognormal(-0.02, 0.2, count),
    "long upper tail": lambda draw, count: 0.7 + 0.3 * draw.exponential(1, count),
    "long lower tail": lambda draw, count: 1.1 - 0.1 * draw.exponential(1, count),
}


@pytest.mark.parametrize("count", [2, 4, 8, 32, 96])
@pytest.mark.parametrize("shape", FACTORS)
def test_the_interval_covers_the_truth_on_skewed_costs(shape, count):
    draw, missed = np.random.default_rng(0), []
    for _ in range(1000):
        baseline = draw.lognormal(0, 0.6, count)
        low, high = ratio_interval(baseline * FACTORS[shape](draw, count), baseline)
        missed.append(not low < 1 < high)
    assert np.mean(missed) < 0.075  # 0.05, and what 1000 draws and an unseen tail can add
    assert count < 32 or np.mean(missed) > 0.02


def test_with_many_scenarios_and_no_skew_the_interval_is_students():
    costs = 1 + 0.001 * np.linspace(-1, 1, 96)
    expected = stats.ttest_1samp(costs, 1).confidence_interval()
    assert ratio_interval(costs, np.ones(96)) == pytest.approx(expected, abs=6e-6)


def test_one_scenario_gives_no_verdict():
    found = gaingym.compare("rover", {"soft": {"lambda2": 20.0}}, scenarios=1)
    assert found.row("soft")["ratio"] > 1.5
    assert "No clear difference" in found.verdict("soft")
    low, high = json.loads(json.dumps(found.row("soft"), allow_nan=False))["ratio_interval"]
    assert low < 1 < high


@pytest.mark.parametrize(
    ("own", "ending"), [(20, "."), (60, ", but oscillates in only 34 of the episodes.")]
)
def test_a_fault_that_pid_shares_is_no_excuse_for_having_it_more_often(own, ending):
    safety = {
        label: Assessment({"oscillation": Finding("oscillation", False, "", past, "oscillates", 1)})
        for label, past in (("pid", 34), ("soft", own))
    }
    found = gaingym.compare("rover", {"soft": {"lambda2": 20.0}}, scenarios=1)
    assert f"With PID, it oscillates{ending}" in replace(found, safety=safety).verdict("soft")


@pytest.mark.parametrize("flag", ["--test-scenarios", "--scenarios"])
def test_a_comparison_prints_the_commands_table(cli, flag):
    printed = cli("compare", "rover", "default", flag, 4).out.replace("─", "")
    assert str(gaingym.compare("rover", ["default"], scenarios=4)).split() == printed.split()
