"""The machine's rules once more, by trying every order. It shares no code with `sim`, and needs exact numbers."""

from dataclasses import replace
from itertools import accumulate
from math import inf
from typing import NamedTuple


class Machine(NamedTuple):
    finished: str | None
    working_on: str | None = None
    worked: float = 0
    free_at: float = 0
    cost: float = 0
    previous_lot: int = 1
    since_lot: tuple = ()  # (product, whether it was a detour) for each changeover
    windows: tuple = ()  # (product, first period, last period) for each changeover before the previous lot
    to_make: float = 0  # what the run still needs to reach its min_lot


class BruteForce:
    """`failing_period` is the first period that no order gets through; `setup_cost` the least of any that do."""

    def __init__(self, instance, plan):
        self.products = {each.name: each for each in instance.products}
        self.pairs = {(each.from_product, each.to_product): (each.time, each.cost) for each in instance.changeovers}
        self.bounds = list(accumulate(instance.period_lengths, initial=0))
        self.rows = plan.rows
        self.initial, self.remaining = instance.initial_setup, instance.setup_remaining or 0
        self.timed = any(row.setup_time is not None for row in plan.rows)
        self.flagged = any(row.setup is not None for row in plan.rows)
        self.flags = tuple((row.product, row.period) for row in plan.rows if row.setup)
        self.failing_period, self.setup_cost = None, None
        self.seen = set()
        machines = {Machine(instance.initial_setup, free_at=0 if self.timed else self.remaining)}
        for period in range(1, len(self.bounds)):
            machines = {end for start in machines for end in self.period(start, period)}
            if not machines:
                self.failing_period = period
                return
        self.setup_cost = min(machine.cost for machine in machines if self.trailing_detours_have_flags(machine))

    def period(self, machine, period):
        rows = [row for row in self.rows if row.period == period]
        rows = self.without_initial_setup(rows, period)
        rows = [row for row in rows if row.quantity or row.setup_time or row.sequence is not None]
        busy = sum(row.quantity * self.products[row.product].unit_time + (row.setup_time or 0) for row in rows)
        if rows and max(self.bounds[period - 1], self.remaining) + busy > self.bounds[period]:
            return []
        return self.orders(machine, period, rows, [])

    def without_initial_setup(self, rows, period):
        """The first row that could state time for the setup under way gives up as much as that takes of the period."""
        taken = min(self.remaining, self.bounds[period]) - self.bounds[period - 1]
        result = []
        for row in sorted(rows, key=lambda row: row.sequence or 0):
            if taken > 0 and row.product == self.initial and row.setup_time:
                left, taken = max(row.setup_time - taken, 0), taken - row.setup_time
                if not left and not row.quantity:
                    continue
                row = replace(row, setup_time=left)
            if row.sequence is not None:
                taken = 0
            result.append(row)
        return result

    def orders(self, machine, period, rows, leftovers):
        situation = machine, period, tuple(rows), frozenset(leftovers)
        if situation in self.seen:
            return
        self.seen.add(situation)
        if not rows:
            yield machine
        if not rows and not leftovers:
            return
        numbered = [row for row in rows if row.sequence is not None]
        for row in [min(numbered, key=lambda row: row.sequence)] if numbered else rows:
            after, left = self.set_up(machine, row.product, row.setup_time or 0 if self.timed else inf)
            if after and (row.quantity or not row.setup_time):
                after = self.run(after, row, period)
            if after:
                more = [(row.product, left)] if self.timed and left and not numbered else []
                yield from self.orders(after, period, [each for each in rows if each is not row], leftovers + more)
        for piece in leftovers:
            rest = [each for each in leftovers if each is not piece]
            if after := self.set_up(machine, *piece)[0]:
                yield from self.orders(after, period, rows, rest)
        # With stated times and no changeovers, all that a detour could do is spoil a setup to dodge its cost.
        for product in self.products if self.pairs or not self.timed else ():
            taken = sum(name == product for name, _ in machine.since_lot)
            if product != (machine.working_on or machine.finished) and taken < self.flags_in_reach(machine, product):
                after = self.set_up(machine, product, 0 if self.timed else inf, detour=True)[0]
                if not after:
                    continue
                wanted = ((name, machine.previous_lot, inf) for name, detour in after.since_lot if detour)
                if after.working_on is None and matched((*after.windows, *wanted), self.flags):
                    yield from self.orders(after, period, rows, leftovers)

    def set_up(self, machine, product, time, detour=False):
        """The machine after up to that time on a setup, or None if that cuts a run short, and the time left."""
        if machine.working_on is None and machine.finished == product:
            return machine, time
        if machine.to_make > 0:
            return None, 0
        own = self.products[product]
        length, cost = self.pairs.get((machine.finished, product), (own.setup_time, own.setup_cost))
        worked = machine.worked if machine.working_on == product else 0
        if worked + time < length:
            return machine._replace(working_on=product, worked=worked + time), 0
        return machine._replace(
            finished=product,
            working_on=None,
            worked=0,
            to_make=own.min_lot or 0,
            free_at=0 if self.timed else machine.free_at + length,
            cost=machine.cost + cost,
            since_lot=(*machine.since_lot, (product, detour)) if self.flagged else (),
        ), worked + time - length

    def run(self, machine, row, period):
        """The machine after a lot, or None where it cannot make it."""
        end = max(machine.free_at, self.bounds[period - 1]) + row.quantity * self.products[row.product].unit_time
        windows = (*machine.windows, *((product, machine.previous_lot, period) for product, _ in machine.since_lot))
        if machine.working_on or end > self.bounds[period] or not matched(windows, self.flags):
            return None
        windows = tuple(sorted(windows))
        machine = machine._replace(to_make=max(machine.to_make - row.quantity, 0))
        return machine._replace(free_at=0 if self.timed else end, previous_lot=period, since_lot=(), windows=windows)

    def flags_in_reach(self, machine, product):
        return sum(name == product and when >= machine.previous_lot for name, when in self.flags)

    def trailing_detours_have_flags(self, machine):
        """After the last lot a stated setup needs no flag, but takes one if it can."""
        windows = machine.windows
        for product, detour in machine.since_lot:
            wider = (*windows, (product, machine.previous_lot, inf))
            if matched(wider, self.flags):
                windows = wider
            elif detour:
                return False
        return True


def matched(windows, flags):
    """Whether each window can have a flag of its own."""
    if not windows:
        return True
    product, first, last = windows[0]
    if others := [each for each in windows if each[0] != product]:
        return matched([each for each in windows if each[0] == product], flags) and matched(others, flags)
    return any(
        name == product and first <= period <= last and matched(windows[1:], flags[:index] + flags[index + 1 :])
        for index, (name, period) in enumerate(flags)
    )
