"""The same machine on a bad day: it breaks down, and its setups take a random time."""

import random
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

import simpy

from plsp.resolved_machine import ResolvedMachine
from sim.log import Event
from sim.process import MachineProcess, Process


@dataclass(frozen=True)
class Disruptions:
    """The spread of setup times, and the means of the working time to a failure and of a repair."""

    setup_cv: float = 0.0
    mtbf: float = inf
    mttr: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.setup_cv or self.mttr)


class UnreliableMachine(MachineProcess):
    """Follows a replay's log: in the same order, and never ahead of it. Late work slips on, past any boundary.

    With the same `luck`, any plan meets the same failures, and a product's nth setup is stretched by the same factor.
    """

    def __init__(self, machine: ResolvedMachine, forgiven: float, disruptions: Disruptions, luck: str) -> None:
        super().__init__(simpy.Environment(), machine, forgiven)
        self.disruptions, self.luck = disruptions, luck
        self.output: list[tuple[str | None, int, float]] = []  # Product, period and quantity.
        self.setup_cost = 0.0
        self._streams: dict[str | None, random.Random] = {}
        self._stretch = 1.0
        self._until_failure = self._exponential(disruptions.mtbf) if disruptions.mttr else inf

    def follow(self, planned: Iterable[Event]) -> None:
        """Work through the planned events, as far as the horizon allows."""
        self.env.run(self.env.process(self._life(planned)))

    def _life(self, planned: Iterable[Event]) -> Process:
        """Wait for each event's planned start, and then do its work, however long that takes today."""
        horizon = self.machine.boundaries[-1] + self.forgiven
        is_initial_setup = self.machine.setup_remaining > 0
        for event in planned:
            if event.kind == "idle" or event.product is None:
                continue
            yield from self.idle_until(event.start)
            if event.kind == "run":
                yield from self._operate(event, event.end - event.start, horizon)
                continue
            if self.under_way != event.product:
                self.under_way, self._stretch = event.product, self._setup_factor(event.product)
            yield from self._operate(event, self._stretch * (event.end - event.start), horizon)
            if event.finished and self.now <= horizon:
                if not is_initial_setup:
                    self.setup_cost += self.machine.setup(self.last_finished, event.product).cost
                self.last_finished, self.under_way = event.product, None
            is_initial_setup = False

    def _operate(self, event: Event, time: float, horizon: float) -> Process:
        """Work for that long. The clock to the next failure runs only here, and a repair loses no work."""
        left = time
        while self.now <= horizon:
            start = self.now
            spell = min(left, self._until_failure)
            yield self.wait_until(start + spell)
            left -= spell
            self._until_failure -= spell
            if event.quantity:
                share = spell / time if time else 1.0
                self._deliver(event, start, event.quantity * share)
            if left <= 0:
                return
            yield self.wait_until(self.now + self._exponential(self.disruptions.mttr))
            self._until_failure = self._exponential(self.disruptions.mtbf)

    def _deliver(self, lot: Event, start: float, quantity: float) -> None:
        """Count what was made from `start` until now in the periods in which it was made."""
        boundaries, period = self.machine.boundaries, lot.period or 1
        # A hair past the planned period is rounding, not lateness.
        if self.now <= boundaries[period] + 1e-3 * self.forgiven:
            self.output.append((lot.product, period, quantity))
            return
        for period in range(bisect_right(boundaries, start), len(boundaries)):
            inside = min(self.now, boundaries[period]) - max(start, boundaries[period - 1])
            share = inside / (self.now - start) if self.now > start else 1
            self.output.append((lot.product, period, quantity * share))
            if self.now <= boundaries[period]:
                return

    def _setup_factor(self, product: str) -> float:
        """By how much this product's next setup is stretched: a gamma factor with mean 1."""
        variance = self.disruptions.setup_cv**2
        return self._stream(product).gammavariate(1 / variance, variance) if variance > 1e-18 else 1.0

    def _exponential(self, mean: float) -> float:
        return mean * self._stream(None).expovariate(1.0)

    def _stream(self, product: str | None) -> random.Random:
        """Each product's setups have random numbers of their own, and so do the failures, under None."""
        if product not in self._streams:
            self._streams[product] = random.Random(f"{self.luck} {product or ''}")
        return self._streams[product]
