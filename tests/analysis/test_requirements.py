"""The requirements, the verdict, and searches that meet them."""

import html
import json
import shutil
from pathlib import Path

import control
import numpy as np
import optuna
import pytest
import textbook_plants
from support import DATA, SMALL, SMALL_FLAGS, history

import gaingym
from gaingym.analysis.flights import Flights
from gaingym.analysis.requirements.margins import DelayMargin
from gaingym.analysis.soundness import Standard, assess, check_episodes
from gaingym.formats.gains import load_gains
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import on_threads, run_batch
from gaingym.sim.scenario import seeds_for_test, seeds_for_validation
from gaingym.tuning.stored.folder import default_folder

UNSAFE = DATA / "unsafe"
SOFT = {"gains": {"Lambda": 14, "lambda1": 2, "lambda2": 6}, "controller": "pid"}
OFF = {"delay_margin": 0, "gain_margin": 1}

pytestmark = pytest.mark.usefixtures("own_tasks")


def failed(assessment):
    return {finding.name: finding.finding for finding in assessment.unmet}


def flights_of(task, seeds, *contenders):
    return Flights.on_seeds(task, on_threads(1), seeds, len(seeds)).of(*contenders)


def test_gains_that_spent_their_delay_margin_are_found_out():
    task = load_task("fixed-wing", airframe="x8")
    start, spent = (gaingym.margins(task, g, scenarios=5) for g in ("default", UNSAFE / "x8.toml"))
    assert spent.delay < 0.06 < 0.12 < start.delay
    late = gaingym.compare(task, {"spent": UNSAFE / "x8.toml"}, scenarios=12, delay=0.12)
    assert late.row("pid")["failures"] == 0
    assert late.verdict("spent").startswith("Not sound: it crashes")
    flights = flights_of(task, seeds_for_validation(5), load_gains(task, UNSAFE / "x8.toml"))
    standard = Standard.for_task(task, {"gain_margin": 1})
    assert standard.objection(flights) == "has too little delay margin"
    assert standard.objection(flights.of(task.base_pid)) == ""


def cart_pole(q, qd, u):
    """Only the cart has a motor. The pole's angle is from upright."""
    sin, cos = np.sin(q[1]), np.cos(q[1])
    cart = (u[0] + 0.1 * sin * (0.5 * qd[1] ** 2 - 9.81 * cos)) / (1.0 + 0.1 * sin**2)
    return np.array([cart, (9.81 * sin - cart * cos) / 0.5])


HOPELESS = {
    "a motor too weak for its pendulum": {
        "M": lambda q: np.array([[0.25]]),
        "G": lambda q: 4.9 * np.sin(q),
        "F": lambda qd: 0.1 * qd,
        "reference": lambda t: np.array([1.2 + 0.3 * np.sin(t)]),
        "limits": 2.0,
    },
    "a cart whose pole falls": {
        "acceleration": cart_pole,
        "reference": lambda t: np.array([np.sin(t), 0.0]),
        "limits": 20.0,
        "pid": {"Lambda": 5, "lambda1": 3, "lambda2": 1},
    },
}


@pytest.mark.filterwarnings("ignore::gaingym.GaingymWarning")
@pytest.mark.draws
@pytest.mark.parametrize("plant", HOPELESS)
def test_a_plant_out_of_control_is_never_called_better(plant, cli):
    gaingym.register_task("hopeless", **HOPELESS[plant], duration=4.0)
    result = gaingym.tune("hopeless", 25, "all", out="run", **SMALL)
    verdict = result.summary()["verdict"]
    assert verdict.startswith("Not sound: it ")
    assert "does not track" in verdict.splitlines()[0]
    assert "Better" not in verdict
    assert not result.summary()["sound"]
    assert ("sits on its limits" in verdict) or "cart" in plant
    assert ("textbook guess" in verdict) == ("pid" not in HOPELESS[plant])
    assert verdict in cli("export", "run", "--to", "gains.h").out
    page = Path("run/report.html").read_text()
    assert all(html.escape(line) in page for line in verdict.splitlines())
    assert "With PID, it does not track" in str(gaingym.compare("hopeless", scenarios=2))


