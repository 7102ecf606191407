"""What each step within a period does to a partial execution."""

from math import inf

from plsp.errors import InputError
from sim.agenda import LOT, PeriodWork, Role, Task
from sim.order.flag_windows import FlagWindow
from sim.order.labels import ERROR, ODDITY, OWED_FLAG, Front, Label, State, keep
from sim.order.units import FORGIVEN, Units, missing_score

MAX_STEPS = 30_000_000


class TooManyOrders(InputError):
    """The search cannot finish a period."""

    def __init__(self, period: int) -> None:
        super().__init__(
            f"period {period} can be run in too many ways to find the best. "
            "Number its rows in a sequence column, and lower the setup flags that no changeover needs."
        )


class Moves:
    """The steps open in one period. Each takes the labels of one state, and adds their successors to `out`.

    Stated setup times fit or not whatever the order, so the clock matters only without them. It leaves out the
    period's own lots until `close`, since those too take the same time in any order.
    """

    def __init__(
        self, shift: PeriodWork, following: PeriodWork | None, window: FlagWindow | None, units: Units
    ) -> None:
        machine = units.machine
        self.shift, self.following, self.window, self.units = shift, following, window, units
        self.timed = shift.tasks[0].setup_time is not None
        self.has_changeovers = bool(machine.changeovers)
        self.lots, running = 0, 0.0
        for index, task in enumerate(shift.tasks):
            self.lots |= (task.role is LOT) << index
            running += machine.unit_time[task.product] * task.quantity
        # The tasks whose unused setup time is remembered, a bit each.
        self.may_return = -1 if self.timed and not shift.ordered and len(shift.tasks) > 1 else 0
        self._start = units.ticks(machine.boundaries[shift.period - 1])
        self._end = units.ticks(machine.boundaries[shift.period])
        self._running = units.ticks(running)
        self._stated: list[int] = []
        # A state lists only what differs from this, or no two orders would ever meet in one state.
        self._usual_spare: list[int] = []
        for task in shift.tasks if self.timed else ():
            self._stated.append(stated := units.ticks(task.setup_time or 0.0))
            spare = 0 if self.has_changeovers else _unless_noise(stated - units.setup(None, task.product)[0])
            self._usual_spare.append(spare)
        self._score_limit: float = inf
        self._clock_limit: float = inf
        self.steps_left = MAX_STEPS

    def open(self, front: Front, allow_errors: bool) -> Front:
        """Enter the period."""
        # All labels that reach a period's start have the same number of errors.
        errors = next(iter(front.values()))[0][0] // ERROR
        self._score_limit = inf if allow_errors else (errors + 1) * ERROR
        self._clock_limit = inf if allow_errors else self._end - self._running + FORGIVEN
        if self.window is None:
            return front
        out: Front = {}
        for state, labels in front.items():
            for score, clock, spent, trail in labels:
                due = score % ERROR // OWED_FLAG if self.lots else 0
                keep(out, state, (score + due * (ERROR - OWED_FLAG), clock, spent >> self.window.expired, trail))
        return out

    def close(self, front: Front) -> Front:
        """Leave the period with the labels that have the fewest errors. No overrun is carried forward."""
        out: Front = {}
        fewest = inf
        # Where only the next lot's own product spares a setup, all other products are as good as none.
        is_plain = not (self.timed or self.has_changeovers or self.window is not None)
        of_use = {task.product for task in self.following.tasks} if is_plain and self.following else None
        for (_, last, target, remaining, _), labels in front.items():
            last = last if of_use is None or last in of_use else None
            for score, clock, spent, trail in labels:
                if not self.timed:
                    clock += self._running
                    if clock > self._end:
                        score += ERROR + missing_score(clock - self._end) if clock > self._end + FORGIVEN else 0
                        clock = self._end
                if (errors := score // ERROR) < fewest:
                    out, fewest = {}, errors
                if errors == fewest:
                    keep(out, (0, last, target, remaining, ()), (score, clock, spent, trail))
        return out

    def task(self, out: Front, state: State, labels: list[Label], index: int) -> None:
        """Do one of the period's own tasks."""
        self._step(out, state, labels, self.shift.tasks[index], self._stated[index] if self.timed else None, index)

    def detours(self, out: Front, state: State, labels: list[Label]) -> None:
        """Set up for a flagged product on the way to another."""
        if self.window is None:
            return
        done, last, target, _, _ = state
        allowed = self._flags_allowed(self.window, done)
        waiting = {task.product for index, task in enumerate(self.shift.tasks) if (self.lots & ~done) >> index & 1}
        for product, bits in self.window.of_product.items():
            if not bits & allowed or product == (last if target is None else target):
                continue
            if (
                self.units.setup(last, product)[0] > FORGIVEN
                if self.timed
                else not self.units.is_shortcut(last, product)
            ):
                continue
            # Never take the flag that a lot of this period needs.
            needed = 2 if product in waiting else 1
            if able := [label for label in labels if (bits & allowed & ~label[2]).bit_count() >= needed]:
                task = Task(Role.DETOUR, product, 0.0, 0.0 if self.timed else None)
                self._step(out, state, able, task, 0 if self.timed else None)

    def returns(self, out: Front, state: State, labels: list[Label], must_finish: bool) -> None:
        """Spend what a task left of its stated setup time on a second setup for its product."""
        done, last, target, remaining, spare = state
        unusual = dict(spare)
        for index, task in enumerate(self.shift.tasks):
            left = unusual.get(index, self._usual_spare[index])
            if not left or not done >> index & 1 or task.product == (last if target is None else target):
                continue
            if must_finish and self.units.setup(last, task.product)[0] > left + FORGIVEN:
                continue
            rest = tuple(entry for entry in spare if entry[0] != index)
            piece = Task(Role.PIECE, task.product, 0.0, self.units.time(left))
            self._step(out, (done, last, target, remaining, rest), labels, piece, left)

    def _step(
        self, out: Front, state: State, labels: list[Label], task: Task, stated: int | None, index: int | None = None
    ) -> None:
        done, last, target, remaining, spare = state
        product = task.product
        added = ODDITY if index is None else 0
        needed, changes_over = 0, False
        if target is not None or last != product:
            needed, cost = self.units.setup(last, product)
            if target == product:
                needed = remaining
            elif target is not None:
                added += ODDITY
            short = 0 if stated is None else _unless_noise(needed - stated)
            changes_over = not short or task.role is LOT
            if changes_over:
                added += cost + (ERROR + missing_score(short) if short else 0)
                last, target, remaining = product, None, 0
            else:
                last, target, remaining = last if self.has_changeovers else None, product, short
        if index is not None and stated is not None and self.may_return >> index & 1:
            left = _unless_noise(stated - needed)
            if left != self._usual_spare[index]:
                spare = tuple(sorted((*spare, (index, left))))
        after = (done if index is None else done | 1 << index, last, target, remaining, spare)

        usable, penalty, in_reach = 0, 0, -1
        if self.window is not None:
            if changes_over and product not in self.window.exempt:
                usable = self.window.of_product.get(product, 0) & self._flags_allowed(self.window, done)
                penalty = ERROR if self.lots & ~done else OWED_FLAG if self.window.lot_follows else ODDITY
            if task.role is LOT:
                in_reach = self.window.after_last_lot
        earliest = self._start if task.role is LOT else 0

        self.steps_left -= len(labels)
        if self.steps_left < 0:
            raise TooManyOrders(self.shift.period)
        for score, clock, spent, trail in labels:
            free = usable & ~spent
            score += added if free else added + penalty
            if stated is None:
                clock = clock + needed if clock + needed > earliest else earliest
                if clock > self._clock_limit:
                    continue
            if score < self._score_limit:
                # The earliest flag is the one that later changeovers can least use.
                keep(out, after, (score, clock, (spent | free & -free) & in_reach, (trail, self.shift.period, task)))

    def _flags_allowed(self, window: FlagWindow, done: int) -> int:
        if not done & self.lots:
            return window.before_first_lot
        return window.between_lots if self.lots & ~done else window.after_last_lot


def _unless_noise(ticks: int) -> int:
    return ticks if ticks > FORGIVEN else 0
