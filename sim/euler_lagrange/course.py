"""Checks a user's reference, whether it is a function or a file."""

from typing import NamedTuple

import numpy as np

from ...errors import GaingymError, whole_number
from ...kernels.records import Array
from ...kernels.users import Function
from ...plants.euler_lagrange.plant import Reference
from ...plants.euler_lagrange.port import MAX_AXES
from ...plants.euler_lagrange.users_code import UsersReference, call_checked
from .axes import Axes, named_axes, numbered_axes
from .settings import PlantSettings, ReferenceFile

_PROBES = 12  # times at which a reference is checked
_ERROR_WITHOUT_SCALE = 0.1  # in the output's unit, where nothing else gives it a size


class Course(NamedTuple):
    """A user's reference, checked."""

    reference: Reference
    axes: Axes
    duration: float
    samples: Array  # positions along it, of shape (samples, axes)


def _desired(reference: Function, t: float) -> Array:
    """Call a user's reference, which gives the shape (n,), or (2, n) with the rates."""
    desired = call_checked("reference", reference, {"t": t})
    has_rates = desired.ndim == 2 and len(desired) == 2
    if not (desired.ndim == 1 or has_rates) or not np.isfinite(desired).all():
        raise GaingymError(
            f"reference({t:g}) must give finite positions of shape (n,), or those and their "
            f"rates, got {desired!r} of shape {desired.shape}"
        )
    return desired


def _course_of_file(file: ReferenceFile, settings: PlantSettings, own: Axes | None) -> Course:
    if own:
        usual = own
    elif settings.axes:
        usual = numbered_axes(len(settings.axes))
    else:
        usual = file.axes
    whole_number("the number of axes", len(usual), 1, MAX_AXES)
    axes = named_axes(settings.axes, usual)
    table = file.waypoints(axes)
    positions = table.positions
    evenly = np.linspace(0, len(table.times) - 1, _PROBES).astype(int)
    rows = [*evenly, *positions.argmin(axis=0), *positions.argmax(axis=0)]
    return Course(table, axes, settings.number("duration", table.duration), positions[rows])


def course_of(
    settings: PlantSettings, own: Axes | None = None, usual_duration: float = 10.0
) -> Course:
    """Check the user's reference. `own` are the plant's axes, where it has its own."""
    function = settings.reference
    if isinstance(function, ReferenceFile):
        return _course_of_file(function, settings, own)
    if not callable(function):
        raise GaingymError(f"reference must be a function of time or a file, got {function!r}")
    duration = settings.number("duration", usual_duration)
    samples = [_desired(function, t) for t in np.linspace(0, duration, _PROBES).tolist()]
    if len({sample.shape for sample in samples}) > 1:
        raise GaingymError("reference must return the same shape at every time")
    gives_rate = samples[0].ndim == 2
    path = np.array(samples)
    if gives_rate:
        path = path[:, 0]
    n = whole_number("the number of axes", path.shape[1], 1, MAX_AXES)
    if own and n != len(own):
        raise GaingymError(f"reference must give {len(own)} positions ({', '.join(own)}), got {n}")
    axes = named_axes(settings.axes, own or numbered_axes(n))
    return Course(UsersReference(function, n, gives_rate), axes, duration, path)


def usual_error(course: Course, settings: PlantSettings, start: Array | None = None) -> Array:
    """The usual initial error: 5 % of the outputs' travel from `start`, or else of their size."""
    if settings.as_released:
        travel = np.ptp(course.samples, axis=0)
        return np.where(travel > 1e-6, travel / 20, _ERROR_WITHOUT_SCALE)
    path = course.samples if start is None else np.vstack([start, course.samples])
    travel = np.ptp(path, axis=0)
    size = np.abs(path).max(axis=0)
    scale = np.where(travel > 1e-9 * size, travel, size)
    return np.where(scale > 1e-12, scale / 20, _ERROR_WITHOUT_SCALE)
