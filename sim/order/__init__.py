"""The exact search for an order of work. It only proposes: the machine executes, and the validator judges."""

from plsp.errors import InputError
from plsp.machine import Machine
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from sim import agenda
from sim.agenda import PeriodWork, Role
from sim.order.flag_windows import flag_windows
from sim.order.labels import Front, State, Trail
from sim.order.moves import Moves
from sim.order.orders import work_through
from sim.order.units import Units

MAX_LOTS = 12
MAX_TASKS = 16


def best_order(machine: Machine, plan: Plan, tolerance: Tolerance) -> list[PeriodWork]:
    """The order that gets furthest before each error, and of those the cheapest."""
    shifts = agenda.shifts(machine, plan, tolerance)
    if machine.changeovers:
        for shift in shifts:
            _check_size(shift)
    units = Units(machine, tolerance)
    start: State = (0, machine.initial_setup, None, 0, ())
    front: Front = {start: [(0, 0, 0, None)]}
    windows = flag_windows(shifts, agenda.flags(plan, tolerance), machine)
    for shift, following, window in zip(shifts, [*shifts[1:], None], windows, strict=False):
        moves = Moves(shift, following, window, units)
        # Most periods need no error, and orders that have one are by far the most.
        front = work_through(front, moves, allow_errors=False) or work_through(front, moves, allow_errors=True)
    best = min((label for labels in front.values() for label in labels), key=lambda label: label[0])
    return _unwind(best[3])


def _check_size(shift: PeriodWork) -> None:
    lots = sum(task.role is Role.LOT for task in shift.tasks)
    if not shift.ordered and (lots > MAX_LOTS or len(shift.tasks) > MAX_TASKS):
        raise InputError(
            f"period {shift.period} has {lots} lots in {len(shift.tasks)} rows. With changeovers, the best order is "
            f"found for up to {MAX_LOTS} lots and {MAX_TASKS} rows. Number that period's rows in a sequence column."
        )


def _unwind(trail: Trail) -> list[PeriodWork]:
    shifts: list[PeriodWork] = []
    while trail is not None:
        trail, period, task = trail
        if not shifts or shifts[-1].period != period:
            shifts.append(PeriodWork(period, [], ordered=True))
        shifts[-1].tasks.append(task)
    for shift in shifts:
        shift.tasks.reverse()
    return shifts[::-1]
