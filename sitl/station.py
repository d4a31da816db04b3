"""The ground station: MAVLink with the firmware, from its start until it is armed, and after."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from ..errors import GaingymError, require
from .lockstep import LockStep
from .mission import Command
from .parameters import CENTRE_PULSE, THROW
from .physics import FRAMES_PER_TICK
from .process import BINARY_ADVICE, Firmware, printable

AUTO = 10  # the number of that mode in ArduPlane
_FIRMWARE = (1, 1)  # its address: a system and a component
_STATION = (255, 190)  # ours: the usual ones of a ground station
# All times are in simulated seconds.
PATIENCE = 90.0  # the longest wait for any one thing
REPEAT = 2.0  # after this, a request that has had no effect is sent again
SETTLED = 32.0  # since the start; before this the gyros are "inconsistent" or still being filtered
_FASTEST = 25_000  # µs between two messages of a kind; the firmware refuses less
_THROTTLE = 2  # its place among the pulses
_CLOSED_THROTTLE = CENTRE_PULSE - THROW  # µs
_COMMAND_VALUES = 7  # in each command
_MOST_REPEATS = 255  # that a command's byte can count
_CHUNK = 50  # characters of text in one message
_MOST_READS = 10  # of single parameters at a time; the firmware queues few
_REFUSAL = re.compile(r"(?:Pre)?Arm: *(.*)")
_BANNER = re.compile(r"ArduPlane V\d")


def dialect() -> Any:
    """pymavlink's module of messages and their constants."""
    return require("pymavlink.dialects.v20.common", "sitl")


def _is_from_firmware(message: Any) -> bool:
    return (message.get_srcSystem(), message.get_srcComponent()) == _FIRMWARE


