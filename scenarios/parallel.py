"""Running independent jobs side by side."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from typing import Any, Self, TypeVar

from plsp import caller, limits
from plsp.caller import option
from plsp.errors import InputError
from scenarios import dask_cluster

MAX_WORKERS = 1024
Job = TypeVar("Job")
Result = TypeVar("Result")


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """This process, several processes, or a Dask cluster, for as long as a `with` block lasts.

    A count of None is one process for each core. With a count of 1 the jobs run in this process, unless `apart` asks
    for another one.
    """

    def __init__(self, count: int | None, scheduler: str | None = None, apart: bool = False) -> None:
        self._width = cores() if count is None else limits.whole(count, "the number of workers", 1, MAX_WORKERS)
        self._stack = ExitStack()
        self._pool: Executor | None = None
        if scheduler is not None:
            self._pool, self._width = self._stack.enter_context(dask_cluster.connected(scheduler))
        elif count != 1 or apart:
            self._pool = self._stack.enter_context(_processes(self._width))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def in_order(self, function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Each job's result, in the order of the jobs. Only enough jobs are handed out to keep every worker busy."""
        if self._pool is None:
            yield from map(function, jobs)
            return
        pending: deque[Future[Result]] = deque()
        for job in jobs:
            pending.append(self._pool.submit(function, job))
            if len(pending) >= 16 * self._width:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def as_finished(self, function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Each job's result, as soon as there is one."""
        if self._pool is None:
            return map(function, jobs)
        return (future.result() for future in as_completed([self._pool.submit(function, job) for job in jobs]))


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    """A pool of processes. Leaving the block, also by Ctrl-C, stops them at once."""
    others = set(multiprocessing.active_children())
    with _quiet_start():
        # A fork hangs once HiGHS has started threads.
        pool = ProcessPoolExecutor(
            count, multiprocessing.get_context("spawn"), _start_worker, (caller.is_command_line.get(),)
        )
    try:
        yield pool
    except BrokenProcessPool:
        raise InputError(
            "a worker process died: it ran out of memory, or the code in it ended the process. "
            f"Try {option('workers', 1)}."
        ) from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _quiet_start() -> Iterator[None]:
    """Silence multiprocessing's resource tracker, a process that starts with the pool and inherits the environment.

    Pyomo makes locks on import. When a worker is stopped, the tracker frees them, and would warn of a leak.
    """
    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore::UserWarning:multiprocessing.resource_tracker"
    try:
        yield
    finally:
        if before is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = before


def _start_worker(is_command_line: bool) -> None:
    """Leave Ctrl-C to the parent, and see to it that the worker does not outlive the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    caller.is_command_line.set(is_command_line)
    # Standard output may hold the parent's JSON, so whatever a worker prints goes to standard error.
    os.dup2(2, 1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
