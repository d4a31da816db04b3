"""Prints the tables of docs/results.md, docs/arduplane.md and docs/rl.md.

python benchmarks/results.py TABLE [WORKERS]

Runs stay in runs/results. They are reused until the code, its data or a library changes.
"""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np

import gaingym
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


def fixed_wing():
    runs = [default_search("fixed-wing", seed) for seed in range(3)]
    row("published", listed(runs[:1], "paper"), failures(runs[:1], "paper"))
    row("adaptive", listed(runs), failures(runs))
    for params in ("pid", "all"):
        runs = [
            outcome(
                gaingym.tune, f"{params}-{seed}", "fixed-wing", trials=800, params=params, seed=seed
            )
            for seed in range(3)
        ]
        row(params, listed(runs), failures(runs))
    after = {"trials": 400, "controller": "boundary-layer"}
    runs = [
        outcome(
            gaingym.tune,
            f"after-pid-{seed}",
            "fixed-wing",
            gains=FOLDER / f"fixed-wing-pid-{seed}",
            seed=seed,
            **after,
        )
        for seed in range(3)
    ]
    row("pid, then adaptive", listed(runs), failures(runs))


def airframes():
    for airframe in ("aerosonde", "x8"):
        runs = [
            outcome(
                gaingym.tune,
                f"{airframe}-{params}",
                "fixed-wing",
                trials=200,
                airframe=airframe,
                params=params,
            )
            for params in ("adaptive", "pid")
        ]
        row(airframe, *(listed([run]) for run in runs), failures(runs) + failures(runs, "pid"))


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
    for name, files in (aircraft | {"x8-no-sensor": {"autopilot": no_sensor}}).items():
        runs = [
            outcome(gaingym.tune, f"{name}-{s}", "arduplane", seed=s, **files) for s in range(3)
        ]
        row(
            name,
            listed(runs),
            *(f"{margins(runs, key)}; {failed_checks(runs, key)}" for key in ("pid", "tuned")),
            failures(runs),
        )


def arduplane_add_on():
    """The X8's PID gains, and then the add-on's on top of them."""
    for task in ("arduplane", "arduplane-faults"):
        first, then = [], []
        for seed in range(3):
            first.append(outcome(gaingym.tune, f"x8-{seed}", task, seed=seed, controller="pid"))
            on_top = {"gains": FOLDER / f"{task}-x8-{seed}", "controller": "boundary-layer"}
            then.append(outcome(gaingym.tune, f"x8-add-on-{seed}", task, seed=seed, **on_top))
        gained = (ratio(after) / ratio(before) for before, after in zip(first, then, strict=True))
        row(
            task,
            "tuned PID",
            listed(first),
            "",
            margins(first),
            failed_checks(first),
            failures(first),
        )
        on_pid = ", ".join(f"{each:.3f}" for each in gained)
        row(
            task,
            "and the add-on",
            listed(then),
            on_pid,
            margins(then),
            failed_checks(then),
            failures(then),
        )


def plants():
    for task in PLANTS:
        runs = [
            default_search(task, 0),
            *(
                outcome(gaingym.tune, controller, task, controller=controller)
                for controller in ("aismc", "pid")
            ),
        ]
        row(
            task,
            *(listed([run]) for run in runs),
            failures(runs) + failures(runs[:1], "pid"),
            f"{runs[0]['seconds']['total']:.0f} s",
        )


def baselines():
    """What one more search of the PID gains finds, on the plant without its payload."""
    for task in PLANTS:
        nominal = FOLDER / f"{task}-nominal.toml"
        nominal.parent.mkdir(parents=True, exist_ok=True)
        nominal.write_text(f'task = "{task}"\n[scenario]\npayload = 0\n')
        row(task, f"{ratio(gaingym.tune(nominal, 400, 'pid', workers=WORKERS).summary()):.3f}")


def samplers():
    for task in ("fixed-wing", "two-link-arm", "ship"):
        cells = []
        for sampler in ("loopwise", "tpe", "cmaes", "random"):
            runs = [
                outcome(
                    gaingym.tune,
                    f"{sampler}-{seed}",
                    task,
                    trials=400,
                    scenarios=6,
                    sampler=sampler,
                    seed=seed,
                )
                for seed in range(5)
            ]
            ratios, seconds = (
                [ratio(run) for run in runs],
                np.mean([run["seconds"]["total"] for run in runs]),
            )
            cells.append(
                f"{np.mean(ratios):.3f} ({min(ratios):.2f}–{max(ratios):.2f}), {seconds:.0f} s"
            )
        row(task, *cells)


def agents():
    """Every policy starts at the best fixed gains, and is set against them."""
    for task, params in (("arduplane-faults", None), ("two-link-arm", "all")):
        fixed = [outcome(gaingym.tune, "all-0", task, params="all")]
        row(task, "best fixed gains", "", listed(fixed), 1, margins(fixed), failed_checks(fixed))
        residual = {"controller": "residual"}
        for name, seeds, options in (
            ("PPO", range(3 if params is None else 1), {"params": params}),
            ("SAC", [0], {"params": params, "algo": "sac", "steps": 100_000}),
            ("residual", [0], residual | {"steps": 500_000}),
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
                failed_checks(runs, "policy"),
                failures(runs, "policy"),
            )


if __name__ == "__main__":
    tables = {
        table.__name__: table
        for table in (
            fixed_wing,
            airframes,
            arduplane,
            arduplane_add_on,
            plants,
            baselines,
            samplers,
            agents,
        )
    }
    if len(sys.argv) < 2 or sys.argv[1] not in tables:
        sys.exit(f"{__doc__}\nTABLE is one of {', '.join(tables)}.")
    tables[sys.argv[1]]()