class GroundStation:
    """Our end of the MAVLink connection.

    `idle` lets one frame pass, with the aircraft at rest.

    Attributes:
        version: as the firmware gives it.
        mode: its flight mode.
        texts: what it has said in words.
        sends_demands: whether it has begun to, after `ask_for_demands`.
    """

    def __init__(self, firmware: Firmware, clock: LockStep, idle: Callable[[], None]) -> None:
        self._firmware = firmware
        self._clock = clock
        self._idle = idle
        self._dialect = dialect()
        self._mavlink = self._dialect.MAVLink(self, *_STATION)
        self._mavlink.robust_parsing = True
        self._outbox = bytearray()
        self._commands_sent: Counter[int] = Counter()
        self._unfinished_texts: dict[int, str] = {}  # by the id that their chunks share
        self.version = "ArduPlane of an unknown version"
        self.mode = 0
        self.texts: list[str] = []
        self.sends_demands = False
        firmware.mavlink.setblocking(False)

    def write(self, data: bytes) -> None:
        """Queue bytes to send. pymavlink calls this."""
        self._outbox += data

    def listen(self) -> list[Any]:
        """Send what waits, and take what has come. A lost connection shows in the next frame."""
        try:
            if self._outbox:
                sent = self._firmware.mavlink.send(self._outbox)
                del self._outbox[:sent]
            messages = self._mavlink.parse_buffer(self._firmware.mavlink.recv(65536)) or []
        except OSError:
            return []
        # A camera or a gimbal on the same link has a heartbeat and a mode of its own.
        own = [message for message in messages if _is_from_firmware(message)]
        for message in own:
            kind = message.get_type()
            if kind == "STATUSTEXT":
                self._take_text(message)
            elif kind == "HEARTBEAT":
                self.mode = message.custom_mode
            elif kind == "NAV_CONTROLLER_OUTPUT":
                self.sends_demands = True
        return own

    def _take_text(self, message: Any) -> None:
        """Add a text message to `texts`.

        A long text comes in chunks that share an id, and ends with one that is not full.
        """
        earlier = self._unfinished_texts.pop(message.id, "")
        text = message.text
        if message.chunk_seq:  # it is not the first chunk
            text = earlier + text
        if message.id and len(message.text) == _CHUNK:
            self._unfinished_texts[message.id] = text
            return
        self.texts.append(printable(text))
        if _BANNER.match(text):
            self.version = self.texts[-1]

    def _wait_a_tick(self) -> list[Any]:
        for _ in range(FRAMES_PER_TICK):
            self._idle()
        return self.listen()

    def _hearing(
        self, when: str, ask: Callable[[], None] = lambda: None, answers: Collection[str] = ()
    ) -> Iterator[Any]:
        """Yield messages until patience runs out.

        It calls `ask` at once, and again while no message of the kinds in `answers` comes. `when`
        ends the error if the firmware fails meanwhile.
        """
        self._clock.when = when
        give_up_at = self._clock.seconds + PATIENCE
        ask_at = self._clock.seconds
        while self._clock.seconds < give_up_at:
            if self._clock.seconds >= ask_at:
                ask_at = self._clock.seconds + REPEAT
                ask()
            for message in self._wait_a_tick():
                if message.get_type() in answers:
                    ask_at = self._clock.seconds + REPEAT
                yield message

    def _command(self, command: int, *values: float) -> None:
        """Send a command. The protocol numbers each repeat of one."""
        repeats = min(self._commands_sent[command], _MOST_REPEATS)
        self._commands_sent[command] += 1
        unused = [0] * (_COMMAND_VALUES - len(values))
        self._mavlink.command_long_send(*_FIRMWARE, command, repeats, *values, *unused)

    def _name_in(self, enum: str, value: int) -> str:
        """The protocol's name for a value, or the number if it has none."""
        entry = self._dialect.enums[enum].get(value)
        return str(entry.name if entry else value)

    def _error(self, what: str) -> GaingymError:
        return GaingymError(f"{self._firmware.binary} {what}")

    def _never(self, what: str) -> GaingymError:
        """The error for something that the firmware did not do in time."""
        return self._error(f"did not {what} in {PATIENCE:g} simulated seconds. {self.last_words}")

    @property
    def last_words(self) -> str:
        """A sentence with the firmware's last two texts."""
        if not self.texts:
            return "It said nothing."
        return f"It last said: {' | '.join(self.texts[-2:])}"

    def await_start(self) -> None:
        """Wait until the firmware is ready, and refuse one that is not for a fixed wing."""
        names = self._dialect
        for message in self._hearing("while it started"):
            if message.get_type() != "HEARTBEAT":
                continue
            if message.type != names.MAV_TYPE_FIXED_WING:
                vehicle = self._name_in("MAV_TYPE", message.type).removeprefix("MAV_TYPE_").lower()
                raise self._error(
                    f"is not for a fixed wing: its vehicle is {vehicle}. {BINARY_ADVICE}"
                )
            if message.system_status >= names.MAV_STATE_STANDBY:
                self._mavlink.request_data_stream_send(  # stop all regular messages
                    *_FIRMWARE, names.MAV_DATA_STREAM_ALL, req_message_rate=0, start_stop=0
                )
                return
        raise self._never("report ready")

    def _parameters(self) -> dict[str, float]:
        """All that the firmware holds. Any that its list leaves out are asked for one by one."""
        held: dict[str, float] = {}
        missing: set[int] = set()

        def ask() -> None:
            if not held:
                self._mavlink.param_request_list_send(*_FIRMWARE)
            for index in sorted(missing)[:_MOST_READS]:
                self._mavlink.param_request_read_send(*_FIRMWARE, b"", index)

        for message in self._hearing("while it listed its parameters", ask, ["PARAM_VALUE"]):
            # One that has changed by itself comes with no index in the list.
            if message.get_type() == "PARAM_VALUE" and message.param_index < message.param_count:
                if not held:
                    missing.update(range(message.param_count))
                held[message.param_id] = message.param_value
                missing.discard(message.param_index)
                if not missing:
                    return held
        raise self._never("list its parameters")

    def not_taken(self, wanted: Mapping[str, float]) -> dict[str, float | None]:
        """What the firmware holds in place of each of these; None if it has no such parameter."""
        held = self._parameters()
        return {
            name: held.get(name)
            for name, value in wanted.items()
            if not math.isclose(held.get(name, math.nan), value, rel_tol=1e-6)
        }

    def upload(self, mission: Sequence[Command]) -> None:
        """Give the firmware its mission, item by item as it asks for them."""
        names = self._dialect
        requests = ("MISSION_REQUEST", "MISSION_REQUEST_INT")
        requested: int | None = None

        def send() -> None:
            if requested is None:
                self._mavlink.mission_count_send(*_FIRMWARE, len(mission))
                return
            item = mission[requested]
            frame = names.MAV_FRAME_GLOBAL_RELATIVE_ALT
            flags = (0, 1)  # it is not the current item, and the mission goes on after it
            place = (item.latitude, item.longitude, item.height)
            self._mavlink.mission_item_int_send(
                *_FIRMWARE, requested, frame, item.command, *flags, *item.values, *place
            )

        for message in self._hearing("while it took the mission", send, requests):
            if message.get_type() in requests and message.seq < len(mission):
                requested = message.seq
                send()
            elif message.get_type() == "MISSION_ACK":
                if message.type == names.MAV_MISSION_ACCEPTED:
                    return
                if message.type == names.MAV_MISSION_INVALID_SEQUENCE:
                    continue  # an item came twice, and the upload goes on
                reason = self._name_in("MAV_MISSION_RESULT", message.type)
                raise self._error(f"refused the mission of {len(mission)} items: {reason}")
        raise self._never("take the mission")

    def _change_to_auto(self) -> None:
        names = self._dialect

        def ask() -> None:
            self._command(names.MAV_CMD_DO_SET_MODE, names.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, AUTO)

        for _ in self._hearing("while it changed its mode", ask):
            if self.mode == AUTO:
                return
        raise self._never("change to AUTO")

    def arm(self) -> None:
        """Arm the aircraft in AUTO, so that the take-off follows by itself."""
        names = self._dialect
        while self._clock.seconds < SETTLED:
            self._wait_a_tick()
        self._change_to_auto()
        arming = names.MAV_CMD_COMPONENT_ARM_DISARM
        texts_before: list[int] = []  # how many there were at each request

        def ask() -> None:
            texts_before.append(len(self.texts))
            self._command(arming, 1)

        for message in self._hearing("while it was being armed", ask):
            is_answer = message.get_type() == "COMMAND_ACK" and message.command == arming
            if is_answer and message.result == names.MAV_RESULT_ACCEPTED:
                return
        for first in reversed(texts_before):  # the reasons change as the firmware settles
            refusals = filter(None, map(_REFUSAL.match, self.texts[first:]))
            reasons = dict.fromkeys(refusal[1] for refusal in refusals)
            if reasons:
                raise self._error(f"refused to arm: {'; '.join(reasons)}")
        raise self._error("refused to arm: it gave no reason")

    def await_throttle(self) -> None:
        """Wait until the throttle opens.

        It ends on the very frame, so that our ticks begin where the firmware's do.
        """
        self._clock.when = "before the take-off"
        began = self._clock.seconds
        while self._clock.pulses[_THROTTLE] <= _CLOSED_THROTTLE or not self._clock.on_beat:
            if self._clock.seconds > began + PATIENCE:
                raise self._never("open its throttle")
            self._idle()
            self.listen()

    def ask_for_demands(self) -> None:
        """Ask for the roll and pitch demands. They come on four ticks of every five."""
        demands = self._dialect.MAVLINK_MSG_ID_NAV_CONTROLLER_OUTPUT
        self._command(self._dialect.MAV_CMD_SET_MESSAGE_INTERVAL, demands, _FASTEST)
