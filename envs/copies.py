"""The copies of a native vector env, each as the single env that `get_attr` and `call` address."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import GaingymError
from .fleet import Observations

if TYPE_CHECKING:
    from .vector import GainVectorEnv


def split_info(info: dict[str, Any]) -> list[dict[str, Any]]:
    """A vector env's info as one dict for each copy.

    A nested dict goes only to the copies that its mask names.
    """
    names = [name for name in info if not name.startswith(("_", "final_"))]
    flat = [name for name in names if not isinstance(info[name], dict)]
    nested = set(names).difference(flat)
    columns = [info[name].tolist() for name in flat]
    infos = [dict(zip(flat, row, strict=True)) for row in zip(*columns, strict=True)]
    for name in nested:
        for index in np.flatnonzero(info[f"_{name}"]).tolist():
            infos[index][name] = _entry(info[name], index)
    return infos


def _entry(table: dict[str, Any], index: int) -> dict[str, Any]:
    """One copy's part of a nested dict of arrays and masks."""
    entry = {}
    for name, values in table.items():
        is_mask = name.startswith("_")
        if is_mask or not table[f"_{name}"][index]:
            continue
        if isinstance(values, dict):
            entry[name] = _entry(values, index)
        else:
            entry[name] = values.item(index)
    return entry


class EnvCopy:
    """One copy of a vector env. It has all the attributes that the copies share."""

    def __init__(self, envs: "GainVectorEnv", index: int) -> None:
        self._envs = envs
        self._index = index
        self.observation_space = envs.single_observation_space
        self.action_space = envs.single_action_space

    def __getattr__(self, name: str) -> Any:
        if name == "_envs":  # not there yet, while this is being copied or unpickled
            raise AttributeError(name)
        return getattr(self._envs, name)

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    @property
    def scenario_seed(self) -> int:
        return self._envs.fleet.seeds[self._index]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        self._envs.restart(self._index, seed, options)
        observations = self._envs.fleet.observe()
        infos = split_info(self._envs.info())
        return observations[self._index], infos[self._index]

    def step(self, action: Any) -> None:
        raise GaingymError("the copies of this vector env step together; call its own step()")

    def render(self) -> Any:
        return self._envs.fleet.render(self._index) if self._envs.render_mode else None
