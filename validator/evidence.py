"""The event log, arranged for the checks to read."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from plsp import rounding, words
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from sim.log import Event, EventLog


@dataclass
class Setup:
    """One setup, from its start until it is finished or given up."""

    product: str
    after: Event | None  # The work just before it.
    pieces: list[Event] = field(default_factory=list)

    @property
    def last(self) -> Event:
        """The piece that tells how it ended."""
        return self.pieces[-1]


@dataclass
class Gap:
    """The setups between one lot and the next. None is the horizon's start or end."""

    previous: Event | None
    setups: list[Setup]
    lot: Event | None


@dataclass(frozen=True)
class Evidence:
    """All that a check may look at."""

    instance: Instance
    plan: Plan
    tolerance: Tolerance
    log: EventLog

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """What the plan states."""
        return self.plan.columns

    @cached_property
    def doubt_of_stock(self) -> dict[str, list[float]]:
        """How far each product's closing stocks may be off, where the plan's file prints few digits. Else empty."""
        return rounding.doubt_of_stock(self.instance, self.plan)

    @cached_property
    def gaps(self) -> list[Gap]:
        """Every stretch between lots that holds a setup."""
        gaps, setups = [], list[Setup]()
        lot = work = None
        for event in self.log:
            if event.kind == "run":
                if setups:
                    gaps.append(Gap(lot, setups, event))
                lot, work, setups = event, event, []
            elif event.kind == "setup":
                if not setups or setups[-1].last.finished or setups[-1].product != event.product:
                    setups.append(Setup(product_of(event), work))
                setups[-1].pieces.append(event)
                work = event
        return [*gaps, Gap(lot, setups, None)] if setups else gaps

    @cached_property
    def lots(self) -> dict[int, list[Event]]:
        """The lots of each period that has any."""
        lots = defaultdict(list)
        for event in self.log:
            if event.quantity:
                lots[period_of(event)].append(event)
        return dict(lots)

    @cached_property
    def stated_setup_time(self) -> dict[int, float]:
        """Each period's stated setup time, needed or not."""
        stated: defaultdict[int, float] = defaultdict(float)
        for row in self.plan.rows:
            if row.setup_time:
                stated[row.period] += max(row.setup_time, 0.0)
        return dict(stated)

    def run_time(self, period: int) -> float:
        """The time that a period's lots need."""
        return sum(map(time_needed, self.lots.get(period, ())))

    def room(self, period: int) -> float:
        """What a period's lots and stated setup time leave of it; below 0 where they overfill it."""
        used = self.run_time(period) + self.stated_setup_time.get(period, 0.0)
        return self.instance.period_lengths[period - 1] - used

    def span(self, event: Event) -> tuple[int, int]:
        """The periods in which an event starts and ends."""
        if event.kind == "run":
            return period_of(event), period_of(event)
        boundaries, noise = self.instance.boundaries, min(self.tolerance.time, (event.end - event.start) / 2)
        last = event.period or len(boundaries) - 1
        first = min(bisect_right(boundaries, event.start + noise), last)
        return first, min(max(bisect_left(boundaries, event.end - noise), first), last)

    def when(self, period: int) -> str:
        """A period as messages name it."""
        return words.period(self.instance, period)


def time_needed(lot: Event) -> float:
    """A lot's whole time, whether or not it got it."""
    return lot.end - lot.start + lot.missing


def period_of(work: Event) -> int:
    """The period of a setup or run; only idle time has none."""
    assert work.period is not None
    return work.period


def product_of(work: Event) -> str:
    """The product of a setup or run; only idle time may have none."""
    assert work.product is not None
    return work.product
