"""Opens what earlier releases stored, so that it flies as it did then.

They had no anti-windup and no key for it, and they sized robots otherwise.
"""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import GaingymWarning
from ..notes import note
from ..plants.robots.remarks import remarks_in, without_remarks
from ..sim.task import Task
from .arrays import read_arrays
from .gains import POLICY_FILE, PRESETS, gains_path, read_gains_file
from .tasks import could_be_released, with_settings

KEY = "anti_windup"


def _setting_in_file(path: Path) -> Iterator[bool | None]:
    """Yield the `anti_windup` of stored gains or of a policy, or None if it predates the key.

    Any other file yields nothing. Nor do gains without the key that are Kp, Ki and Kd, since no
    earlier release had that form.
    """
    policy = path if path.suffix == ".npz" else path / POLICY_FILE
    gains = gains_path(path)
    # Unlike pathlib, os.path takes a name that is too long for a missing file.
    if os.path.isfile(policy):  # noqa: PTH113
        yield read_arrays(policy).get(KEY)
    elif gains.suffix == ".toml" and os.path.isfile(gains):  # noqa: PTH113
        stored = read_gains_file(gains)
        if stored.anti_windup is not None or not stored.is_parallel:
            yield stored.anti_windup


def _stored_settings(sources: Iterable[Any]) -> Iterator[bool | None]:
    """The `anti_windup` of each stored contender among the sources, however they are nested."""
    for source in sources:
        if isinstance(source, str | os.PathLike):
            if source not in PRESETS:
                yield from _setting_in_file(Path(source))
        elif isinstance(source, Mapping):  # from labels to contenders, or else plain numbers
            yield from _stored_settings(source.values())
        elif isinstance(source, list | tuple):
            yield from _stored_settings(source)
        elif hasattr(source, KEY):  # a policy
            yield getattr(source, KEY)


def released_task(task: Task) -> Task:
    """The task that the same arguments made in an earlier release; `task` itself if it is alike."""
    if could_be_released(task):
        task = with_settings(task, {KEY: False})
    robot = getattr(task, "robot", None)
    if robot is None or remarks_in(robot.text) is None:
        return task
    from .remaking import with_model

    return with_model(task, without_remarks(robot.text))


def as_stored(task: Task, *sources: Any) -> Task:
    """The task with or without anti-windup, as these gains or policies were made.

    A user's own setting of the key stands.
    """
    if KEY not in task.keys or KEY in task.recipe.overrides:
        return task
    stored = set(_stored_settings(sources))
    own = task.scenario[KEY]
    where_unsaid = own and not could_be_released(task)
    wanted = {where_unsaid if setting is None else setting for setting in stored}
    if wanted <= {own}:
        return task
    if len(wanted) > 1:
        warnings.warn(
            "some of these gains were made with anti-windup and some without, but all fly with "
            f"{KEY}={str(own).lower()}",
            GaingymWarning,
            stacklevel=3,
        )
        return task
    if None in stored:
        note(f"These gains have no {KEY} key, so they fly without it. To use it, set {KEY}=true.")
    return with_settings(task, {KEY: wanted.pop()})
