"""What a task had in release 0.1.0, for programs that use it. gaingym itself uses the new homes."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.laws.registry import BUILT_IN, find_law
from ..errors import GaingymError
from ..kernels.records import Array, Records, word_of
from ..plants.drawing import Drawing
from .family import Family
from .gain_table import GainTable
from .views import Series, Trace


class ReleasedNames(Family):
    """The attributes of a task that have since moved to its defaults, view or gain table."""

    @abstractmethod
    def gain_table(self, law: ControlLaw) -> GainTable: ...

    @property
    def trials(self) -> int:
        return self.defaults.trials

    @property
    def agent_steps(self) -> int:
        return self.defaults.agent_steps

    @property
    def agent_parameters(self) -> tuple[str, ...]:
        return self.defaults.agent_parameters

    @property
    def agent_slowness(self) -> int:
        return self.defaults.agent_slowness

    def tracking(self, trace: Trace) -> list[Series]:
        return self.view.tracking(trace)

    def errors(self, trace: Trace) -> list[Series]:
        return self.view.errors(trace)

    def commands(self, trace: Trace) -> list[Series]:
        return self.view.commands(trace)

    def drawing(self, trace: Trace) -> Drawing:
        return self.view.drawing(trace)

    @property
    def _papers_gains(self) -> GainTable:
        return self.gain_table(find_law("boundary-layer"))

    @property
    def words(self) -> Mapping[str, list[int]]:
        table = self._papers_gains
        return {name: table.words[name] for name in table.parameters}

    @property
    def families(self) -> Mapping[str, tuple[str, ...]]:
        table = self._papers_gains
        return {
            symbol: tuple(names)
            for symbol, names in table.families.items()
            if names[0] in table.parameters
        }

    @property
    def controller_fields(self) -> tuple[str, ...]:
        """The `address` of each `Law` in an episode, found beside that law's γ."""
        gammas = (p for p in self._papers_gains.parameters.values() if p.symbol == "gamma")
        return tuple(path.replace(".gamma", ".address") for p in gammas for path in p.fields)

    @property
    def _controller_words(self) -> list[int]:
        return [word_of(self.layout, path) for path in self.controller_fields]

    def set_gains(self, rows: Array, gains: Gains) -> None:
        """Write gains into the rows, and their law too, so that `advance` needs none."""
        self.gain_table(gains.law).write(rows, gains)
        rows.view(np.int64)[:, self._controller_words] = gains.law.address

    def law_in(self, episodes: Records) -> ControlLaw:
        """The law that `set_gains` noted. It must be built in, and the same for all."""
        noted = set(episodes[:, None].view(np.int64)[:, self._controller_words].ravel().tolist())
        for law in map(find_law, BUILT_IN):
            if noted == {law.address}:
                return law
        raise GaingymError("these episodes need set_gains, with one built-in controller for all")
