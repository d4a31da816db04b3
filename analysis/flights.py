"""The episodes on which requirements are measured. Each is flown once, when it is first needed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain, pairwise
from typing import Self

import numpy as np

from ..sim.batch import Contender, Evaluator
from ..sim.results import Results
from ..sim.scenario import Case, span
from ..sim.task import Task

Group = Sequence[Case]


def load_ends(task: Task) -> list[float]:
    """The least and the greatest mass or payload, or the only one."""
    return sorted(set(span(task.scenario[task.load_key])))


def at_load(task: Task, load: float, seeds: Sequence[int]) -> Group:
    """These scenarios, with the mass or payload fixed."""
    return [Case(seed, ((task.load_key, load),)) for seed in seeds]


@dataclass(frozen=True, eq=False)
class Flights:
    """The episodes of some contenders on some scenarios, flown when they are asked for.

    Attributes:
        drawn: scenarios as the task draws them. There may be none.
        ends: scenarios at each end of the load.
    """

    task: Task
    evaluate: Evaluator
    drawn: Group
    ends: Sequence[Group]
    contenders: Sequence[Contender] = ()
    # By the contender's id. Keeping the contender too stops another from getting that id.
    _flown: dict[int, tuple[Contender, dict[tuple[Task, Case], Results]]] = field(
        default_factory=dict, repr=False
    )

    @classmethod
    def on_seeds(cls, task: Task, evaluate: Evaluator, seeds: Sequence[int], per_end: int) -> Self:
        """Flights on every seed as drawn, and on the first `per_end` at each end of the load."""
        ends = [at_load(task, load, seeds[:per_end]) for load in load_ends(task)]
        return cls(task, evaluate, [Case(seed) for seed in seeds], ends)

    def of(self, *contenders: Contender) -> Self:
        """The same scenarios for these contenders. What has been flown is shared."""
        return replace(self, contenders=contenders)

    def _episodes(self, contender: Contender) -> dict[tuple[Task, Case], Results]:
        _, episodes = self._flown.setdefault(id(contender), (contender, {}))
        return episodes

    def _fly_missing(self, task: Task, cases: Group) -> None:
        """Fly what has not been flown. Contenders that lack the same cases fly together."""
        lacking: dict[tuple[Case, ...], list[Contender]] = {}
        for contender in self.contenders:
            known = self._episodes(contender)
            missing = tuple(case for case in cases if (task, case) not in known)
            if missing:
                lacking.setdefault(missing, []).append(contender)
        for missing, contenders in lacking.items():
            results = self.evaluate(task, contenders, missing)
            for row, contender in enumerate(contenders):
                known = self._episodes(contender)
                for column, case in enumerate(missing):
                    known[task, case] = results.of((row, column))

    def fly(self, cases: Group, task: Task | None = None) -> Results:
        """Results of shape (contenders, cases), on `task` if one is given."""
        task = task or self.task
        self._fly_missing(task, cases)
        episodes = [self._episodes(each)[task, case] for each in self.contenders for case in cases]
        shape = (len(self.contenders), len(cases))
        columns = (np.array(values) for values in zip(*episodes, strict=True))
        return Results._make(values.reshape(shape + values.shape[1:]) for values in columns)

    def fly_groups(self, groups: Sequence[Group]) -> list[Results]:
        """Results for each group, all flown in one go."""
        flown = self.fly(list(chain(*groups)))
        edges = accumulate(map(len, groups), initial=0)
        return [flown.of(np.s_[:, first:last]) for first, last in pairwise(edges)]

    def unstressed(self) -> list[Results]:
        """Results for the drawn scenarios, and then for each end of the load."""
        return self.fly_groups([group for group in (self.drawn, *self.ends) if group])
