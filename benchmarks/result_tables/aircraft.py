"""The tables of the aircraft."""

import gaingym

from .cells import costs, delay_and_gain, failed_checks, least_margins, ratio
from .searches import WORKERS, add_on_search, arduplane_search, pid_search, search

SEEDS = range(3)
AIRFRAMES = ("x8", "sitl-plane", "aerosonde")


def headline():
    runs = {
        "`fixed-wing`: the paper's law, on stock PID": search("fixed-wing"),
        "`fixed-wing --params pid`": pid_search("fixed-wing"),
        "`arduplane`: a Skywalker X8": arduplane_search("x8"),
        "`arduplane --airframe sitl-plane`": arduplane_search("sitl-plane"),
        "`arduplane --airframe aerosonde`": arduplane_search("aerosonde"),
    }
    rows = [
        [name, costs([run]), least_margins([run], "pid"), least_margins([run])]
        for name, run in runs.items()
    ]
    return ["`gaingym tune …`", "cost", "margins before", "margins after"], rows


def fixed_wing():
    default = [search("fixed-wing", seed) for seed in SEEDS]
    published = gaingym.margins("fixed-wing", "paper", workers=WORKERS)
    rows = [
        ["stock PID", "1", least_margins(default[:1], "pid")],
        ["the paper's own", f"{ratio(default[0], 'paper'):.3f}", delay_and_gain(*published)],
    ]
    results = {
        "the paper's law, with seeds 0, 1, 2": default,
        "`--controller aismc`": [search("fixed-wing", controller="aismc")],
        "`--controller super-twisting`": [search("fixed-wing", controller="super-twisting")],
        "`--params pid`": [pid_search("fixed-wing")],
        "`--params all`": [search("fixed-wing", params="all")],
    }
    for airframe in ("x8", "aerosonde"):
        runs = [pid_search("fixed-wing", airframe=airframe)]
        results[f"`--params pid --airframe {airframe}`, from {least_margins(runs, 'pid')}"] = runs
    rows += [[name, costs(runs), least_margins(runs)] for name, runs in results.items()]
    return ["gains", "cost", "margins"], rows


def arduplane():
    results = {f"`{name}`": [arduplane_search(name, seed) for seed in SEEDS] for name in AIRFRAMES}
    results["`x8`, no airspeed sensor"] = [arduplane_search("x8", has_sensor=False)]
    results["`x8` on `arduplane-faults`"] = [pid_search("arduplane-faults", seed) for seed in SEEDS]
    rows = []
    for name, runs in results.items():
        start = f"{least_margins(runs, 'pid')}; {failed_checks(runs[0], 'pid')}"
        rows.append([name, costs(runs), least_margins(runs), start])
    for task in ("arduplane", "arduplane-faults"):
        add_on = add_on_search(task)
        name = f"`x8` on `{task}`: the paper's law on top of seed 0"
        rows.append([name, costs([add_on]), least_margins([add_on]), ""])
    return ["aircraft", "cost, by seed", "margins", "the start's margins; failed checks"], rows
