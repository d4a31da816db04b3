"""What the code knows of each env, as the body of its page."""

import tomllib
from pathlib import Path

import gymnasium
from result_tables.cells import delay_and_gain

from gaingym.analysis.soundness import Standard
from gaingym.catalogue import TASKS, env_id
from gaingym.envs.env import GainEnv
from gaingym.sim.fixed_wing.task import FixedWingTask

from . import scores
from .markdown import paragraphs, table

MEANINGS = tomllib.loads((Path(__file__).parent / "observations.toml").read_text(encoding="utf-8"))
PAGE_NAMES = list(dict.fromkeys(task.removesuffix("-v1") for task in TASKS))


def tasks_of(name):
    """A page's tasks by their version, the newest first."""
    tasks = {"v1": f"{name}-v1", "v0": name}
    return {version: task for version, task in tasks.items() if task in TASKS}


def newest_task(name):
    return next(iter(tasks_of(name).values()))


def _number(value):
    return f"{float(f'{value:.3g}'):g}"


def _overview(envs):
    columns = [
        [
            f"`{env_id(env.task.name)}`",
            f"`{env.task.name}`",
            f"`Box(-1, 1, {env.action_space.shape}, float32)`",
            f"`Box(-10, 10, {env.observation_space.shape}, float32)`",
            f"{env.action_period:g} s; {env.task.dt:g} s",
            str(gymnasium.spec(env_id(env.task.name)).max_episode_steps or "none"),
            delay_and_gain(*Standard.for_task(env.task, {}).margins),
        ]
        for env in envs.values()
    ]
    titles = [
        "id",
        "task",
        "action space",
        "observation space",
        "action period; control step",
        "`max_episode_steps`",
        "margins that are required",
    ]
    return table(["", *envs], zip(titles, *columns, strict=True))


def _action_table(env):
    rows = []
    for index, gain in enumerate(env.fleet.actions.parameters):
        values = map(_number, (gain.low, env.gains[gain.name], gain.high))
        scale = "log" if gain.log else "linear"
        rows.append([str(index), f"`{gain.name}`", *values, scale, gain.meaning])
    return table(["", "gain", "at −1", "at 0", "at 1", "scale", "meaning"], rows)


def _actions(env):
    return paragraphs(
        "## Actions",
        f"Each sets one [gain](../reference/gains.md) of the controller `{env.gains.controller}`.",
        _action_table(env),
    )


def _observations(env):
    by_kind = {}
    for index, name in enumerate(env.observation_names):
        _, dot, kind = name.rpartition(".")
        by_kind.setdefault(dot + kind, {})[str(index)] = f"`{name}`"
    rows = [
        [", ".join(names), ", ".join(names.values()), MEANINGS[kind]]
        for kind, names in by_kind.items()
    ]
    return paragraphs(
        "## Observations",
        table(["index", "name", "meaning"], rows),
        "† is compressed by sign(x) · ln(1 + |x|), so that a wild value stays of order 1. "
        '"Recent" is a moving\naverage over about one default action period.',
    )


def _reward(task):
    terms = [f"{weight:g} × `{term}`" for term, weight in task.weights.items() if weight]
    loops = ", ".join(f"`{loop}`" for loop in task.loops)
    return paragraphs(
        "## Reward",
        f"Minus what the step adds to [the cost](../reference/cost.md): {' + '.join(terms)}.\n"
        f"Each term is relative to base PID's. The errors are those of {loops}.",
    )


def _setting(task, key):
    value = task.scenario.get(key, task.keys[key].neutral)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return _number(value)
    if isinstance(value, list | tuple):
        return " to ".join(map(_number, value))
    return str(value)


def _start(envs):
    tasks = [env.task for env in envs.values()]
    rows = [
        [f"`{name}`", *(_setting(task, name) for task in tasks), key.meaning]
        for name, key in tasks[0].keys.items()
    ]
    return paragraphs(
        "## Start",
        "`reset` draws a scenario from these keys. `gym.make` takes them, and\n"
        "[the arguments of every env](index.md#arguments).",
        table(["key", *envs, "meaning"], rows),
    )


def _end(task):
    if isinstance(task, FixedWingTask):
        causes = "lands, ends its mission, crashes or diverges"
    else:
        causes = "diverges"
    return paragraphs(
        "## End",
        f"An episode is terminated when it {causes}, and truncated after `duration`.",
    )


def _scores(envs):
    if "v1" not in envs:
        return ""
    return paragraphs(
        "## Reference scores",
        "These are v1's, on the 96 test scenarios. "
        "[Results](../results.md#reference-scores) explains the rows.",
        scores.of_task(envs["v1"].task.name),
    )


def _versions(envs):
    if "v1" not in envs:
        return "## Versions\n\nv0 is the only one."
    return paragraphs(
        "## Versions",
        "v1 starts from a sound base PID, and [follows fixed rules](index.md#versions). "
        "v0 is frozen, with these actions:",
        _action_table(envs["v0"]),
    )


def env_page(name):
    envs = {version: GainEnv(task) for version, task in tasks_of(name).items()}
    newest = next(iter(envs.values()))
    return paragraphs(
        f"![A frame of {name}](pictures/{name}.png)",
        _overview(envs),
        _actions(newest),
        _observations(newest),
        _reward(newest.task),
        _start(envs),
        _end(newest.task),
        _scores(envs),
        _versions(envs),
    )


def env_list(_):
    rows = []
    for name in PAGE_NAMES:
        task = newest_task(name)
        rows.append([f"[`{task}`]({name}.md)", f"`{env_id(task)}`", TASKS[task].summary])
    return table(["task", "id", "what it is"], rows)
