"""The ground station: MAVLink with the firmware, from its start until it is armed, and after."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ..errors import GaingymError, require
from .lockstep import LockStep
from .physics import FRAMES_PER_TICK
from .process import WANTED, Firmware, printable
from .uploads import CENTRE_PULSE, THROW, Command

AUTO = 10  # ArduPlane's mode
_FIRMWARE = (1, 1)  # its system and its component
# All times are in simulated seconds.
PATIENCE = 90.0  # for any one thing
_REPEAT = 2.0  # a request that has had no effect
SETTLED = 32.0  # since the start; before this the gyros are "inconsistent" or still being filtered
_FASTEST = 25_000  # µs between two messages of a kind; the firmware refuses less
_REFUSAL = re.compile(r"(?:Pre)?Arm: *(.*)")
_BANNER = re.compile(r"ArduPlane V\d")


def dialect() -> Any:
    return require("pymavlink.dialects.v20.common", "sitl")


class GroundStation:
    """`idle` lets one frame pass, with the aircraft at rest.

    Attributes:
        version: as the firmware gives it.
        mode: its flight mode.
        texts: what it has said in words.
    """

    def __init__(self, firmware: Firmware, clock: LockStep, idle: Callable[[], None]) -> None:
        self._firmware, self._clock, self._idle, self._names = firmware, clock, idle, dialect()
        self._mavlink = self._names.MAVLink(self, srcSystem=255)
        self._mavlink.robust_parsing = True
        self._outbox = bytearray()
        self.version, self.mode = "ArduPlane of an unknown version", 0
        self.texts: list[str] = []
        firmware.mavlink.setblocking(False)

    def write(self, data: bytes) -> None:
        """pymavlink sends through this."""
        self._outbox += data

    def listen(self) -> list[Any]:
        """Send what waits, and take what has come. A lost connection shows in the next frame."""
        try:
            if self._outbox:
                del self._outbox[: self._firmware.mavlink.send(self._outbox)]
            messages = self._mavlink.parse_buffer(self._firmware.mavlink.recv(65536)) or []
        except OSError:
            return []
        for message in messages:
            if message.get_type() == "STATUSTEXT":
                self.texts.append(text := printable(message.text))
                self.version = text if _BANNER.match(text) else self.version
            elif message.get_type() == "HEARTBEAT":
                self.mode = message.custom_mode
        return messages

    def _wait_a_tick(self) -> list[Any]:
        for _ in range(FRAMES_PER_TICK):
            self._idle()
        return self.listen()

    def _hearing(self, when: str, ask: Callable[[], None] = lambda: None) -> Iterator[Any]:
        """Messages, until patience runs out. It asks again every few seconds."""
        self._clock.when = when
        began, asked = self._clock.seconds, -math.inf
        while self._clock.seconds < began + PATIENCE:
            if self._clock.seconds >= asked + _REPEAT:
                asked = self._clock.seconds
                ask()
            yield from self._wait_a_tick()

    def _command(self, command: int, *values: float) -> None:
        self._mavlink.command_long_send(*_FIRMWARE, command, 0, *values, *[0] * (7 - len(values)))

    def _error(self, what: str) -> GaingymError:
        return GaingymError(f"{self._firmware.binary} {what}")

    def _never(self, what: str) -> GaingymError:
        return self._error(f"did not {what} in {PATIENCE:g} simulated seconds. {self.last_words}")

    @property
    def last_words(self) -> str:
        return f"It last said: {' | '.join(self.texts[-2:])}" if self.texts else "It said nothing."

    def await_start(self) -> None:
        names = self._names
        for message in self._hearing("while it started"):
            if message.get_type() != "HEARTBEAT":
                continue
            if message.type != names.MAV_TYPE_FIXED_WING:
                kind = names.enums["MAV_TYPE"].get(message.type)
                vehicle = kind.name.removeprefix("MAV_TYPE_").lower() if kind else message.type
                raise self._error(f"is not for a fixed wing: its vehicle is {vehicle}. {WANTED}")
            if message.system_status >= names.MAV_STATE_STANDBY:
                self._mavlink.request_data_stream_send(*_FIRMWARE, names.MAV_DATA_STREAM_ALL, 0, 0)
                return
        raise self._never("report ready")

    def not_taken(self, wanted: Mapping[str, float]) -> dict[str, float | None]:
        """What the firmware holds in place of each of these; None if it has no such parameter."""
        held: dict[str, float] = {}
        self._mavlink.param_request_list_send(*_FIRMWARE)
        for message in self._hearing("while it listed its parameters"):
            if message.get_type() == "PARAM_VALUE":
                held[message.param_id] = message.param_value
                if message.param_index == message.param_count - 1:
                    return {
                        name: held.get(name)
                        for name, value in wanted.items()
                        if not math.isclose(held.get(name, math.nan), value, rel_tol=1e-6)
                    }
        raise self._never("list its parameters")

    def upload(self, mission: Sequence[Command]) -> None:
        names = self._names
        self._mavlink.mission_count_send(*_FIRMWARE, len(mission))
        for message in self._hearing("while it took the mission"):
            if message.get_type().startswith("MISSION_REQUEST") and message.seq < len(mission):
                _, command, values, *place = mission[message.seq]
                frame = names.MAV_FRAME_GLOBAL_RELATIVE_ALT
                self._mavlink.mission_item_int_send(
                    *_FIRMWARE, message.seq, frame, command, 0, 1, *values, *place
                )
            elif message.get_type() == "MISSION_ACK":
                if message.type == names.MAV_MISSION_ACCEPTED:
                    return
                result = names.enums["MAV_MISSION_RESULT"].get(message.type)
                reason = result.name if result else message.type
                raise self._error(f"refused the mission of {len(mission)} items: {reason}")
        raise self._never("take the mission")

    def arm(self) -> None:
        """In AUTO, so the take-off follows by itself."""
        names = self._names
        while self._clock.seconds < SETTLED:
            self._wait_a_tick()
        auto = (names.MAV_CMD_DO_SET_MODE, names.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, AUTO)
        changing = self._hearing("while it changed its mode", lambda: self._command(*auto))
        if not any(self.mode == AUTO for _ in changing):
            raise self._never("change to AUTO")

        answers: list[list[str]] = []  # the reasons given after each request

        def ask() -> None:
            answers.append([])
            self._command(names.MAV_CMD_COMPONENT_ARM_DISARM, 1)

        for message in self._hearing("while it was being armed", ask):
            kind = message.get_type()
            answer = kind == "COMMAND_ACK" and message.command == names.MAV_CMD_COMPONENT_ARM_DISARM
            if answer and message.result == names.MAV_RESULT_ACCEPTED:
                return
            if kind == "STATUSTEXT" and (refusal := _REFUSAL.match(printable(message.text))):
                answers[-1].append(refusal[1])
        reasons = next(filter(None, reversed(answers)), ["it gave no reason"])
        raise self._error(f"refused to arm: {'; '.join(dict.fromkeys(reasons))}")

    def await_throttle(self) -> None:
        """To the very frame, so that our ticks begin where the firmware's do."""
        self._clock.when, began = "before the take-off", self._clock.seconds
        while self._clock.pulses[2] <= CENTRE_PULSE - THROW or not self._clock.on_beat:
            if self._clock.seconds > began + PATIENCE:
                raise self._never("open its throttle")
            self._idle()
            self.listen()

    def ask_for_demands(self) -> None:
        """They come on four ticks of every five."""
        demands = self._names.MAVLINK_MSG_ID_NAV_CONTROLLER_OUTPUT
        self._command(self._names.MAV_CMD_SET_MESSAGE_INTERVAL, demands, _FASTEST)
