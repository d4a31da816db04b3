"""One running firmware: its command line, its sockets, and how it ended."""

import contextlib
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..errors import GaingymError
from ..formats.files import PathLike

STALL = 60.0  # s of the wall clock without a step; a step takes a tenth of a millisecond
POLL_PERIOD = 0.2  # s between two looks at whether to go on waiting
HOME_LATITUDE = 1.0  # deg; near the equator, so that the map is nearly square
HOME_LONGITUDE = 10.0
KEEPER = Path(__file__).with_name("keeper.py")
_UNUSED_SERIAL_PORTS = (1, 2, 5, 6, 7, 8)  # 3 and 4 are the GPS's
_PARAMETER_FILE = "gaingym.parm"
_TIME_TO_END = 10  # s, after which a keeper is killed
_LINES_QUOTED = 3  # of the firmware's output, in an error
_CHARACTERS_QUOTED = 400
BINARY_ADVICE = (
    "It must be ArduPlane's SITL build for this computer, usually build/sitl/bin/arduplane; see "
    "https://ardupilot.org/dev/docs/building-the-code.html"
)


class Stopped(Exception):
    """Raised in a flight that is no longer wanted."""


def find_binary(path: PathLike) -> Path:
    """The firmware's binary, from a file, the folder of `arduplane`, or a command on PATH."""
    if os.name != "posix":
        raise GaingymError("verify needs Linux or macOS; on Windows, run it inside WSL")
    if not isinstance(path, str | os.PathLike) or not str(path):
        raise GaingymError(f"sitl must name the firmware's binary, got {path!r}. {BINARY_ADVICE}")
    # Unlike Path's methods, those of os.path never raise.
    named = os.path.expanduser(path)  # noqa: PTH111
    binary = Path(named)
    if os.path.isdir(named):  # noqa: PTH112
        binary /= "arduplane"
    if not os.path.isfile(binary):  # noqa: PTH113
        on_path = shutil.which(named)
        if not on_path:
            raise GaingymError(f"there is no firmware at {binary}. {BINARY_ADVICE}")
        binary = Path(on_path)
    if not os.access(binary, os.X_OK):
        raise GaingymError(f"{binary} is not executable. {BINARY_ADVICE}")
    return binary.absolute()


def printable(text: str) -> str:
    """A firmware's text without control characters, which could steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def command_line(binary: Path, heading: float, frames: int, mavlink: int, radio: int) -> list[str]:
    """The command that starts the firmware. The last three arguments are ports on loopback."""
    options = {
        "model": "JSON:127.0.0.1",
        "sim-port-out": frames,
        "speedup": 1,
        "home": f"{HOME_LATITUDE},{HOME_LONGITUDE},0,{heading % 360:.3f}",
        "defaults": _PARAMETER_FILE,
        "serial0": f"tcpclient:127.0.0.1:{mavlink}",
        "rc-in-port": radio,
        **{f"serial{number}": "none" for number in _UNUSED_SERIAL_PORTS},
    }
    words = [str(binary), "-w"]
    for name, value in options.items():
        words += [f"--{name}", str(value)]
    return words


class Firmware:
    """A running firmware, as `started` makes it.

    Attributes:
        private: whether it runs in a network namespace of its own.
        frames: the UDP socket to which it sends its servo packets.
        mavlink: its TCP connection.
    """

    private: bool
    frames: socket.socket
    mavlink: socket.socket

    def __init__(self, binary: Path, link: socket.socket, stop: threading.Event) -> None:
        self.binary = binary
        self._link = link  # to its keeper, which writes only once the firmware has ended
        self._stop = stop

    def check_wanted(self) -> None:
        """Raise `Stopped` if the flight has been called off."""
        if self._stop.is_set():
            raise Stopped

    def wait_for(self, source: socket.socket, when: str) -> None:
        """Wait until `source` has something to read. `when` ends the message if it never has."""
        deadline = time.monotonic() + STALL
        while True:
            ready = _readable(source, self._link)
            if source in ready:
                return
            self.check_wanted()
            if self._link in ready:
                raise self.failure(when)
            if time.monotonic() > deadline:
                raise self.failure(when, stalled=True)

    def failure(self, when: str, *, stalled: bool = False) -> GaingymError:
        """End the firmware, and return the error that says what became of it."""
        ending = {"status": -signal.SIGKILL, "output": ""}
        with contextlib.suppress(OSError, ValueError):
            self._link.shutdown(socket.SHUT_WR)
            ending = json.load(self._link.makefile())
        status = ending["status"]
        output = str(ending["output"])
        if not isinstance(status, int):
            return GaingymError(f"{self.binary} cannot be run: {output}. {BINARY_ADVICE}")
        what = f"exited with status {status}"
        if stalled:
            what = f"made no progress for {STALL:g} s"
        elif status < 0:
            what = f"crashed ({signal.strsignal(-status)})"
        message = f"{self.binary} {what} {when}."
        lines = [line for line in map(printable, output.splitlines()) if line]
        if lines:
            last_lines = " | ".join(lines[-_LINES_QUOTED:])
            message += f" Its last output: {last_lines[-_CHARACTERS_QUOTED:]}"
        return GaingymError(message)


def _readable(*sources: socket.socket) -> list[socket.socket]:
    """Those of the sockets that can be read within a `POLL_PERIOD`."""
    poll = select.poll()  # select() fails on the high descriptors of many workers
    for source in sources:
        poll.register(source, select.POLLIN)
    ready = dict(poll.poll(1000 * POLL_PERIOD))  # it takes ms
    return [source for source in sources if source.fileno() in ready]


def _end(keeper: "subprocess.Popen[bytes]", link: socket.socket) -> None:
    """End a keeper and its firmware by closing the link, or else by force."""
    link.close()
    try:
        keeper.wait(_TIME_TO_END)
    except subprocess.TimeoutExpired:
        os.killpg(keeper.pid, signal.SIGKILL)
        keeper.wait()


@contextlib.contextmanager
def started(
    binary: Path, parameters: Mapping[str, float], heading: float, stop: threading.Event
) -> Iterator[Firmware]:
    """Start a firmware at that `heading` (deg), and let it connect. It ends with the block."""
    with contextlib.ExitStack() as stack:
        link, far_end = socket.socketpair()
        with far_end:
            keeper = subprocess.Popen(
                [sys.executable, "-I", "-S", KEEPER, str(far_end.fileno())],
                pass_fds=[far_end.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # so Ctrl-C reaches only us
            )
        stack.callback(_end, keeper, link)
        link.settimeout(STALL)
        private_byte, descriptors, *_ = socket.recv_fds(link, bufsize=1, maxfds=3)
        if not descriptors:
            raise GaingymError("cannot open sockets on 127.0.0.1 for the firmware")
        # Holding the radio's port keeps the firmware from opening it on all interfaces.
        sockets = [stack.enter_context(socket.socket(fileno=each)) for each in descriptors]
        frames, listener, _radio = sockets
        listener.listen(1)
        ports = [each.getsockname()[1] for each in sockets]
        defaults = "".join(f"{name} {value:.9g}\n" for name, value in parameters.items())
        command = command_line(binary, heading, *ports)
        order = {"command": command, "files": {_PARAMETER_FILE: defaults}}
        link.sendall(json.dumps(order).encode() + b"\n")
        firmware = Firmware(binary, link, stop)
        firmware.private = any(private_byte)
        firmware.frames = frames
        firmware.wait_for(listener, f"before it connected. {BINARY_ADVICE}")
        connection, _ = listener.accept()
        firmware.mavlink = stack.enter_context(connection)
        firmware.mavlink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield firmware
