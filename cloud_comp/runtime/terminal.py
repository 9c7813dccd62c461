"""The terminal that a command runs in: what may be printed to it, and Ctrl-C."""

import signal
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager


def printable(text: str) -> str:
    """Return one line with its control characters spelt out, so that a file's name or text cannot steer a terminal."""
    return "".join(repr(each)[1:-1] if unicodedata.category(each).startswith("C") else each for each in text)


@contextmanager
def interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the block has ended, so that what the block changes is never left half changed."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):  # nothing would be raised
        yield
        return
    received: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if received:
        handler(signal.SIGINT, None)