@pytest.mark.parametrize("given", [{}, {"disturbance": 0.1}])
def test_poor_tracking_names_a_disturbance_that_was_only_assumed(given):
    plant = HOPELESS["a motor too weak for its pendulum"]
    gaingym.register_task("hopeless", **plant, **given, duration=4.0)
    verdict = gaingym.tune("hopeless", 2, "all", **SMALL).summary()["verdict"]
    assert "does not track" in verdict
    assert ("We assumed a disturbance of about 0.1 " in verdict) == (not given)


def test_a_swinging_throttle_and_a_growing_theta_are_found_out():
    task, seeds = load_task("fixed-wing"), seeds_for_test(6)
    found = {}
    for label, gains in (
        ("pid", task.base_pid),
        ("old", load_gains(task, UNSAFE / "fixed-wing.toml")),
    ):
        checks = Standard.for_task(task, OFF).required
        found[label] = failed(assess(checks, flights_of(task, seeds, gains)))
    assert found["pid"] == {}
    assert "throttle swinging" in found["old"]["oscillation"]
    assert "rudder movement" in found["old"]["drift"]
    trace = gaingym.simulate(task, UNSAFE / "fixed-wing.toml", seed=seeds[0], mass_after=1).trace
    assert np.ptp(trace["throttle"][(trace["item"] == 7) & (trace["scored"] == 1)]) > 0.7


def test_a_bad_landing_is_called_one(cli):
    task = load_task("fixed-wing")
    flown = run_batch(task, [task.base_pid], range(3)).of(0)
    assert "landing" not in failed(check_episodes(task, flown))
    for touchdown, words in (((279, 1, 0), "279 m from the"), ((20, 1, 15), "15 deg of bank")):
        badly = flown._replace(touchdown=np.array([touchdown, *flown.touchdown[1:]]))
        assert words in failed(check_episodes(task, badly))["landing"]
    tailwind = ("--set", "mass_after=1", "--set", "wind_speed=9", "--set", "wind_from=180")
    said = cli("fly", "fixed-wing", "--controller", "pid", *tailwind).out
    assert "landed" in said
    assert "Failed check: it lands badly" in said


def test_the_excess_grows_as_the_margin_shrinks():
    task = load_task("fixed-wing", airframe="x8")
    start, spent = task.base_pid, load_gains(task, UNSAFE / "x8.toml")
    nearer = start | {name: (start[name] + spent[name]) / 2 for name in start}
    excess = DelayMargin(0.12).excess(flights_of(task, range(3), start, nearer, spent))
    assert 0 == excess[0] < excess[1] <= excess[2]


def test_a_margin_is_met_exactly_when_it_is_reached():
    task, draw = load_task("rover"), np.random.default_rng(0)
    outcomes = set()
    for _ in range(8):
        gains = load_gains(task, {"Lambda": draw.uniform(8, 20), "lambda2": draw.uniform(3, 30)})
        flights, asked = flights_of(task, range(10), gains), DelayMargin(draw.uniform(0.005, 0.04))
        found = asked.assess(flights)
        assert found.passed == (found.measured >= asked.limit) == (asked.score(flights)[0] <= 1)
        assert found.passed == asked.is_met(flights)
        outcomes.add(found.passed)
    assert outcomes == {True, False}


def test_a_search_makes_the_margins_that_its_start_lacks():
    counts = {"validation_scenarios": 20, "test_scenarios": 20}
    result = gaingym.tune("rover", 301, "pid", **counts)
    summary = result.summary()
    assert not result.test.is_sound("pid")
    assert summary["sound"]
    assert summary["requirements"]["delay_margin"] == {
        "asked": 0.01,
        "measured": gaingym.margins("rover", result.gains).delay,
        "met": True,
    }
    assert summary["test"]["tuned"]["ratio"] > 1
    assert "price of being sound: with PID, it oscillates" in summary["verdict"]
    assert result.study.best_params == summary["gains"]
    assert max(result.study.best_trial.constraints.values()) <= 0
    assert "delay_margin" in result.study.best_trial.constraints


