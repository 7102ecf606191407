"""Which flags a changeover may spend: those from the previous lot's period to the next lot's."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from plsp.machine import Machine
from sim.agenda import PeriodWork, Role


class FlagWindow(NamedTuple):
    """The flags in reach of one period's work, a bit each with the earliest lowest."""

    of_product: dict[str, int]
    before_first_lot: int
    between_lots: int
    after_last_lot: int
    expired: int  # How many flags went out of reach since the last window.
    lot_follows: bool
    exempt: frozenset[str]


def flag_windows(
    shifts: list[PeriodWork], flags: list[tuple[int, str]] | None, machine: Machine
) -> Iterator[FlagWindow | None]:
    """A window for each shift; None throughout for a plan without flags."""
    if flags is None:
        yield from (None for _ in shifts)
        return
    exempt = frozenset() if machine.changeovers else _always_flagged(shifts, flags)
    periods = [period for period, _ in flags]
    lots = [shift.period for shift in shifts if any(task.role is Role.LOT for task in shift.tasks)]
    low = high = 0
    of_product: dict[str, int] = {}
    for shift in shifts:
        earlier, later = bisect_left(lots, shift.period), bisect_right(lots, shift.period)
        first = bisect_left(periods, lots[earlier - 1]) if earlier else 0
        last = bisect_right(periods, lots[later]) if later < len(lots) else len(flags)
        expired = first - low
        if (first, last) != (low, high):
            low, high, of_product = first, last, {}
            for bit, (_, product) in enumerate(flags[low:high]):
                of_product[product] = of_product.get(product, 0) | 1 << bit
        until_now = from_now = (1 << high - low) - 1
        if earlier != later:
            until_now = (1 << bisect_right(periods, shift.period) - low) - 1
            from_now &= -1 << bisect_left(periods, shift.period) - low
        yield FlagWindow(of_product, until_now, until_now & from_now, from_now, expired, later < len(lots), exempt)


def _always_flagged(shifts: list[PeriodWork], flags: list[tuple[int, str]]) -> frozenset[str]:
    """Products with a flag beside every lot. They cannot run out, and counting theirs would multiply the labels."""
    tasks = [(shift.period, task) for shift in shifts for task in shift.tasks]
    unflagged = Counter((period, task.product) for period, task in tasks) - Counter(flags)
    may_return = {task.product for _, task in tasks if task.setup_time}
    return frozenset({product for _, product in flags} - {product for _, product in unflagged} - may_return)
