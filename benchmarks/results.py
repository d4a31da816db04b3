"""Prints the tables of docs/results.md, docs/arduplane.md and docs/rl.md.

python benchmarks/results.py TABLE [WORKERS]

Runs stay in runs/results. They are reused until the code, its data or a library changes.
"""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np
import optuna

import gaingym
from gaingym.catalogue import TASKS
from gaingym.formats.tasks import load_task
from gaingym.sim.scenario import seeds_for_validation, span
from gaingym.tuning.stored.folder import versions


def code_digest():
    """Of all that decides a figure: the package, its data, its libraries and this script."""
    root = Path(gaingym.__file__).parent
    packages = [marker.parent for marker in root.glob("*/__init__.py")]
    inner = (path for top in packages for end in ("py", "toml") for path in top.rglob(f"*.{end}"))
    digest = hashlib.sha256(json.dumps(versions()).encode())
    for path in [*sorted([*root.glob("*.py"), *inner]), Path(__file__)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


FOLDER = Path("runs/results") / code_digest()
PLANTS = ("two-link-arm", "puma560", "ship", "rov", "quadrotor", "rover")
WORKERS = int(sys.argv[2]) if len(sys.argv) > 2 else None


def outcome(job, name, task, **options):
    """A run's summary, from an earlier call of the same code if there was one."""
    result = FOLDER / f"{task}-{name}" / "result.json"
    finished = result.exists() and not json.loads(result.read_text())["interrupted"]
    if not finished and job(task, out=result.parent, workers=WORKERS, **options).interrupted:
        sys.exit("Interrupted")
    return json.loads(result.read_text())


def ratio(run, key="tuned", against="pid"):
    return run["test"][key]["cost"] / run["test"][against]["cost"]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def listed(runs, key="tuned", against="pid"):
    return ", ".join(f"{ratio(run, key, against):.3f}" for run in runs)


def failures(runs, key="tuned"):
    return sum(run["test"][key]["failures"] for run in runs)


def default_search(task, seed):
    return outcome(gaingym.tune, f"default-{seed}", task, seed=seed)


def with_margins(runs, key="tuned"):
    """Each run's cost and margins; `!` marks a failed check or margin."""
    return "; ".join(
        f"{ratio(run, key):.3f} ({1000 * run['margins'][key]['delay']:.3g} ms, "
        f"{run['margins'][key]['gain']:.2f}){'' if is_sound(run, key) else ' !'}"
        for run in runs
    )


def is_sound(run, key):
    return run["keeps_margins"][key] and all(c["passed"] for c in run["checks"][key].values())


def unmet(runs):
    names = {name for run in runs for name, each in run["requirements"].items() if not each["met"]}
    return ", ".join(sorted(names)) or "none"


def under(task, controller, seed=0, **options):
    if controller == "boundary-layer" and not options:
        return default_search(task, seed)
    name = "-".join(map(str, (controller, *options.values(), seed)))
    return outcome(gaingym.tune, name, task, controller=controller, seed=seed, **options)


def fixed_wing():
    default = [default_search("fixed-wing", seed) for seed in range(3)]
    row("PID", with_margins(default[:1], "pid"))
    row("published", listed(default[:1], "paper"), gaingym.margins("fixed-wing", "paper"))
    row("boundary-layer", with_margins(default), unmet(default))
    for controller in ("aismc", "super-twisting", "pid"):
        runs = [under("fixed-wing", controller)]
        row(controller, with_margins(runs), unmet(runs))
    runs = [under("fixed-wing", "boundary-layer", params="all")]
    row("all", with_margins(runs), unmet(runs))
    for airframe in ("x8", "aerosonde"):
        runs = [under("fixed-wing", "pid", airframe=airframe)]
        row(airframe, with_margins(runs, "pid"), with_margins(runs), unmet(runs))


def margins(runs, key="tuned"):
    delays, gains = ([run["margins"][key][kind] for run in runs] for kind in ("delay", "gain"))
    return f"{1000 * min(delays):.0f} ms, × {min(gains):.1f}"


def failed_checks(runs, key="tuned"):
    checks = (check for run in runs for check in run["checks"][key].items())
    return ", ".join(sorted({name for name, check in checks if not check["passed"]})) or "none"


def arduplane():
    no_sensor = FOLDER / "no-sensor.param"
    FOLDER.mkdir(parents=True, exist_ok=True)
    no_sensor.write_text("ARSPD_USE,0\n")
    aircraft = {name: {"airframe": name} for name in ("x8", "sitl-plane", "aerosonde")}
    cases = {name: ("arduplane", files) for name, files in aircraft.items()}
    cases["faults"] = ("arduplane-faults", {"params": "pid"})
    cases["x8-no-sensor"] = ("arduplane", {"autopilot": no_sensor})
    for name, (task, options) in cases.items():
        seeds = range(1 if "autopilot" in options else 3)
        runs = [outcome(gaingym.tune, f"{name}-{s}", task, seed=s, **options) for s in seeds]
        before = f"{margins(runs, 'pid')}; {failed_checks(runs, 'pid')}"
        row(name, listed(runs), before, margins(runs), unmet(runs))


def tuned_pid(task):
    """Seed 0 of the default search of its PID gains."""
    name = {"arduplane": "x8-0", "arduplane-faults": "faults-0"}.get(task, "pid-0")
    return outcome(gaingym.tune, name, task, params="pid")


def pid_then_add_on(task, law="boundary-layer"):
    """Its tuned PID gains, and then an add-on's on top of them."""
    pid = tuned_pid(task)
    return pid, outcome(gaingym.tune, f"{law}-on-pid-0", task, gains=pid["out"], controller=law)


def arduplane_add_on():
    for task in ("arduplane", "arduplane-faults"):
        first, then = pid_then_add_on(task)
        gained = f"{ratio(then) / ratio(first):.3f}"
        row(task, listed([first]), listed([then]), gained, margins([then]), unmet([then]))


def plants():
    for task in PLANTS:
        runs = [under(task, "pid", seed) for seed in range(3)]
        row(task, margins(runs, "pid"), listed(runs), margins(runs), unmet(runs))


def plants_add_on():
    for task in PLANTS:
        first, then = pid_then_add_on(task)
        row(task, f"{ratio(then) / ratio(first):.3f}", margins([then]), unmet([then]))


def quadrotor_position():
    laws = ("boundary-layer", "aismc", "pid")
    runs = {law: under("quadrotor-position", law) for law in laws}
    rows = [("base PID", runs["pid"], "pid"), *((law, runs[law], "tuned") for law in laws)]
    for name, run, key in rows:
        errors = (f"{100 * run['test'][key]['mean_errors'][axis]:.2f}" for axis in "xyz")
        row(name, f"{ratio(run, key):.3f}", *errors, margins([run], key), is_sound(run, key))


def capacity(task, gains):
    """The most load, in steps of 5 % over the task's largest, with no failure in 16 scenarios."""
    loaded = load_task(task)
    largest, carried = span(loaded.scenario[loaded.load_key])[1], 0.0
    for stride in (8, 1):
        factor = carried * 1.05**stride or 1.0
        while factor < 100:
            load = {loaded.load_key: np.array([factor * largest])}
            if gaingym.sweep(loaded, {"own": gains}, workers=WORKERS, **load).failures["own"][0]:
                break
            carried, factor = factor, factor * 1.05**stride
    return f"{carried:.2f}"


def loads():
    """The law is tuned on top of retuned PID."""
    for task in TASKS:
        pid, adaptive = pid_then_add_on(task)
        flown = (load_task(task).base_pid, pid["out"], adaptive["out"])
        row(task, *(capacity(task, gains) for gains in flown), unmet([pid, adaptive]))


def samplers():
    makers = {
        "default": lambda seed: "default",
        "tpe": lambda seed: "tpe",
        "cmaes": lambda seed: "cmaes",
        "gp": lambda seed: optuna.samplers.GPSampler(seed=seed),
    }
    tasks = {"arduplane": "pid", "two-link-arm": "pid", "fixed-wing": "adaptive"}
    for name, make in makers.items():
        for task, params in tasks.items():
            options = {"trials": 300, "params": params}
            runs = [
                outcome(
                    gaingym.tune, f"{name}-sampler-{s}", task, sampler=make(s), seed=s, **options
                )
                for s in range(2)
            ]
            row(name, task, with_margins(runs), [run["episodes"] for run in runs], unmet(runs))


def agents():
    """Every policy starts at the best fixed gains, and is set against them."""
    for task, params in (("arduplane-faults", None), ("two-link-arm", "all")):
        fixed = [outcome(gaingym.tune, "all-0", task, params="all")]
        row(task, "best fixed gains", "", listed(fixed), 1, margins(fixed), unmet(fixed))
        for name, seeds, options in (
            ("PPO", [0] if params else range(3), {"params": params}),
            ("SAC", [0], {"params": params, "algo": "sac", "steps": 50_000}),
            ("residual", [0], {"controller": "residual", "steps": 300_000}),
        ):
            runs = [
                outcome(
                    gaingym.train,
                    f"{name}-{seed}",
                    task,
                    gains=fixed[0]["out"],
                    seed=seed,
                    **options,
                )
                for seed in seeds
            ]
            against = [
                run["test"]["policy"]["cost"] / fixed[0]["test"]["tuned"]["cost"] for run in runs
            ]
            row(
                task,
                name,
                f"{runs[0]['steps']:,}",
                listed(runs, "policy"),
                ", ".join(f"{each:.3f}" for each in against),
                margins(runs, "policy"),
                unmet(runs),
                failures(runs, "policy"),
            )


def known_faults():
    """PID gains that are tuned for one fault, and a policy that must find it out."""
    task, unseen = "arduplane-faults", seeds_for_validation(48)[16:]
    fixed = outcome(gaingym.tune, "all-0", task, params="all")["out"]
    policy = outcome(gaingym.train, "PPO-0", task, gains=fixed)["out"]
    healthy = {"fault_time": 0, "ice": 0, "cg_forward": 0, "cg_right": 0}
    healthy |= {"aileron_effect": 1, "elevator_effect": 1}
    short = {"trials": 100, "validation_scenarios": 16, "test_scenarios": 1, "workers": WORKERS}
    for key, value in (("aileron_effect", 0.35), ("elevator_effect", 0.35), ("ice", 1)):
        fault = healthy | {key: value}
        own = gaingym.tune(task, gains=fixed, params="pid", **short, **fault).gains
        base, *costs = gaingym.evaluate(task, [fixed, own, policy], unseen, **fault).mean(axis=1)
        row(f"`{key}` = {value}", *(f"{cost / base:.3f}" for cost in costs))


if __name__ == "__main__":
    tables = {
        table.__name__: table
        for table in (
            fixed_wing,
            arduplane,
            arduplane_add_on,
            plants,
            plants_add_on,
            quadrotor_position,
            loads,
            samplers,
            agents,
            known_faults,
        )
    }
    if len(sys.argv) < 2 or sys.argv[1] not in tables:
        sys.exit(f"{__doc__}\nTABLE is one of {', '.join(tables)}.")
    tables[sys.argv[1]]()
