"""Running independent jobs side by side."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Self, TypeVar

from plsp.errors import InputError

MAX_WORKERS = 1024
Job = TypeVar("Job")
Result = TypeVar("Result")


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Processes for as long as a `with` block lasts. Leaving it, also by Ctrl-C, stops them at once.

    One worker is this process itself, unless it has to be `apart`.
    """

    def __init__(self, count: int | None, apart: bool = False) -> None:
        if count is not None and (not isinstance(count, int) or not 1 <= count <= MAX_WORKERS):
            raise InputError(f"the number of workers is {count}. Give a whole number from 1 to {MAX_WORKERS}.")
        self._others = set(multiprocessing.active_children())
        self._pool = None
        if count != 1 or apart:
            with _quiet_start():
                # A fork hangs once HiGHS has started threads.
                self._pool = ProcessPoolExecutor(count or cores(), multiprocessing.get_context("spawn"), _start_worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._pool is not None:
            for worker in set(multiprocessing.active_children()) - self._others:
                worker.terminate()
            self._pool.shutdown(cancel_futures=True)
        if isinstance(error, BrokenProcessPool):
            raise InputError(
                "a worker process died: it ran out of memory, or the code in it ended the process. Try --workers 1."
            ) from None

    def in_order(self, function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Each job's result, in the order of the jobs."""
        return map(function, jobs) if self._pool is None else self._pool.map(function, jobs)

    def as_finished(self, function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Each job's result, as soon as there is one."""
        if self._pool is None:
            return map(function, jobs)
        return (future.result() for future in as_completed([self._pool.submit(function, job) for job in jobs]))


@contextmanager
def _quiet_start() -> Iterator[None]:
    """Pyomo makes locks on import. The helper process that starts here frees those of a stopped worker, and warns."""
    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore::UserWarning:multiprocessing.resource_tracker"
    try:
        yield
    finally:
        if before is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = before


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and no worker outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Standard output may hold the parent's JSON.
    os.dup2(2, 1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
