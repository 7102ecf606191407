"""Times and costs as whole numbers, so that a sum does not depend on its order and a tie is a tie."""

from math import frexp, ldexp

from plsp.machine import Machine
from plsp.tolerance import Tolerance
from sim.order.labels import COST, MISSING

# The time tolerance, in ticks.
FORGIVEN = 1 << 20


class Units:
    """An machine in ticks and score."""

    def __init__(self, machine: Machine, tolerance: Tolerance) -> None:
        self.machine = machine
        self._tick = tolerance.time / FORGIVEN
        costs = [each.cost for each in (*machine.own_setup.values(), *machine.changeovers.values())]
        self._cost_exponent = 100 - frexp(max(costs))[1]
        self._setups: dict[tuple[str | None, str], tuple[int, int]] = {}
        self._shortcuts: dict[tuple[str | None, str], bool] = {}

    def ticks(self, time: float) -> int:
        """A time in ticks."""
        return round(time / self._tick)

    def time(self, ticks: int) -> float:
        """The reverse of `ticks`."""
        return ticks * self._tick

    def setup(self, origin: str | None, target: str) -> tuple[int, int]:
        """The ticks and score of a setup."""
        found = self._setups.get((origin, target))
        if found is None:
            time, cost = self.machine.setup(origin, target)
            found = self._setups[origin, target] = self.ticks(time), round(ldexp(cost, self._cost_exponent)) * COST
        return found

    def is_shortcut(self, origin: str | None, via: str) -> bool:
        """Whether some product is reached sooner or cheaper by way of `via`."""
        if (origin, via) not in self._shortcuts:
            self._shortcuts[origin, via] = any(
                first + second < direct
                for end in self.machine.products
                for first, second, direct in zip(
                    self.setup(origin, via), self.setup(via, end), self.setup(origin, end), strict=True
                )
            )
        return self._shortcuts[origin, via]


def missing_score(ticks: int) -> int:
    """Missing time as a score, coarse enough that rounding breaks no tie."""
    return min((ticks + FORGIVEN // 2) // FORGIVEN, 1 << 60) * MISSING
