"""A script that stands between gaingym and one firmware process.

    python keeper.py LINK

LINK is the descriptor of a Unix socket, over which:

1. the keeper, in a private network namespace if it can have one, sends three loopback sockets;
2. gaingym sends the command, and the files for its scratch folder;
3. the keeper sends the exit status and the last output, once the firmware has ended.

It ends the firmware as soon as gaingym's end of the link closes, which even a kill brings about.
It is a process of its own because one with threads may not enter a user namespace, and so it
imports only the standard library.
"""

import contextlib
import ctypes
import fcntl
import json
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import IO

_NEW_NETWORK = 0x40000000  # linux/sched.h
_NEW_USER = 0x10000000
_SET_FLAGS = 0x8914  # linux/sockios.h
_LOOPBACK_UP = 0x49  # linux/if.h
_INTERFACE_REQUEST = "16sH22x"  # linux/if.h, struct ifreq: a name, the flags and padding
_OUTPUT_KEPT = 2000  # bytes


def enter_private_network() -> bool:
    """Move this process into a network of its own, and say whether that worked.

    Root needs only the network namespace. Anyone else needs a user namespace around it.
    """
    unshare = getattr(ctypes.CDLL(None), "unshare", None)
    if not unshare:
        return False
    entered = unshare(_NEW_NETWORK) == 0 or unshare(_NEW_USER | _NEW_NETWORK) == 0
    if not entered:
        return False
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SET_FLAGS, struct.pack(_INTERFACE_REQUEST, b"lo", _LOOPBACK_UP))
    return True


def private_network_works() -> bool:
    """Whether this process could enter a private network.

    A child tries it, since some systems allow the namespace but not its loopback.
    """
    child = os.fork()
    if child == 0:
        with contextlib.suppress(OSError):
            if enter_private_network():
                os._exit(0)
        os._exit(1)
    _, status = os.waitpid(child, 0)
    return status == 0


def _loopback_socket(kind: int) -> socket.socket:
    bound = socket.socket(socket.AF_INET, kind)
    bound.bind(("127.0.0.1", 0))
    return bound


def _keep_tail(stream: IO[bytes], tail: bytearray) -> None:
    """Read a stream to its end, and keep its last bytes in `tail`."""
    while True:
        chunk = os.read(stream.fileno(), 65536)
        if not chunk:
            return
        tail[:] = (tail + chunk)[-_OUTPUT_KEPT:]


def _run(link: socket.socket, command: list[str], folder: str) -> dict[str, object]:
    """Run the firmware until it or the link ends. Returns its status and its last output."""
    try:
        firmware = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    except OSError as error:
        return {"status": None, "output": error.strerror}

    def end_with_link() -> None:
        with contextlib.suppress(OSError):
            link.recv(1)
        firmware.kill()

    tail = bytearray()
    reader = threading.Thread(target=_keep_tail, args=(firmware.stdout, tail), daemon=True)
    reader.start()
    threading.Thread(target=end_with_link, daemon=True).start()
    status = firmware.wait()
    reader.join(0.5)  # a child of the firmware's may hold the pipe open
    return {"status": status, "output": tail.decode(errors="replace")}


def keep(link: socket.socket) -> None:
    """Take the three steps that this file's docstring lists."""
    private = private_network_works() and enter_private_network()
    kinds = (socket.SOCK_DGRAM, socket.SOCK_STREAM, socket.SOCK_DGRAM)  # frames, MAVLink, radio
    sockets = [_loopback_socket(kind) for kind in kinds]
    socket.send_fds(link, [bytes([private])], [each.fileno() for each in sockets])
    order = json.loads(link.makefile().readline())
    with tempfile.TemporaryDirectory(prefix="gaingym-sitl-", ignore_cleanup_errors=True) as folder:
        for name, text in order["files"].items():
            Path(folder, name).write_text(text)
        ending = _run(link, order["command"], folder)
    link.sendall(json.dumps(ending).encode())


if __name__ == "__main__":
    try:
        keep(socket.socket(fileno=int(sys.argv[1])))
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)  # whatever the firmware started goes with it
