"""The report of a search, and the paper's table and figures."""

from html.parser import HTMLParser
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from support import DATA, SMALL_FLAGS

from gaingym.style import mark_change


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.draws
def test_the_report_is_whole_offline_and_keeps_names_as_text(cli):
    name = "<script>alert($1_$)"
    Path(f"{name}.toml").write_text('task = "rover"\n')
    flags = ("--trials", 40, "--params", "Lambda,lambda2", "--out", "run", *SMALL_FLAGS)
    verdict = cli.json("tune", f"{name}.toml", *flags)["verdict"]
    page = Page("run/report.html")
    assert "script" not in page.tags
    assert f"Tuning {name}{''.join(verdict.splitlines())}" in page.text
    assert len(page.sources) == 10
    assert all(source.startswith("data:image/png") for source in page.sources)
    for heading in (
        "Margins",
        "What was tested",
        "Errors: mean / largest",
        "Time at an actuator's limit",
        "Checks",
        "Cost against delay",
        "Cost against payload",
        "gains did not change",
        "Error per loop",
        "Actuator movement",
        "worst test scenario",
        "Search progress",
        "Parameter importance",
        "searched",
        "To repeat",
    ):
        assert heading in page.text
    cli("fly", f"{name}.toml", "--plot", "f.png")


def test_paper(cli):
    summary = cli.json(
        "paper", "--seeds", 2, "--gains", DATA / "tuned-gains.toml", "--out", "paper"
    )
    assert summary["totals"]["pid"]["2"] == pytest.approx(5)
    assert summary["totals"]["boundary-layer"]["4"] == pytest.approx(9.67, rel=0.2)
    assert summary["whole_flight"]["tuned"]["ratio"] < 1 < summary["whole_flight"]["paper"]["ratio"]
    assert len(list(Path("paper").glob("*.png"))) == 3


@pytest.mark.parametrize(("time", "marks"), [(0, 0), (5, 1), (11, 0)])
def test_only_a_change_during_the_episode_is_marked(time, marks):
    axes = Figure().add_subplot()
    mark_change(axes, time, last=10)
    assert len(axes.lines) == marks
