"""Actuators that deliver more or less than the controller believes."""

from ...errors import Interval
from ...kernels.records import Records
from ..scenario import Key


def apply(episode: Records, factor: float) -> None:
    episode["drive"]["gain"] = factor


KEY = Key(
    "times what the actuators deliver; ranges are log-uniform",
    Interval(0, 100, open_low=True),
    log=True,
    neutral=1.0,
    apply=apply,
)
