"""Ctrl-C and SIGTERM as a flag, so that they can't strike in the middle of an update."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def treat_sigterm_as_ctrl_c() -> None:
    """For the command. SIGTERM is how a batch system or a service manager stops it."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


@contextmanager
def interruptible(stop: threading.Event, *, by_sigterm: bool = False) -> Iterator[None]:
    """Ctrl-C sets `stop`. So does SIGTERM, if asked or in the command: a caller's own program keeps its handler.

    Only the main thread can catch a signal, so in any other this does nothing.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    signals = [signal.SIGINT]
    if by_sigterm or signal.getsignal(signal.SIGTERM) is signal.default_int_handler:
        signals.append(signal.SIGTERM)
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
