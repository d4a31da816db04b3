"""SITL's JSON protocol: each servo packet is answered with the sensors of the next frame."""

import socket
import struct
import time
from collections.abc import Sequence

from .physics import FRAME_DT, FRAMES_PER_TICK
from .process import POLL_PERIOD, STALL, Firmware

_PACKET = struct.Struct("<HHI4H")  # magic, frame rate, frame count, and the first four pulses
_MAGIC_NUMBERS = (18458, 29569)  # for 16 and for 32 channels
_LONGEST_PACKET = 128  # bytes
# The firmware rejects a space after a colon, and reads `true` as false.
_REPLY = (
    b'\n{"timestamp":%.10f,"imu":{"gyro":[%.7f,%.7f,%.7f],"accel_body":[%.5f,%.5f,%.5f]},'
    b'"position":[%.4f,%.4f,%.4f],"quaternion":[%.8f,%.8f,%.8f,%.8f],'
    b'"velocity":[%.5f,%.5f,%.5f],"airspeed":%.4f,"no_time_sync":1}\n'
)
_STEP = FRAME_DT + 1e-10  # s; the firmware truncates each step to whole microseconds

Pulses = tuple[int, ...]  # µs: aileron, elevator, throttle and rudder


class LockStep:
    """The firmware's clock. It waits for each `step`, so simulated time passes only here.

    Attributes:
        pulses: what the firmware made of the last frame.
        when: the last words of the error if the firmware fails now, such as "in flight".
    """

    def __init__(self, firmware: Firmware) -> None:
        self.pulses: Pulses = ()
        self.when = "while it started"
        self._firmware = firmware
        self._socket = firmware.frames
        self._sender = None  # the firmware's address, once it has been heard
        self._frames = 0  # that we have sent
        self._last_count = -1  # the firmware's own number for its last packet
        self._pulses_changed_at = 0  # the number of a frame
        # The system's timeout, since Python's own would double the system calls.
        timeout = struct.pack("ll", 0, round(1e6 * POLL_PERIOD))  # s and µs
        self._socket.setblocking(True)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, timeout)
        self._receive()

    @property
    def seconds(self) -> float:
        """The time since the firmware started, by its own clock."""
        return self._frames * FRAME_DT

    @property
    def on_beat(self) -> bool:
        """Whether one of the firmware's ticks begins now. Its servos move only then."""
        return (self._frames - self._pulses_changed_at) % FRAMES_PER_TICK == 0

    def step(self, sensors: Sequence[float]) -> None:
        """Send one frame of sensors, in the order of `physics.Reading`, and take the answer."""
        self._frames += 1
        self._socket.send(_REPLY % (self._frames * _STEP, *sensors))
        self._receive()

    def _next_datagram(self) -> bytes:
        while True:
            try:
                if self._sender:
                    return self._socket.recv(_LONGEST_PACKET)
                packet, self._sender = self._socket.recvfrom(_LONGEST_PACKET)
                self._socket.connect(self._sender)  # from now on, nobody else is heard
                return packet
            except (BlockingIOError, ConnectionError):
                self._firmware.wait_for(self._socket, self.when)

    def _receive(self) -> None:
        """Take the next new servo packet.

        The firmware repeats a packet every second, so many may wait after a pause of ours.
        """
        deadline = time.monotonic() + STALL
        while time.monotonic() < deadline:
            self._firmware.check_wanted()
            packet = self._next_datagram().ljust(_PACKET.size, b"\0")
            magic, _, count, *channels = _PACKET.unpack_from(packet)
            if magic in _MAGIC_NUMBERS and count != self._last_count:
                pulses = tuple(channels)
                if pulses != self.pulses:
                    self._pulses_changed_at = self._frames
                self.pulses = pulses
                self._last_count = count
                return
        raise self._firmware.failure(self.when, stalled=True)
