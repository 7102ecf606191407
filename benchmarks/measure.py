"""What every benchmark uses: a row of the table, and ways to time."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Row(NamedTuple):
    """`met` is None where there is no target."""

    job: str
    beside: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = "" if self.met is None else f"{self.target}: {'met' if self.met else '**missed**'}"
        return f"| {self.job} | {self.beside} | {self.measured} | {verdict} |"


def best_seconds(jobs: Sequence[Callable[[], object]], rounds: int = 3) -> list[float]:
    """The least time of each job. They take turns, so that a busy spell of the machine hits all alike."""
    seconds = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            seconds[index] = min(seconds[index], time.perf_counter() - start)
    return seconds


def python(*arguments: object) -> int:
    """Run Python in a process of its own, which has to succeed. Returns its peak memory in KiB."""
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    require(not status, f"{' '.join(command)} failed")
    return usage.ru_maxrss


def plsp_command(*arguments: object) -> int:
    """`python` for the `plsp` command."""
    return python("-m", "plsp_ui", *arguments)


def require(condition: object, otherwise: str) -> None:
    """A fast wrong answer is no result."""
    if not condition:
        raise SystemExit(f"The benchmark stopped: {otherwise}.")


def note(text: str) -> None:
    """Progress, on standard error."""
    print(text, file=sys.stderr, flush=True)
