"""A plan as the machine sees it: each period's tasks, with solver noise left out."""

from collections import defaultdict
from enum import Enum
from typing import NamedTuple

from plsp.machine import Machine
from plsp.plan import Plan, Row
from plsp.plan_rules import is_lot, is_work
from plsp.tolerance import Tolerance


class Role(Enum):
    """Why the machine turns to a product."""

    LOT = "finish the setup, then run; a numbered visit is a lot of size 0"
    PIECE = "spend stated time on the setup, finished or not"
    DETOUR = "finish the setup on the way to another product"


# Looking a member up in its enum is slow enough to show in a large plan.
LOT = Role.LOT


class Task(NamedTuple):
    """`setup_time` is the most that the setup may get in this period; None is as much as it needs."""

    role: Role
    product: str
    quantity: float
    setup_time: float | None


class PeriodWork(NamedTuple):
    """The tasks of one period, and whether their order is settled."""

    period: int
    tasks: list[Task]
    ordered: bool


def shifts(machine: Machine, plan: Plan, tolerance: Tolerance) -> list[PeriodWork]:
    """The periods that have work, in order. The order of the plan's rows leaves no trace."""
    timed = "setup_time" in plan.columns
    rank = {product: index for index, product in enumerate(machine.products)}
    by_period: defaultdict[int, list[Row]] = defaultdict(list)
    for row in plan.rows:
        if row.sequence is not None or is_work(row, tolerance):
            by_period[row.period].append(row)
    result: list[PeriodWork] = []
    # Backwards, so that a period's last row knows what follows it.
    for period, rows in sorted(by_period.items(), reverse=True):
        rows.sort(key=lambda row: rank[row.product] if row.sequence is None else row.sequence)
        goes_on = bool(result) and any(task.product == rows[-1].product for task in result[-1].tasks)
        tasks = [_task(row, timed, tolerance, goes_on and row is rows[-1]) for row in rows]
        result.append(PeriodWork(period, tasks, rows[0].sequence is not None))
    return result[::-1]


def flags(plan: Plan, tolerance: Tolerance) -> list[tuple[int, str]] | None:
    """The period and product of each raised flag, in order; None where the plan has no flags to keep to."""
    if "setup" not in plan.columns:
        return None
    return sorted((row.period, row.product) for row in plan.rows if (row.setup or 0.0) > tolerance.flag)


def _task(row: Row, timed: bool, tolerance: Tolerance, goes_on: bool) -> Task:
    setup_time = max(row.setup_time or 0.0, 0.0) if timed else None
    if is_lot(row, tolerance):
        return Task(Role.LOT, row.product, row.quantity, setup_time)
    # A sliver of time is noise on a visit, unless it begins a setup that the next period goes on with.
    is_piece = (setup_time or 0.0) > (0.0 if goes_on else tolerance.time)
    return Task(Role.PIECE if is_piece else Role.LOT, row.product, 0.0, setup_time)
