"""The requirements that gains must meet to be sound, one kind to a class."""

from collections.abc import Mapping

from ...errors import unknown
from ...sim.task import Task
from .base import Requirement
from .checks import Finishing, Landing, Oscillation, Saturation, Tracking
from .drift import Drift
from .margins import DelayMargin, GainMargin, GainMarginDown
from .peak_error import PeakError
from .phase_margin import PhaseMargin
from .step_response import Overshoot, SettlingTime

# Those that need no further episodes come first, so that poor gains are found out cheaply.
KINDS: tuple[type[Requirement], ...] = (
    Finishing,
    Tracking,
    Saturation,
    Oscillation,
    Landing,
    PeakError,
    PhaseMargin,
    Overshoot,
    SettlingTime,
    GainMargin,
    DelayMargin,
    GainMarginDown,
    Drift,
)


def requirements_for(task: Task, asked: Mapping[str, object]) -> list[Requirement]:
    """The task's requirements, with the limits in `asked` in place of the usual ones."""
    known = [name for kind in KINDS for name in kind.names(task)]
    for name in asked:
        if name not in known:
            raise unknown("requirement", name, known)
    return [requirement for kind in KINDS for requirement in kind.for_task(task, asked)]
