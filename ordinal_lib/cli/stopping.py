"""Treating a request to terminate as Ctrl+C, so that a command can tidy up before it ends."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


@contextmanager
def stoppable() -> Iterator[None]:
    """The first signal raises KeyboardInterrupt. Later ones must not cut the tidying short."""
    is_main = threading.current_thread() is threading.main_thread()
    heeded = [n for n in _SIGNALS if is_main and signal.getsignal(n) not in (signal.SIG_IGN, None)]

    def stop(number: int, _: object) -> None:
        for each in heeded:
            signal.signal(each, lambda *_: None)
        raise KeyboardInterrupt(number)

    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def exit_status(stop: KeyboardInterrupt) -> int:
    """What a shell reports for a command ended by that signal."""
    return 128 + next((number for number in stop.args if isinstance(number, int)), signal.SIGINT)