def motor_margins(gains):
    """By python-control, with the actuator's lag and the hold."""
    plant, s = load_task("motor").plant, control.tf("s")
    law = gains["Kd"] * s + gains["Kp"] + gains["Ki"] / s
    loop = law * textbook_plants.PLANTS["motor"]["system"] / (plant.lag * s + 1)
    loop *= control.tf(*control.pade(plant.dt / 2, 3))
    factor, phase, _, crossover = control.margin(loop)
    return np.radians(phase) / crossover, factor


def test_the_motor_gets_what_is_asked():
    motor = textbook_plants.register("motor")
    counts = {"validation_scenarios": 10, "test_scenarios": 10}
    result = gaingym.tune(motor, 301, "pid", delay_margin=0.015, gain_margin=3, **counts)
    assert result.summary()["sound"]
    delay, gain = motor_margins(result.gains)
    assert delay >= 0.015
    assert gain >= 3


def test_an_impossible_request_is_not_sound_and_names_what_was_reached():
    result = gaingym.tune("rover", 500, delay_margin=1.0, **SOFT, **SMALL)
    summary = result.summary()
    found = summary["requirements"]["delay_margin"]
    assert (summary["sound"], found["asked"], found["met"]) == (False, 1.0, False)
    assert summary["margins"]["start"]["delay"] < found["measured"] < 1
    assert summary["verdict"].startswith("Not sound: it has too little delay margin")
    assert f"delay margin {1000 * found['measured']:.3g} ms (1 s asked)" in summary["verdict"]
    assert result.study.best_params == summary["gains"]


def test_an_add_on_is_asked_for_its_starts_own_margin_unless_the_user_asks():
    usual = gaingym.tune("fixed-wing", 1, test_scenarios=1).summary()
    assert 1 < usual["requirements"]["gain_margin"]["asked"] < 2
    assert "lack the usual gain margin" in usual["verdict"]
    asked = gaingym.tune("fixed-wing", 1, gain_margin=2, test_scenarios=20).summary()
    assert asked["requirements"]["gain_margin"]["asked"] == 2
    assert not asked["sound"]


def test_a_result_is_never_worse_than_a_sound_base_pid():
    motor = textbook_plants.register("motor", pid={"Kp": 2.5, "Ki": 2, "Kd": 0.2})
    sigma = gaingym.search_space(motor)["sigma"].high
    result = gaingym.tune(motor, 14, "gamma", gains={"sigma": sigma}, out="run", **SMALL)
    assert result.test.row("start")["ratio"] > 1.1
    assert result.test.row("tuned")["ratio"] == 1


def test_a_loop_that_is_unstable_without_any_stress_has_no_margin():
    oven = textbook_plants.register("oven", limits=100, pid={"Kp": 40, "Ki": 2})
    assert np.ptp(gaingym.simulate(oven, controller="pid").trace["q"][-400:]) > 15
    assert gaingym.margins(oven, controller="pid", scenarios=5) == (0, 1)


def test_the_margin_downwards_is_rouths():
    """s³ + 10k s² + (14k − 10) s + 3k is stable for k above 0.736."""
    gaingym.register_task(
        "upright",
        system=control.tf([1], [1, 0, -10]),
        reference=textbook_plants.step(0.1, 0.0),
        limits=50,
        duration=150,
        pid={"Lambda": 10.0, "lambda1": 1.4, "lambda2": 0.3},
        initial_error=0.05,
        disturbance=0.01,
    )
    found = gaingym.margins("upright", controller="pid", scenarios=5)
    assert found.gain_down == pytest.approx(0.736, rel=0.08)
    assert len(found) == 2


