"""Ctrl-C during a solve."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from plsp.solving.result import SolverLimits


@contextmanager
def stop_on_ctrl_c(limits: SolverLimits) -> Iterator[None]:
    """Let the first Ctrl-C end the search with its best plan. A second one aborts as usual."""
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def on_signal(*_: object) -> None:
        limits.stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, on_signal)
    limits.catches_ctrl_c = True
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
