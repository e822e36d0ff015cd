"""What Ctrl-C does to a command. This is loaded before all else, so it imports little."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def exit_on_interrupt() -> None:
    """An exception will not do: a library that is loading may print it, wrap it or swallow it."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores it
        signal.signal(signal.SIGINT, _exit)


@contextmanager
def raising_on_interrupt() -> Iterator[None]:
    """For code that has something to undo."""
    if exits := signal.getsignal(signal.SIGINT) is _exit:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        if exits:
            signal.signal(signal.SIGINT, _exit)


def _exit(*_: object) -> None:
    with suppress(OSError):
        os.write(2, b"\nAborted!\n")  # the words and the code are click's
    os._exit(1)
