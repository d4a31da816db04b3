"""Long jobs tell their progress, and let Ctrl-C end them between two steps."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

Progress = Callable[[int, int, float], None]  # done, total, best cost so far


@contextlib.contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Give an event that the first Ctrl-C sets. A second one interrupts as usual."""
    asked = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield asked
        return

    def handle(*_: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield asked
    finally:
        signal.signal(signal.SIGINT, previous or signal.default_int_handler)
