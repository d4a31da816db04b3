"""The tables of the arms and the vehicles."""

from pathlib import Path

from gaingym.formats.tasks import load_task

from .cells import costs, least_margins, milliseconds
from .searches import pid_search, search

PLANTS = ("two-link-arm", "puma560", "ship", "rov", "quadrotor", "rover")


def plants():
    rows = []
    for task in PLANTS:
        runs = [pid_search(task, seed) for seed in range(3)]
        rows.append([f"`{task}`", costs(runs), least_margins(runs)])
    return ["task", "tuned PID's cost, by seed", "margins"], rows


def quadrotor_position():
    task = "quadrotor-position"
    contenders = [
        ("base PID", pid_search(task), "pid"),
        ("the paper's law", search(task), "tuned"),
        ("`--controller aismc`", search(task, controller="aismc"), "tuned"),
        ("`--params pid`", pid_search(task), "tuned"),
    ]
    rows = []
    for name, run, whose in contenders:
        errors = run["test"][whose]["mean_errors"]
        centimetres = ", ".join(f"{100 * errors[axis]:.2f}" for axis in "xyz")
        rows.append([name, costs([run], whose), centimetres, least_margins([run], whose)])
    return ["gains", "cost", "mean error in x, y and z (cm)", "margins"], rows


def robots(*files):
    rows = []
    for file in files:
        run = search(file)
        name = Path(*Path(file).parts[-2:])
        step = milliseconds(load_task(run["out"]).dt)
        asked = milliseconds(run["required_margins"]["delay"])
        cpu_time = f"{run['cpu_seconds']:.0f} s" if run["cpu_seconds"] else ""
        rows.append([f"`{name}`", step, costs([run]), least_margins([run]), asked, cpu_time])
    return ["file", "`dt`", "cost", "margins", "delay asked", "CPU time"], rows
