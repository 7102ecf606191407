"""From an order of tasks to jobs, each with the stretch of the clock that it may use."""

from typing import NamedTuple

from plsp.machine import Machine
from sim.agenda import PeriodWork, Role, Task


class Job(NamedTuple):
    """A task in its period. Its setup starts no earlier than `setup_from`, and stops at `setup_until`."""

    task: Task
    period: int
    setup_from: float
    setup_until: float


def jobs(machine: Machine, shifts: list[PeriodWork]) -> list[Job]:
    """Setups give way to the period's lots, so that one fault does not push all later work out of place."""
    result: list[Job] = []
    for period, tasks, _ in shifts:
        start, end = machine.boundaries[period - 1 : period + 1]
        run_times = [machine.unit_time[task.product] * task.quantity for task in tasks]
        still_to_run = sum(run_times)
        for position, (task, run_time) in enumerate(zip(tasks, run_times, strict=True), 1):
            resumes = bool(result) and result[-1].task.product == task.product
            if task.setup_time is None:
                setup_from = 0.0
            elif task.role is Role.PIECE and position == len(tasks) and not resumes:
                # A setup that may go on in the next period runs up to the boundary, so it need not pause.
                setup_from = max(start, end - task.setup_time)
            else:
                setup_from = start
            result.append(Job(task, period, setup_from, max(start, end - max(still_to_run, 0.0))))
            still_to_run -= run_time
    return result