def test_a_peak_error_is_required_from_a_flag_or_a_task_file(cli):
    (loop, *_) = load_task("rover").loops
    name = f"peak_error.{loop}"
    Path("strict.toml").write_text(f'task = "rover"\n[require]\n{name} = 1e-6\n')
    flags = ("--params", "pid", "--trials", 1, *SMALL_FLAGS)
    from_file = cli.json("tune", "strict.toml", *flags, "--out", "run")
    found = from_file["requirements"][name]
    assert (found["asked"], found["met"]) == (1e-6, False)
    assert found["measured"] >= from_file["test"]["tuned"]["peak_errors"][loop]
    assert load_task("run").required == {name: 1e-6}
    loose = cli.json("tune", "strict.toml", *flags, "--require", f"{name}=100")
    assert loose["requirements"][name]["met"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--require", "delay_margn=1"), "Did you mean 'delay_margin'"),
        (("--require", "oscillation=2"), "unknown requirement"),
        (("--require", "peak_error.nothing=1"), "unknown requirement"),
        (("--require", "gain_margin_down=2"), "gain_margin_down must be"),
        (("--require", "gain_margin=3", "--gain-margin", "2"), "given twice"),
        (("--gain-margin", "0.5"), "gain_margin must be"),
    ],
)
def test_a_bad_requirement_is_named(flags, message, cli):
    assert message in cli.error("tune", "rover", *flags)
    assert not Path("runs").exists()


def test_the_objective_offers_requirements():
    values = []
    for asked in ({}, {"gain_margin": 1.5}):
        study = optuna.create_study()
        study.enqueue_trial({"Lambda": 3 * load_task("rover").base_pid["Lambda"]})
        study.optimize(gaingym.objective("rover", "Lambda", scenarios=2, **asked), n_trials=1)
        values.append(study.trials[0].value)
    constraints = study.trials[0].constraints
    assert values[1] - values[0] == pytest.approx(constraints["margins"])
    assert values[1] > values[0]
    assert constraints["gain_margin"] > 0


def test_requirements_are_part_of_a_studys_identity(cli):
    command = ("tune", "rover", "--trials", 2, "--out", "run", *SMALL_FLAGS)
    assert "delay margin" in cli(*command).out
    assert "gain_margin was 2.0 and is now 1.2" in cli.error(*command, "--gain-margin", 1.2)


def test_a_run_of_the_first_release_is_found_where_its_command_put_it(cli, caplog):
    """That is the folder that it would choose, or a SQL store alone."""
    stored = DATA / "format-1"
    identity = json.loads((stored / "search/run.json").read_text())["identity"]
    folder = default_folder("rover", identity)
    shutil.copytree(stored / "search", folder)
    assert cli.json("tune", "rover", "--trials", 17, *SMALL_FLAGS)["out"] == str(folder)
    assert "the method has changed" in caplog.text
    assert "margins was absent" in cli.error(
        "tune", "rover", "--out", folder, "--gain-margin", 2, *SMALL_FLAGS
    )
    shutil.copy(stored / "sql.db", "sql.db")
    optuna.copy_study(
        from_study_name="sql",
        from_storage="sqlite:///sql.db",
        to_storage="sqlite:///alone.db",
        to_study_name="rover",
    )
    options = {"sampler": "tpe", "controller": "aismc", "storage": "sqlite:///alone.db"}
    before = history(optuna.load_study(study_name="rover", storage="sqlite:///alone.db"))
    after = history(gaingym.tune("rover", len(before) + 3, **options, **SMALL).study)
    assert after[:-3] == before


def test_racing_prunes_trials_and_changes_none_that_it_finishes():
    raced, whole = (
        gaingym.tune("rover", 50, "pid", "random", racing=racing, **SOFT, **SMALL)
        for racing in (True, False)
    )
    states = [trial.state.name for trial in raced.study.trials]
    assert states.count("PRUNED") > 10
    assert {trial.state.name for trial in whole.study.trials} == {"COMPLETE"}
    first_batch = list(zip(states, history(raced.study), history(whole.study), strict=True))[:13]
    for state, *both in first_batch:
        assert state == "PRUNED" or both[0] == both[1]
