"""A pure delay on all commands."""

from ...errors import NOT_NEGATIVE
from ...kernels.records import Records
from ..scenario import Key


def apply(episode: Records, seconds: float) -> None:
    episode["drive"]["delay"] = seconds / episode["score"]["dt"]


KEY = Key("from command to actuator, s", NOT_NEGATIVE, neutral=0.0, apply=apply)
