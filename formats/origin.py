"""What the run that found a fixed wing's gains says about them."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from ..controllers.autopilots.gains import PID_SETTINGS
from ..errors import GaingymError
from .files import read_json
from .gains import MANIFEST_FILE
from .tasks import RUN_TASK, load_task


class Origin(NamedTuple):
    """The run that gains came from. The defaults are for gains that come from none."""

    searched: frozenset[str] | None = None  # the names of the gains that it searched
    base: Mapping[str, Any] = {}  # the aircraft's own settings, by ArduPlane's names
    idle: tuple[str, ...] = ()  # patterns of the gains that have no effect
    cautions: tuple[str, ...] = ()
    system_id: int = 1

    def has_effect(self, name: str) -> bool:
        return not any(fnmatchcase(name, pattern) for pattern in self.idle)

    def is_tuned(self, name: str, value: float) -> bool:
        """Whether this run tuned a PID gain, or an earlier one that it started from."""
        is_own = value == self.base.get(PID_SETTINGS[name])
        return self.searched is None or name in self.searched or not is_own


def read_origin(folder: Path) -> Origin:
    """Read the run in a folder. Any folder but that of a fixed wing's run gives the defaults."""
    manifest = folder / MANIFEST_FILE
    if not manifest.is_file():
        return Origin()
    try:
        identity = read_json(manifest)["identity"]
        origin = Origin(frozenset(identity["search space"]), dict(identity["task"]["autopilot"]))
    except (KeyError, TypeError):  # not a fixed wing's run
        return Origin()
    try:
        task: Any = load_task(folder / RUN_TASK)
    except GaingymError as error:
        return origin._replace(cautions=(f"The run's task does not load: {error}",))
    return origin._replace(
        idle=task.idle_gains, cautions=task.cautions, system_id=task.vehicle.system_id
    )
