"""A job in a process of its own, which is stopped at the time limit whatever it is doing.

Building a large model cannot be interrupted, and nor can some of HiGHS's steps. So the process sends each better plan
as it finds it. It aims to end a little before the limit, and only if it does not is it killed.

It is started as a plain program, not by `multiprocessing`, which would run the user's script again.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import IO, Any

from plsp import caller
from plsp.errors import InputError
from plsp.instance import machines_of
from plsp.solving import engine
from plsp.solving.job import Ending, Job, Standing
from plsp.solving.result import Outcome, SolverLimits

# Up to this size, in products squared times periods, no step takes long enough to matter.
_SMALL = 1500
# The process aims to end this share of the time early, and is killed this share late, or at least so many seconds.
_EARLY, _LATE, _LEAST_LATE = 0.02, 0.03, 0.3
_SECONDS_AFTER_CTRL_C = 2.0


def is_needed(job: Job, limits: SolverLimits) -> bool:
    """Whether the job has a time limit that it could overrun."""
    periods = len(job.instance.periods)
    size = sum(periods * len(machine.unit_time) ** 2 for machine in machines_of(job.instance))
    return limits.deadline < float("inf") and size > _SMALL


def work(job: Job, limits: SolverLimits, standing: Standing) -> Ending:
    """As `engine.work`. A model that is to be exported is written first, however long that takes."""
    seconds = limits.seconds_left
    if not seconds and job.export is None:
        return Ending(Outcome("no-plan-yet"))
    kill_at = limits.deadline + max(_LATE * seconds, _LEAST_LATE)
    process = _start()
    messages: queue.Queue[tuple[Any, ...]] = queue.Queue()
    assert process.stdin is not None and process.stdout is not None
    order = (job, time.time() + (1 - _EARLY) * seconds, limits.gap, limits.threads, caller.is_command_line.get())
    threading.Thread(target=_talk, args=(process, order, messages), daemon=True).start()
    must_export, was_told_to_stop = job.export is not None, False
    try:
        while must_export or perf_counter() < kill_at:
            if limits.interrupted and not was_told_to_stop:
                was_told_to_stop, must_export = True, False
                kill_at = min(kill_at, perf_counter() + _SECONDS_AFTER_CTRL_C)
                with suppress(OSError):
                    process.stdin.write(b"\n")
                    process.stdin.flush()
            with suppress(queue.Empty):
                kind, *content = messages.get(timeout=0.05)
                if kind == "plan":
                    standing.offer(content[0], wins_ties=True)
                elif kind == "progress":
                    standing.report(*content)
                elif kind == "exported":
                    must_export = False
                elif kind == "raised":
                    raise content[0]
                else:
                    ending: Ending = content[0]
                    return ending
        return Ending(Outcome("no-plan-yet"))
    finally:
        _kill(process)


def _start() -> "subprocess.Popen[bytes]":
    """In a session of its own, so that Ctrl-C reaches only us, and a solver that it starts ends with it."""
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": path},
        start_new_session=True,
    )


def _talk(process: "subprocess.Popen[bytes]", order: object, messages: "queue.Queue[tuple[Any, ...]]") -> None:
    assert process.stdin is not None and process.stdout is not None
    with process.stdout, suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
        pickle.dump(order, process.stdin)
        process.stdin.flush()
        while True:
            messages.put(pickle.load(process.stdout))
    messages.put(("ended", Ending(Outcome("error", detail="its process died, perhaps for want of memory"))))


def _kill(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
    process.wait()
    with suppress(OSError):
        assert process.stdin is not None
        process.stdin.close()


def _serve(orders: IO[bytes], replies: IO[bytes]) -> None:
    """The other process's whole life."""
    job, deadline, gap, threads, is_command_line = pickle.load(orders)
    caller.is_command_line.set(is_command_line)
    limits = SolverLimits(perf_counter() + deadline - time.time(), gap, threads, catches_ctrl_c=True)
    last_sent: list[object] = []

    def send(*message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    def progress(*figures: float | None) -> None:
        if last_sent != [figures, int(perf_counter())]:
            last_sent[:] = figures, int(perf_counter())
            send("progress", *figures)

    def listen() -> None:
        """A line means Ctrl-C, and the end of the input that nobody waits any more."""
        while orders.readline():
            limits.stop.set()
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    standing = Standing(job, progress, on_plan=lambda plan: send("plan", plan))
    try:
        send("ended", engine.work(job, limits, standing, on_exported=lambda: send("exported")))
    except InputError as error:
        send("raised", error)
    except Exception as error:
        send("ended", Ending(Outcome("error", detail=f"{type(error).__name__}: {error}")))


if __name__ == "__main__":
    # Whatever a solver prints must not get among the replies.
    _replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _serve(sys.stdin.buffer, _replies)
    os._exit(0)
