"""What the search gives."""

from typing import NamedTuple

from sim.agenda import PeriodWork
from sim.order.labels import Front, Label, Trail


class Doubt(NamedTuple):
    """What is known where an order is only the best that was found.

    Attributes:
        periods: Those in which not every order was tried.
        least_cost: No order that works pays less for its setups. It is 0 where this order fails.
        ruled_out: The periods in which the order fails, and it is proved that no order gets through.
        undecided: Those in which it fails, with no such proof.
    """

    periods: tuple[int, ...]
    least_cost: float
    ruled_out: tuple[int, ...] = ()
    undecided: tuple[int, ...] = ()


class Ordering(NamedTuple):
    """The work of each period in its order. Without a `doubt`, no order is better."""

    work: list[PeriodWork]
    doubt: Doubt | None = None


def best_of(front: Front) -> Label:
    """The label with the least score."""
    return min((label for labels in front.values() for label in labels), key=lambda label: label.score)


def work_along(trail: Trail) -> list[PeriodWork]:
    """A trail runs from the last task back to the first. Turn it round, and group it by period."""
    backwards: list[PeriodWork] = []
    while trail is not None:
        trail, period, task = trail
        if not backwards or backwards[-1].period != period:
            backwards.append(PeriodWork(period, [], ordered=True))
        backwards[-1].tasks.append(task)
    for work in backwards:
        work.tasks.reverse()
    return backwards[::-1]
