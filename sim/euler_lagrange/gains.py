"""The tunable parameters of an Euler-Lagrange task, with bounds scaled to its plant."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.laws.base import ControlLaw, Excursion, PlantSizes, fields_of, with_span
from ...controllers.laws.registry import find_law
from ...controllers.laws.state import paper_form
from ...controllers.limits import one_per_axis
from ...controllers.parameters import PID_GAINS, Parameter
from ...controllers.pid_forms import PAPER, PARALLEL, PARALLEL_GAINS, form_named
from ...errors import GaingymError, unknown
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant

_PID_SPAN = (0.1, 1.0, 10.0)  # (low, default, high), as multiples of the base gain
_INTEGRAL_SPAN = (0.02, 1.0, 50.0)  # it depends most on the disturbance, which a guess barely knows
_INTEGRAL_SHARE = 0.25  # λ2 ÷ λ1² of a PID whose two zeros are equal
# The textbook PID's pole is the slower of these.
_POLE_PER_LATENESS = 0.1  # rad in the time that lag, sampling and delay take
_POLE_PER_EPISODE = 60  # rad

Pid = Mapping[str, Array]  # Lambda, lambda1 and lambda2; or Kp, Ki and Kd


def in_parallel_form(pid: Pid) -> Pid:
    if "Kp" in pid:
        return pid
    rate_gain = pid["Lambda"]
    return {"Kp": rate_gain * pid["lambda1"], "Ki": rate_gain * pid["lambda2"], "Kd": rate_gain}


def in_paper_form(pid: Pid) -> Pid:
    """The gains as the law runs them. For an axis without Kd, see `paper_form`."""
    if "Lambda" in pid:
        return pid
    by_axis = map(paper_form, *(pid[symbol] for symbol in PARALLEL))
    return dict(zip(PAPER, np.transpose(list(by_axis)), strict=True))


def _in_both_forms(pid: Pid) -> Pid:
    return {**in_parallel_form(pid), **in_paper_form(pid)}


def three_digits(values: Any) -> Any:
    """Round to three digits, so that a stored run does not depend on the last digits of a sum."""
    return np.vectorize(lambda value: float(f"{value:.3g}"))(values)


def rounded(pid: Pid) -> Pid:
    return {gain: three_digits(values) for gain, values in pid.items()}


class Scales(NamedTuple):
    """A plant's own sizes, which keep the bounds of its gains from depending on its units."""

    largest_error: Array
    pace: float  # 1/s, for a PID that has only one term, and so no pace of its own


class Stage(NamedTuple):
    """One copy of the law, with an entry in each array for each of its axes."""

    record: str  # its field in an episode
    name: str  # goes before the gains that all its axes share
    groups: Mapping[str, range]  # the axes that share the other gains, by name
    pid: Pid
    error: Array  # the largest at the start
    scales: Scales | None = None  # None keeps the released bounds

    @property
    def pace(self) -> Array:
        """The rate at which base PID takes an error away, 1/s."""
        if not self.scales and "lambda1" in self.pid:
            return np.maximum(self.pid["lambda1"], 1e-3)
        gains = in_parallel_form(self.pid)
        fallback = self.scales.pace if self.scales else 1.0
        pace = np.full(len(self.error), fallback)
        # A PI's pace comes from Ki ÷ Kp. Where there is a Kd, Kp ÷ Kd then takes its place.
        has_p = gains["Kp"] > 0
        integral_rate = gains["Ki"] / _INTEGRAL_SHARE
        np.divide(integral_rate, gains["Kp"], out=pace, where=has_p & (gains["Ki"] > 0))
        np.divide(gains["Kp"], gains["Kd"], out=pace, where=has_p & (gains["Kd"] > 0))
        return pace

    @property
    def surface(self) -> Array:
        """The size of the sliding variable s at the largest initial error."""
        gains = in_parallel_form(self.pid)
        # The weight of the error in s depends on the highest term that the PID has.
        without_rate = np.where(gains["Kp"] > 0, 1.0, gains["Ki"] / self.pace)
        weight = np.where(gains["Kd"] > 0, self.pace, without_rate)
        return np.where(weight > 0, weight, 1.0) * self.error

    def excursion(self, error: Array) -> Excursion:
        """The sizes of the signals while base PID takes this error away.

        It falls at base PID's pace, and its tail lasts for the integral time Kp ÷ Ki.
        """
        gains = in_parallel_form(self.pid)
        tail = np.divide(gains["Kp"], gains["Ki"], out=np.zeros(len(error)), where=gains["Ki"] > 0)
        return Excursion(
            error=error,
            rate=error * self.pace,
            integral=error * np.maximum(tail, 1 / self.pace),
            surface=self.surface * error / self.error,
            seconds=float(1 / self.pace.mean()),
        )

    def sizes_of(self, members: range) -> PlantSizes:
        """The sizes to which a law fits a gain that these axes share."""
        sizes = PlantSizes(
            float(np.linalg.norm(self.surface)),
            self.error[members],
            self.surface[members],
            in_paper_form(self.pid)["Lambda"][members],
            self.pace[members],
        )
        if not self.scales:
            return sizes
        excursions = (self.excursion(self.error), self.excursion(self.scales.largest_error))
        return sizes._replace(excursions=excursions)

    def span_of(self, symbol: str) -> tuple[float, float, float]:
        """A PID gain's (low, default, high), as multiples of its size."""
        if self.scales and symbol in ("Ki", "lambda2"):
            return _INTEGRAL_SPAN
        return _PID_SPAN

    def size_for_zero(self, symbol: str) -> Array:
        """The size that sets the bounds of a PID gain which base PID leaves at 0."""
        if not self.scales and symbol in PAPER:
            return np.ones(len(self.error))
        proportional = in_paper_form(self.pid)["Lambda"] * self.surface / self.error
        balanced = {
            "Kp": proportional,
            "Ki": proportional * self.pace * _INTEGRAL_SHARE,
            "Kd": proportional / self.pace,
        }
        # Such a gain is searched on a linear scale, up to this balanced value.
        _, _, highest = self.span_of(symbol)
        return _in_both_forms(balanced)[symbol] / highest

    def owners(self, apart: bool) -> Mapping[str, range]:
        """The axes that share a gain, by the name that goes before it."""
        return self.groups if apart else {self.name: range(len(self.error))}

    def placed(self, gain: Parameter, owner: str, members: range, law: ControlLaw) -> Parameter:
        """The gain under its owner's name, with the fields of an episode that it sets."""
        name = f"{owner}.{gain.name}".lstrip(".")
        fields = fields_of(law, gain, members, self.record)
        return replace(gain, name=name, loop=owner, fields=fields)


