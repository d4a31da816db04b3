"""The scenario keys that every task has."""

from . import actuator_gain, delay

COMMON_KEYS = {"delay": delay.KEY, "actuator_gain": actuator_gain.KEY}
