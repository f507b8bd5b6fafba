"""Keep Ctrl-C and SIGTERM out of work that must not be torn apart."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def interruptions_held(react: Callable[[], None] = lambda: None) -> Iterator[list[int]]:
    """In the block, an interruption is only added to the list and calls ``react``."""
    received: list[int] = []

    def hold(number: int, _: object) -> None:
        received.append(number)
        react()

    exposed = (
        threading.current_thread() is threading.main_thread()
    )  # no other thread gets signals, or may handle them
    handlers = {
        number: signal.signal(number, hold)
        for number in (signal.SIGINT, signal.SIGTERM)
        if exposed
    }
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