def _pid_gains(stage: Stage, per_axis: Collection[str], parallel: bool) -> Iterator[Parameter]:
    """One stage's PID gains, with base PID's values as defaults and bounds around them."""
    values = _in_both_forms(stage.pid)
    form = PARALLEL_GAINS if parallel else PID_GAINS
    # Each gain of one form depends on several of the other, so it is per axis if any of those is.
    linked = (*PARALLEL, *PAPER) if parallel else PARALLEL
    for gain in form:
        apart = any(symbol in per_axis for symbol in (gain.name, *linked))
        for owner, members in stage.owners(apart).items():
            base = values[gain.name][members]
            sizes = np.where(base > 0, base, stage.size_for_zero(gain.name)[members])
            default = float(base[0])
            bounded = with_span(gain, sizes, stage.span_of(gain.name)).including(default)
            fitted = replace(bounded, default=default)
            yield stage.placed(fitted, owner, members, find_law("pid"))


def _laws_gains(stage: Stage, per_axis: Collection[str], law: ControlLaw) -> Iterator[Parameter]:
    law.check_axes(len(stage.error), has_coordinates=True)
    for gain in law.gains:
        apart = law.is_per_axis(gain.name, per_axis)
        for owner, members in stage.owners(apart).items():
            fitted = law.fitted(gain, stage.sizes_of(members))
            yield stage.placed(fitted, owner, members, law)


def _by_owner(stages: Sequence[Stage], declared: Sequence[Parameter]) -> list[Parameter]:
    order = [owner for stage in stages for owner in (*stage.groups, stage.name)]
    return sorted(declared, key=lambda parameter: order.index(parameter.loop))


def declare_pid(
    stages: Sequence[Stage], per_axis: Collection[str], parallel: bool
) -> list[Parameter]:
    """The PID gains, in the parallel form or in the paper's."""
    declared = [gain for stage in stages for gain in _pid_gains(stage, per_axis, parallel)]
    return _by_owner(stages, declared)


def declare_law(
    stages: Sequence[Stage], per_axis: Collection[str], law: ControlLaw
) -> list[Parameter]:
    declared = [gain for stage in stages for gain in _laws_gains(stage, per_axis, law)]
    return _by_owner(stages, declared)


def _missing_from_paper_form(given: Collection[str], axes: Collection[str]) -> list[str]:
    """The gains of the paper's form that are not given: bare if no axis has one, else by axis."""
    missing = []
    for symbol in PAPER:
        if symbol in given:
            continue
        absent = [f"{axis}.{symbol}" for axis in axes if f"{axis}.{symbol}" not in given]
        if len(absent) == len(axes):
            missing.append(symbol)
        else:
            missing += absent
    return missing


def checked_pid(given: Mapping[str, ArrayLike], axes: Collection[str]) -> Pid:
    """A user's PID gains, checked, with an entry for each axis.

    Each is given for all axes, as `Kp`, or for one, as `elbow.Kp`. Of Kp, Ki and Kd, one that is
    left out is 0. The paper's form needs all three.
    """
    every = (*PARALLEL, *PAPER)
    known = [*every, *(f"{axis}.{symbol}" for axis in axes for symbol in every)]
    for name in given:
        if name not in known:
            raise unknown("PID gain", name, known)
    form = form_named(list(given))
    missing = _missing_from_paper_form(given, axes)
    if missing and form is PID_GAINS:
        raise GaingymError(
            f"pid needs Kp, Ki and Kd, or {', '.join(PAPER)}, but {', '.join(missing)} is missing"
        )
    base = {}
    for gain in form:
        own = [f"{axis}.{gain.name}" for axis in axes]
        shared = np.zeros(len(axes))
        if gain.name in given:
            shared = one_per_axis(gain.name, given[gain.name], len(axes), gain.valid)
        values: list[Any] = [given.get(name, shared[i]) for i, name in enumerate(own)]
        base[gain.name] = one_per_axis(gain.name, values, len(axes), gain.valid)
    return base


def textbook_pid(plant: Plant, duration: float, delay: float = 0.0) -> Pid:
    """A PID with three equal poles on each axis, well below what the lags and sampling allow."""
    q, qd = plant.reference(0.0)
    still = plant.terms(q, qd)
    mobility = np.zeros(plant.count)  # each axis's acceleration per unit of its own output
    for i, force in enumerate(plant.allocation(q).T):
        push = plant.terms(q, qd, force=force).applied - still.applied
        mobility[i] = abs(np.linalg.solve(still.M, push)[i])
    pole = min(_POLE_PER_LATENESS / (plant.lateness + delay), _POLE_PER_EPISODE / duration)
    ones = np.ones(plant.count)
    return {"Lambda": 3 * pole / mobility, "lambda1": pole * ones, "lambda2": pole**2 / 3 * ones}
